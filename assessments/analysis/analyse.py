"""A whole analysis: the scores, each metric's agreement with them, and the ranking."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from assessments.analysis.agreement import Agreement, LeftOut, agree, fewest_clips, leave_sources_out, noise_ceiling
from assessments.analysis.comparison import Difference, compare
from assessments.analysis.opinions import Opinions, form_opinions
from assessments.analysis.study import Ints, MetricValues, Scores, Study, is_constant, some_names

# Past this many sources they are left out in this many fixed groups, which bounds the number of fits.
MOST_FOLDS = 30


@dataclass(frozen=True)
class Options:
    """The analyst's choices. An empty filter keeps everything. Observers are always screened on all their votes."""

    screening: str = "none"
    model: str = "mean"
    mapping: str = "logistic4"
    crush: bool = False
    fit_references: bool = False
    sources: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MetricResult:
    """`own` rests on all the clips that the metric covers, `shared` on those that every ranked metric covers.

    With no `own` there is a `problem`. With no `shared` the metric is not ranked.
    """

    metric: MetricValues
    own: Agreement | None = None
    shared: Agreement | None = None
    left_out: LeftOut | None = None
    problem: str = ""
    reversed: bool = False


@dataclass(frozen=True, eq=False)
class Analysis:
    """`clips` are those that pass the filters and have a score. `metrics` is best first."""

    study: Study
    options: Options
    opinions: Opinions
    clips: Ints
    metrics: tuple[MetricResult, ...]
    differences: tuple[Difference, ...]
    ceiling: float | None
    notes: tuple[str, ...]

    @property
    def scores(self) -> Scores:
        return self.opinions.scores

    @property
    def ranked(self) -> list[MetricResult]:
        return [result for result in self.metrics if result.shared]


def analyse(study: Study, options: Options | None = None, progress: Callable[[float], None] | None = None) -> Analysis:
    options = options or Options()
    opinions = form_opinions(study, options.screening, options.model, options.crush)
    scores = opinions.scores
    clips = np.array(
        [
            index
            for index, clip in enumerate(study.clips)
            if np.isfinite(scores.score[index])
            and (not options.sources or clip.source in options.sources)
            and (not options.conditions or clip.condition in options.conditions)
        ],
        np.intp,
    )
    fitted = clips[[options.fit_references or not study.clips[index].is_reference for index in clips] or slice(0)]
    notes = [*study.notes, *opinions.notes]
    metrics = [metric for metric in study.metrics if not options.metrics or metric.name in options.metrics]
    results = []
    for index, metric in enumerate(metrics):
        results.append(_judge(study, scores, metric, fitted, options.mapping, notes))
        if progress:
            progress((index + 1) / len(metrics))
    if bounded := [each.metric.label for each in results if each.own and each.own.fit.at_bound]:
        notes.append(
            f"The mapping reached a bound of its parameters for {some_names(bounded, 8)}. "
            "Such a curve holds over these clips, but its parameters mean little and it must not be extended."
        )
    results, shared = _rank(study, scores, results, options, notes)
    ranked = {result.metric.name: result.shared for result in results if result.shared}
    predicted = {each.metric.name: each.shared.fit(each.metric.values[shared]) for each in results if each.shared}
    differences = compare(ranked, predicted, scores.score[shared], _source_codes(study, shared))
    ceiling = noise_ceiling(scores, shared if ranked else fitted)
    return Analysis(study, options, opinions, clips, tuple(results), tuple(differences), ceiling, tuple(notes))


def _source_codes(study: Study, clips: Ints) -> Ints | None:
    sources = [study.clips[index].source for index in clips]
    return np.unique(sources, return_inverse=True)[1] if sources and all(sources) else None


def _obstacle(metric: MetricValues, scores: Scores, clips: Ints, form: str) -> str:
    if len(clips) < fewest_clips(form):
        way_out = " A linear one needs 5." if fewest_clips(form) > fewest_clips("linear") else ""
        return (
            f"{metric.label} covers {len(clips)} rated clip(s), and this mapping needs {fewest_clips(form)}.{way_out}"
        )
    if is_constant(metric.values[clips]):
        return f"{metric.label} has the same value for every clip, so it predicts nothing."
    if is_constant(scores.score[clips]):
        return f"Every clip has the same score, so there is nothing for {metric.label} to predict."
    return ""


def _judge(
    study: Study, scores: Scores, metric: MetricValues, rated: Ints, form: str, notes: list[str]
) -> MetricResult:
    if len(infinite := rated[np.isinf(metric.values[rated])]):
        names = some_names(study.clips[index].name for index in infinite)
        notes.append(f"{metric.label} is infinite for {len(infinite)} clip(s), left out of its fit: {names}.")
    clips = rated[np.isfinite(metric.values[rated])]
    if problem := _obstacle(metric, scores, clips, form):
        notes.append(problem)
        return MetricResult(metric, problem=problem)
    own = agree(metric.values, scores, clips, form, study.scale)
    should_rise = metric.higher_is_better != study.scale.lower_is_better
    trends = own.srocc.value, float(np.diff(own.fit(np.array(own.fit.x_range)))[0])
    is_reversed = metric.higher_is_better is not None and any(each and (each > 0) != should_rise for each in trends)
    if is_reversed:
        notes.append(f"{metric.label} runs the wrong way: clips that it rates better, the observers rate worse.")
    source = _source_codes(study, clips)
    left_out = None
    if source is not None and source.max() > 0:
        left_out = leave_sources_out(metric.values[clips], scores.score[clips], source % MOST_FOLDS, form, study.scale)
    return MetricResult(metric, own, left_out=left_out, reversed=is_reversed)


def _rank(
    study: Study, scores: Scores, results: list[MetricResult], options: Options, notes: list[str]
) -> tuple[list[MetricResult], Ints]:
    """Admits metrics to the comparison, widest first, while the clips that they share still suffice."""
    admitted: list[MetricResult] = []
    shared = np.empty(0, np.intp)
    widest = max((len(each.own.clips) for each in results if each.own), default=0)
    for result in sorted(results, key=lambda each: -len(each.own.clips) if each.own else 0):
        if not result.own:
            continue
        common = np.intersect1d(shared, result.own.clips) if admitted else result.own.clips
        # One sparse metric must not shrink everyone's comparison, unless the analyst picked it by name.
        too_sparse = 2 * len(common) < widest and not options.metrics
        if too_sparse or any(_obstacle(each.metric, scores, common, options.mapping) for each in [*admitted, result]):
            notes.append(f"{result.metric.label} shares only {len(common)} clip(s) with the others, and is not ranked.")
        else:
            admitted.append(result)
            shared = common
    if len(shared) < widest:
        notes.append(
            f"The metrics cover different clips. They are ranked and compared on the {len(shared)} they share."
        )

    def on_shared(result: MetricResult) -> Agreement:
        if result.own and len(result.own.clips) == len(shared):
            return result.own
        return agree(result.metric.values, scores, shared, options.mapping, study.scale)

    ranking = sorted(((on_shared(result), result) for result in admitted), key=lambda pair: -pair[0].plcc.value)
    ranked = [replace(result, shared=agreement) for agreement, result in ranking]
    return ranked + [result for result in results if result not in admitted], shared
