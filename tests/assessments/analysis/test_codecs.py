"""BD-rate against JCT-VC's values and against curves whose gap is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import ConvexHull

from assessments.analysis.codecs import bjontegaard as bd
from assessments.analysis.codecs.contest import compare
from assessments.analysis.codecs.contrasts import contrasts
from assessments.analysis.opinions import form_opinions
from assessments.analysis.scores.enough import observers_for
from benchmarks import calibration_of_codecs as simulate
from testbed import contests

JCT_VC = [
    (
        [108048.8736, 61279.976, 33905.6656, 18883.6928],
        [43.6471, 40.3953, 37.247, 34.2911],
        [108061.2784, 61299.9936, 33928.7472, 18910.912],
        [43.6768, 40.4232, 37.2761, 34.3147],
        -0.465215,
    ),
    (
        [40433.8848, 7622.7456, 2394.488, 1017.6184],
        [37.5761, 35.3756, 33.8977, 32.0603],
        [40370.12, 7587.0024, 2390.0944, 1017.0984],
        [37.5982, 35.4025, 33.9194, 32.0822],
        -1.877982,
    ),
]
RATES = np.array([500.0, 1000, 2000, 4000])


@pytest.fixture
def contest(cli, tmp_path):
    def run(*curves, measure="psnr", options=("--json",)):
        rows = [
            {"clip": f"{source} {codec} {rate}", "source": source, "codec": codec, "kbps": rate, measure: value}
            for source, codec, rates, values in curves
            for rate, value in zip(rates, values, strict=True)
        ]
        pd.DataFrame(rows).to_csv(tmp_path / "table.csv", index=False)
        return cli("analyse", tmp_path / "table.csv", "--anchor", "a", *options)

    return run


def test_metrics_alone_give_jct_vcs_values_and_their_mean(contest):
    curves = [each for s, row in enumerate(JCT_VC) for each in ((f"s{s}", "A", *row[:2]), (f"s{s}", "B", *row[2:4]))]
    whole, *sources = contest(*curves)["codecs"]
    assert [each["bd_rate"] for each in sources] == pytest.approx([row[4] for row in JCT_VC], abs=1e-5)
    assert (whole["source"], whole["by"], whole["anchor"]) == (None, "psnr", "A")
    assert whole["bd_rate"] == pytest.approx(-1.1716, abs=1e-4)
    assert whole["interval"][0] < -1.88 < -0.46 < whole["interval"][1]


@pytest.mark.parametrize(("measure", "sign"), [("mos", 1), ("lpips", -1)])
def test_the_answer_is_put_in_words_whichever_way_the_measure_runs(contest, measure, sign, tmp_path):
    values = 3 + sign * np.array([-1.5, -0.5, 0.5, 1.5])
    curves = ("s", "A", RATES, values), ("s", "B", RATES * 0.69, values)
    assert "B needs 31 % fewer bits than A" in contest(
        *curves, measure=measure, options=("--html", tmp_path / "a.html")
    )
    assert "B needs 31 % fewer bits than A" in (tmp_path / "a.html").read_text()
    assert contest(*curves, measure=measure)["codecs"][0]["bd_quality"] == pytest.approx(-sign * np.log2(0.69))


@pytest.mark.parametrize(
    ("rates", "values", "cause"),
    [
        (RATES[:3], [30, 33, 36], "B has 3 rates"),
        (RATES, [38, 41, 44, 47], "share only 6%"),
        (RATES, [30, 36, 33, 39], "B turns back"),
    ],
)
def test_what_cannot_be_integrated_gets_a_sentence_and_no_number(contest, rates, values, cause):
    found = contest(("s", "A", RATES, [30, 33, 36, 39]), ("s", "B", rates, values))
    assert {each["bd_rate"] for each in found["codecs"]} == {None}
    assert cause in found["codec_verdict"]


def test_the_hull_is_scipys():
    rng = np.random.default_rng(0)
    for _ in range(30):
        kbps = rng.uniform(100, 5000, 12)
        quality = np.log(kbps) - rng.exponential(0.4, 12)
        corners = ConvexHull(
            [*zip(kbps, quality, strict=True), (kbps.min(), -99), (1e4, -99), (1e4, quality.max())]
        ).vertices
        assert bd.curve(kbps, quality, is_hull=True).quality == pytest.approx(np.sort(quality[corners[corners < 12]]))


def test_a_real_test_of_four_codecs(cli, data):
    found = cli("analyse", data / "votes/avt_nvc.csv", "--anchor", "av1", "--json")
    whole = [each for each in found["codecs"] if each["source"] is None]
    assert len(whole) == 3 * 4
    assert all(each["interval"][0] < each["bd_rate"] < each["interval"][1] for each in whole)
    with pytest.raises(SystemExit, match="no codec “x”, only: AV1"):
        cli("analyse", data / "votes/avt_nvc.csv", "--anchor", "x")


def test_a_contrast_is_a_paired_t_test_at_a_corrected_level():
    study = contests.contest(np.random.default_rng(1), 3, 12)[0]
    table = study.votes.value.reshape(3, 8, 12).mean(axis=0)
    first, *others = contrasts(study, form_opinions(study, "none", "mean", False), range(24))
    assert first.interval == pytest.approx(stats.ttest_rel(table[0], table[1]).confidence_interval(1 - 0.05 / 28))
    assert len(others) == 27
    assert not contrasts(
        replace(study, clips=tuple(replace(c, condition="") for c in study.clips)),
        form_opinions(study, "none", "mean", False),
        range(24),
    )


def test_sources_that_agree_by_chance_do_not_hide_the_observers_noise():
    """Each has the same votes, but from other observers. The mean of four independent figures errs half as much."""
    rng = np.random.default_rng(4)
    study = contests.contest(rng, 4, 24)[0]
    first = study.votes.value.reshape(4, 8, 24)[0]
    study = replace(study, votes=replace(study.votes, value=rng.permuted([first] * 4, axis=2).ravel()))
    results = compare(study, form_opinions(study, "none", "mean", False), "A").results
    whole, *sources = (each for each in results if each.by == "score")
    assert [each.bd_rate for each in sources] == pytest.approx([whole.bd_rate] * 4)
    for name in ("interval", "quality_interval"):
        each = np.mean([np.ptp(getattr(source, name)) for source in sources])
        assert np.ptp(getattr(whole, name)) == pytest.approx(each / 2, rel=0.25)


def test_the_intervals_and_claims_hold_their_level():
    codecs, conditions = simulate.codecs(12, 4, 20), simulate.conditions(150, 15)
    assert codecs["whole_holds"] >= 80
    assert codecs["source_holds"] >= 85
    assert codecs["fair_metric_accused"] <= 17
    assert conditions["any_false_difference"] <= 8
    assert conditions["false_equivalence"] <= 8


@pytest.mark.parametrize(("gap", "comparisons", "wanted"), [(1, 100, [18, 25]), (0.5, 4950, [81, 121])])
def test_the_number_of_observers_is_brunnstrom_and_barkowskys(gap, comparisons, wanted):
    assert [observers_for(gap, spread, comparisons) for spread in (0.8, 1)] == wanted


def test_the_stopping_rule_keeps_its_aim():
    found = simulate.stopping(10, 0.35)
    assert found["interval_holds"] >= 91
    assert found["within_the_aim"] >= 92


@pytest.mark.parametrize(("present", "absent"), [("A", "B"), ("B", "A")])
def test_a_source_that_lacks_a_codec_names_it(contest, present, absent):
    values = [30, 33, 36, 39]
    curves = [("s0", "A", RATES, values), ("s0", "B", RATES / 2, values), ("s1", present, RATES, values)]
    whole, _, lacking = contest(*curves)["codecs"]
    assert (lacking["bd_rate"], lacking["note"]) == (None, f"{absent} has 0 rates, and a curve needs 4.")
    assert whole["bd_rate"] == pytest.approx(-50)
