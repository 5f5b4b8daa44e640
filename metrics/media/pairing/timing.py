"""The map from each source frame to the clip's frame on screen: as the time stamps have it, and as the pictures may."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from metrics.media.pairing.costs import Costs, is_in_step, measure_costs
from metrics.media.pairing.evidence import Floats, Look, Places

# A starved encoder repeats blocks, so that its frames lean towards earlier ones. A slip must stand out from that.
_KEEN, _CAUTIOUS = 0.02, 0.2
_PHASES = 24


@dataclass(frozen=True, eq=False)
class Pace:
    """Where each clip frame would be with no fault. `ratio` is source frames to each of the clip's."""

    frames: Places
    ratio: Fraction = Fraction(1)
    is_timed: bool = False


@dataclass(frozen=True, eq=False)
class Timing:
    """`path` has each clip frame's source frame, and is negative for one that has none."""

    path: Places
    pace: Pace
    count: int

    def _runs(self) -> tuple[Places, Places, Places]:
        """For each source frame that is shown: its number, its first clip frame, and for how many it stays."""
        inside = np.flatnonzero(self.path >= 0)
        shown, firsts, lengths = np.unique(self.path[inside], return_index=True, return_counts=True)
        return shown, inside[firsts], lengths

    @property
    def matched(self) -> Places:
        return self._runs()[0]

    @property
    def ends_meet(self) -> bool:
        """Whether the clip's last frame shows the source's last."""
        return bool(self.count - math.ceil(self.pace.ratio) <= self.path[-1] < self.count)

    def is_another_phase_of(self, other: Timing) -> bool:
        """Whether the two follow one change of rate from one start, and differ only in the frames that it picks."""
        if self.pace.ratio != other.pace.ratio or self.pace.ratio.denominator == 1 or self.path[0] != other.path[0]:
            return False
        both = (self.path >= 0) & (other.path >= 0)
        is_steady = np.ptp((self.path - self.pace.frames)[both]) == 0
        return bool(is_steady and np.abs(self.path - other.path)[both].max() <= 1)

    def partners(self) -> tuple[int, Places]:
        """The first source frame, and the clip's frame for each. What was lost meets what stayed on screen.

        A freeze at either end is laid over the frames that it hides, so that freezing never earns a better score.
        """
        shown, firsts, lengths = self._runs()
        ratio, start = float(self.pace.ratio), int(shown[0])
        due = max(math.ceil(1 / ratio), int(np.sum(self.pace.frames == self.pace.frames[0])))
        spare = int(lengths[0]) - due
        if spare > 0 and 0 < start <= math.ceil(spare * ratio):
            shown[0] = start = 0
        elif spare > 0 and len(shown) > 1 and shown[1] - start <= math.ceil(ratio):
            firsts[0], lengths[0] = firsts[0] + spare, lengths[0] - spare  # it waited before it began
        frames = np.arange(start, min(self.count, shown[-1] + math.ceil(lengths[-1] * ratio - 1e-9)))
        run = np.searchsorted(shown, frames, "right") - 1
        return start, firsts[run] + np.minimum(((frames - shown[run]) / ratio + 1e-9).astype(np.intp), lengths[run] - 1)

    def losses(self) -> tuple[tuple[int, int], ...]:
        shown = self.matched
        gaps = np.diff(shown)
        return tuple(
            (int(shown[at]) + 1, int(gaps[at]) - 1) for at in np.flatnonzero(gaps > math.ceil(self.pace.ratio))
        )

    def freezes(self) -> tuple[tuple[int, int], ...]:
        shown, firsts, lengths = self._runs()
        due = np.cumsum(np.diff(self.pace.frames, prepend=0) > 0)
        extra = due[firsts + lengths - 1] - due[firsts]
        is_frozen = (extra > 0) & (lengths > math.ceil(1 / self.pace.ratio))
        return tuple(
            (int(frame), int(count)) for frame, count in zip(shown[is_frozen], (lengths - 1)[is_frozen], strict=True)
        )


@dataclass(frozen=True)
class Rates:
    """By their tags, and once any interlace or pulldown is undone."""

    source: Fraction = Fraction(1)
    clip: Fraction = Fraction(1)

    @property
    def ratio(self) -> Fraction:
        """Source frames to each of the clip's."""
        return (self.source / self.clip).limit_denominator(1200) or Fraction(1)


@dataclass(frozen=True, eq=False)
class Proposals:
    """Other timings than the stamps', the simplest first. The search for the clip's place goes by the `likeliest`."""

    likeliest: Timing
    steady: Timing | None = None
    slipping: tuple[Timing, ...] = ()
    costs: Costs | None = None


def _are_even(times: Floats) -> bool:
    """Matroska counts milliseconds, so even steps differ by one."""
    steps = np.diff(times)
    return len(steps) < 2 or float(np.ptp(steps)) <= max(0.0011, 0.25 * float(np.median(steps)))


