"""Scores in JOD for a whole study of pairs, with their errors, and the observers whom the others do not explain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from assessments.analysis.ordering import clip_ranks, in_order, observer_ranks
from assessments.analysis.pairs import thurstone
from assessments.analysis.scores.models import Z95
from assessments.analysis.scores.screening import Screening
from assessments.analysis.study import Choices, Flags, Floats, Ints, Study, ratio

MODELS = {"thurstone": "Thurstone, with Pérez-Ortiz and Mantiuk's prior", "unshrunk": "Thurstone, with Jeffreys' prior"}
RULES = {"none": "None", "likelihood": "Likelihood (Pérez-Ortiz and Mantiuk)"}
MOST_CLIPS = 500  # that are scaled together
FEWEST_VOTES, FEWEST_OBSERVERS = 10, 5  # to judge an observer by
_DRAWS, _MOST_DRAWN, _MOST_FOLDS = 1000, 2000, 60


@dataclass(frozen=True, eq=False)
class Part:
    """Clips that comparisons link, and which so share a scale. `zero` is the place of the reference among them."""

    clips: Ints
    wins: Floats
    zero: int | None
    observers: int
    ran_off: bool


@dataclass(frozen=True, eq=False)
class Scaling:
    """`resampled` and `independent` are [draw, clip]: errors if observers were drawn again, and if single votes were.

    `shift` is how far the prior moved each score. All are from the reference, or with none from the part's mean.
    """

    parts: list[Part]
    part_of: Ints
    score: Floats
    resampled: Floats
    independent: Floats
    shift: Floats

    def error(self, clips: Ints, weights: Floats) -> Floats:
        """The standard error of each sum of these clips' scores, for `weights` as [clip, sum].

        Resampling sees no doubt where all observers agreed, so the votes' own noise is a floor. The prior's pull is
        a bias that no resampling shows, so it widens the error.
        """
        spreads = [np.mean((each[:, clips] @ weights) ** 2, axis=0) for each in (self.resampled, self.independent)]
        return _widened(np.maximum(*spreads), self.shift[clips] @ weights)

    def gap_errors(self, part: Part) -> Floats:
        """The same for the gap between each two of its clips."""
        draws, shift = (each[:, part.clips] for each in (self.resampled, self.independent)), self.shift[part.clips]
        spreads = [thurstone.gap_variances(each.T @ each / len(each)) for each in draws]
        return _widened(np.maximum(np.maximum(*spreads), 0), shift[:, None] - shift)

    def draws(self, count: int) -> Floats:
        """[draw, clip]: scores as other panels might give them, for what is no plain sum of them."""
        draws = self.resampled[:count].copy()
        for part in self.parts:
            if np.sum(self.independent[:, part.clips] ** 2) > np.sum(self.resampled[:, part.clips] ** 2):
                draws[:, part.clips] = self.independent[:count, part.clips]
        return self.score + draws + np.random.default_rng(0).normal(size=(count, 1)) * self.shift

    @property
    def freedom(self) -> Ints:
        return np.array([part.observers - 1 for part in self.parts] + [0])[self.part_of]

    @property
    def anchored(self) -> Flags:
        return np.array([part.zero is not None for part in self.parts] + [False])[self.part_of]

    @property
    def comparable(self) -> Flags:
        """The clips whose scores may stand on one axis."""
        return self.anchored if len(self.parts) > 1 else self.part_of >= 0


def _widened(variance: Floats, bias: Floats) -> Floats:
    """The error of which 1.96 reach as far as the bias and a one-sided 5 % tail beyond it."""
    return np.maximum(np.sqrt(variance), (np.abs(bias) + 1.645 * np.sqrt(variance)) / Z95)


def parts_of(choices: Choices, clip_count: int) -> Ints:
    """A number from 0 for each clip, and -1 for one that was set against no other."""
    links = coo_array((np.ones(len(choices.won)), (choices.first, choices.second)), shape=(clip_count, clip_count))
    label = connected_components(links, directed=False)[1]
    is_linked = np.bincount(label)[label] > 1
    found = np.full(clip_count, -1, np.intp)
    found[is_linked] = np.unique(label[is_linked], return_inverse=True)[1]
    return found


def _split(choices: Choices, part_of: Ints, ranks: Ints) -> Iterator[tuple[Ints, Choices]]:
    """Each part's clips, and its choices with the clips numbered within it. Parts and clips go by the `ranks`."""
    linked, place = in_order(np.flatnonzero(part_of >= 0), ranks), np.zeros(len(part_of), np.intp)
    for number in dict.fromkeys(part_of[linked].tolist()):
        clips, own = linked[part_of[linked] == number], choices.where(part_of[choices.first] == number)
        place[clips] = np.arange(len(clips))
        yield clips, Choices(place[own.first], place[own.second], own.observer, own.won)


def _in_the_studys_order(part: Part) -> Part:
    order = np.argsort(part.clips)
    zero = None if part.zero is None else order.tolist().index(part.zero)
    return replace(part, clips=part.clips[order], wins=part.wins[np.ix_(order, order)], zero=zero)


