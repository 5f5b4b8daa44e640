"""The checks on a crowd, and the verdict that an observer's own votes give. Nothing here depends on the others'."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from assessments.methods import Method, RatingScale

AT_ENTRY = ("grey", "card", "acuity", "colour")
MADE = ("gold", "trap")
ON_VOTES = (*MADE, "straight", "haste")
CHECKS = {
    "grey": "Grey steps must be seen",
    "card": "Screen size, by a bank card, so that the viewing distance is given in centimetres",
    "acuity": "Acuity, with Landolt rings. It brings the bank card with it",
    "colour": "Red–green colour vision, with two plates. It is no diagnosis",
    "gold": "Gold trials: one in ten shows a wrecked clip, which must be rated as such",
    "trap": "Trap trials: one in ten names the vote to give",
    "straight": "Straight-lining: nearly the same answer every time",
    "haste": "Haste: most votes come sooner than anyone could react",
}
FOR_A_CROWD = tuple(CHECKS)
NAMES = {
    "grey": "grey steps",
    "card": "screen size",
    "acuity": "acuity",
    "colour": "colour vision",
    "gold": "gold trials",
    "trap": "trap trials",
    "straight": "straight-lining",
    "haste": "haste",
    "unfinished": "not finishing",
}
FORGIVEN_ONE_IN = 6  # or a long test would reject the careful for a slip of the finger
LEAST_VARIANCE, LEAST_MARK_SPREAD, QUICKEST_SECONDS = 0.15, 4.0, 0.25
_NEAR_MARK = 20  # points of 100
_FEWEST_VOTES, _FEWEST_CHOICES, _FEWEST_TIMED = 10, 15, 5


@dataclass(frozen=True)
class Answer:
    """A vote as given. `named` is the one that a trap asked for, and `seconds` the time that it took."""

    role: str
    value: float
    value_b: float | None = None
    reference_side: str = ""
    named: float | None = None
    seconds: float | None = None


def judges_votes(checks: Collection[str]) -> bool:
    """If so, only an observer who has finished can be accepted, and only then do their votes count."""
    return bool(set(ON_VOTES) & set(checks))


def trap_votes(method: Method, rating: RatingScale | None = None) -> dict[int, str]:
    """Each vote that a trap may name, and what it shows for that. None needs words, so all suit any language.

    Here and below, `rating` is the experiment's scale, where that can be another than the method's.
    """
    if method.continuous or (rating and rating.is_continuous):
        return {100: "up", 0: "down"}
    if method.is_paired:
        return {1: "1", 0: "2"}
    scale = rating.scale if rating else method.scale
    grades = range(int(scale.low), int(scale.high) + 1)
    return {each: f"{each:+}" if each and method.is_comparative else str(each) for each in grades}


def passes(method: Method, answer: Answer, rating: RatingScale | None = None) -> bool:
    """A gold clip's known grade is the worst, and the vote may be one off. On a finer scale that is one of five."""
    value, is_clip_first = answer.value, answer.reference_side == "b"
    if method.continuous:
        assert answer.value_b is not None
        if answer.named is not None:
            return max(abs(value - answer.named), abs(answer.value_b - answer.named)) <= _NEAR_MARK
        return (answer.value_b - value) * (1 if is_clip_first else -1) >= 20
    if answer.named is not None and rating and rating.is_continuous:
        return abs(value - answer.named) <= _NEAR_MARK
    if answer.named is not None:
        return value == answer.named
    if rating:
        return value < rating.scale.low + 1.5 * rating.scale.grade
    if method.is_paired:
        return bool(value) != is_clip_first
    return (-value if is_clip_first else value) <= method.scale.low + 1


def allowance(checks: Collection[str], answers: Sequence[Answer]) -> int | None:
    """The misses that are forgiven among these gold and trap trials: never none. None if there is no such check."""
    roles = set(MADE) & set(checks)
    return max(1, sum(each.role in roles for each in answers) // FORGIVEN_ONE_IN) if roles else None


def _missed(method: Method, rating: RatingScale | None, made: Sequence[Answer], forgiven: int) -> dict[str, str]:
    missed = [each.role for each in made if not passes(method, each, rating)]
    if len(missed) <= forgiven:
        return {}
    deeds = {"gold": "did not rate the wrecked clip as bad", "trap": "did not give the vote that was named"}
    return {
        role: f"They {deeds[role]} in {missed.count(role)} of {sum(each.role == role for each in made)} {role} trials."
        for role in MADE
        if role in missed
    }


def _straight(method: Method, rating: RatingScale | None, tests: Sequence[Answer], has_seen_gold: bool) -> str:
    """Clips may really look like their source. Who says so every time, but saw each wrecked one, is believed."""
    values = np.array([mark for each in tests for mark in (each.value, each.value_b) if mark is not None])
    if len(tests) < (_FEWEST_CHOICES if method.is_paired else _FEWEST_VOTES):
        return ""
    if method.continuous:
        is_flat = values.std(ddof=1) < LEAST_MARK_SPREAD
        return f"Their marks hardly vary: by {values.std(ddof=1):.1f} points of 100." if is_flat else ""
    grade, top = (rating.scale.grade, rating.scale.high) if rating else (1, method.scale.high)
    middle = np.median(values)
    is_no_loss = {"impairment": middle > top - grade, "comparison": middle == 0}.get(method.labels)
    if (values / grade).var(ddof=1) >= LEAST_VARIANCE or (is_no_loss and has_seen_gold):
        return ""
    if grade != 1:
        return f"Their votes hardly vary: by {values.std(ddof=1):.1f} around {middle:g}, on a scale up to {top:g}."
    grades, counts = np.unique(values, return_counts=True)
    usual = grades[counts.argmax()]
    deed = "chose the same side" if method.is_paired else f"gave the grade {usual:g}"
    return f"They {deed} in {counts.max()} of {len(values)} trials."


def _hasty(tests: Sequence[Answer]) -> str:
    timed = [each.seconds for each in tests if each.seconds is not None]
    quick = sum(each < QUICKEST_SECONDS for each in timed)
    if len(timed) < _FEWEST_TIMED or 2 * quick <= len(timed):
        return ""
    return f"{quick} of their {len(timed)} votes came within {QUICKEST_SECONDS:g} s of the scale's appearing."


def failures(
    method: Method, checks: Collection[str], answers: Sequence[Answer], rating: RatingScale | None = None
) -> dict[str, str]:
    """In words, by the check's name. Empty if they are accepted."""
    tests = [each for each in answers if each.role == "test"]
    golds = [passes(method, each, rating) for each in answers if each.role == "gold"]
    made = [each for each in answers if each.role in MADE and each.role in checks]
    found = _missed(method, rating, made, allowance(checks, answers) or 0)
    found |= {"straight": _straight(method, rating, tests, bool(golds) and all(golds)), "haste": _hasty(tests)}
    return {name: words for name, words in found.items() if words and name in checks}
