"""What `measure` prints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from metrics import registry
from metrics.engine import Measured
from vqweb.commands import common


def _details(details: Mapping[str, float | None]) -> dict[str, Any]:
    interval = {"psnr_interval": [details["psnr_low"], details["psnr_high"]]} if "psnr_low" in details else {}
    return {**details, **interval}


def as_json(measured: Measured, per_frame: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"name": measured.name, "frames": measured.frames, "scores": measured.scores}
    data["notes"] = measured.notes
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
    return data | ({"per_frame": {name: each.series for name, each in measured.results.items()}} if per_frame else {})


def print_results(results: list[Measured], metrics: list[registry.Metric], pool: str | None) -> None:
    columns = [
        (metric, kind)
        for metric in metrics
        for kind in ("", pool)
        if kind == "" or any(kind in each.results[metric.name].details for each in results)
    ]

    def cells(each: Measured) -> Iterator[str]:
        yield f"{each.name} (in doubt)" if each.alignment and each.alignment.doubts else each.name
        yield str(each.frames)
        for metric, kind in columns:
            result = each.results[metric.name]
            yield common.figure(result.details.get(kind) if kind else result.score, metric.digits + 1)

    headings = (f"{metric.name}.{kind}" if kind else metric.name for metric, kind in columns)
    common.print_table(["clip", "frames", *headings], (list(cells(each)) for each in results))
    for each in results:
        common.warn(note if len(results) == 1 else f"[{each.name}] {note}" for note in each.notes)
