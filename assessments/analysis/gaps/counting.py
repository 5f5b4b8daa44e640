"""Counts pairs of clips without forming them."""

from __future__ import annotations

import numpy as np

from assessments.analysis.study import Ints


class RankCounter:
    """How many of the first so many ranks lie below a bound, for many such questions at once (a wavelet matrix).

    The ranks are split by each of their bits in turn, from the highest. A question follows its stretch of ranks
    through the splits, and at each 1 in its bound takes in those that have a 0 there.
    """

    def __init__(self, ranks: Ints) -> None:
        self._zeros_before: dict[int, Ints] = {}
        for bit in reversed(range(len(ranks).bit_length())):
            is_zero = (ranks >> bit) & 1 == 0
            self._zeros_before[bit] = np.r_[0, np.cumsum(is_zero)]
            ranks = np.r_[ranks[is_zero], ranks[~is_zero]]

    def below(self, lengths: Ints, bounds: Ints) -> int:
        """The sum over all the questions. Ranks and bounds are from 0 to the number of ranks."""
        start, end, total = np.zeros_like(lengths), lengths, 0
        for bit, zeros_before in self._zeros_before.items():
            is_one = (bounds >> bit) & 1 == 1
            at_start, at_end, zeros = zeros_before[start], zeros_before[end], zeros_before[-1]
            total += int((at_end - at_start) @ is_one)
            start = np.where(is_one, zeros + start - at_start, at_start)
            end = np.where(is_one, zeros + end - at_end, at_end)
        return total
