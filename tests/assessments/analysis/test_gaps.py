"""Pinson's interval and Krasula's analysis: published values, and plain versions that form every pair."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from scipy import io, stats

import vqweb
from assessments.analysis.analyse import Options, analyse
from assessments.analysis.gaps.krasula import label_pairs, of_gaps
from assessments.analysis.gaps.pinson import pinson
from assessments.analysis.study import MetricValues
from assessments.reporting import gaps
from benchmarks import calibration_of_gaps
from testbed import comparisons


def simulated(clips=60, seed=0):
    rng = np.random.default_rng(seed)
    quality = rng.uniform(1.3, 4.7, clips)
    columns = {
        "mos": quality,
        "std": rng.uniform(0.4, 0.9, clips),
        "n": 20,
        "good": quality + rng.normal(0, 0.3, clips),
    }
    return pd.DataFrame({"name": [f"c{i}" for i in range(clips)]} | columns)


def analysed(table, **options):
    return vqweb.analyse(table, mapping="linear", **options)


def test_ntias_intervals(cli, data):
    found = {each["name"]: each for each in cli("analyse", data / "votes/avt_nvc.csv", "--json")["pinson"]}
    figures = [found[name][key] for name in ("psnr", "vmaf") for key in ("ideal", "practical", "viewers")]
    assert figures == pytest.approx([6.203397, 3.195689, 1, 12.479703, 6.655841, 6], abs=1e-6)
    assert found["vmaf"]["sentence"].startswith("A gap of 6.7 in vmaf can be trusted. ")


def test_the_share_just_over_the_gap_is_said_with_its_range_and_unit(data):
    study = vqweb.analyse(data / "votes/avt_nvc.csv", only="psnr").analysis.study
    psnr = next(each for each in study.metrics if each.name == "psnr")
    analysis = analyse(replace(study, metrics=(replace(psnr, label="PSNR", unit="dB"),)), Options())
    (row,) = gaps.as_json(analysis)["pinson"]
    assert row["sentence"].endswith(
        "Where two clips are only just over the gap, 3.2 to 4.8 dB apart, the viewers clearly prefer the same clip "
        f"as PSNR in {100 * row['confirmed_just_over']:.0f} % of pairs."
    )


def test_netflixs_means_of_krasulas_figures(data):
    given = io.loadmat(data / "toyama/pair_differences.mat")
    label = given["signif"].ravel()
    found = [astuple(of_gaps((gap * label)[label != 0], gap[label == 0]))[2:] for gap in given["objScoDif"]]
    assert np.mean(found, axis=0) == pytest.approx([0.697670, 3.899106, 0.944547, 0.881054], abs=1e-6)


@pytest.mark.parametrize("clips", [5, 16, 63, 64, 65, 200])
def test_pinson_against_every_pair_in_whole_numbers(clips):
    rng = np.random.default_rng(clips)
    tenths = rng.integers(10, 51, clips)
    values = tenths // 2 + rng.integers(0, 6, clips)
    i, j = np.triu_indices(clips, 1)
    viewers = np.sign(tenths[i] - tenths[j]) * (abs(tenths[i] - tenths[j]) > 5)
    lead, span, rows = values[i] - values[j], np.ptp(values), []
    for step in range(1, 101):
        metric = np.sign(lead) * (100 * abs(lead) >= step * span)
        kinds = metric * viewers > 0, (metric == 0) & (viewers == 0), (metric == 0) & (viewers != 0)
        kinds += (metric != 0) & (viewers == 0), metric * viewers < 0
        rows.append([step * span / 1000, *np.mean(kinds, axis=1)])
    found = pinson(values / 10, tenths / 10, 0.5)
    assert astuple(found.ideal) == pytest.approx(next(row for row in rows if row[5] < 0.01 and row[4] < 0.1))
    assert astuple(found.practical) == pytest.approx(next(row for row in rows if row[5] + row[4] < 0.165))
    step = round(found.practical.gap * 1000 / span)
    just_over = (100 * abs(lead) >= step * span) & (200 * abs(lead) < 3 * step * span)
    confirmed = np.mean((lead * viewers > 0)[just_over]) if just_over.any() else None
    assert found.confirmed_just_over == pytest.approx(confirmed)
    assert found.false_ranking == pytest.approx(np.mean(lead * viewers < 0) + np.mean((lead == 0) & (viewers != 0)) / 2)


def test_krasula_against_every_pair_with_ties_and_unanimous_clips():
    rng = np.random.default_rng(1)
    score, error = rng.integers(4, 21, 150) / 4, rng.uniform(0.1, 0.3, 150) * (rng.random(150) > 0.2)
    values = np.round(2 * score + rng.normal(0, 1.5, 150))
    i, j = np.triu_indices(150, 1)
    with np.errstate(all="ignore"):
        z = (score[i] - score[j]) / np.hypot(error[i], error[j])
    differs, gap = abs(z) > 2, values[i] - values[j]
    leads, alike = (np.sign(z) * gap)[differs], abs(gap[~differs])

    def auc(high, low):
        return stats.mannwhitneyu(high, low).statistic / len(high) / len(low)

    plain = auc(abs(leads), alike), np.percentile(alike, 95), auc(leads, -leads), np.mean(leads > 0)
    assert astuple(label_pairs(score, error).judge(values)) == pytest.approx((len(leads), len(alike), *plain))


def test_a_sample_of_pairs_is_near_all_of_them_even_in_a_sorted_table():
    table = simulated(600).sort_values("mos")
    score, error, values = table["mos"].to_numpy(), table["std"].to_numpy() / 4, table["good"].to_numpy()
    sample, whole = (label_pairs(score, error, most).judge(values) for most in (60_000, 10**6))
    assert sample.different_pairs + sample.similar_pairs == 60_000
    assert astuple(sample)[2:] == pytest.approx(astuple(whole)[2:], rel=0.02)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scale_and_the_directions_change_no_figure(lower_is_better, sign):
    table = simulated()
    score = 25 * (5 - table["mos"] if lower_is_better else table["mos"] - 1)
    turned = table.assign(mos=score, std=25 * table["std"], good=sign * table["good"])
    usual, found = analysed(table), analysed(turned, scale=(0, 100), lower_is_better=lower_is_better)
    same = ["ideal", "practical", "viewers", "false_ranking", "trusted"]
    pd.testing.assert_frame_equal(found.pinson[same], usual.pinson[same])
    pd.testing.assert_frame_equal(found.krasula, usual.krasula)
    assert f"the {'higher' if sign > 0 else 'lower'} value" in found.pinson.sentence["good"]


def test_a_metric_that_runs_the_wrong_way_is_not_trusted():
    table = simulated()
    found = analysed(table.assign(psnr=50 - 5 * table["good"]))
    assert found.pinson.sentence["psnr"] == "No gap in psnr can be trusted, since it runs the wrong way."
    assert found.krasula.correct["psnr"] < 0.1


def test_a_metric_of_two_values_has_no_interval_and_says_why():
    table = simulated().assign(coin=[0.5, 1.5] * 30)
    row = analysed(table, only=["coin"]).pinson.loc["coin"]
    assert pd.isna(row.practical)
    assert row.viewers == 0
    assert "no ideal or practical interval" in row.note


def test_clips_with_no_value_or_no_deviation_are_left_out():
    table = simulated()
    holed = table.assign(good=table["good"].where(table.index >= 5), std=table["std"].where(table.index >= 9))
    found = analysed(holed)
    assert found.pinson.practical["good"] == analysed(table[5:]).pinson.practical["good"]
    assert found.krasula.threshold["good"] == analysed(table[9:]).krasula.threshold["good"]
    assert "4 clips have no known error" in found.krasula.note["good"]


def test_scores_alone_give_pinsons_interval_and_say_what_krasula_needs():
    found = analysed(simulated().drop(columns=["std", "n"]))
    assert found.pinson.trusted["good"]
    assert "needs each score's interval" in found.krasula.note["good"]


def test_one_source_shows_nothing_of_others():
    row = analysed(simulated().assign(source="park")).pinson.loc["good"]
    assert (row.trusted_here, row.trusted) == (True, False)


def test_jod_has_an_interval_at_half_a_jod_and_says_why_it_has_no_more():
    truth = np.linspace(-3, 0, 16)
    study = comparisons.complete(truth[None], 10, np.random.default_rng(0))
    found = gaps.as_json(analyse(replace(study, metrics=(MetricValues("m", "m", truth),)), Options(mapping="linear")))
    (interval,), (krasula,) = found["pinson"], found["krasula"]
    assert (interval["score_margin"], interval["viewers"]) == (0.5, None)
    assert 0 < interval["practical"] < 1
    assert "pair comparisons share" in krasula["note"]


def test_the_command_prints_the_sentence_and_the_page_holds_it(cli, tmp_path):
    simulated().to_csv(tmp_path / "t.csv", index=False)
    printed = cli("analyse", tmp_path / "t.csv", "--html", tmp_path / "t.html")
    assert "in good can be trusted." in printed
    assert "in good can be trusted.</b>" in (tmp_path / "t.html").read_text()


def test_trust_is_refused_to_a_useless_metric_and_given_to_a_good_one():
    useless, good = (calibration_of_gaps.trust(20, 6, 10, error) for error in (1000, 0.4))
    assert useless["has_interval"] == 100
    assert useless["trusted_here"] <= 5
    assert good["trusted"] >= 75
    assert good["misplaced"] <= 5
