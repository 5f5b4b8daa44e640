"""What `measure` prints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from assessments.interchange.export import Cell, Export
from assessments.interchange.readers.measured import (
    Document,
    choices_in_words,
    is_doubtful,
    value_headings,
    value_under,
)
from assessments.interchange.roles.measured import FRAME, metric_of, signature
from metrics.engine import Measured
from metrics.metric import Metric
from vqweb.commands import common

_NAMING = ("source", "condition", "group")


def _details(details: Mapping[str, float | None]) -> dict[str, Any]:
    interval = {"psnr_interval": [details["psnr_low"], details["psnr_high"]]} if "psnr_low" in details else {}
    return {**details, **interval}


def as_json(measured: Measured, per_frame: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"name": measured.name, "frames": measured.frames, "scores": measured.scores}
    data |= {"notes": measured.notes, "choices": measured.choices}
    data["details"] = {name: _details(each.details) for name, each in measured.results.items() if each.details}
    if paired := measured.alignment:
        data["pairing"] = {
            "confidence": paired.confidence,
            "doubtful": bool(paired.doubts),
            "doubts": paired.doubts,
            "corrections": paired.corrections,
            "psnr_corrected": paired.psnr,
            "psnr_as_stored": paired.psnr_as_stored,
            "first_source_frame": max(paired.offset, 0),
            "losses": [{"frame": frame, "count": count} for frame, count in paired.losses],
            "freezes": [{"frame": frame, "count": count} for frame, count in paired.freezes],
            "source_window": paired.reference_window,
            "clip_window": paired.clip_window,
        } | ({"clip_frames": paired.partners.tolist()} if per_frame else {})
    if per_frame:
        data["per_frame"] = {name: each.series for name, each in measured.results.items()}
        data["source_frames"] = [int(frame) for frame in measured.source_frames]
    return data


def _series(clip: Document) -> dict[str, Sequence[float | None]]:
    """By heading: a metric's own values under its name, and any others as psnr.mse."""
    return {
        name if key == "value" else f"{name}.{key}": values
        for name, series in clip["per_frame"].items()
        for key, values in sorted(series.items(), key=lambda each: each[0] != "value")
        if len(values) == len(clip["source_frames"])
    }


def frame_table(document: Document) -> Export:
    every = [_series(clip) for clip in document["clips"]]
    found = dict.fromkeys(heading for series in every for heading in series)
    values = [
        heading for name in document["metrics"] for heading in [x for x in found if metric_of(x) == name] or [name]
    ]
    rows: list[list[Cell]] = []
    for clip, series in zip(document["clips"], every, strict=True):
        facts = [clip["name"], *(clip[key] for key in _NAMING)]
        about: list[Cell] = [choices_in_words(clip["choices"]), is_doubtful(clip), signature(document["made_by"])]
        for place, frame in enumerate(clip["source_frames"]):
            rows.append([*facts, frame, *(series[each][place] if each in series else None for each in values), *about])
    return Export("Frames", ["clip", *_NAMING, FRAME, *values, "choices", "doubtful", "measured_by"], rows)


def _label(clip: Document) -> str:
    return f"{clip['name']} (in doubt)" if is_doubtful(clip) else clip["name"]


def print_clips(document: Document, metrics: Sequence[Metric]) -> None:
    clips, values = document["clips"], value_headings(document)
    digits = {metric.name: metric.digits + 1 for metric in metrics}
    rates = {"kbps": 1} if any(clip["fps"] for clip in clips) else {}
    rates |= {} if all(clip["fps"] for clip in clips) else {"bpp": 3}

    def cells(clip: Document) -> list[str]:
        return [
            _label(clip),
            str(clip["frames"]),
            *(common.figure(value_under(heading, clip), digits[metric_of(heading)]) for heading in values),
            *(common.figure(clip[key], places) for key, places in rates.items()),
            f"{clip['width']}x{clip['height']}",
            *(clip[key] or "–" for key in ("codec", *_NAMING)),
        ]

    headings = ["clip", "frames", *values, *rates, "size", "codec", *_NAMING]
    common.print_table(headings, map(cells, clips), last_text_columns=1 + len(_NAMING))


def print_frames(document: Document, metrics: Sequence[Metric]) -> None:
    """Only the metrics' own values. The other series are in the CSV and the JSON."""
    rows = []
    for clip in document["clips"]:
        series = _series(clip)
        for place, frame in enumerate(clip["source_frames"]):
            values = {name: each[place] for name, each in series.items()}
            figures = (common.figure(values.get(metric.name), metric.digits + 1) for metric in metrics)
            rows.append([_label(clip), str(frame), *figures])
    common.print_table(["clip", FRAME, *(metric.name for metric in metrics)], rows)


def notes_of(document: Document) -> list[str]:
    """What holds for every clip is said once."""
    clips = document["clips"]
    shared = [note for clip in clips[:1] for note in clip["notes"] if all(note in each["notes"] for each in clips)]
    own = [f"[{clip['name']}] {note}" for clip in clips for note in clip["notes"] if note not in shared]
    return [*(note if len(clips) == 1 else f"[every clip] {note}" for note in shared), *own]
