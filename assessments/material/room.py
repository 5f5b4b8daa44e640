"""Whether the media disk will hold the copies that an experiment has yet to make."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from django.core.files.storage import FileSystemStorage, storages
from django.db.models import Q

from assessments.material import outages
from assessments.models import Clip, Experiment, PlaybackCopy, StoredFile
from assessments.queue import check_copies, freed_copies
from assessments.templatetags.figures import byte_size
from metrics.media.files import MediaInfo
from metrics.media.playback.delivery import ALL_PACKED, MOST_STREAM_MBPS, PACKED_TYPE, STREAM_TYPE
from metrics.media.playback.shown import REMOTE

# Shares of the raw size of 8-bit 4:2:0. docs/figures.md says how far real clips lie from them.
_PACKED_SHARE, _LOSSY_SHARE, _PNG_SHARE = 0.5, 0.1, 1.0
_NEWER_CODECS = ("vp9", "av1", "hevc")


@dataclass(frozen=True)
class Need:
    """Bytes of the copies that will be made, and of those that are made only if a station needs them."""

    certain: float
    possible: float


class _Shape(NamedTuple):
    source: int | None
    width: int
    height: int
    frames: int
    fps: float | None

    @property
    def raw_bytes(self) -> float:
        return 1.5 * self.width * self.height * self.frames

    def lossy_bytes(self, most_mbps: float) -> float:
        return min(_LOSSY_SHARE * self.raw_bytes, 1e6 / 8 * most_mbps * self.frames / self.fps) if self.fps else 0


class _Made(NamedTuple):
    """A playback copy. `packed_size` is that of its frames packed, where that is known."""

    clip: int
    shape: _Shape
    size: int
    packed_size: int | None
    lacks_twin: bool
    lacks_near: bool


def _made(experiment: Experiment) -> Iterator[_Made]:
    rows = PlaybackCopy.objects.filter(clip__experiment=experiment).values_list(
        *("clip", "content_type", "file__size", "packed_size", "packed_file", "near_file"),
        *("clip__source", "width", "height", "frames", "fps"),
    )
    for clip, content_type, size, twin_size, twin, near, *facts in rows:
        shape = _Shape(*facts)
        yield _Made(
            clip,
            shape,
            size,
            packed_size=size if content_type == PACKED_TYPE else twin_size,
            lacks_twin=bool(twin_size) and not twin,
            lacks_near=content_type != STREAM_TYPE and not near,
        )


class _Packing:
    """How well this experiment's pictures pack: as those of the same source did, or else as all of them did."""

    def __init__(self, made: list[_Made]) -> None:
        shares = defaultdict(list)
        for each in made:
            if each.packed_size:
                shares[each.shape.source].append(each.packed_size / each.shape.raw_bytes)
        self.by_source = {source: fmean(values) for source, values in shares.items()}
        self.usual = fmean(self.by_source.values()) if shares else _PACKED_SHARE

    def bytes_of(self, shape: _Shape) -> float:
        return shape.raw_bytes * self.by_source.get(shape.source, self.usual)


def _unmade(experiment: Experiment) -> Iterator[tuple[Clip, _Shape, MediaInfo | None]]:
    """The clips with no copy yet whose size is known, each with its own file's facts if it has been probed."""
    has_pictures = Q(file__isnull=False) | Q(recipe__isnull=False) | Q(is_reference=True)
    for clip in experiment.clips.filter(has_pictures, playback_copy=None, refusal="").select_related("source"):
        own = clip.media.info
        shown = clip.paired_with.info or own
        if shown and (own or clip.recipe):
            frames = min(shown.frames, own.frames) if own else shown.frames
            yield clip, _Shape(clip.source_id, *shown.size, frames, float(shown.fps) if shown.fps else None), own


def _may_be_own_stream(experiment: Experiment, shape: _Shape, own: MediaInfo) -> bool:
    """As far as probing tells. Only decoding it settles that."""
    is_whole = (*own.size, own.frames) == (shape.width, shape.height, shape.frames)
    is_plain = own.layout.bits == 8 and own.layout.sampling == "4:2:0" and not own.interlaced
    is_playable = own.codec in ("h264", *_NEWER_CODECS) and (own.kbps or 0) <= 1000 * MOST_STREAM_MBPS
    return experiment.delivery != ALL_PACKED and is_whole and is_plain and is_playable


def _expected(experiment: Experiment, packing: _Packing) -> Iterator[_Made]:
    """The copies that are still to be made, as they are likely to come out."""
    for clip, shape, own in _unmade(experiment):
        packed = round(packing.bytes_of(shape))
        if not shape.fps:
            yield _Made(clip.pk, shape, round(_PNG_SHARE * shape.raw_bytes), None, False, False)
        elif experiment.delivery == REMOTE:
            yield _Made(clip.pk, shape, round(shape.lossy_bytes(experiment.remote_mbps)), None, False, False)
        elif not own or not _may_be_own_stream(experiment, shape, own):
            yield _Made(clip.pk, shape, packed, packed, lacks_twin=False, lacks_near=True)
        elif own.codec in _NEWER_CODECS:
            yield _Made(clip.pk, shape, own.coded_bytes, packed, lacks_twin=True, lacks_near=True)
        else:
            yield _Made(clip.pk, shape, own.coded_bytes, None, False, False)


def need(experiment: Experiment) -> Need:
    made = list(_made(experiment))
    expected = list(_expected(experiment, _Packing(made)))
    copies = {each.clip: each for each in (*made, *expected)}
    models = [copies[each.clip] for each in check_copies.lacking(experiment) if each.clip in copies]
    certain = sum(each.size for each in expected) + sum(each.packed_size or each.size for each in models)
    possible = sum(each.packed_size or 0 for each in copies.values() if each.lacks_twin)
    lacking_near = [each for each in copies.values() if each.lacks_near and experiment.allow_near_lossless]
    near = sum(each.shape.lossy_bytes(MOST_STREAM_MBPS) for each in lacking_near)
    return Need(certain + near + _freed_bytes(experiment), possible)


def _freed_bytes(experiment: Experiment) -> int:
    """Of those that no other experiment has kept on the disk."""
    sizes = {copy.file.stands_for: copy.file.size for copy in freed_copies.freed(experiment)}
    there = StoredFile.objects.in_bulk(list(sizes))
    return sum(size for sha256, size in sizes.items() if sha256 not in there)


def free_bytes() -> int | None:
    """What jobs may fill of the media disk. None for S3, whose room is unknown."""
    storage = storages["default"]
    if not isinstance(storage, FileSystemStorage):
        return None
    folder = Path(storage.location)
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    return max(0, shutil.disk_usage(existing).free - outages.LEFT_FOR_VOTES)


def warnings(experiment: Experiment) -> list[str]:
    if (free := free_bytes()) is None:
        return []
    needed = need(experiment)
    if needed.certain + needed.possible <= free:
        return []
    parts = []
    if needed.certain:
        parts.append(f"The copies that are still to be made need about {byte_size(needed.certain)}.")
    if needed.possible:
        more = " more" if needed.certain else ""
        size = byte_size(needed.possible)
        parts.append(f"Packed copies of its VP9, AV1 and HEVC clips, which stations may need, take about {size}{more}.")
    verdict = "will" if needed.certain > free else "may"
    return [
        f"The media disk {verdict} not hold this experiment: it has {byte_size(free)} free. {' '.join(parts)} "
        "Make room, say by freeing a closed experiment's packed copies. Or go on: a copy waits until there is room."
    ]
