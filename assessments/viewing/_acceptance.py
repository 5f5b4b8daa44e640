"""Whether each observer of an experiment with checks is accepted, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from django.db.models import Exists, F, OuterRef, Q

from assessments.analysis import _checks
from assessments.models import Experiment, Observer, PlaybackCopy, Trial, Vote
from assessments.viewing import _places
from assessments.viewing.readiness import showing_seconds

ACCEPTED, REJECTED, UNDER_WAY, ABANDONED = "accepted", "rejected", "under way", "abandoned"


@dataclass(frozen=True)
class Standing:
    """`failed` is what the checks found, by their names, even where the experimenter has decided otherwise."""

    decision: str
    words: str
    counts: bool
    by_hand: bool = False
    failed: dict[str, str] = field(default_factory=dict)


def _answer(experiment: Experiment, vote: Vote, references: dict[int, PlaybackCopy]) -> _checks.Answer:
    """The player's own time for a vote is believed only as far as the server's clock leaves room for it."""
    trial, playback, seconds = vote.trial, vote.playback, None
    if playback and playback.ended_at:
        other = trial.other.playback_copy if trial.other else references.get(trial.clip.source_id or 0)
        shown = showing_seconds(experiment, trial.clip.playback_copy, other if experiment.method.is_double else None)
        seconds = (playback.ended_at - playback.started_at).total_seconds() - shown
        seconds = min(seconds, playback.log.get("vote_ms", 1000 * seconds) / 1000)
    named = trial.check_copy.named if trial.check_copy else None
    return _checks.Answer(trial.role, vote.value, vote.value_b, trial.reference_side, named, seconds)


def judge(observer: Observer) -> None:
    """For one who has no trial left. A check that played badly is no miss, but half of each kind must have a vote."""
    experiment, roles = observer.experiment, (Trial.Role.TEST, *_checks.MADE)
    votes = Vote.objects.filter(trial__session__observer=observer, trial__role__in=roles)
    clips = ("trial__clip", "trial__other")
    votes = votes.select_related("trial__check_copy", "playback", *(f"{each}__playback_copy" for each in clips))
    given = list(votes.defer(*(f"{each}__{name}" for each in clips for name in ("probed", "aligned"))))
    sources = PlaybackCopy.objects.filter(clip__experiment=experiment, clip__is_reference=True)
    references: dict[int, PlaybackCopy] = {
        each.of_source: each for each in sources.annotate(of_source=F("clip__source"))
    }
    answers = [_answer(experiment, each, references) for each in given if not each.flaw]
    failed = _checks.failures(experiment.method, experiment.checks, answers)
    planned = Counter(Trial.objects.filter(session__observer=observer).values_list("role", flat=True))
    clean = Counter(each.role for each in answers)
    scant = [role for role in roles if 2 * clean[role] < planned[role]]
    if scant and _places.judges_votes(experiment):
        role = scant[0]
        failed["unfinished"] = (
            f"Only {clean[role]} of their {planned[role]} {role} trials have a vote on clean playback."
        )
    verdict = Observer._Verdict.REJECTED if failed else Observer._Verdict.ACCEPTED
    Observer.objects.filter(pk=observer.pk, verdict="").update(verdict=verdict, failed=failed)


def judge_finished(experiment: Experiment) -> None:
    """Those whose browser went away between their last trial and the page of thanks."""
    trials = Trial.objects.filter(session__observer=OuterRef("pk"))
    is_done = Q(Exists(trials)) & ~Q(Exists(trials.filter(state=Trial.State.PENDING)))
    for observer in experiment.observers.filter(is_done, kind=Observer.Kind.LIVE, verdict=""):
        judge(observer)


def _standing(experiment: Experiment, observer: Observer) -> Standing:
    failed = {name: observer.failed[name] for name in _checks.NAMES if name in observer.failed}
    found = " ".join(failed.values())
    if observer.exclusion_reason:
        return Standing(REJECTED, observer.exclusion_reason, False, True, failed)
    if observer.accepted_by_hand:
        return Standing(ACCEPTED, f"The experimenter accepted them. {found}".strip(), True, True, failed)
    if observer.verdict:
        return Standing(observer.verdict, found or "They passed every check.", not failed, failed=failed)
    counts = not _places.judges_votes(experiment)
    is_there = observer.seen_at and observer.seen_at >= _places.away_since(experiment) and not observer.revoked
    if is_there and experiment.state == Experiment.State.OPEN:
        return Standing(
            UNDER_WAY,
            "They have not finished yet." + " Their votes count once they are accepted." * (not counts),
            counts,
        )
    words = "They left before the end" + (", so their votes could not be checked." if not counts else ".")
    return Standing(ABANDONED, words, counts, failed={} if counts else {"unfinished": words})


def standings(experiment: Experiment, ids: Iterable[int] | None = None) -> dict[int, Standing]:
    """By id, for those who have begun here. Empty if the experiment has no checks."""
    if not experiment.checks:
        return {}
    judge_finished(experiment)
    begun = experiment.observers.filter(kind=Observer.Kind.LIVE, consented_at__isnull=False).defer("consent_text")
    return {each.pk: _standing(experiment, each) for each in (begun if ids is None else begun.filter(pk__in=ids))}


def entry_in_words(observer: Observer) -> list[str]:
    return [observer.entry[name]["words"] for name in _checks.AT_ENTRY if name in observer.entry]
