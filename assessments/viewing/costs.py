"""Which copies an experiment's observers are sent, and what that asks of the line, the station and the disk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from statistics import median
from typing import Any

from django.db.models import Max, Q, QuerySet, Sum

from assessments.models import Experiment, PlaybackCopy, StoredFile
from assessments.models.check_copies import CheckCopy
from metrics.media.playback.delivery import PACKED_TYPE, STREAM_TYPE
from metrics.media.playback.shown import REMOTE

NEAR_LOSSLESS = "near-lossless"
LINES_MBPS = (1000, 100, 25)
_PAYLOAD_SHARE = 0.94  # of a line's rate, after Ethernet's, IP's and TCP's headers
_BROWSER_BYTES, _AHEAD_BYTES = 1200e6, 200e6


def shown_copies(experiment: Experiment) -> QuerySet[PlaybackCopy]:
    copies = PlaybackCopy.objects.filter(clip__experiment=experiment)
    if experiment.method.reference == "none":
        return copies.filter(clip__is_reference=False)
    tested = experiment.clips.filter(is_reference=False).values("source")
    return copies.filter(clip__source__in=tested)


def shown_checks(experiment: Experiment) -> QuerySet[CheckCopy]:
    checks = CheckCopy.objects.filter(model__clip__experiment=experiment, role__in=experiment.checks)
    return checks.select_related("model", "file", "near_file")


def every_copy(experiment: Experiment) -> list[PlaybackCopy]:
    """All that an observer may come to see, gold and traps included."""
    copies = shown_copies(experiment).select_related("file", "near_file", "packed_file")
    ordinary = copies.defer("notes", "aligned", "source_probed")
    return [*ordinary, *(check.in_place_of(check.model) for check in shown_checks(experiment))]


def largest(experiment: Experiment) -> dict[str, Any]:
    """The width, height and frame rate that a screen must be able to show."""
    found = shown_copies(experiment).aggregate(width=Max("width"), height=Max("height"), fps=Max("fps"))
    if experiment.shows_side_by_side and found["width"]:
        found["width"] *= 2
    return found


def may_pack(experiment: Experiment) -> bool:
    """Whether a stream's frames may be sent packed instead. A home line could not bear them."""
    return experiment.delivery != REMOTE


def trial_copies(experiment: Experiment) -> list[list[PlaybackCopy]]:
    """For each possible trial, what it loads."""
    copies = shown_copies(experiment).select_related("file", "near_file")
    copies = copies.defer("notes", "aligned", "source_probed", "file__pinned_at", "near_file__pinned_at")
    if not experiment.method.is_double:
        return [[copy] for copy in copies]
    bulky = ("probed", "aligned", "recipe", "made", "raw_format")
    listed = list(copies.select_related("clip").defer(*(f"clip__{name}" for name in bulky)))
    partners = {copy.clip.source_id: [copy] for copy in listed if copy.clip.is_reference}
    tests = [copy for copy in listed if not copy.clip.is_reference]
    if experiment.method.is_paired:  # in a scene with no reference, the heaviest clip stands in for one
        for copy in sorted(tests, key=lambda each: weight([each]), reverse=True):
            partners.setdefault(copy.clip.source_id, [copy])
    return [[*partners.get(copy.clip.source_id, []), copy] for copy in tests]


def has_near_copies(experiment: Experiment, trials: Sequence[Sequence[PlaybackCopy]]) -> bool:
    copies = [copy for trial in trials for copy in trial]
    is_whole = any(copy.near_file_id for copy in copies) and not any(copy.lacks_near_copy for copy in copies)
    return experiment.allow_near_lossless and is_whole and not experiment.shows_side_by_side


def has_codecs_to_prove(experiment: Experiment, trials: Sequence[Sequence[PlaybackCopy]]) -> bool:
    return experiment.offers_proved_streams and any(copy.codec_to_prove for trial in trials for copy in trial)


def weight(copies: Sequence[PlaybackCopy]) -> tuple[float, int]:
    return max(copy.width * copy.height * (copy.fps or 0) for copy in copies), sum(copy.plain_size for copy in copies)


