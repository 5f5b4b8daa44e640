"""Whether an experiment can be put before observers, and what it will ask of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from typing import NamedTuple, cast

from django.db import transaction
from django.db.models import Count, Min, Q, QuerySet
from django.utils import timezone

from assessments import planning
from assessments.analysis.study import some_names
from assessments.material import freeing, room, sourceless
from assessments.material.intake import Refused, start_afresh
from assessments.material.progress import in_doubt
from assessments.methods import phases
from assessments.models import Clip, Experiment, Measurement, Observer, PlaybackCopy
from assessments.models.tallies import Tally
from assessments.queue import check_copies, freed_copies
from assessments.queue.scheduling import schedule
from assessments.viewing import captions, costs, offered_pairs
from metrics.words import counted

_VISIBLE_PSNR = 40
LEAD_IN_SECONDS = 0.8
"""Plain grey between the scale's closing and the next picture, for the eye to leave the scale."""


@dataclass
class Readiness:
    """`problems` stop it opening; `warnings` do not."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    trials: int = 0
    test_trials: int = 0
    sittings: int = 0
    shortest_seconds: float = 0.0
    longest_seconds: float = 0.0
    freed: int = 0

    @property
    def lacks_only_freed_copies(self) -> bool:
        return bool(self.freed) and len(self.problems) == 1


def showing_seconds(experiment: Experiment, clip: PlaybackCopy, reference: PlaybackCopy | None) -> float:
    """From a trial's first picture to the opening of its vote."""
    steps = phases(experiment.method, experiment.timing, clip.fps is None)
    reference_slot = "a" if reference else ""  # either side takes as long
    copies = [reference if step.show == reference_slot else clip for step in steps]
    return sum(step.seconds or (copy and copy.seconds) or 0 for step, copy in zip(steps, copies, strict=True))


class _Row(NamedTuple):
    """A clip, without the cost of a model's instance. `frames` and `fps` are its playback copy's, if it has one."""

    pk: int
    name: str
    source_id: int | None
    is_reference: bool
    is_for_training: bool
    kbps: float | None
    frames: int | None
    fps: float | None


def _rows(clips: QuerySet[Clip]) -> list[_Row]:
    own = ("pk", "name", "source", "is_reference", "is_for_training", "kbps")
    return list(map(_Row._make, clips.values_list(*own, "playback_copy__frames", "playback_copy__fps")))


def plan_items(experiment: Experiment) -> list[planning.Item]:
    """The clips or pairs to be rated, of those that can be played."""
    clips, method = _rows(experiment.clips.filter(playback_copy__isnull=False)), experiment.method
    references = {clip.source_id: (clip.frames, clip.fps) for clip in clips if clip.is_reference and method.is_double}
    tested = {clip.source_id for clip in clips if not clip.is_reference}
    quality = _rough_quality(experiment, clips)

    @cache
    def seconds(own: tuple[int, float | None], reference: tuple[int, float | None] | None) -> float:
        """From the frames and the rate of each."""
        other = PlaybackCopy(frames=reference[0], fps=reference[1]) if reference else None
        showing = showing_seconds(experiment, PlaybackCopy(frames=own[0], fps=own[1]), other)
        return showing + experiment.seconds_to_vote + LEAD_IN_SECONDS

    items = [
        planning.Item(
            clip.pk,
            clip.source_id,
            seconds((clip.frames, clip.fps), references.get(clip.source_id)),
            float("inf") if clip.is_reference else quality[clip.pk],
            clip.is_reference,
            picked=int(clip.is_for_training),
        )
        for clip in clips
        if not clip.is_reference or (method.reference in ("hidden", "paired") and clip.source_id in tested)
    ]
    return offered_pairs.items(experiment, items) if method.is_paired else items


def _with_checks(experiment: Experiment) -> list[planning.Item]:
    """A gold or trap takes as long as a trial of its model, which among pairs is set against the reference.

    In a scene with none it is set against its model, the one clip that is sure to be better.
    """
    items, wanted = plan_items(experiment), check_copies.wanted(experiment)
    if not wanted:
        return items
    made, checks = check_copies.made(experiment), []
    references = dict(experiment.clips.filter(is_reference=True).values_list("source", "pk"))
    for copy in (made[each] for each in wanted if each in made):
        clip, role = copy.model.clip, cast(planning.Role, copy.role)
        pair = (clip.pk, references.get(clip.source_id or 0, clip.pk)) if experiment.method.is_paired else None
        seconds = max((item.seconds for item in items if item.source == clip.source_id), default=0)
        checks.append(planning.Item(clip.pk, clip.source_id, seconds, pair=pair, check=(role, copy.pk)))
    return items + checks


