"""The map from each source frame to the clip's frame on screen: drawn from time stamps, checked on the pictures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from metrics.media._aligning.costs import Costs, is_in_step, measure_costs
from metrics.media._aligning.evidence import Floats, Look, Places

# A starved encoder repeats blocks, so that its frames lean towards earlier ones. A slip must stand out from that.
_KEEN, _CAUTIOUS = 0.02, 0.2
_MISFIT, _PHASES, _MOST_UNSURE = 0.7, 24, 0.25
_TOO_ALIKE = "its pictures are too alike, or too heavily coded, to show for sure where it slips in time"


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
    confidence: float | None = None
    doubts: tuple[str, ...] = ()

    def _runs(self) -> tuple[Places, Places, Places]:
        """For each source frame that is shown: its number, its first clip frame, and for how many it stays."""
        inside = np.flatnonzero(self.path >= 0)
        shown, firsts, lengths = np.unique(self.path[inside], return_index=True, return_counts=True)
        return shown, inside[firsts], lengths

    @property
    def matched(self) -> Places:
        return self._runs()[0]

    def partners(self) -> tuple[int, Places]:
        """The first source frame, and the clip's frame for each. What was lost meets what stayed on screen.

        A freeze at either end is laid over the frames that it hides, so that freezing never earns a better score.
        """
        shown, firsts, lengths = self._runs()
        ratio, start = float(self.pace.ratio), int(shown[0])
        spare = int(lengths[0] - math.ceil(1 / ratio))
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


def _are_even(times: Floats | None) -> bool:
    """Matroska counts milliseconds, so even steps differ by one."""
    return times is None or float(np.ptp(np.diff(times))) <= max(0.0011, 0.25 * float(np.median(np.diff(times))))


def paces(look: Look, tagged: Fraction) -> Iterator[Pace]:
    """The likeliest first. A tag may be wrong, and a change of rate may be in any phase."""
    count, frames = len(look.reference), np.arange(len(look.clip))
    source_times, clip_times = look.reference.times(), look.clip.times()
    if not (_are_even(source_times) and _are_even(clip_times)) and source_times is not None and clip_times is not None:
        period, clip_period = (float(np.median(np.diff(each))) for each in (source_times, clip_times))
        beyond = source_times[-1] + period * np.arange(1, 2 + max(0, clip_times[-1] - source_times[-1]) // period)
        ratio = Fraction(clip_period / period).limit_denominator(5)
        for share in (0.25, 0.5, 0.75, 0.04, 0.96):
            at = np.searchsorted(
                np.append(source_times, beyond), clip_times + share * min(period, clip_period), "right"
            )
            yield Pace(at - 1, ratio or Fraction(1), is_timed=True)
    by_count = Fraction(count, len(frames)).limit_denominator(6)
    ratios = [tagged, Fraction(1)] if abs(tagged - 1) > 0.01 else [Fraction(1)]
    if by_count and abs(by_count * len(frames) - count) < 1.5 * max(1.0, float(by_count)) and abs(by_count - 1) > 0.15:
        ratios.append(by_count)
    for ratio in dict.fromkeys(ratios):
        for phase in np.arange(phases := min(_PHASES, ratio.denominator)) / phases:
            yield Pace((frames * float(ratio) + phase + 1e-9).astype(np.intp), ratio, is_timed=ratio != 1)


def _steady(pace: Pace, count: int, offset: int) -> Timing:
    path = pace.frames + offset
    return Timing(np.where(path < count, path, -1), pace, count)


def as_given(look: Look, tagged: Fraction, offset: int) -> Timing:
    """The owner has said where the clip starts. The pictures choose only its pace."""
    count, costs = len(look.reference), measure_costs(look.reference, look.clip, float(tagged))

    def misfit(timing: Timing) -> float:
        found = costs.along(timing.path)
        unexplained = abs(timing.pace.frames[-1] + offset + timing.pace.ratio - count) > 2
        return (
            float(np.nanmean(np.maximum(found - _KEEN, 0))) + 0.01 * unexplained if np.isfinite(found).any() else np.inf
        )

    return min((_steady(pace, count, offset) for pace in paces(look, tagged)), key=misfit)


def _cheapest(costs: Costs, candidates: list[Pace], tolerance: float) -> Timing:
    def with_prior(place: int, pace: Pace) -> tuple[float, Timing]:
        total, path = costs.cheapest(pace.frames, tolerance)
        return total + 0.3 * (pace.ratio != candidates[0].ratio) + 1e-6 * place, Timing(path, pace, costs.count)

    return min((with_prior(*each) for each in enumerate(candidates)), key=lambda each: each[0])[1]


def _same(first: Timing, second: Timing) -> bool:
    (start, ours), (other_start, theirs) = first.partners(), second.partners()
    return start == other_start and np.array_equal(ours, theirs)


def _is_whole(timing: Timing) -> bool:
    """Whether it is as the two files' lengths suggest: in step from end to end."""
    start, partners = timing.partners()
    return start == 0 and len(timing.path) == timing.count and np.array_equal(partners, np.arange(timing.count))


