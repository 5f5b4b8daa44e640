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
        return ["No metric can be judged on these data.", analysis.metrics[0].problem]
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
    is_scant = len(fit.clips) < _FEW_CLIPS or 0 < analysis.opinions.panel < FORMAL_PANEL
    headline = f"{label} predicts {viewers} best" if others else f"{label} is the only metric ranked against {viewers}"
    if best.reversed:
        headline = f"{label} follows {viewers} most closely, but the wrong way"
    lines = [
        f"{'As a first look only: ' if is_scant else ''}{headline}.",
        f"It reaches {figures}, and puts {fit.within_half_grade.value:.0%} of them within half a grade.",
    ]
    clear = {each.worse for each in analysis.differences if each.better == best.metric.name and each.is_clear}
    if tied := [each.metric.label for each in others if each.metric.name not in clear]:
        lines.append(f"{some_names(tied, 8)} cannot be told apart from it on these data.")
        if any(
            each.better == best.metric.name and each.plcc_differs and not each.is_clear for each in analysis.differences
        ):
            lines.append("Its lead over some of them is large, but does not hold across the sources.")
    if behind := [each.metric.label for each in others if each.metric.name in clear]:
        lines.append(f"It is significantly better than {some_names(behind, 8)}.")
    if best.reversed:
        lines.append("Clips that it rates better, the observers rate worse: check the scale's direction.")
    if is_scant:
        scarce = "clips" if len(fit.clips) < _FEW_CLIPS else "observers"
        lines.append(f"With so few {scarce}, this is not yet a result.")
    return lines
