"""Which of several may be the best: multiple comparison with the best (Hsu), on these clips and on other sources."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

_LEVEL, _POWER = 0.05, 0.8
_MOST_SOURCES, _MOST_TIMES = 100, 5


@dataclass(frozen=True)
class Evidence:
    """A lead in standard errors, which has Student's distribution if there is truly none."""

    t: float
    freedom: float

    @classmethod
    def of(cls, gap: float, error: float, freedom: float) -> Evidence:
        if abs(gap) < 1e-6:  # two forms of one metric, which only the fits' rounding tells apart
            return cls(0.0, freedom)
        return cls(gap / error if error else math.copysign(math.inf, gap), freedom)

    @property
    def p(self) -> float:
        """One-sided."""
        return float(special.stdtr(self.freedom, -self.t))


@dataclass(frozen=True)
class Lead:
    """`here` is against the observers' noise. `elsewhere` is against the sources' too, and None with too few."""

    better: str
    worse: str
    here: Evidence
    elsewhere: Evidence | None

    @property
    def p_elsewhere(self) -> float:
        """A few sources can agree by luck, but what is not shown on these clips is not shown for others."""
        return max(self.here.p, self.elsewhere.p) if self.elsewhere else 1.0


@dataclass(frozen=True)
class Need:
    """The `sources` in all with which `leader` would be shown to beat `rivals`. None is more than `most`."""

    leader: str
    rivals: tuple[str, ...]
    sources: int | None
    most: int


@dataclass(frozen=True)
class Standing:
    """Those that may be the best `here` and `elsewhere`, in their order. Neither is ever empty.

    `untested` are those that share too few sources with the first for the second question.
    """

    here: tuple[str, ...]
    elsewhere: tuple[str, ...]
    untested: tuple[str, ...]
    need: Need | None


def _level_among(count: int) -> float:
    """Of two equals either can win by luck, so a single rival gets half of the level too."""
    return _LEVEL / max(2, count - 1)


def _not_ruled_out(names: Sequence[str], p: dict[tuple[str, str], float]) -> tuple[str, ...]:
    """That one beats all the others is a single claim, which needs no correction (an intersection-union test)."""
    for name in names:
        if all(p.get((name, other), 1) < _LEVEL / 2 for other in names if other != name):
            return (name,)
    beaten = {worse for (_, worse), each in p.items() if each < _level_among(len(names))}
    # Compared on different clips, they can beat each other in a ring, which shows nothing.
    return tuple(name for name in names if name not in beaten) or tuple(names)


def standing(names: Sequence[str], leads: Sequence[Lead], sources: int) -> Standing:
    """`names` is best first."""
    here = _not_ruled_out(names, {(each.better, each.worse): each.here.p for each in leads})
    kept = _not_ruled_out(names, {(each.better, each.worse): each.p_elsewhere for each in leads})
    elsewhere = tuple(name for name in names if name in kept or name in here)
    leader = here[0]
    tested = {frozenset((each.better, each.worse)) for each in leads if each.elsewhere}
    untested = tuple(name for name in elsewhere if name != leader and {leader, name} not in tested)
    # What it would take for the answer on these clips to hold. Where it does already, what it would take to go further.
    rivals = [name for name in elsewhere if name not in here] or list(here[1:])
    ahead = {each.worse: each for each in leads if each.better == leader and each.elsewhere}
    if not rivals or not all(name in ahead for name in rivals):
        return Standing(here, elsewhere, untested, None)
    level = _LEVEL / 2 if len(rivals) == len(elsewhere) - 1 else _level_among(len(names))
    most = max(_MOST_SOURCES, _MOST_TIMES * sources)
    needed = max(_sources_for(ahead[name], level, sources, most) for name in rivals)
    need = Need(leader, tuple(rivals), _rounded_up(int(needed)) if needed <= most else None, most)
    return Standing(here, elsewhere, untested, need)


def _sources_for(lead: Lead, level: float, sources: int, most: int) -> float:
    """The fewest with which the test would succeed four times in five, were the gap and its scatter as they seem."""
    assert lead.elsewhere
    counts = np.unique(np.geomspace(sources + 1, most, 400).round())
    expected = min(lead.here.t, lead.elsewhere.t) * np.sqrt(counts / (lead.elsewhere.freedom + 1))
    enough = counts[expected >= special.stdtrit(counts - 1, 1 - level) + special.stdtrit(counts - 1, _POWER)]
    return float(enough[0]) if len(enough) else math.inf


def _rounded_up(count: int) -> int:
    """It is a rough figure, and should look like one."""
    if count <= 12:
        return count
    step = 5 if count <= 50 else 10 ** (len(str(count)) - 1)
    return step * math.ceil(count / step)
