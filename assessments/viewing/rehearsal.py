"""The rehearsal, in which a station plays the heaviest material before its first trial."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from django.urls import reverse
from django.utils import timezone

from assessments.models import Experiment, Observer, PlaybackCopy, Station
from assessments.viewing import costs, logs, proofs, trials


def _slots(experiment: Experiment, possible: list[list[PlaybackCopy]]) -> dict[str, PlaybackCopy]:
    if experiment.shows_side_by_side:
        both = [copy for copy in max(possible, key=costs.weight, default=[]) if copy.fps]
        return dict(zip("ab", sorted(both, key=lambda copy: copy.file_id), strict=False))
    return dict(zip("abcd", costs.heaviest(possible), strict=False))


def _all_slots(experiment: Experiment, possible: list[list[PlaybackCopy]]) -> dict[str, PlaybackCopy]:
    return _slots(experiment, possible) | proofs.slots(experiment, possible)


def possible_trials(experiment: Experiment) -> list[list[PlaybackCopy]]:
    """None in a test of stills, which need no rehearsal."""
    return costs.trial_copies(experiment) if costs.shown_copies(experiment).exclude(fps=None).exists() else []


def _possible_for(observer: Observer) -> list[list[PlaybackCopy]]:
    return possible_trials(observer.experiment) if observer.may_view() and trials.ahead(observer) else []


def copies_of(experiment: Experiment) -> dict[str, PlaybackCopy]:
    return _all_slots(experiment, possible_trials(experiment))


def copies(observer: Observer) -> dict[str, PlaybackCopy]:
    return _all_slots(observer.experiment, _possible_for(observer))


def plan_of(
    experiment: Experiment, possible: list[list[PlaybackCopy]], address: Callable[[str], str]
) -> dict[str, Any]:
    """`address` gives the URL of a slot's file."""

    def described(slot: str, copy: PlaybackCopy) -> dict[str, Any]:
        return {"url": address(slot)} | {key: getattr(copy, key) for key in ("width", "height", "frames", "fps")}

    by_codec = defaultdict(list)
    for slot, copy in proofs.slots(experiment, possible).items():
        by_codec[copy.codec_to_prove].append(described(slot, copy) | {"sums": copy.sample_sums})
    return {
        "media": {slot: described(slot, copy) for slot, copy in _slots(experiment, possible).items()},
        "proofs": dict(by_codec),
        "nearLossless": costs.has_near_copies(experiment, possible),
        "memoryBytes": costs.memory_bytes(possible),
    }


def plan(observer: Observer) -> dict[str, Any]:
    def address(slot: str) -> str:
        return reverse("rehearsal-media", args=[observer.token, slot])

    return plan_of(observer.experiment, _possible_for(observer), address)


def with_result(results: dict[str, Any], sent: dict[str, Any]) -> dict[str, Any]:
    """The last rehearsal of each delivery, once the player has sent this one."""
    problem = sent.get("problem") or ""
    if not isinstance(problem, str) or (problem and problem not in logs.LOAD_PROBLEMS):
        raise trials.Rejected("unknown_fault", "That is not a problem that the player reports.", 400)
    result = logs.clean_numbers(sent, ("load_ms", "frames", "dropped")) | {"problem": problem}
    if outcomes := proofs.clean(sent.get("codecs", {})):
        result["codecs"] = outcomes
    return results | {costs.NEAR_LOSSLESS: result} if sent.get("nearLossless") is True else {"usual": result}


def record(observer: Observer, sent: dict[str, Any]) -> None:
    results, problem = with_result(observer.rehearsals, sent), sent.get("problem") or ""
    Observer.objects.filter(pk=observer.pk).update(rehearsals=results, problem=problem, seen_at=timezone.now())


def in_words(observer: Observer | Station) -> list[str]:
    """For the experimenter."""
    lines = []
    for name, result in sorted(observer.rehearsals.items(), reverse=True):
        facts = [f"{result['load_ms'] / 1000:.1f} s to load"] if "load_ms" in result else []
        if result.get("frames"):
            facts.append(f"{result.get('dropped', 0):.0f} of {result['frames']:.0f} frames dropped")
        title = "Rehearsal" if name == "usual" else "Near-lossless rehearsal"
        outcome = f"failed, as {logs.LOAD_PROBLEMS[result['problem']]}" if result["problem"] else "passed"
        lines.append(f"{title} {outcome}" + (f" ({', '.join(facts)})" if facts else ""))
        lines += proofs.in_words(result.get("codecs", {}))
    return lines