def _hardly_moves(look: Look) -> bool:
    """Then a clip that does not move at all has not frozen."""
    frames = look.reference.at(range(0, len(look.reference), len(look.reference) // 200 + 1))
    return float(np.mean((frames - frames[0]) ** 2, axis=1).max()) < 0.5


def _unsure_share(look: Look, costs: Costs, timing: Timing) -> float:
    """Of the clip's frames, those that fit a neighbour of their partner better, where that neighbour differs."""
    frames = np.flatnonzero(timing.path >= 0)
    frames = frames[:: len(frames) // 200 + 1]
    own, partners, unsure = (
        costs.along(timing.path)[frames],
        look.reference.at(timing.path[frames]),
        np.zeros(len(frames), bool),
    )
    for way in (-1, 1):
        others = look.reference.at(np.clip(timing.path[frames] + way, 0, timing.count - 1))
        unsure |= (costs.along(timing.path + way)[frames] < own) & (np.mean((others - partners) ** 2, axis=1) > 0.05)
    return float(unsure.mean())


def solve(look: Look, tagged: Fraction) -> Timing:
    """Twice, with a keen eye and a cautious one. Where they see different slips, that is the doubt."""
    count, frames = len(look.reference), len(look.clip)
    if is_in_step(look.reference, look.clip):
        return Timing(np.arange(frames), Pace(np.arange(frames)), count, 1.0)
    candidates = list(paces(look, tagged))
    costs = measure_costs(look.reference, look.clip, float(candidates[0].ratio))
    keen, cautious = (_cheapest(costs, candidates, each) for each in (_KEEN, _CAUTIOUS))
    chosen, doubts = keen, []
    if not _same(keen, cautious):
        gain = float(np.nanmean(costs.along(cautious.path)) - np.nanmean(costs.along(keen.path)))
        is_whole = _is_whole(cautious)
        chosen = cautious if is_whole or _only_lags(keen, cautious) else keen
        leads = np.sum(keen.path > cautious.path) > 3  # which coding seldom makes a frame do
        if gain > ((0.02 if leads else 0.12) if is_whole else 0.0):
            doubts.append(_TOO_ALIKE)
    if _is_whole(chosen) and _hardly_moves(look):
        return Timing(np.arange(frames), Pace(np.arange(frames)), count, 1.0)
    found = costs.along(chosen.path)
    if not doubts and not _is_whole(chosen) and _unsure_share(look, costs, chosen) > _MOST_UNSURE:
        doubts.append(_TOO_ALIKE)
    share = float(np.mean(found[np.isfinite(found)] <= _MISFIT))
    if np.sum(found > 2 * _MISFIT) > 1 + 0.02 * frames:
        doubts.append(f"{1 - share:.0%} of its frames fit some other source frame better than their partner")
    return replace(chosen, confidence=round(share, 3), doubts=tuple(doubts))


def _only_lags(keen: Timing, cautious: Timing) -> bool:
    """Whether all that the keen eye sees is frames that trail their time, as heavy coding makes them."""
    both = (keen.path >= 0) & (cautious.path >= 0)
    return (
        bool(np.all(keen.path[both] <= cautious.path[both]))
        and keen.path[0] == cautious.path[0]
        and len(keen.path) <= keen.count
    )
