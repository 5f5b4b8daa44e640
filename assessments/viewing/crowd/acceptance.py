"""The checks' verdict on an observer who has finished. It is given once, and stored."""

from __future__ import annotations

from collections import Counter

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from assessments.analysis.scores import crowd_checks
from assessments.models import Experiment, Observer, PlaybackCopy, Trial, Vote
from assessments.viewing.readiness import showing_seconds


def _answer(experiment: Experiment, vote: Vote, references: dict[int, PlaybackCopy]) -> crowd_checks.Answer:
    """The player's own time for a vote is believed only as far as the server's clock leaves room for it."""
    trial, playback, seconds = vote.trial, vote.playback, None
    if playback and playback.ended_at:
        other = trial.other.playback_copy if trial.other else references.get(trial.clip.source_id or 0)
        shown = showing_seconds(experiment, trial.clip.playback_copy, other if experiment.method.is_double else None)
        seconds = (playback.ended_at - playback.started_at).total_seconds() - shown
        seconds = min(seconds, playback.log.get("vote_ms", 1000 * seconds) / 1000)
    named = trial.check_copy.named if trial.check_copy else None
    return crowd_checks.Answer(trial.role, vote.value, vote.value_b, trial.reference_side, named, seconds)


def judge(observer: Observer) -> None:
    """For one who has no trial left. A check that played badly is no miss, but half of each kind must have a vote."""
    experiment, roles = observer.experiment, (Trial.Role.TEST, *crowd_checks.MADE)
    votes = Vote.objects.filter(trial__session__observer=observer, trial__role__in=roles)
    clips = ("trial__clip", "trial__other")
    votes = votes.select_related("trial__check_copy", "playback", *(f"{each}__playback_copy" for each in clips))
    given = list(votes.defer(*(f"{each}__{name}" for each in clips for name in ("probed", "aligned"))))
    sources = PlaybackCopy.objects.filter(clip__experiment=experiment, clip__is_reference=True)
    references: dict[int, PlaybackCopy] = {
        each.of_source: each for each in sources.annotate(of_source=F("clip__source"))
    }
    answers = [_answer(experiment, each, references) for each in given if not each.flaw]
    failed = crowd_checks.failures(experiment.method, experiment.checks, answers, experiment.rating_scale)
    planned = Counter(Trial.objects.filter(session__observer=observer).values_list("role", flat=True))
    clean = Counter(each.role for each in answers)
    scant = [role for role in roles if 2 * clean[role] < planned[role]]
    if scant and crowd_checks.judges_votes(experiment.checks):
        role = scant[0]
        failed["unfinished"] = (
            f"Only {clean[role]} of their {planned[role]} {role} trials have a vote on clean playback."
        )
    verdict = Observer.Verdict.REJECTED if failed else Observer.Verdict.ACCEPTED
    allowance = crowd_checks.allowance(experiment.checks, answers)
    Observer.objects.filter(pk=observer.pk, verdict="").update(verdict=verdict, failed=failed, allowance=allowance)


def judge_finished(experiment: Experiment, among: QuerySet[Observer] | None = None) -> None:
    """Those whose browser went away between their last trial and the page of thanks."""
    if not experiment.checks:
        return
    trials = Trial.objects.filter(session__observer=OuterRef("pk"))
    is_done = Q(Exists(trials)) & ~Q(Exists(trials.filter(state=Trial.State.PENDING)))
    among = experiment.observers.all() if among is None else among
    for observer in among.filter(is_done, kind=Observer.Kind.LIVE, verdict=""):
        judge(observer)


def entry_in_words(observer: Observer) -> list[str]:
    return [observer.entry[name]["words"] for name in crowd_checks.AT_ENTRY if name in observer.entry]
