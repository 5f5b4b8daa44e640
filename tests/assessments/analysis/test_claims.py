"""The quick form of `python -m benchmarks calibration`, and the tests behind the verdict against SciPy's.

Every study is simulated. A limit is the aim, widened by about two standard errors of so few runs.
"""

import numpy as np
import pytest
from scipy import stats

from assessments.analysis.analyse import Options, analyse
from assessments.analysis.sources import source_codes
from assessments.analysis.study import ClipFacts
from assessments.reporting.page import report_content
from assessments.reporting.results import results_as_json
from benchmarks import calibration as simulate
from tests.assessments.analysis.test_statistics import panel, printed_formula, study_of


@pytest.mark.parametrize("size", [(1, 8, 0), (5, 30, 0), (5, 24, 6)])
def test_useless_metrics_are_seldom_said_to_predict(size):
    assert simulate.chance(250, *size, "linear")["said_to_predict"] <= 8


def test_equal_metrics_are_seldom_told_apart_and_the_interval_holds():
    found = simulate.equals(150, 6, 10, (0.4, 0.3))
    assert found["covers"] >= 90 > found["p1401_covers"] + 5
    assert found["any_better"] <= 9


def test_the_paired_test_finds_a_variant_that_the_z_test_misses():
    found = simulate.power(60, 6, 10, shared=True)
    assert found["found"] > found["p1401_found"] + 20


@pytest.mark.parametrize("size", [(5,), (8,), (15,), (24,), (24, 120)])
def test_a_scores_interval_holds_under_every_model(size):
    found = simulate.scores(150, *size)
    assert all(93 <= found[model] <= 97 for model in ("mean", "bias-removed", "weighted")), found


def test_intervals_are_students_and_the_standards_keep_their_place():
    table = panel(12, 6)[1]
    table[0], table[1, :2] = 5, np.nan
    rows = results_as_json(analyse(study_of(table)))["stimuli"]
    for row, votes in zip(rows[1:], table[1:], strict=True):
        votes = votes[np.isfinite(votes)]
        assert row["ci95_t"] == pytest.approx(stats.ttest_1samp(votes, 0).confidence_interval().high - votes.mean())
        assert row["ci95"] == pytest.approx(1.96 * stats.sem(votes))
    assert rows[0]["ci95_t"] == pytest.approx(stats.binomtest(0, 6, alternative="less").proportion_ci().high)
    for choice, key, words in (("t", "ci95_t", "by Student's t"), ("1.96", "ci95", "of 1.96 standard errors")):
        report = report_content(analyse(study_of(table), Options(interval=choice)))
        assert [row["half_width"] for row in report["clips"]] == [row[key] for row in rows]
        assert words in report["paragraph"]


def noisy(quality, *spreads):
    return (quality + np.random.default_rng(seed).normal(0, sd, len(quality)) for seed, sd in enumerate(spreads, 1))


def test_the_paired_test_and_the_test_of_chance_by_hand():
    quality, table = panel()
    (first, second), y, source = noisy(quality, 0.4, 3), table.mean(axis=1), np.arange(60) % 6
    (pair,) = analyse(study_of(table, first=first, second=second), Options(mapping="linear")).differences

    def gap(kept):
        return np.subtract(*(np.arctanh(stats.pearsonr(x[kept], y[kept]).statistic) for x in (first, second)))

    pseudo = [6 * gap(source >= 0) - 5 * gap(source != each) for each in range(6)]
    assert pair.p_paired == pytest.approx(2 * stats.t.sf(gap(source >= 0) / stats.sem(pseudo), 5))
    unrelated = [ClipFacts(f"c{i}") for i in range(60)]
    (alone,) = analyse(study_of(table, clips=unrelated, weak=next(noisy(quality, 9)))).metrics
    assert alone.p_chance == pytest.approx(stats.spearmanr(alone.metric.values, y).pvalue, abs=0.03)


@pytest.mark.parametrize(
    ("spreads", "sources", "headline", "best"),
    [
        ((0.1, 1, 1.2), True, "m0 predicts these viewers best.", "m0"),
        ((0.3, 0.3), True, "No metric is shown to be best for these viewers: m", None),
        ((0.2, 0.2, 1.5), True, "No single metric is best for these viewers: m", None),
        ((0.1, 1), False, "m0 predicts these viewers best.", "m0"),
        ((99, 99, 99), True, "No metric is shown to predict these viewers.", None),
    ],
)
def test_a_winner_is_named_only_when_there_is_one(spreads, sources, headline, best):
    quality, table = panel()
    clips = None if sources else [ClipFacts(f"c{i}") for i in range(60)]
    metrics = {f"m{i}": x for i, x in enumerate(noisy(quality, *spreads))}
    found = results_as_json(analyse(study_of(table, clips=clips, **metrics)))
    assert found["verdict"].startswith(headline)
    assert found["best_metric"] == best