def heaviest(trials: Sequence[Sequence[PlaybackCopy]]) -> list[PlaybackCopy]:
    """The videos of the hardest trial, and the hardest stream, which another decoder plays, in no set order.

    If the trial may come as proved streams, the hardest clip that is packed for every station is added.
    """
    chosen = {copy.file_id: copy for copy in max(trials, key=weight, default=[]) if copy.fps}
    may_be_streams = any(copy.codec_to_prove for copy in chosen.values())
    for content_type in (STREAM_TYPE, PACKED_TYPE) if may_be_streams else (STREAM_TYPE,):
        of_type = [[copy] for trial in trials for copy in trial if copy.content_type == content_type]
        chosen |= {copy.file_id: copy for copy in max(of_type, key=weight, default=[])}
    return [chosen[sha256] for sha256 in sorted(chosen)]


def memory_bytes(trials: Sequence[Sequence[PlaybackCopy]]) -> float:
    """The browser, one trial's files, and the frames that are decoded ahead."""

    def needed(copy: PlaybackCopy) -> float:
        frame = 1.5 * copy.width * copy.height
        ahead = min(copy.frames, 100, max(8, _AHEAD_BYTES / frame))
        return (1 if copy.plain_type == PACKED_TYPE else 2) * copy.plain_size + (ahead + 16) * frame

    return _BROWSER_BYTES + max((sum(map(needed, trial)) for trial in trials), default=0)


@dataclass(frozen=True)
class Load:
    """Bytes for one trial by one delivery, and the seconds that the heaviest takes on each of LINES_MBPS.

    `whole` is the size of the test's distinct files, which is what a station holds.
    """

    usual: float
    most: int
    lowest_psnr: float | None
    whole: int = 0

    @property
    def waits(self) -> list[float]:
        return _seconds_on_lines(self.most)

    @property
    def whole_waits(self) -> list[float]:
        return _seconds_on_lines(self.whole)


def _seconds_on_lines(size: int) -> list[float]:
    return [8e-6 * size / (_PAYLOAD_SHARE * mbps) for mbps in LINES_MBPS]


@dataclass(frozen=True)
class Costs:
    load: Load
    near: Load | None
    memory_bytes: float
    copy_bytes: int
    disk_bytes: int
    is_mixed: bool
    proved: Load | None = None
    """At a station that has proved every codec. `load` is at one that has proved none."""
    lines = LINES_MBPS


def _load(trials: Sequence[Sequence[PlaybackCopy]], is_near: bool, is_proved: bool = False) -> Load:
    def size(copy: PlaybackCopy) -> int:
        if is_near and copy.near_file:
            return copy.near_file.size
        return copy.file.size if is_proved else copy.plain_size

    sizes = [sum(map(size, trial)) for trial in trials]
    copies = [copy for trial in trials for copy in trial]
    whole = sum({copy.file_id: size(copy) for copy in copies}.values())
    return Load(median(sizes), max(sizes), lowest_psnr(copies, is_near), whole)


def lowest_psnr(copies: Sequence[PlaybackCopy], is_near: bool) -> float | None:
    """None if all are exact."""
    values = (copy.near_psnr if is_near and copy.near_file_id else copy.psnr for copy in copies)
    return min((value for value in values if value is not None), default=None)


def _stored_bytes(*columns: tuple[QuerySet, str]) -> int:
    used = reduce(or_, (Q(sha256__in=rows.values(column)) for rows, column in columns))
    return StoredFile.objects.filter(used, stands_for="").aggregate(total=Sum("size"))["total"] or 0


def costs(experiment: Experiment) -> Costs | None:
    if not (trials := trial_copies(experiment)):
        return None
    made = PlaybackCopy.objects.filter(clip__experiment=experiment)
    copies = (made, "file"), (made, "near_file"), (made, "packed_file")
    files = (experiment.clips.all(), "file"), (experiment.sources.all(), "file"), (experiment.sources.all(), "original")
    return Costs(
        _load(trials, False),
        _load(trials, True) if has_near_copies(experiment, trials) else None,
        memory_bytes(trials),
        _stored_bytes(*copies),
        _stored_bytes(*copies, *files),
        len({copy.plain_type == PACKED_TYPE for trial in trials for copy in trial if copy.fps}) > 1,
        _load(trials, False, True) if has_codecs_to_prove(experiment, trials) else None,
    )
