"""One source's scores from its pair comparisons: Thurstone's case V, as Pérez-Ortiz and Mantiuk (2017) fit it.

`wins[i, j]` is how often clip i was chosen over clip j. A tie is half a win for each.
"""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from assessments.analysis.study import Floats, Ints

SIGMA = 1.4826  # so that one JOD is a preference of 75 %
_PRIOR_FLOOR = 0.1


def information(gap: Floats) -> Floats:
    """Fisher's, on a gap in JOD, from one comparison."""
    z = gap / SIGMA
    return np.exp(-z * z - special.log_ndtr(z) - special.log_ndtr(-z)) / (2 * np.pi * SIGMA**2)


def laplacian(weights: Floats) -> Floats:
    """The information on all the scores, from a symmetric matrix of that on each gap."""
    return np.diag(weights.sum(axis=1)) - weights


def parts(wins: Floats) -> Ints:
    """A number for each clip, the same for those that a chain of comparisons links."""
    return connected_components(wins > 0, directed=False)[1]


def is_bounded(wins: Floats) -> bool:
    """Whether the votes alone give finite scores: no group of clips always beat, or always lost to, the rest."""
    return connected_components(wins > 0, connection="strong")[0] == 1


class _Loss:
    """The paper sums over ordered pairs. Both orders of a pair give the same terms, so this is half of its sum.

    A clip that was set against itself is a pair with one order. It moves the scores a little, through the prior.
    """

    def __init__(self, wins: Floats) -> None:
        self.size = len(wins)
        self.first, self.second = np.nonzero(np.triu(wins + wins.T))
        self.weight = np.where(self.first == self.second, 0.5, 1)
        self.won, self.lost = wins[self.first, self.second], wins[self.second, self.first]
        total = self.won + self.lost
        softened = np.where(self.won == 0, 1, np.where(self.lost == 0, total - 1, self.won))
        # The prior has a term for each ordered pair's outcome. Equal outcomes are taken together, each with its mirror.
        fewer = np.minimum(softened, total - softened)
        kinds, kind = np.unique(fewer + 1j * (total - fewer), return_inverse=True)
        self.repeats = np.bincount(kind, self.weight)
        self.outcomes = np.array([np.r_[kinds.real, kinds.imag], np.r_[kinds.imag, kinds.real]])

    def __call__(self, scores: Floats) -> tuple[float, Floats, Floats]:
        """The loss, its gradient, and the curvature of each pair's likelihood."""
        z = (scores[self.first] - scores[self.second]) / SIGMA
        logs = special.log_ndtr(np.array([z, -z]).T)
        rises = np.exp(-(z[:, None] ** 2) / 2 - logs) / np.sqrt(2 * np.pi) * (1, -1)
        fits, kinds = logs @ self.outcomes, len(self.repeats)
        shares = np.exp(fits - np.tile(fits.max(axis=0).reshape(2, kinds).max(axis=0), 2))
        shares /= np.tile((self.weight @ shares).reshape(2, kinds).sum(axis=0), 2)
        repeats = np.tile(self.repeats, 2)
        prior = shares @ repeats + _PRIOR_FLOOR
        usual = np.tile(((self.weight / prior) @ shares).reshape(2, kinds).sum(axis=0), 2)
        pull = (shares * (1 / prior[:, None] - usual)) @ (repeats * self.outcomes).T
        along = -((self.won + pull[:, 0]) * rises[:, 0] + (self.lost + pull[:, 1]) * rises[:, 1]) / SIGMA
        loss = -float(self.won @ logs[:, 0] + self.lost @ logs[:, 1] + self.weight @ np.log(prior))
        gradient = np.bincount(self.first, along, self.size) - np.bincount(self.second, along, self.size)
        bends = rises * (rises + z[:, None])
        return loss, gradient.astype(float), (self.won * bends[:, 0] + self.lost * bends[:, 1]) / SIGMA**2

    def inverse_curvature(self, bends: Floats) -> Floats:
        weights = np.zeros((self.size, self.size))
        weights[self.first, self.second] = bends + 0.02
        return np.linalg.inv(laplacian(weights + weights.T) + 1 / self.size + 1e-9 * np.eye(self.size)).astype(float)


