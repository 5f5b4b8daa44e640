"""The statistics against SciPy, sureal and sums done by hand. Every vote here is simulated."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from assessments.analysis.agreement.comparison import holm
from assessments.analysis.agreement.mappings import FORMS, fit_mapping
from assessments.analysis.analyse import Options, analyse
from assessments.analysis.study import ClipFacts, MetricValues, Study, Votes
from assessments.methods import METHODS, Scale
from assessments.reporting.page import report_content
from assessments.reporting.results import results_as_json
from testbed.ratings import simulated_votes, sureal_scores


def study_of(table, method="acr", clips=None, **metrics):
    table = np.array(table, float)
    cells = [(clip, observer, value) for (clip, observer), value in np.ndenumerate(table) if np.isfinite(value)]
    return Study(
        METHODS[method],
        METHODS[method].scale,
        tuple(clips or (ClipFacts(f"c{i}", f"s{i % 6}", f"h{i // 6}") for i in range(len(table)))),
        tuple(f"o{i}" for i in range(table.shape[1])),
        Votes.from_rows(cells, *table.shape),
        tuple(MetricValues(name, name, np.array(values, float)) for name, values in metrics.items()),
    )


def panel(clips=60, observers=20, seed=0):
    rng = np.random.default_rng(seed)
    quality = rng.uniform(1.3, 4.7, clips)
    return quality, np.clip(np.rint(quality[:, None] + rng.normal(0, 0.6, (clips, observers))), 1, 5)


def test_repeats_are_averaged_first_and_do_not_raise_n():
    study = replace(study_of([[1, 1, 1]]), votes=Votes.from_rows([(0, 0, 1), (0, 0, 3), (0, 1, 4), (0, 2, 5)], 1, 3))
    scores = analyse(study).scores
    assert (scores.n[0], scores.score[0], scores.ci95[0]) == pytest.approx((3, 11 / 3, 1.96 * stats.sem([2, 4, 5])))


def test_dmos_takes_each_observers_own_reference_and_can_be_crushed():
    clips = [ClipFacts("ref", "s", is_reference=True), ClipFacts("a", "s"), ClipFacts("orphan", "t")]
    study = study_of([[5, 3, np.nan], [3, 5, 1], [2, 2, 2]], "acr-hr", clips)
    plain = analyse(study)
    assert plain.scores.score[1] == (3 + 7) / 2
    assert np.isnan(plain.scores.score[2])
    assert "hidden reference is missing" in " ".join(plain.notes)
    assert analyse(study, Options(crush=True)).scores.score[1] == pytest.approx((3 + 49 / 9) / 2)


def test_bias_removal_and_sos_by_hand():
    table = panel()[1]
    table[::3, :5] = np.nan
    unbiased = table - np.nanmean(table - np.nanmean(table, axis=1, keepdims=True), axis=0)
    found = analyse(study_of(table), Options(model="bias-removed"))
    assert found.scores.score == pytest.approx(np.nanmean(unbiased, axis=1))
    assert found.scores.ci95 == pytest.approx(1.96 * stats.sem(unbiased, axis=1, nan_policy="omit"))
    room = (np.nanmean(table, axis=1) - 1) * (5 - np.nanmean(table, axis=1))
    assert found.opinions.sos == pytest.approx(room @ np.nanvar(table, axis=1, ddof=1) / (room @ room))


def test_the_weighted_model_equals_sureals_on_sparse_votes():
    votes = simulated_votes(120, 80, 40)
    study = replace(study_of(np.ones((120, 80))), votes=votes)
    assert analyse(study, Options(model="weighted")).scores.score == pytest.approx(sureal_scores(votes), abs=1e-6)


def test_pearson_screening_removes_the_worst_first_and_a_constant_voter_is_flagged():
    table = panel()[1]
    table[:, 3], table[:, 7], table[:, 9] = 6 - table[:, 3], table[::-1, 7], 3
    observers = analyse(study_of(table), Options(screening="pearson")).opinions.observers
    assert [each.name for each in observers if each.rejected] == ["o3", "o7"]
    assert f"{stats.pearsonr(table[:, 3], table.mean(axis=1)).statistic:.3f}" in observers[3].reason
    assert "same vote every time" in observers[9].reason


def test_agreement_by_hand_with_a_straight_line():
    quality, table = panel()
    x, y, ci = (
        quality + np.random.default_rng(1).normal(0, 0.5, 60),
        table.mean(axis=1),
        1.96 * stats.sem(table, axis=1),
    )
    analysis = analyse(study_of(table, x=x), Options(mapping="linear"))
    found, errors = analysis.metrics[0].own, np.abs(y - np.polyval(np.polyfit(x, y, 1), x))
    assert found.plcc.interval == pytest.approx(tuple(stats.pearsonr(x, y).confidence_interval()), abs=1e-5)
    assert (found.srocc.value, found.krocc.value) == pytest.approx(
        (stats.spearmanr(x, y.round(9))[0], stats.kendalltau(x, y.round(9))[0])
    )
    assert found.rmse.interval == pytest.approx(np.sqrt(errors @ errors / stats.chi2.ppf([0.975, 0.025], 58)))
    assert found.rmse_star.value == pytest.approx(np.sqrt(np.sum(np.maximum(0, errors - ci) ** 2) / 58))
    assert (found.outlier_ratio.value, found.within_half_grade.value) == (np.mean(errors > ci), np.mean(errors <= 0.5))
    assert analysis.ceiling == pytest.approx(np.sqrt(1 - np.mean(stats.sem(table, axis=1) ** 2) / y.var(ddof=1)))
    source, unseen = np.arange(60) % 6, np.empty(60)
    for each in range(6):
        unseen[source == each] = np.polyval(np.polyfit(x[source != each], y[source != each], 1), x[source == each])
    assert analysis.metrics[0].left_out.plcc == pytest.approx(stats.pearsonr(unseen.clip(1, 5), y).statistic)
    leverage = 1 / 60 + (3 - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    expected = stats.t.ppf(0.975, 58) * np.sqrt(errors @ errors / 58 * (1 + leverage))
    assert found.fit.band(np.array([3.0]), new_clip=True) == pytest.approx(expected)


def printed_formula(form, p, x):
    if form == "logistic2":
        return p["low"] + (p["high"] - p["low"]) * special.expit(p["α"] * (x - p["β"]))
    if form == "logistic4":
        return p["b2"] + (p["b1"] - p["b2"]) * special.expit((x - p["b3"]) / p["b4"])
    if form == "logistic5":
        return p["b1"] * (0.5 - special.expit(-p["b2"] * (x - p["b3"]))) + p["b4"] * x + p["b5"]
    return sum(value * x**power for power, value in enumerate(p.values()))


@given(st.sampled_from(list(FORMS)), st.integers(0, 999), st.sampled_from([1, -1, 0.01]), st.floats(0.05, 1.5))
@settings(max_examples=60)
def test_a_mapping_is_monotonic_repeatable_and_as_printed(form, seed, factor, noise):
    rng = np.random.default_rng(seed)
    x = rng.uniform(20, 45, 40)
    x, y = x * factor, 1 + 4 * special.expit((x - 32) / 3) + rng.normal(0, noise, 40)
    fit, dense = fit_mapping(form, x, y, Scale(1, 5)), np.linspace(x.min(), x.max(), 300)
    assert min(np.diff(fit(dense)).max(), -np.diff(fit(dense)).min()) < 1e-7
    assert fit == fit_mapping(form, x, y, Scale(1, 5))
    assert printed_formula(form, fit.named_parameters(), dense) == pytest.approx(fit(dense), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_logistic_is_no_worse_than_curve_fit_started_at_the_truth(seed):
    def curve(x, *p):
        return printed_formula("logistic4", dict(zip(("b1", "b2", "b3", "b4"), p, strict=True)), x)

    rng = np.random.default_rng(seed)
    x = rng.uniform(20, 45, 50)
    y = curve(x, 4.8, 1.2, 32, 3) + rng.normal(0, 0.3, 50)
    theirs = curve(x, *optimize.curve_fit(curve, x, y, (4.8, 1.2, 32, 3))[0])
    assert np.sum((fit_mapping("logistic4", x, y, Scale(1, 5))(x) - y) ** 2) <= np.sum((theirs - y) ** 2) + 1e-6


def test_the_verdict_tells_a_clear_lead_from_a_tie_on_the_shared_clips():
    quality, table = panel()
    good, twin, poor = (
        quality + np.random.default_rng(seed).normal(0, sd, 60) for seed, sd in ((1, 0.2), (2, 0.22), (3, 1.5))
    )
    poor[:6] = np.nan
    analysis = analyse(study_of(table, poor=poor, twin=twin, good=good))
    verdict = results_as_json(analysis)["verdict"]
    assert "good and twin lead, and cannot be told apart" in verdict
    assert "poor fits worse than the best" in verdict
    assert "poor covers only 54 of 60 clips" in " ".join(analysis.notes)
    z = np.arctanh(analysis.ranked[0].shared.plcc.value) - np.arctanh(analysis.ranked[2].shared.plcc.value)
    assert analysis.differences[1].p_plcc == pytest.approx(3 * 2 * stats.norm.sf(z / np.sqrt(2 / 51)))
    assert holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.parametrize(
    ("study", "options", "sentence"),
    [
        (study_of(panel(3)[1], x=[1, 2, 3]), Options(), "covers 3 rated clips"),
        (study_of(panel(20)[1], x=[7] * 20), Options(), "same value for every clip"),
        (study_of(panel(20)[1], x=[np.inf, *range(19)]), Options(), "infinite for 1 clip,"),
        (study_of(np.full((20, 5), 4), x=range(20)), Options("kurtosis"), "same score"),
        (study_of(panel(20, 1)[1], x=range(20)), Options("correlation"), "at least 3 observers"),
        (study_of(panel(6, 4)[1]), Options(model="weighted"), "collapsed onto one observer"),
    ],
)
def test_degenerate_data_gets_a_sentence(study, options, sentence):
    assert sentence in " ".join(analyse(study, options).notes)


@given(
    st.integers(1, 12).flatmap(
        lambda n: st.tuples(
            st.lists(st.lists(st.sampled_from([1, 2, 5, 5, np.nan]), min_size=4, max_size=4), min_size=n, max_size=n),
            st.lists(st.sampled_from([0, 1, 1, 2.5, 1e9, np.inf, np.nan]), min_size=n, max_size=n),
        )
    ),
    st.builds(
        Options,
        st.sampled_from(["none", "kurtosis", "correlation", "pearson"]),
        st.sampled_from(["mean", "bias-removed", "weighted"]),
        st.sampled_from(list(FORMS)),
    ),
    st.sampled_from(["acr", "acr-hr"]),
)
@settings(max_examples=150)
def test_no_data_crashes_a_report_or_puts_nan_in_it(given, options, method):
    table, values = given
    clips = [ClipFacts(f"c{i}", f"s{i % 2}", f"h{i // 2}", is_reference=i < 2) for i in range(len(table))]
    analysis = analyse(study_of(table, method, clips, x=values, y=range(len(table))), options)
    assert json.dumps([results_as_json(analysis), report_content(analysis)], allow_nan=False)