def _rough_quality(experiment: Experiment, clips: list[_Row]) -> dict[int, float]:
    """For spanning the range in training: the first of these metrics that covers every clip, else the bit rate."""
    ids = {clip.pk for clip in clips if not clip.is_reference}
    rows = Measurement.objects.filter(clip__experiment=experiment, imported=False, score__isnull=False)
    scores = list(rows.filter(metric__in=("ssim", "psnr")).values_list("metric", "clip", "score"))
    for metric in ("ssim", "psnr"):
        values = {clip: score or 0.0 for name, clip, score in scores if name == metric}
        if ids <= set(values):
            return values
    return {clip.pk: clip.kbps or 0.0 for clip in clips}


def assess(experiment: Experiment) -> Readiness:
    result = Readiness()
    _check_clips(experiment, result)
    result.warnings += _copy_warnings(experiment)
    result.warnings += room.warnings(experiment)
    result.warnings += captions.warnings(experiment)
    if doubtful := in_doubt(experiment):
        result.warnings.append(
            f"The pairing of {counted(len(doubtful), 'clip')} with the source is in doubt: {some_names(doubtful, 3)}. "
            "Observers see a clip as it is paired, so look at each one's page first."
        )
    if not result.problems and (lacking := check_copies.lacking(experiment)):
        result.problems.append(
            f"{counted(len(lacking), 'gold or trap clip is', 'gold and trap clips are')} yet to be made."
        )
    result.freed = len(freed_copies.freed(experiment))
    if result.freed:
        freed = counted(result.freed, "packed copy was", "packed copies were")
        result.problems.append(f"{freed} freed, and must be made again first.")
    if experiment.simulated:
        result.problems.append("Its votes are simulated, and real ones must not be mixed with them. Open a copy.")
    if experiment.scale != experiment.method.scale and not experiment.rating_scale:
        result.problems.append("Its scale is not the method's own, nor another that the player can show.")
    if experiment.method.continuous and len(experiment.criteria) > 1:
        result.problems.append("It has several questions, and DSCQS can ask only one. ACR and DSIS can ask several.")
    if experiment.clips.exclude(published=None).exists():
        result.problems.append("It holds published scores, which votes cannot be mixed with. Open a copy.")
    if experiment.method.is_paired:
        shown = costs.shown_copies(experiment).values_list("clip__source").annotate(Count("pk"))
        if problems := list(offered_pairs.problems(experiment, dict(shown))):
            result.problems += problems
            return result
        result.warnings += offered_pairs.warnings(experiment)
    try:
        sittings = planning.plan(_with_checks(experiment), experiment.design, experiment.seed, 1)
    except planning.TooLong:
        result.problems.append("The training and stabilising trials leave no time in a sitting for a test trial.")
        return result
    trials = [trial for sitting in sittings for trial in sitting]
    result.trials, result.sittings = len(trials), len(sittings)
    result.test_trials = sum(trial.role == "test" for trial in trials)
    result.longest_seconds = sum(trial.item.seconds for trial in trials)
    quickest_vote = min(max(experiment.vote_min_seconds, 2.0 * len(experiment.criteria)), experiment.seconds_to_vote)
    result.shortest_seconds = result.longest_seconds - len(trials) * (experiment.seconds_to_vote - quickest_vote)
    if experiment.method.is_paired and not experiment.samples_actively and result.sittings > 2:
        result.warnings.append(
            "That is long for an observer. In the settings, give each fewer pairs, or choose active sampling."
        )
    if experiment.shows_side_by_side and not experiment.fits_screen and (size := costs.largest(experiment))["width"]:
        result.warnings.append(f"Side by side, the clips need a screen of {size['width']}×{size['height']} pixels.")
    if repeats := planning.repeated_sources(sittings):
        result.warnings.append(
            f"One source has over half of the trials, so it must follow itself about {counted(repeats, 'time')}. "
            "More sources would avoid that."
        )
    return result


def offer(experiment: Experiment) -> tuple[list[planning.Item], Readiness]:
    """What each newcomer needs. Clips and timing cannot change while it is open, so a crowd shares one answer."""
    if experiment.state == Experiment.State.OPEN and experiment.opened_at:
        return _offer_since(experiment, experiment.opened_at)
    return _with_checks(experiment), assess(experiment)