def test_a_metric_that_lacks_clips_takes_none_from_the_others_and_gains_nothing_by_it():
    quality, table = panel()
    whole, other, _ = noisy(quality, 0.3, 0.9, 0)
    # Worse than `whole` on each clip that it covers, but those are the extremes, which are easy.
    partial = np.where(np.abs(quality - 3) > 0.75, quality + 1.12 * (whole - quality), np.nan)
    alone = results_as_json(analyse(study_of(table, whole=whole, other=other)))
    found = results_as_json(analyse(study_of(table, partial=partial, whole=whole, other=other)))
    assert [each["name"] for each in found["metrics"]] == ["whole", "partial", "other"]
    first, second, _ = found["metrics"]
    assert second["plcc"] > first["plcc"] == alone["metrics"][0]["plcc"]
    assert f"PLCC {first['plcc']:.3f}" in found["verdict"]
    assert "over 60 clips" in found["verdict"]
    assert [each["clips"] for each in found["differences"]] == [second["n"], 60, second["n"]]


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("park_joy_2M.mp4 park_joy_4M.mp4 crowd_2M.mp4 crowd_4M.mp4", [1, 1, 0, 0]),
        ("hd3_hrc01_src2.avi hd3_hrc02_src2.avi hd3_hrc01_src1.avi hd3_hrc02_src1.avi", [1, 1, 0, 0]),
        ("t1_h264_500k_b.mp4 t1_hevc_900k_b.mp4 t1_h264_500k_a.mp4 t1_hevc_900k_a.mp4", [1, 1, 0, 0]),
        ("clip_1.png clip_2.png clip_3.png clip_4.png", None),
        ("a1 a2 b1 b2", None),
        ("IMG_0001.MOV IMG_0002.MOV PXL_park.mp4 IMG_0007.MOV", None),
        ("VID_20260101_1200.mp4 VID_20260102_0900.mp4 IMG_4821.jpg IMG_4907.jpg", None),
        ("img_1 img_2 vid_1 vid_2", None),
        ("cars_1.bmp cars_2.bmp bikes_1.bmp bikes_2.bmp", [1, 1, 0, 0]),
        ("park_512.mp4 park_1030.mp4 crowd_498.mp4 crowd_1011.mp4", [1, 1, 0, 0]),
        ("park_22.mp4 park_37.mp4 crowd_22.mp4 crowd_37.mp4", [1, 1, 0, 0]),
        ("i02_01_1.bmp i02_01_2.bmp i01_01_1.bmp i01_01_2.bmp", [1, 1, 0, 0]),
    ],
)
def test_sources_are_inferred_from_names_or_said_to_be_unknown(names, groups):
    notes = []
    codes = source_codes([ClipFacts(name) for name in names.split()], np.arange(4), notes)
    assert (None if codes is None else list(codes)) == groups
    assert ("were inferred" if groups else "are not given") in notes[0]


def test_a_few_who_gave_one_vote_do_not_move_the_weighted_scores():
    table = panel(30, 20)[1]
    strays = np.full((30, 3), np.nan)
    strays[[2, 5, 5], [0, 1, 2]] = 1, 5, 2
    plain, crowd = (analyse(study_of(each), Options(model="weighted")) for each in (table, np.hstack([table, strays])))
    assert crowd.opinions.model == "weighted"
    assert crowd.scores.score == pytest.approx(plain.scores.score, abs=1e-6)
    assert "3 observers gave too few votes" in " ".join(crowd.notes)


@pytest.mark.parametrize("rule", ["kurtosis", "correlation", "pearson"])
def test_screening_that_rejects_nobody_says_who_came_nearest(rule):
    quality, table = panel(60, 20)
    table = np.clip(np.rint((2 * table + quality[:, None]) / 3), 1, 5)
    table[np.argsort(np.abs(quality - 3))[:8], 7] = [5, 1, 5, 5, 5, 5, 5, 5] if rule == "kurtosis" else [4, 2] * 4
    notes = " ".join(analyse(study_of(table), Options(rule)).notes)
    r = [stats.pearsonr(votes, table.mean(axis=1)).statistic for votes in table.T]
    if rule == "correlation":
        r = np.minimum(r, [stats.spearmanr(votes, table.mean(axis=1).round(9)).statistic for votes in table.T])
    expected = "o7. " if rule == "kurtosis" else f"o{np.argmin(r)}. Their votes correlate {min(r):.3f}"
    assert f"Screening rejected nobody. The nearest was {expected}" in notes


def test_every_metric_is_plotted_and_in_the_matrix_and_rounded_parameters_still_give_the_curve():
    quality, table = panel()
    metrics = {f"m{i}": 0.97 + x / 200 for i, x in enumerate(noisy(quality, *np.linspace(0.2, 1, 16)))}
    clips = [ClipFacts(f"c{i}", f"s{i % 6}", f"q {(22, 4, 10)[i % 3]}") for i in range(60)]
    analysis = analyse(study_of(table, clips=clips, **metrics), Options(mapping="cubic"))
    report = report_content(analysis)
    assert (len(report["details"]), len(report["matrix"]["rows"])) == (16, 15)
    assert [row["name"] for row in report["conditions"]] == ["q 4", "q 10", "q 22"]
    for detail, result in zip(report["details"], analysis.metrics, strict=True):
        rounded, x = {name: float(value) for name, value in detail["rounded"].items()}, result.metric.values
        assert printed_formula("cubic", rounded, x) == pytest.approx(result.own.fit(x), abs=0.005)
