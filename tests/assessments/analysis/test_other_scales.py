"""Votes that are mapped linearly to another scale give the mapped scores, and the same decisions. All are simulated."""

import numpy as np
import pytest

from assessments.analysis.analyse import Options, analyse
from assessments.analysis.codecs.contrasts import contrasts
from assessments.analysis.study import ClipFacts, MetricValues, Study, Votes
from assessments.methods import METHODS, RATING_SCALES, Scale
from assessments.reporting.page import report_content

RNG = np.random.default_rng(1)
QUALITY = np.tile([4.4, 4.2, 3.2, 2.4, 1.5], 6) + RNG.normal(0, 0.3, 30)
GRADES = np.clip(np.rint(QUALITY[:, None] + RNG.normal(0, 0.3, 16) + RNG.normal(0, 0.6, (30, 16))), 1, 5)
GRADES[:, 0] = RNG.integers(1, 6, 30)  # someone for screening to find
GRADES[4] = 1  # a unanimous clip
METRICS = tuple(MetricValues(f"m{i}", f"m{i}", QUALITY + RNG.normal(0, each, 30)) for i, each in enumerate((0.2, 1)))
CLIPS = tuple(ClipFacts(f"c{i}", f"s{i // 5}", f"q{i % 5}", i % 5 == 0) for i in range(30))
CHOICES = {
    "plain": ("acr", Options(mapping="logistic2")),
    "kurtosis": ("dsis", Options("kurtosis", "bias-removed", "cubic")),
    "weighted": ("acr", Options("pearson", "weighted", "linear")),
    "crushed": ("acr-hr", Options("correlation", crush=True)),
}


def analysed(method, scale, options):
    rows = [(clip, who, scale.low + (grade - 1) * scale.span / 4) for (clip, who), grade in np.ndenumerate(GRADES)]
    names = tuple(f"o{each}" for each in range(16))
    return analyse(Study(METHODS[method], scale, CLIPS, names, Votes.from_rows(rows, 30, 16), METRICS), options)


def on_five_grades(analysis):
    """Every figure, and then every decision."""
    scale, opinions = analysis.study.scale, analysis.opinions
    differences = contrasts(analysis.study, opinions, analysis.clips)
    figures = [*(1 + (analysis.scores.score - scale.low) / scale.grade), opinions.sos, analysis.ceiling]
    figures += [*(analysis.half_widths / scale.grade), *(each.difference / scale.grade for each in differences)]
    for each in analysis.metrics:
        figures += [each.own.plcc.value, each.own.rmse.value / scale.grade, each.own.within_half_grade.value]
        figures += each.interval
    decisions = [each.rejected for each in opinions.observers] + [each.is_clear for each in analysis.differences]
    decisions += [(each.is_clear, each.is_equivalent) for each in differences]
    return figures, decisions + [(each.metric.name, each.predicts) for each in analysis.metrics]


@pytest.mark.parametrize("choice", CHOICES)
def test_another_scale_changes_only_the_units(choice):
    method, options = CHOICES[choice]
    figures, decisions = on_five_grades(analysed(method, Scale(1, 5), options))
    for rating in list(RATING_SCALES.values())[1:]:
        found = on_five_grades(analysed(method, rating.scale, options))
        assert found[0] == pytest.approx(figures, abs=1e-4)
        assert found[1] == decisions


def test_crushing_on_five_grades_is_the_standards_formula():
    differential = GRADES[1] - GRADES[0] + 5
    crushed = np.where(differential > 5, 7 * differential / (2 + differential), differential)
    assert crushed.mean() < differential.mean()
    assert analysed("acr-hr", Scale(1, 5), Options(crush=True)).scores.score[1] == pytest.approx(crushed.mean())


def test_a_report_on_nine_grades_has_a_bar_for_each_and_does_not_call_a_whole_step_half_a_grade():
    report = report_content(analysed("acr-hr", Scale(1, 9), Options(mapping="linear")))
    low, high = (each((GRADES - GRADES[::5].repeat(5, axis=0)) * 2 + 9) for each in (np.min, np.max))
    assert report["clips"][1]["spread"]["words"].count(",") == high - min(low, 1)
    assert "within an eighth of the scale" in report["verdict"][1]