@lru_cache(maxsize=16)
def _offer_since(experiment: Experiment, opened_at: datetime) -> tuple[list[planning.Item], Readiness]:
    return _with_checks(experiment), assess(experiment)


def _check_clips(experiment: Experiment, result: Readiness) -> None:
    # A clip that is known only from an import is never shown.
    clips = _rows(experiment.clips.filter(Q(file__isnull=False) | Q(recipe__isnull=False) | Q(is_reference=True)))
    tests = [clip for clip in clips if not clip.is_reference]
    if not tests:
        result.problems.append("It has no clips yet.")
    unshowable = list(sourceless.problems(experiment))
    result.problems += unshowable
    result.warnings += () if unshowable else sourceless.warnings(experiment)
    if waiting := _not_ready(experiment, clips):
        result.problems.append(
            f"{counted(len(waiting), 'file is', 'files are')} not ready to play: "
            f"{some_names(waiting, 3)}. Wait for the workers, or remove any that failed."
        )
    hides_reference = experiment.method.reference in ("random", "hidden", "paired")
    if hides_reference and (uneven := _uneven(clips)):
        result.warnings.append(
            f"{counted(len(uneven), 'clip is', 'clips are')} shorter than the source, which could give "
            f"the reference away: {some_names(uneven, 3)}."
        )


def _not_ready(experiment: Experiment, clips: list[_Row]) -> list[str]:
    """The names of the clips that would be shown, and have no playback copy."""
    tests = [clip for clip in clips if not clip.is_reference]
    tested = {clip.source_id for clip in tests}
    shown = tests if experiment.method.reference == "none" else clips
    return [clip.name for clip in shown if clip.source_id in tested and clip.frames is None]


def _uneven(clips: list[_Row]) -> list[str]:
    """The names of the clips whose playback copy has another length than their reference's."""
    ready = [clip for clip in clips if clip.frames is not None]
    whole = {clip.source_id: clip.frames for clip in ready if clip.is_reference}
    tests = [clip for clip in ready if not clip.is_reference and clip.source_id in whole]
    return [clip.name for clip in tests if clip.frames != whole[clip.source_id]]


def _copy_warnings(experiment: Experiment) -> Iterator[str]:
    copies = costs.shown_copies(experiment)
    if copies.filter(content_type="video/webm", height__gt=576).exists():
        remedy = "allow near-lossless copies" if experiment.has_votes() else "take it back to a draft to remake them"
        yield f"Its playback copies are lossless VP9, which few machines can play at this size. If they fail, {remedy}."
    lowest = copies.aggregate(lowest=Min("psnr"))["lowest"]
    if lowest is not None and lowest < _VISIBLE_PSNR:
        yield (
            f"Remote delivery adds its own impairment, down to {lowest:.1f} dB PSNR, which observers may see and rate. "
            "Raise the ceiling, or use the exact delivery."
        )


@transaction.atomic
def ask_for_state(experiment: Experiment, state: str) -> None:
    """As `change_state`, but what lacks only its freed copies has them made again, and opens once they are there."""
    experiment.lock()
    if state == Experiment.State.OPEN and assess(experiment).lacks_only_freed_copies:
        freeing.remake_and_open(experiment)
    else:
        change_state(experiment, state)


@transaction.atomic
def change_state(experiment: Experiment, state: str) -> None:
    experiment.lock()
    if state == Experiment.State.OPEN and (problems := assess(experiment).problems):
        raise Refused(" ".join(["The experiment cannot be opened.", *problems]))
    if state == Experiment.State.DRAFT:
        if experiment.has_votes():
            raise Refused(experiment.why_frozen())
        for observer in experiment.observers.filter(kind=Observer.Kind.LIVE):
            observer.sessions.all().delete()  # plans are drawn again, for the clips as they then are
        experiment.observers.update(entry={}, verdict="", failed={}, allowance=None)  # and the checks may change too
        Tally.objects.filter(experiment=experiment).delete()
    if state != Experiment.State.CLOSED:
        freeing.stop(experiment)
    is_reopened = experiment.state == Experiment.State.CLOSED and state == Experiment.State.OPEN
    experiment.state, experiment.opened_at = state, timezone.now() if state == Experiment.State.OPEN else None
    experiment.save(update_fields=["state", "opened_at"])
    if state == Experiment.State.DRAFT:
        start_afresh(experiment)
    elif is_reopened:
        schedule(experiment)  # for the packed twins of streams, which may have been dropped
