"""Puts the metrics in order, and compares each pair on the clips that those two share."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from assessments.analysis.agreement import claims, comparison
from assessments.analysis.agreement.accuracy import Agreement, agree, fewest_clips, fisher
from assessments.analysis.study import Floats, Ints, Scores, is_constant
from assessments.methods import Scale


@dataclass
class Field:
    """The metrics that are ranked: each one's values, and its agreement on all the clips that it covers."""

    values: dict[str, Floats]
    own: dict[str, Agreement]
    scores: Scores
    source: Ints | None
    form: str
    scale: Scale
    _refitted: dict[tuple[str, bytes], Agreement | None] = field(default_factory=dict)

    def on(self, name: str, clips: Ints) -> Agreement | None:
        """On some of its clips, or None if those cannot be fitted."""
        if len(clips) == len(self.own[name].clips):
            return self.own[name]
        if (key := (name, clips.tobytes())) not in self._refitted:
            x, y = self.values[name], self.scores.score
            is_fit = len(clips) >= fewest_clips(self.form) and not is_constant(x[clips]) and not is_constant(y[clips])
            self._refitted[key] = agree(x, self.scores, clips, self.form, self.scale) if is_fit else None
        return self._refitted[key]

    def common(self, first: str, second: str) -> Ints:
        return np.intersect1d(self.own[first].clips, self.own[second].clips, assume_unique=True)

    def order(self) -> list[str]:
        """By PLCC. One that lacks clips may have had easier ones, so it is placed by its gap to the best whole one."""
        anchor = max(self.own, key=lambda name: (len(self.own[name].clips), self.own[name].plcc.value))

        def standing(name: str) -> float:
            ours, theirs = (self.on(each, self.common(name, anchor)) for each in (name, anchor))
            if not ours or not theirs:
                return -np.inf
            return fisher(ours.plcc.value) + (fisher(self.own[anchor].plcc.value) - fisher(theirs.plcc.value))

        return sorted(self.own, key=lambda name: -standing(name))

    def chance(self) -> dict[str, float]:
        alike = defaultdict(list)
        for name, agreement in self.own.items():
            alike[agreement.clips.tobytes()].append(name)
        found: dict[str, float] = {}
        for names in alike.values():
            clips = self.own[names[0]].clips
            source = np.zeros(len(clips), np.intp) if self.source is None else self.source[clips]
            values = {name: self.values[name][clips] for name in names}
            found |= claims.chance(values, self.scores.score[clips], source, len(self.own))
        return found

    def differences(self, order: list[str]) -> list[comparison.Difference]:
        pairs, by_clips = list(combinations(order, 2)), defaultdict(list)
        for pair in pairs:
            by_clips[self.common(*pair).tobytes()].append(pair)
        found = [each for alike in by_clips.values() for each in self._compared(self.common(*alike[0]), alike)]
        places = {frozenset(pair): place for place, pair in enumerate(pairs)}
        found.sort(key=lambda each: places[frozenset((each.better, each.worse))])
        return comparison.corrected(found, order)

    def _compared(self, clips: Ints, pairs: list[tuple[str, str]]) -> list[comparison.Difference]:
        names = dict.fromkeys(name for pair in pairs for name in pair)
        fitted = {name: each for name in names if (each := self.on(name, clips))}
        predicted = {name: each.fit(self.values[name][clips]) for name, each in fitted.items()}
        pairs = [pair for pair in pairs if set(pair) <= fitted.keys()]
        source = None if self.source is None else self.source[clips]
        return comparison.uncorrected(pairs, fitted, predicted, self.scores.score[clips], source)
