"""Puts the metrics in order, and compares each pair on the clips that those two share."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from assessments.analysis.agreement import claims, comparison
from assessments.analysis.agreement.accuracy import Agreement, agree, fewest_clips, fisher
from assessments.analysis.agreement.best import Lead
from assessments.analysis.agreement.comparison import Difference, Prediction
from assessments.analysis.agreement.mappings import FORMS, fit_curve
from assessments.analysis.agreement.noise import Noise
from assessments.analysis.ordering import in_order
from assessments.analysis.study import Floats, Ints, Scores, is_constant
from assessments.methods import Scale

# Where many metrics each lack other clips, the fits grow as the square of their number. A fit of under 1,000 clips
# takes about as long as one of 1,000.
_MOST_CLIPS_REFITTED, _LEAST_COST = 300_000, 1000
Pair = tuple[str, str]


@dataclass
class Field:
    """The metrics that are ranked: each one's values, and its agreement on all the clips that it covers."""

    values: dict[str, Floats]
    own: dict[str, Agreement]
    scores: Scores
    source: Ints | None
    form: str
    scale: Scale
    # The clips' order for shuffling, where it is not their own.
    ranks: Ints | None = None
    _refitted: dict[tuple[str, bytes], Prediction] = field(default_factory=dict)

    def on(self, name: str, clips: Ints) -> Agreement | None:
        """On some of its clips, or None if those cannot be fitted."""
        if len(clips) == len(self.own[name].clips):
            return self.own[name]
        if not self._can_be_fitted(name, clips):
            return None
        held = self.own[name].fit if self.holds_mappings else None
        return agree(self.values[name], self.scores, clips, self.form, self.scale, held)

    def _can_be_fitted(self, name: str, clips: Ints) -> bool:
        x, y = self.values[name][clips], self.scores.score[clips]
        return len(clips) >= fewest_clips(self.form) and not is_constant(x) and not is_constant(y)

    @cached_property
    def _covers(self) -> dict[str, np.ndarray]:
        everything = np.arange(len(self.scores.score))
        return {name: np.isin(everything, each.clips) for name, each in self.own.items()}

    @cached_property
    def _mapped(self) -> dict[str, Floats]:
        """By each one's own mapping, for all the study's clips."""
        mapped = {name: np.full(len(self.scores.score), np.nan) for name in self.own}
        for name, each in self.own.items():
            mapped[name][each.clips] = each.fit(self.values[name][each.clips])
        return mapped

    def common(self, first: str, second: str) -> Ints:
        return np.flatnonzero(self._covers[first] & self._covers[second])

    @cached_property
    def _alike(self) -> list[list[Pair]]:
        """The pairs, in groups that share the same clips."""
        groups = defaultdict(list)
        for first, second in combinations(self.own, 2):
            groups[np.packbits(self._covers[first] & self._covers[second]).tobytes()].append((first, second))
        return list(groups.values())

    @cached_property
    def holds_mappings(self) -> bool:
        """Whether it would take too long to fit each pair's mappings again on the clips that the two share."""
        cost = 0
        for pairs in self._alike:
            count = len(self.common(*pairs[0]))
            wider = {name for pair in pairs for name in pair if len(self.own[name].clips) > count}
            cost += len(wider) * max(count, _LEAST_COST)
        return cost > _MOST_CLIPS_REFITTED

    def _prediction(self, name: str, clips: Ints) -> Prediction | None:
        y, freedom = self.scores.score[clips], len(clips) - FORMS[self.form].degrees
        if not self._can_be_fitted(name, clips):
            return None
        if self.holds_mappings or len(clips) == len(self.own[name].clips):
            return Prediction.of(self._mapped[name][clips], y, freedom)
        if (key := (name, clips.tobytes())) not in self._refitted:
            x = self.values[name][clips]
            self._refitted[key] = Prediction.of(fit_curve(self.form, x, y, self.scale)(x), y, freedom)
        return self._refitted[key]

    def order(self) -> list[str]:
        """By PLCC. One that lacks clips may have had easier ones, so it is placed by its gap to the best whole one."""
        anchor = max(self.own, key=lambda name: (len(self.own[name].clips), self.own[name].plcc.value))

        def standing(name: str) -> float:
            ours, theirs = (self._prediction(each, self.common(name, anchor)) for each in (name, anchor))
            if not ours or not theirs:
                return -np.inf
            return fisher(ours.plcc) + (fisher(self.own[anchor].plcc.value) - fisher(theirs.plcc))

        return sorted(self.own, key=lambda name: -standing(name))

    def chance(self) -> dict[str, float]:
        clips = np.flatnonzero(np.any(list(self._covers.values()), axis=0))
        clips = clips if self.ranks is None else in_order(clips, self.ranks)
        source = np.zeros(len(clips), np.intp) if self.source is None else self.source[clips]
        values = {name: np.where(self._covers[name], self.values[name], np.nan)[clips] for name in self.own}
        return claims.chance(values, self.scores.score[clips], source)

    def compared(self, order: list[str], noise: Noise) -> tuple[list[Difference], list[Lead]]:
        """Every pair, for the table of them and for the comparison with the best."""
        place = {name: at for at, name in enumerate(order)}
        differences, leads = [], []
        for pairs in self._alike:
            clips = self.common(*pairs[0])
            names = dict.fromkeys(name for pair in pairs for name in pair)
            fitted = {name: each for name in names if (each := self._prediction(name, clips))}
            pairs = [(a, b) if place[a] < place[b] else (b, a) for a, b in pairs if a in fitted and b in fitted]
            if not pairs:
                continue
            source = clips if self.source is None else self.source[clips]
            trial = comparison.Trial(fitted, self.scores.score[clips], source)
            differences += trial.differences(pairs, resample=self.source is not None and not self.holds_mappings)
            leads += trial.leads(pairs, noise, clips)
        differences.sort(key=lambda each: sorted((place[each.better], place[each.worse])))
        return comparison.corrected(differences, order), leads
