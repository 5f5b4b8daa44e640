"""The rehearsal, in which a station plays the heaviest material before its first trial."""

from __future__ import annotations

from typing import Any

from django.urls import reverse
from django.utils import timezone

from assessments.models import Observer, PlaybackCopy
from assessments.viewing import costs, logs, trials


def _slots(observer: Observer, possible: list[list[PlaybackCopy]]) -> dict[str, PlaybackCopy]:
    if observer.experiment.shows_side_by_side:
        both = [copy for copy in max(possible, key=costs.weight, default=[]) if copy.fps]
        return dict(zip("ab", sorted(both, key=lambda copy: copy.file_id), strict=False))
    return dict(zip("abc", costs.heaviest(possible), strict=False))


def _possible_trials(observer: Observer) -> list[list[PlaybackCopy]]:
    """None in a test of stills, which need no rehearsal."""
    has_video = costs.shown_copies(observer.experiment).exclude(fps=None).exists()
    return (
        costs.trial_copies(observer.experiment) if has_video and observer.may_view() and trials.ahead(observer) else []
    )


def copies(observer: Observer) -> dict[str, PlaybackCopy]:
    return _slots(observer, _possible_trials(observer))


def plan(observer: Observer) -> dict[str, Any]:
    possible = _possible_trials(observer)
    return {
        "media": {
            slot: {"url": reverse("rehearsal-media", args=[observer.token, slot])}
            | {key: getattr(copy, key) for key in ("width", "height", "frames", "fps")}
            for slot, copy in _slots(observer, possible).items()
        },
        "nearLossless": costs.has_near_copies(observer.experiment, possible),
        "memoryBytes": costs.memory_bytes(possible),
    }


def record(observer: Observer, sent: dict[str, Any]) -> None:
    problem = sent.get("problem") or ""
    if not isinstance(problem, str) or (problem and problem not in logs.LOAD_PROBLEMS):
        raise trials.Rejected("unknown_fault", "That is not a problem that the player reports.", 400)
    result = logs.clean_numbers(sent, ("load_ms", "frames", "dropped")) | {"problem": problem}
    is_near = sent.get("nearLossless") is True
    results = observer.rehearsals | {costs.NEAR_LOSSLESS: result} if is_near else {"usual": result}
    Observer.objects.filter(pk=observer.pk).update(rehearsals=results, problem=problem, seen_at=timezone.now())


def in_words(observer: Observer) -> list[str]:
    """For the experimenter."""
    lines = []
    for name, result in sorted(observer.rehearsals.items(), reverse=True):
        facts = [f"{result['load_ms'] / 1000:.1f} s to load"] if "load_ms" in result else []
        if result.get("frames"):
            facts.append(f"{result.get('dropped', 0):.0f} of {result['frames']:.0f} frames dropped")
        title = "Rehearsal" if name == "usual" else "Near-lossless rehearsal"
        outcome = f"failed, as {logs.LOAD_PROBLEMS[result['problem']]}" if result["problem"] else "passed"
        lines.append(f"{title} {outcome}" + (f" ({', '.join(facts)})" if facts else ""))
    return lines