def _fit(wins: Floats, start: Floats | None = None, tolerance: float = 1e-7) -> Floats | None:
    scores = thurstone.scale(wins, start, tolerance)
    return None if thurstone.runs_off(wins, scores) else scores


def scale_study(study: Study, choices: Choices, model: str) -> Scaling:
    count, rng = len(study.clips), np.random.default_rng(2017)
    # Observers are drawn whole and for all sources at once, so that one's leaning to a condition counts once.
    person = np.zeros(len(study.observers), np.intp)
    present = in_order(np.unique(choices.observer), observer_ranks(study))
    person[present] = np.arange(len(present)) % _MOST_DRAWN
    people = max(1, min(len(present), _MOST_DRAWN))
    extra = rng.multinomial(people, np.full(people, 1 / people), _DRAWS) - 1.0
    part_of, score, shift = parts_of(choices, count), np.full(count, np.nan), np.zeros(count)
    parts, resampled, independent = [], np.zeros((_DRAWS, count)), np.zeros((_DRAWS, count))
    for clips, own in _split(choices, part_of, clip_ranks(study)):
        wins = own.wins(len(clips))
        plain = thurstone.scale_unshrunk(wins)
        fitted = plain if model == "unshrunk" else _fit(wins)
        spread, observers = thurstone.covariance(wins, plain), len(np.unique(own.observer))
        pulls = thurstone.pulls(plain, own.first, own.second, own.won)
        by_person = np.zeros((people, len(clips)))
        np.add.at(by_person, (person[own.observer], own.first), pulls)
        np.add.at(by_person, (person[own.observer], own.second), -pulls)
        # One step of Newton's from the fit stands for fitting each draw, and cannot lose a clip as a refit can.
        moves = extra @ by_person @ spread * np.sqrt(observers / max(1, observers - 1))
        noise = rng.multivariate_normal(np.zeros(len(clips)), spread, _DRAWS, check_valid="ignore", method="eigh")
        zero = next((place for place, clip in enumerate(clips) if study.clips[clip].is_reference), None)
        best = plain if fitted is None else fitted
        for whole, values in ((score, best), (shift, best - plain), (resampled, moves), (independent, noise)):
            whole[..., clips] = values - (0 if zero is None else values[..., [zero]])
        parts.append(_in_the_studys_order(Part(clips, wins, zero, observers, fitted is None)))
    parts.sort(key=lambda part: part_of[part.clips[0]])
    return Scaling(parts, part_of, score, resampled, independent, shift)


def likelihoods(study: Study, choices: Choices) -> Floats:
    """Each observer's mean log likelihood of a choice, by the others' scores. A crowd is left out in groups."""
    count = len(study.observers)
    choices = choices.where(choices.first != choices.second)
    is_judged = np.bincount(choices.observer, minlength=count) >= FEWEST_VOTES
    fold = np.full(count, -1)
    fold[in_order(np.flatnonzero(is_judged), observer_ranks(study))] = np.arange(is_judged.sum()) % _MOST_FOLDS
    total, judged = np.zeros(count), np.zeros(count)
    for clips, own in _split(choices, parts_of(choices, len(study.clips)), clip_ranks(study)):
        wins = own.wins(len(clips))
        start = _fit(wins, tolerance=1e-3)
        for each in np.setdiff1d(fold[own.observer], [-1]):
            out = own.where(fold[own.observer] == each)
            rest, scores = wins - out.wins(len(clips)), np.zeros(len(clips))
            label = thurstone.parts(rest)
            for members in (np.flatnonzero(label == number) for number in np.unique(label)):
                among = rest[np.ix_(members, members)]
                fitted = None if start is None else _fit(among, start[members], 1e-3)
                scores[members] = thurstone.scale_unshrunk(among) if fitted is None else fitted
            out = out.where(label[out.first] == label[out.second])
            logs = thurstone.log_likelihoods(scores, out.first, out.second, out.won)
            total += np.bincount(out.observer, logs, count)
            judged += np.bincount(out.observer, minlength=count)
    return ratio(total, np.where(judged >= FEWEST_VOTES, judged, 0))


def outliers(likelihood: Floats) -> Screening:
    """Those more than 1.5 interquartile ranges below the lower quartile."""
    if len(known := likelihood[np.isfinite(likelihood)]) < FEWEST_OBSERVERS:
        note = (
            f"Finding outliers takes {FEWEST_OBSERVERS} observers with {FEWEST_VOTES} votes each, so none was sought."
        )
        return Screening(note=note)
    lower, upper = np.quantile(known, [0.25, 0.75])
    limit = float(lower - 1.5 * (upper - lower))

    def words(index: int) -> str:
        return (
            f"By the others' scores, their choices have a mean log likelihood of {likelihood[index]:.2f}. "
            f"The median is {np.median(known):.2f}, and the limit {limit:.2f}."
        )

    is_out = likelihood < limit - 1e-9
    nearest = int(np.nanargmin(np.where(is_out, np.nan, likelihood)))
    rejected = {int(each): words(int(each)) for each in np.flatnonzero(is_out)}
    return Screening(rejected, threshold=limit, nearest=(nearest, words(nearest)))