def scale(wins: Floats, start: Floats | None = None, tolerance: float = 1e-7) -> Floats:
    """Scores in JOD with a mean of 0, for clips that are all linked.

    By BFGS from the likelihood's own curvature, which takes a few steps where a general start takes dozens. That
    matters, since finding outliers fits the source anew for each observer.
    """
    loss, scores = _Loss(wins), np.zeros(len(wins)) if start is None else start - start.mean()
    if not len(loss.first):
        return np.zeros(len(wins))
    value, gradient, bends = loss(scores)
    inverse = loss.inverse_curvature(bends)
    for _ in range(300):
        step = -inverse @ gradient
        if (longest := np.abs(step).max()) < tolerance:
            break
        step *= min(1, 1 / longest)
        for _ in range(20):
            new_value, new_gradient, _ = loss(scores + step)
            if new_value <= value + 1e-4 * gradient @ step:
                break
            step /= 2
        else:
            break
        change = new_gradient - gradient
        if (bend := step @ change) > 1e-14:
            moved = inverse @ change
            inverse += np.outer(step, step * (1 + change @ moved / bend) - moved) / bend - np.outer(moved, step) / bend
        scores, value, gradient = scores + step, new_value, new_gradient
    return scores - scores.mean()


def slopes(scores: Floats) -> Floats:
    """[i, j]: how fast the log likelihood of i's beating j rises with i's score."""
    z = (scores[:, None] - scores) / SIGMA
    return np.exp(-z * z / 2 - special.log_ndtr(z)) / (np.sqrt(2 * np.pi) * SIGMA)


def pulls(scores: Floats, first: Ints, second: Ints, won: Floats) -> Floats:
    """The same for each choice, and its first clip."""
    rises = slopes(scores)
    return won * rises[first, second] - (1 - won) * rises[second, first]


def log_likelihoods(scores: Floats, first: Ints, second: Ints, won: Floats) -> Floats:
    z = (scores[first] - scores[second]) / SIGMA
    return won * special.log_ndtr(z) + (1 - won) * special.log_ndtr(-z)


def covariance(wins: Floats, scores: Floats) -> Floats:
    """Of scores with a mean of 0, if every vote were independent."""
    size = len(wins)
    known = laplacian((wins + wins.T) * information(scores[:, None] - scores))
    return np.linalg.inv(known + 1 / size + 1e-9 * np.eye(size)).astype(float) - 1 / size


def gap_variances(of_scores: Floats) -> Floats:
    return np.diag(of_scores)[:, None] + np.diag(of_scores) - 2 * of_scores


def scale_unshrunk(wins: Floats) -> Floats:
    """Under Jeffreys' prior, which always gives finite scores and draws distant clips together far less."""
    scores = np.zeros(len(wins))
    for turn in range(500):
        gaps, rises, spread = scores[:, None] - scores, slopes(scores), covariance(wins, scores)
        leverage = (wins + wins.T) * information(gaps) * gap_variances(spread)
        of_prior = leverage * (rises.T - rises - 2 * gaps / SIGMA**2) / 2
        step = spread @ (wins * rises - (wins * rises).T + of_prior).sum(axis=1)
        if (longest := np.abs(step).max()) < 1e-6:
            break
        scores = scores + step * min(1 if turn < 3 else 0.6 if turn < 50 else 0.2, 1 / longest)
    return scores - scores.mean()


def runs_off(wins: Floats, scores: Floats) -> bool:
    """The paper's prior is flat where pairs have one vote each, so a clip that never lost can go to any distance."""
    return not is_bounded(wins) and bool(np.diag(covariance(wins, scores)).max() > 25)
