"""All that `measure` found, as its JSON. Its tables are made from that, so that they cannot disagree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from assessments.interchange import folders
from assessments.interchange.groups import Encode, groups_of
from assessments.interchange.roles.measured import VERSION
from metrics.engine import Measured
from metrics.media.files import MediaError, MediaInfo, format_rate
from metrics.media.reading.raw import RawFormatNeeded
from metrics.metric import Metric
from metrics.version import MADE_BY
from vqweb.commands.file_options import Said
from vqweb.commands.measure_inputs import Inputs, Placed
from vqweb.commands.measure_output import as_json
from vqweb.commands.media_options import explain

_UNCOMPRESSED = ("rawvideo", "v210")


def _coded_bytes(clip: MediaInfo, bitstream: Path | None) -> int | None:
    """An uncompressed clip's length says nothing of the encoder that it came through."""
    if bitstream:
        return bitstream.stat().st_size if bitstream.is_file() else None
    return None if clip.codec in _UNCOMPRESSED else clip.coded_bytes


def _coding(measured: Measured, bitstream: Path | None) -> dict[str, Any]:
    """Bits are counted per pixel of the source, so that a smaller picture's rate can be set against a larger one's."""
    clip, source = measured.clip_info, measured.source_info
    assert clip is not None
    assert source is not None
    size = _coded_bytes(clip, bitstream)
    return {
        "codec": clip.codec,
        "width": clip.width,
        "height": clip.height,
        "fps": float(clip.fps) if clip.fps else None,
        "bytes": size,
        "kbps": size * 8 / 1000 / clip.seconds if size and clip.seconds else None,
        "bpp": size * 8 / (source.width * source.height * clip.frames) if size else None,
    }


def _encode(placed: Placed, measured: Measured) -> Encode:
    """A folder that is named after the source tells nothing of the encoder."""
    assert measured.clip_info
    source = placed.source.filed_as
    parts = [part for part in placed.folder.split("/") if folders.whole_key(part) != folders.scene_key(source)]
    return Encode(source, "/".join(parts), placed.rest, measured.clip_info.codec)


def _formats_given(placed: Placed, measured: Measured, said: Said) -> Iterator[str]:
    for file, info in (placed.source, measured.source_info), (placed.clip, measured.clip_info):
        if file in said.formatted and info and info.fps:
            form = f"{info.width}×{info.height} {info.layout.pix_fmt}"
            yield f"{file.name} was read as {form} at {format_rate(info.fps)} frames/s."


def _clip(placed: Placed, measured: Measured, group: str, said: Said, per_frame: bool) -> dict[str, Any]:
    bitstream = said.bitstreams.get(placed.clip)
    facts = {"name": placed.clip.name, "source": placed.source.name, "condition": placed.condition}
    facts["group"] = said.groups.get(placed.clip, group)
    clip = as_json(measured, per_frame) | facts | _coding(measured, bitstream)
    clip["notes"] = [*clip["notes"], *_formats_given(placed, measured, said)]
    if clip["kbps"] and "frames" in measured.choices:
        clip["notes"].append("Its bit rate is that of the whole clip, and not only of the frames that were scored.")
    if bitstream:
        stated = f"Its bit rate is that of {bitstream}." if clip["bytes"] else f"{bitstream} is missing or empty."
        clip["notes"].append(stated)
    return clip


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
    groups = groups_of([_encode(*each) for each in done])
    return {
        "clips": [_clip(*each, group, said, per_frame) for each, group in zip(done, groups, strict=True)],
        "failed": [{"name": placed.clip.name, "error": _explained(error)} for placed, error in failed],
        "unmatched": {"clips": inputs.unmatched_clips, "sources": inputs.unmatched_sources},
        "notes": inputs.notes,
        "metrics": _described(metrics),
        "pool": pool,
        "version": VERSION,
        "made_by": MADE_BY,
    }
