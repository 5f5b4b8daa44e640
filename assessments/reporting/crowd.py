"""The method paragraph's sentences on the checks that observers had to pass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from assessments.analysis.scores import crowd_checks
from metrics.words import counted

_METHODS = {
    "grey": "faint grey steps had to be seen",
    "card": "the screen's size was matched to a bank card, and the viewing distance given in centimetres",
    "acuity": "three of five Landolt rings at 20/30 had to be read",
    "colour": "two generated red–green plates had to be read, which is no diagnosis",
    "gold": "each ten test trials had a gold one, with a wrecked clip (two at least)",
    "trap": "each ten test trials had a trap, which named its vote (two at least)",
    "straight": "votes had to vary (straight-lining)",
    "haste": f"at least half of the votes had to take {crowd_checks.QUICKEST_SECONDS:g} s (haste)",
}


@dataclass(frozen=True)
class Crowd:
    """Numbers of observers. `lost` is by the check's name, and one observer may stand under several.

    `allowances` is by the number of misses that their verdict forgave.
    """

    checks: list[str]
    began: int
    accepted: int
    under_way: int
    overruled: int
    waived: int
    not_accepted: int
    lost: dict[str, int]
    allowances: dict[int, int] = field(default_factory=dict)


def _forgiven(allowances: dict[int, int]) -> str:
    if not allowances:
        return "Those trials never counted."
    if len(allowances) == 1:
        (misses,) = allowances
        forgiven = counted(misses, "miss", "misses") if misses else "no miss"
        return f"Those trials never counted, and each observer was allowed {forgiven} among them."
    listed = (f"{misses or 'none'} for {counted(count, 'observer')}" for misses, count in sorted(allowances.items()))
    return f"Those trials never counted, and the misses allowed among them were {', '.join(listed)}."


def sentences(crowd: Crowd) -> Iterator[str]:
    methods = "; ".join(_METHODS[name] for name in crowd.checks)
    yield f"Observers were checked: {methods}."
    if set(crowd_checks.MADE) & set(crowd.checks):
        yield _forgiven(crowd.allowances)
    names = list(crowd.checks)
    if "unfinished" in crowd.lost:
        names.append("unfinished")
    lost = ", ".join(f"{crowd_checks.NAMES[name]} {crowd.lost.get(name, 0)}" for name in names)
    several = "; some failed several" if sum(crowd.lost.values()) > crowd.not_accepted else ""
    yield (
        f"Of {counted(crowd.began, 'observer')} who began, {counted(crowd.accepted, 'was', 'were')} accepted and "
        f"{crowd.not_accepted} lost to the checks ({lost}{several})."
    )
    if crowd.overruled:
        yield f"The experimenter accepted {crowd.overruled} against the checks."
    if crowd.waived:
        yield f"The experimenter let {crowd.waived} begin who had failed a check at entry."
    if crowd.under_way:
        yield f"{counted(crowd.under_way, 'observer is', 'observers are')} still under way."