def _uneven_paces(look: Look, rates: Rates) -> Iterator[Pace]:
    """By the two files' time stamps, if either's are uneven. The first puts each frame at the nearest time."""
    source_times, clip_times = look.reference.times(rates.source), look.clip.times(rates.clip)
    if min(len(source_times), len(clip_times)) < 2 or (_are_even(source_times) and _are_even(clip_times)):
        return
    period, clip_period = (_period(np.diff(each)) for each in (source_times, clip_times))
    beyond = source_times[-1] + period * np.arange(1, 2 + max(0, clip_times[-1] - source_times[-1]) // period)
    ratio = Fraction(clip_period / period).limit_denominator(5) or Fraction(1)
    for share in (0.5, 0.25, 0.75, 0.04, 0.96):
        moments = clip_times + share * min(period, clip_period)
        yield Pace(np.searchsorted(np.append(source_times, beyond), moments, "right") - 1, ratio, is_timed=True)


def _period(steps: Floats) -> float:
    """A frame's time where none is left out, even if most are."""
    return float(np.median(steps[steps < 1.5 * np.quantile(steps, 0.1)]))


def _even_pace(frames: int, ratio: Fraction, phase: float) -> Pace:
    return Pace((np.arange(frames) * float(ratio) + phase + 1e-9).astype(np.intp), ratio, is_timed=ratio != 1)


def even_pace(count: int, frames: int, rates: Rates) -> Pace:
    """Files of one length are paired in order, since a rate's tag is often a tool's default."""
    if count == frames or abs(rates.ratio - 1) <= 0.01:
        return _even_pace(frames, Fraction(1), 0)
    return _even_pace(frames, rates.ratio, min(1.0, float(rates.ratio)) / 2)


def steady(pace: Pace, count: int, offset: int) -> Timing:
    path = pace.frames + offset
    return Timing(np.where(path < count, path, -1), pace, count)


def by_stamps(look: Look, rates: Rates, offset: int) -> Timing:
    """The plain timing. The two files' first frames are taken to be at one time, or `offset` frames apart."""
    count = len(look.reference)
    pace = next(_uneven_paces(look, rates), None) or even_pace(count, len(look.clip), rates)
    return steady(pace, count, offset)


def _paces(look: Look, rates: Rates) -> Iterator[Pace]:
    """The likeliest first. A tag may be wrong, and a change of rate may be in any phase."""
    count, frames = len(look.reference), len(look.clip)
    yield from _uneven_paces(look, rates)
    by_count = Fraction(count, frames).limit_denominator(6)
    ratios = [rates.ratio, Fraction(1)] if abs(rates.ratio - 1) > 0.01 else [Fraction(1)]
    if by_count and abs(by_count * frames - count) < 1.5 * max(1.0, float(by_count)) and abs(by_count - 1) > 0.15:
        ratios.append(by_count)
    for ratio in dict.fromkeys(ratios):
        phases = min(_PHASES, ratio.denominator)
        for phase in range(phases):
            yield _even_pace(frames, ratio, phase / phases)


def propose_pace(look: Look, rates: Rates, offset: int) -> Proposals:
    """The owner has said where the clip starts. The pictures may propose only another pace."""
    count, costs = len(look.reference), measure_costs(look.reference, look.clip, float(rates.ratio))

    def misfit(timing: Timing) -> float:
        found = costs.along(timing.path)
        if not np.isfinite(found).any():
            return np.inf
        ends_elsewhere = abs(timing.pace.frames[-1] + offset + timing.pace.ratio - count) > 2
        return float(np.nanmean(np.maximum(found - _KEEN, 0))) + (0.01 if ends_elsewhere else 0)

    best = min((steady(pace, count, offset) for pace in _paces(look, rates)), key=misfit)
    return Proposals(best, best, costs=costs)


def _cheapest(costs: Costs, candidates: list[Pace], tolerance: float) -> Timing:
    def with_prior(place: int, pace: Pace) -> tuple[float, Timing]:
        total, path = costs.cheapest(pace.frames, tolerance)
        return total + 0.3 * (pace.ratio != candidates[0].ratio) + 1e-6 * place, Timing(path, pace, costs.count)

    return min((with_prior(*each) for each in enumerate(candidates)), key=lambda each: each[0])[1]


def _without_slips(timing: Timing) -> Timing:
    inside = timing.path >= 0
    offsets, counts = np.unique((timing.path - timing.pace.frames)[inside], return_counts=True)
    return steady(timing.pace, timing.count, int(offsets[counts.argmax()]))


def propose(look: Look, rates: Rates) -> Proposals:
    """The cheapest paths through the frames' fits, to a cautious eye and a keen one, and the straight line nearest."""
    count, frames = len(look.reference), len(look.clip)
    if is_in_step(look.reference, look.clip):
        in_order = steady(_even_pace(frames, Fraction(1), 0), count, 0)
        return Proposals(in_order, in_order)
    candidates = list(_paces(look, rates))
    costs = measure_costs(look.reference, look.clip, float(candidates[0].ratio))
    cautious, keen = (_cheapest(costs, candidates, each) for each in (_CAUTIOUS, _KEEN))
    is_whole = np.array_equal(cautious.path, np.arange(count))
    likeliest = cautious if is_whole or _only_lags(keen, cautious) else keen
    return Proposals(likeliest, _without_slips(keen), (cautious, keen), costs)


def _only_lags(keen: Timing, cautious: Timing) -> bool:
    """Whether all that the keen eye sees is frames that trail their time, as heavy coding makes them."""
    both = (keen.path >= 0) & (cautious.path >= 0)
    return (
        bool(np.all(keen.path[both] <= cautious.path[both]))
        and keen.path[0] == cautious.path[0]
        and len(keen.path) <= keen.count
    )
