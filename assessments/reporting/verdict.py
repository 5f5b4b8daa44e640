"""The answer in plain words. It names a winner only where the tests in `analysis/agreement/` show one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from assessments.analysis.agreement.best import Standing
from assessments.analysis.agreement.comparison import FEWEST_SOURCES
from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.opinions import FORMAL_PANEL
from assessments.analysis.pairs.notes import scale_in_words
from assessments.reporting.grades import grade_words
from assessments.reporting.paragraph import count_of

_FEW_CLIPS, _MOST_NAMED = 15, 5


def _listed(names: Sequence[str], last: str = "and") -> str:
    shown = list(names)
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"{len(shown) - _MOST_NAMED + 1} others"]
    return f" {last} ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))


def _result(analysis: Analysis, name: str) -> MetricResult:
    return next(each for each in analysis.ranked if each.metric.name == name)


def _labels(analysis: Analysis, names: Sequence[str]) -> list[str]:
    return [_result(analysis, name).metric.label for name in names]


def _viewers(analysis: Analysis) -> str:
    return "these simulated viewers" if analysis.study.simulated else "these viewers"


def _unit(analysis: Analysis) -> str:
    """What another test would draw afresh."""
    return "clip" if analysis.sources is None else "source"


def _sole(analysis: Analysis, names: Sequence[str]) -> str | None:
    is_shown = len(analysis.ranked) > 1 and len(names) == 1 and _result(analysis, names[0]).predicts
    return names[0] if is_shown else None


def winner(analysis: Analysis) -> str | None:
    """The name of the metric that is shown to predict the scores, and better than every other on other sources too."""
    return _sole(analysis, analysis.standing.elsewhere) if analysis.standing else None


def winner_here(analysis: Analysis) -> str | None:
    """The same on these clips alone."""
    return _sole(analysis, analysis.standing.here) if analysis.standing else None


def _headline(analysis: Analysis, standing: Standing) -> str:
    best, viewers = _result(analysis, standing.here[0]), _viewers(analysis)
    label, leaders = best.metric.label, _listed(_labels(analysis, standing.here))
    if best.reversed:
        return f"{label} follows {viewers} most closely, but the wrong way"
    if len(analysis.ranked) == 1:
        return f"{label} is the only metric ranked against {viewers}, and it follows them"
    if winner(analysis):
        return f"{label} predicts {viewers} best"
    if winner_here(analysis):
        return f"{label} fits {viewers} best on these clips, but that is not shown for other {_unit(analysis)}s"
    # With few observers even a useless metric may not be ruled out, and that is no reason to say that it leads.
    if not all(_result(analysis, name).predicts for name in standing.here):
        return f"No metric is shown to be best for {viewers}"
    if len(standing.here) == len(analysis.ranked):
        return f"No metric is shown to be best for {viewers}: {leaders} cannot be told apart"
    return f"No single metric is best for {viewers}: {leaders} lead, and cannot be told apart"


def _figures(analysis: Analysis, best: MetricResult) -> str:
    assert best.own and best.interval
    intervals = [f"{_span(best.interval_here)} on these clips"] if best.interval_here else []
    intervals.append(f"{_span(best.interval)} on other {'clips' if analysis.sources in (None, 1) else 'sources'}")
    if analysis.sources == 1:
        intervals[-1] += " of this source"
    clips = count_of(len(best.own.clips), "clip")
    return f"PLCC {best.own.plcc.value:.3f} over {clips} (95 % interval {', and '.join(intervals)})"


def _span(interval: tuple[float, float]) -> str:
    digits = 3 if interval[1] - interval[0] < 0.05 or interval[1] >= 0.995 else 2
    return f"{interval[0]:.{digits}f} to {interval[1]:.{digits}f}"


def _on_these_clips(analysis: Analysis, standing: Standing) -> Iterator[str]:
    leaders = _listed(_labels(analysis, standing.here))
    behind = [each.metric.label for each in analysis.ranked if not each.may_be_best_here]
    if len(standing.here) == 1:
        yield f"On these clips, {leaders} fits better than {_listed(behind)}, beyond the observers' noise."
    else:
        yield f"On these clips, the gaps between {leaders} could be the observers' noise."
        if behind:
            yield f"{_listed(behind)} {'fits' if len(behind) == 1 else 'fit'} worse than the best."
    if not analysis.noise:
        yield "That noise is unknown, so it is taken to be the most that it can be: all of the first metric's error."
    if not analysis.noise and len(standing.here) > 1:
        yield "The votes, or each score's interval, might tell more apart."


def _on_other_sources(standing: Standing, names: dict[str, str], sources: int, unit: str) -> Iterator[str]:
    """`names` has the label of each that was compared."""

    def listed(chosen: Sequence[str], last: str = "and") -> str:
        return _listed([names[name] for name in chosen], last)

    if sources < FEWEST_SOURCES:
        yield (
            f"Which is best on other sources cannot be judged from {count_of(sources, 'source')}: that takes at "
            f"least {FEWEST_SOURCES}."
        )
        return
    opening = f"On other {unit}s, judging by these {sources:,}"
    if len(standing.elsewhere) == 1:
        yield f"{opening}, {listed(standing.elsewhere)} is shown to be the best too."
    elif out := [name for name in names if name not in standing.elsewhere]:
        verb = "is" if len(out) == 1 else "are"
        yield f"{opening}, the best may be {listed(standing.elsewhere, 'or')}; {listed(out)} {verb} ruled out."
    else:
        yield f"{opening}, {'either' if len(names) == 2 else f'any of the {len(names)}'} may be the best."
    if standing.untested:
        yield (
            f"{names[standing.here[0]]} shares fewer than {FEWEST_SOURCES} sources with {listed(standing.untested)}, "
            "too few to judge by."
        )
    if (need := standing.need) and need.sources:
        gaps = "the gap is smaller than it seems" if len(need.rivals) == 1 else "the gaps are smaller than they seem"
        yield (
            f"To show {names[need.leader]} ahead of {listed(need.rivals)} would take about {need.sources:,} {unit}s "
            f"in all, or more if {gaps}."
        )
    elif need:
        rivals = listed(need.rivals) if len(need.rivals) == 1 else f"each of {listed(need.rivals)}"
        yield f"Even {need.most:,} {unit}s might not show {names[need.leader]} ahead of {rivals}."


def _which_is_best(analysis: Analysis, standing: Standing) -> list[str]:
    unrelated = ["No sources are given, so the clips are taken as unrelated."] if analysis.sources is None else []
    if len(analysis.ranked) == 1:
        return unrelated
    labels = {each.metric.name: each.metric.label for each in analysis.ranked}
    count = analysis.sources or max(len(each.own.clips) for each in analysis.ranked if each.own)
    elsewhere = [*_on_other_sources(standing, labels, count, _unit(analysis)), *unrelated]
    return [" ".join(_on_these_clips(analysis, standing)), " ".join(elsewhere)]


def _of_conditions(analysis: Analysis) -> list[str]:
    """For pairs. The reference is no candidate."""
    if not (found := analysis.best_condition):
        return []
    standing, viewers = found.standing, _viewers(analysis)
    has_reference = any(analysis.study.clips[index].is_reference for index in analysis.clips)
    among = f"Of the {len(found.names)} conditions{' besides the reference' if has_reference else ''}"
    first = standing.here[0]
    if len(standing.here) == 1:
        headline = f"{among}, {viewers} prefer {first}."
        lead = f"it leads the nearest, {found.nearest}, by {found.gap:.2f} JOD"
        here = f"On these clips {lead}, beyond the observers' noise."
    else:
        headline = f"{among}, none is shown to be the best for {viewers}."
        here = f"On these clips, {_listed(standing.here[1:])} cannot be told from the first, {first}."
    elsewhere = _on_other_sources(standing, {name: name for name in found.names}, found.sources, "source")
    return [headline, " ".join([here, *elsewhere])]


def _within_sources(analysis: Analysis) -> list[str]:
    """A description, and no test."""
    assert analysis.opinions.scaling
    found = [(each.metric, each.within) for each in analysis.metrics if each.within]
    metric, within = max(found, key=lambda each: abs(each[1].srocc))
    is_reversed = metric.higher_is_better is not None and (within.srocc > 0) != metric.higher_is_better
    by_simulated = ", by simulated votes" if analysis.study.simulated else ""
    wrong_way = ", but the wrong way" if is_reversed else ""
    return [
        f"The metrics can be judged only within each source{by_simulated}.",
        scale_in_words(analysis.opinions.scaling),
        analysis.metrics[0].problem,
        f"{metric.label} {'comes nearest to' if len(found) > 1 else 'is set against'} the viewers' order"
        f"{wrong_way}, with a mean SROCC of {abs(within.srocc):.3f} over "
        f"{count_of(within.sources, 'source')}. That is no test of one metric against another.",
    ]


def verdict(analysis: Analysis) -> list[str]:
    """Short paragraphs. The first is one sentence, which can stand alone."""
    if not len(analysis.clips):
        return ["No clip has a score, so there is nothing to predict."]
    conditions = _of_conditions(analysis)
    if not analysis.metrics:
        return conditions or ["The clips have scores, but no metric values to compare with them."]
    return [each for each in (*_of_metrics(analysis), " ".join(conditions)) if each]


def _of_metrics(analysis: Analysis) -> list[str]:
    if not analysis.ranked and any(each.within for each in analysis.metrics):
        return _within_sources(analysis)
    if not (standing := analysis.standing):
        return ["No metric can be judged on these data.", analysis.metrics[0].problem]
    best = _result(analysis, standing.here[0])
    assert best.own
    if not any(each.predicts for each in analysis.ranked):
        return [
            f"No metric is shown to predict {_viewers(analysis)}.",
            f"The first, {best.metric.label}, has {_figures(analysis, best)}, which could be chance: a fitted curve "
            "follows even random numbers a little.",
        ]
    subject = "It" if winner_here(analysis) or len(analysis.ranked) == 1 else f"The first, {best.metric.label},"
    return [
        f"{'As a first look only: ' if _too_few(analysis, best) else ''}{_headline(analysis, standing)}.",
        f"{subject} reaches {_figures(analysis, best)}, and puts {best.own.within_half_grade.value:.0%} of the clips "
        f"within {grade_words(analysis.study).half}.",
        *_which_is_best(analysis, standing),
        " ".join(_cautions(analysis, best)),
    ]


def _too_few(analysis: Analysis, best: MetricResult) -> str | None:
    """What there are too few of for a result, if anything."""
    assert best.own
    if len(best.own.clips) < _FEW_CLIPS:
        return "clips"
    return "observers" if 0 < analysis.opinions.panel < FORMAL_PANEL else None


def _cautions(analysis: Analysis, best: MetricResult) -> Iterator[str]:
    if not best.predicts:
        predicting = _listed([each.metric.label for each in analysis.ranked if each.predicts])
        yield f"The fit of {best.metric.label} could be chance, unlike that of {predicting}."
    if best.reversed:
        yield f"Clips that {best.metric.label} rates better, the observers rate worse: check the scale's direction."
    if (scaling := analysis.opinions.scaling) and len(scaling.parts) > 1:
        yield scale_in_words(scaling)
    if scarce := _too_few(analysis, best):
        yield f"With so few {scarce}, this is not yet a result."
