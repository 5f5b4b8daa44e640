"""The answer in plain words."""

from __future__ import annotations

from assessments.analysis.analyse import Analysis
from assessments.analysis.opinions import FORMAL_PANEL
from assessments.analysis.study import some_names
from assessments.reporting.paragraph import count_of

_FEW_CLIPS = 15


def verdict(analysis: Analysis) -> list[str]:
    """The first sentence can stand alone."""
    study = analysis.study
    if not len(analysis.clips):
        return ["No clip has a score, so there is nothing to predict."]
    if not analysis.metrics:
        return ["The clips have scores, but no metric values to compare with them."]
    if not analysis.ranked:
        return ["No metric can be judged on these data.", *(each.problem for each in analysis.metrics[:3])]
    best, *others = analysis.ranked
    assert best.shared and best.shared.plcc.interval
    label, fit, (low, high) = best.metric.label, best.shared, best.shared.plcc.interval
    viewers = "these simulated viewers" if study.simulated else "these viewers"
    figures = (
        f"PLCC {fit.plcc.value:.3f} (95 % interval {low:.2f} to {high:.2f}) over {count_of(len(fit.clips), 'clip')}"
    )
    if low <= 0:
        return [
            f"No metric is shown to predict {viewers}.",
            f"The best, {label}, has {figures}, which could be chance.",
        ]
    lines = [
        f"{label} predicts {viewers} best." if others else f"{label} is the only metric ranked against {viewers}.",
        f"It reaches {figures}, and puts {fit.within_half_grade.value:.0%} of them within half a grade.",
    ]
    clear = {each.worse for each in analysis.differences if each.better == best.metric.name and each.is_clear}
    if tied := [each.metric.label for each in others if each.metric.name not in clear]:
        lines.append(f"{some_names(tied, 8)} cannot be told apart from it on these data.")
    if behind := [each.metric.label for each in others if each.metric.name in clear]:
        lines.append(f"It is significantly better than {some_names(behind, 8)}.")
    if best.reversed:
        lines.append(f"But {label} runs the wrong way here: check the scale's direction.")
    if len(fit.clips) < _FEW_CLIPS or 0 < analysis.opinions.panel < FORMAL_PANEL:
        scarce = "clips" if len(fit.clips) < _FEW_CLIPS else "observers"
        lines.append(f"With so few {scarce}, take this as a first look and not as a result.")
    return lines
