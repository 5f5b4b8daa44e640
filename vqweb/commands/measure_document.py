"""All that `measure` found, as its JSON. Its tables are made from that, so that they cannot disagree."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from assessments.analysis.study import some_names
from assessments.interchange import folders
from assessments.interchange.groups import Encode, groups_of
from assessments.interchange.roles.measured import VERSION
from metrics.engine import Measured
from metrics.media.files import MediaError, format_rate
from metrics.media.reading.raw import RawFormatNeeded
from metrics.metric import Metric
from metrics.version import MADE_BY
from metrics.words import counted
from vqweb.commands.file_options import Said
from vqweb.commands.measure_inputs import Inputs, Placed
from vqweb.commands.measure_output import as_json
from vqweb.commands.measure_rates import coding
from vqweb.commands.media_options import explain


def _encode(placed: Placed, clip: Mapping[str, Any]) -> Encode:
    """A folder that is named after the source tells nothing of the encoder."""
    source = placed.source.filed_as
    parts = [part for part in placed.folder.split("/") if folders.whole_key(part) != folders.scene_key(source)]
    return Encode(source, "/".join(parts), placed.rest, clip["codec"], clip["bpp"])


def _formats_given(placed: Placed, measured: Measured, said: Said) -> Iterator[str]:
    for file, info in (placed.source, measured.source_info), (placed.clip, measured.clip_info):
        if file in said.formatted and info and info.fps and not (info.fps_assumed and said.files[file].raw.fps):
            form = f"{info.width}×{info.height} {info.layout.pix_fmt}"
            yield f"{file.name} was read as {form} at {format_rate(info.fps)} frames/s."


def _clip(placed: Placed, measured: Measured, said: Said, per_frame: bool) -> dict[str, Any]:
    facts = {"name": placed.clip.name, "source": placed.source.name, "condition": placed.condition}
    facts["group"] = said.groups.get(placed.clip, "")
    files = said.files[placed.clip], said.files[placed.source]
    coded, notes = coding(measured, *files, said.bitstreams.get(placed.clip))
    clip = as_json(measured, per_frame) | facts | coded
    clip["notes"] = [*clip["notes"], *_formats_given(placed, measured, said), *notes]
    if clip["kbps"] and "frames" in measured.choices:
        clip["notes"].append("Its bit rate is that of the whole clip, and not only of the frames that were scored.")
    return clip


def _points(by_source: Counter[str]) -> str:
    fewest, most = min(by_source.values()), max(by_source.values())
    return counted(most, "point") if fewest == most else f"{fewest} to {most} points"


def note_on_groups(clips: Sequence[Mapping[str, Any]], inputs: Inputs, said: Said) -> list[str]:
    """There is none if the user named them all, or no source has several clips."""
    is_guessed = any(each.clip not in said.groups for each in inputs.placed)
    if not is_guessed or len({clip["source"] for clip in clips}) == len(clips):
        return []
    points: dict[str, Counter[str]] = defaultdict(Counter)
    for clip in clips:
        points[clip["group"]][clip["source"]] += 1
    listed = some_names((f"{group} ({_points(own)})" for group, own in points.items()), 20)
    advice = "If that is wrong, give --group FILES NAME."
    return [f"The names were read as these groups, each one curve for a source: {listed}. {advice}"]


def _explained(error: MediaError) -> str:
    return explain(error) + (" For one file alone: --raw FILE FORMAT." if isinstance(error, RawFormatNeeded) else "")


def _described(metrics: Sequence[Metric]) -> Mapping[str, Any]:
    fields = ("label", "unit", "version", "higher_is_better")
    return {metric.name: {field: getattr(metric, field) for field in fields} for metric in metrics}


def document(
    inputs: Inputs,
    outcomes: Sequence[Measured | MediaError],
    said: Said,
    metrics: Sequence[Metric],
    pool: str | None,
    per_frame: bool,
) -> dict[str, Any]:
    """There is an outcome for each of the clips that were placed."""
    pairs = list(zip(inputs.placed, outcomes, strict=True))
    done = [(placed, each) for placed, each in pairs if isinstance(each, Measured)]
    failed = [(placed, each) for placed, each in pairs if isinstance(each, MediaError)]
    clips = [_clip(*each, said, per_frame) for each in done]
    groups = groups_of([_encode(placed, clip) for (placed, _), clip in zip(done, clips, strict=True)])
    return {
        "clips": [clip | {"group": clip["group"] or group} for clip, group in zip(clips, groups, strict=True)],
        "failed": [{"name": placed.clip.name, "error": _explained(error)} for placed, error in failed],
        "unmatched": {"clips": inputs.unmatched_clips, "sources": inputs.unmatched_sources},
        "notes": inputs.notes,
        "metrics": _described(metrics),
        "pool": pool,
        "version": VERSION,
        "made_by": MADE_BY,
    }
