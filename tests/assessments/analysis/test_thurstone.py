import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, stats

from assessments.analysis.pairs import thurstone

WINS = np.array([[0, 5, 9, 0], [1, 0, 4, 7], [0, 3, 2, 6], [0, 2, 0, 0]], float)


def papers_loss(q, wins):
    """Term by term, over ordered pairs."""
    total = wins + wins.T
    pairs = np.argwhere(total > 0)
    p = np.array([stats.norm.cdf((q[i] - q[j]) / 1.4826) for i, j in pairs])
    w, n = wins[tuple(pairs.T)], total[tuple(pairs.T)]
    k = np.where(w == 0, 1, np.where(w == n, n - 1, w))
    fits = p[:, None] ** k * (1 - p[:, None]) ** (n - k)
    prior = (fits / fits.sum(axis=0)).sum(axis=1)
    return -np.sum(w * np.log(p) + (n - w) * np.log(1 - p)) - np.log(prior + 0.1).sum() + 0.01 * q.mean() ** 2


def jeffreys_loss(free, wins):
    z = np.subtract.outer(*[np.r_[0, free]] * 2) / 1.4826
    weights = (wins + wins.T) * stats.norm.pdf(z) ** 2 / (stats.norm.cdf(z) * stats.norm.sf(z))
    known = (np.diag(weights.sum(axis=1)) - weights)[1:, 1:]
    return -np.sum(wins * stats.norm.logcdf(z)) - np.linalg.slogdet(known)[1] / 2


def test_two_links_of_75_to_25_are_one_jod_each():
    assert thurstone.scale(np.array([[0, 25, 0], [75, 0, 25], [0, 75, 0.0]])) == pytest.approx([-1, 0, 1], abs=1e-4)


def test_both_fits_are_the_optimum_that_a_general_optimiser_finds():
    found = optimize.minimize(papers_loss, np.zeros(4), WINS).x
    assert thurstone.scale(WINS) == pytest.approx(found - found.mean(), abs=1e-4)
    found = np.r_[0, optimize.minimize(jeffreys_loss, np.zeros(3), WINS).x]
    assert thurstone.scale_unshrunk(WINS) == pytest.approx(found - found.mean(), abs=1e-4)


@given(arrays(int, (5, 5), elements=st.integers(0, 4)), st.permutations(range(5)))
def test_scores_do_not_depend_on_the_clips_order_and_turn_over_with_the_votes(counts, order):
    wins = counts + np.eye(5, k=1)
    scores = thurstone.scale_unshrunk(wins)
    assert np.abs(scores).max() < 10
    assert thurstone.scale_unshrunk(wins[np.ix_(order, order)].T) == pytest.approx(-scores[order], abs=1e-4)


def test_a_clip_that_never_lost_a_single_vote_runs_off_and_that_is_noticed():
    once = np.triu(np.ones((4, 4)), 1)
    assert thurstone.runs_off(once, thurstone.scale(once))
    assert not thurstone.runs_off(WINS, thurstone.scale(WINS))


def test_hdr_vdc_gets_its_published_scores(cli, data):
    references = ("--reference", "H_3840x2160_*", "--reference", "H_1920x1080_*")
    found = cli("analyse", data / "pairs" / "votes.csv", "--method", "pairs", "--json", *references)
    ours = pd.DataFrame(found["stimuli"]).rename(columns={"source": "scene"})
    both = pd.read_csv(data / "pairs" / "published_jod.csv").merge(ours, on=["scene", "condition"])
    assert (len(both), len(ours), both.is_reference.sum()) == (248, 248, 16)
    assert (both.score + 10).to_numpy() == pytest.approx(both.jod.to_numpy(), abs=1e-4)
