"""A whole analysis: the scores, each metric's agreement with them, and the ranking."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from assessments.analysis.agreement.accuracy import (
    MANY_CLIPS,
    Agreement,
    Interval,
    LeftOut,
    agree,
    fewest_clips,
    leave_sources_out,
    noise_ceiling,
)
from assessments.analysis.agreement.best import Standing, standing
from assessments.analysis.agreement.best_condition import BestCondition, best_condition
from assessments.analysis.agreement.claims import plcc_interval, plcc_interval_here
from assessments.analysis.agreement.comparison import Difference
from assessments.analysis.agreement.noise import Noise, bounded_noise, observers_noise
from assessments.analysis.agreement.ranking import Field
from assessments.analysis.agreement.within_sources import Within, within_sources
from assessments.analysis.opinions import Opinions, form_opinions
from assessments.analysis.ordering import clip_ranks
from assessments.analysis.sources import given_sources, source_codes
from assessments.analysis.study import ClipFacts, Floats, Ints, MetricValues, Scores, Study, is_constant, some_names
from metrics.words import counted

# Past this many sources they are left out in this many fixed groups, which bounds the number of fits.
MOST_FOLDS, _FOLDS_OF_MANY_CLIPS = 30, 10
INTERVALS = {"t": "Student's t", "1.96": "1.96 standard errors (BT.500)"}
_LEVEL = 0.05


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
    interval: str = "t"


@dataclass(frozen=True, eq=False)
class MetricResult:
    """`own` rests on all the clips that the metric covers, `shared` on those that every ranked metric covers.

    With no `own` there is a `problem`. With no `shared` the metric is not ranked. The ranking rests on `own`.
    The intervals in both are P.1401's. `interval` is that of the PLCC which allows for the sources and the fit, and
    `p_chance` the probability that any of so many useless metrics would follow the scores as closely.
    `within` is for scores from pairs. `interval_here` allows only for the observers' noise, if that is known.
    A ranked metric `may_be_best` on other sources, and `may_be_best_here` on these clips, unless it is ruled out.
    """

    metric: MetricValues
    own: Agreement | None = None
    shared: Agreement | None = None
    left_out: LeftOut | None = None
    problem: str = ""
    reversed: bool = False
    interval: Interval | None = None
    p_chance: float | None = None
    within: Within | None = None
    interval_here: Interval | None = None
    may_be_best: bool | None = None
    may_be_best_here: bool | None = None

    @property
    def predicts(self) -> bool:
        return self.p_chance is not None and self.p_chance <= _LEVEL


@dataclass(frozen=True, eq=False)
class Analysis:
    """`clips` are those that pass the filters and have a score. `metrics` is best first.

    `standing` is of the ranked metrics. It rests on so many `sources`, which is None for clips that are taken as
    unrelated, and on the observers' `noise`, which says what that is known from. `best_condition` is for pairs.
    """

    study: Study
    options: Options
    opinions: Opinions
    clips: Ints
    metrics: tuple[MetricResult, ...]
    differences: tuple[Difference, ...]
    ceiling: float | None
    notes: tuple[str, ...]
    standing: Standing | None = None
    sources: int | None = None
    noise: str | None = None
    best_condition: BestCondition | None = None

    @property
    def scores(self) -> Scores:
        return self.opinions.scores

    @property
    def half_widths(self) -> Floats:
        """Of the scores' 95 % intervals, as chosen."""
        is_t = self.options.interval == "t" and self.opinions.ci95_t is not None
        return np.asarray(self.opinions.ci95_t if is_t else self.scores.ci95)

    @property
    def ranked(self) -> list[MetricResult]:
        return [result for result in self.metrics if result.shared]


def analyse(study: Study, options: Options | None = None, progress: Callable[[float], None] | None = None) -> Analysis:
    options = options or Options()
    opinions = form_opinions(study, options.screening, options.model, options.crush)
    scores, scaling = opinions.scores, opinions.scaling
    notes = [*study.notes, *opinions.notes]
    clips = _chosen_clips(study, scores, options)
    rated = clips if options.fit_references else _without_references(study, clips)
    fitted = rated[scaling.comparable[rated]] if scaling else rated
    metrics = _chosen_metrics(study, options)
    if study.method.is_paired and options.mapping == "logistic2":
        notes.append("JOD has no ends for the two-parameter logistic to hold, so the four-parameter one is used.")
        options = replace(options, mapping="logistic4")
    source = source_codes(study.clips, fitted, notes) if metrics else None
    noise = observers_noise(opinions, fitted) if metrics else None
    results = []
    for index, metric in enumerate(metrics):
        if len(rated) and not len(fitted):
            result = MetricResult(metric, problem="The sources share no scale, so there is no fit across them.")
        else:
            result = _judge(study, scores, metric, fitted, options.mapping, notes)
            result = _with_intervals(result, scores, source, noise)
        results.append(replace(result, within=within_sources(metric.values, scaling, rated)) if scaling else result)
        if progress:
            progress((index + 1) / len(metrics))
    notes += _bounds_note(results)
    differences: list[Difference] = []
    found, sources = None, None
    if own := _to_be_ranked(results, options, notes):
        values = {metric.name: metric.values for metric in metrics}
        field = Field(values, own, scores, source, options.mapping, study.scale, clip_ranks(study))
        covered = np.unique(np.concatenate([each.clips for each in own.values()]))
        sources = None if source is None else len(np.unique(source[covered]))
        results, differences, found = _rank(field, results, noise, sources or len(covered), notes)
    ceiling = noise_ceiling(scores, next((each.own.clips for each in results if each.own), fitted))
    notes += _ceiling_note(results, ceiling)
    return Analysis(
        study,
        options,
        opinions,
        clips,
        tuple(results),
        tuple(differences),
        ceiling,
        tuple(notes),
        standing=found,
        sources=sources,
        noise=noise.kind if noise else None,
        best_condition=best_condition(study, scaling, _without_references(study, clips)) if scaling else None,
    )


def _chosen_clips(study: Study, scores: Scores, options: Options) -> Ints:
    """Those that pass the filters and have a score."""

    def passes(clip: ClipFacts) -> bool:
        by_source = not options.sources or clip.source in options.sources
        by_condition = not options.conditions or clip.condition in options.conditions
        return by_source and by_condition

    scored = np.flatnonzero(np.isfinite(scores.score))
    return np.array([index for index in scored if passes(study.clips[index])], np.intp)


def _without_references(study: Study, clips: Ints) -> Ints:
    return np.array([index for index in clips if not study.clips[index].is_reference], np.intp)


def _chosen_metrics(study: Study, options: Options) -> list[MetricValues]:
    return [metric for metric in study.metrics if not options.metrics or metric.name in options.metrics]


def _bounds_note(results: list[MetricResult]) -> Iterator[str]:
    if bounded := [each.metric.label for each in results if each.own and each.own.fit.at_bound]:
        yield (
            f"The mapping reached a bound of its parameters for {some_names(bounded, 8)}. "
            "Such a curve holds over these clips, but its parameters mean little and it must not be extended."
        )


def _ceiling_note(results: list[MetricResult], ceiling: float | None) -> Iterator[str]:
    if ceiling and (above := [each.metric.label for each in results if each.own and each.own.plcc.value > ceiling]):
        yield (
            f"The noise ceiling, {ceiling:.3f}, stands below the PLCC of {some_names(above)}. That can happen: the "
            "ceiling is an estimate, it counts an observer's steady harshness as noise, and a fitted curve follows "
            "a little of the noise."
        )


def _source_codes(study: Study, clips: Ints) -> Ints | None:
    sources = given_sources(study.clips, clips)
    return np.unique(sources, return_inverse=True)[1] if sources and all(sources) else None


def _obstacle(metric: MetricValues, scores: Scores, clips: Ints, form: str) -> str:
    if len(clips) < fewest_clips(form):
        way_out = " A linear one needs 5." if fewest_clips(form) > fewest_clips("linear") else ""
        return (
            f"{metric.label} covers {counted(len(clips), 'rated clip')}, and this mapping needs "
            f"{fewest_clips(form)}.{way_out}"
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
        notes.append(f"{metric.label} is infinite for {counted(len(infinite), 'clip')}, left out of its fit: {names}.")
    clips = rated[np.isfinite(metric.values[rated])]
    if problem := _obstacle(metric, scores, clips, form):
        if len(rated):  # a table of rates and qualities has no votes to lack
            notes.append(problem)
        return MetricResult(metric, problem=problem)
    own = agree(metric.values, scores, clips, form, study.scale)
    should_rise = metric.higher_is_better != study.scale.lower_is_better
    # A flat metric leans one way or the other by chance, which is no cause for a warning.
    low, high = own.srocc.interval or (0, 0)
    is_reversed = metric.higher_is_better is not None and (high < 0 if should_rise else low > 0)
    if is_reversed:
        notes.append(f"{metric.label} runs the wrong way: clips that it rates better, the observers rate worse.")
    source = _source_codes(study, clips)
    left_out = None
    if source is not None and source.max() > 0:
        folds = MOST_FOLDS if len(clips) <= MANY_CLIPS else _FOLDS_OF_MANY_CLIPS
        left_out = leave_sources_out(metric.values[clips], scores.score[clips], source % folds, form, study.scale)
    return MetricResult(metric, own, left_out=left_out, reversed=is_reversed)


def _with_intervals(result: MetricResult, scores: Scores, source: Ints | None, noise: Noise | None) -> MetricResult:
    if not result.own:
        return result
    clips, fit = result.own.clips, result.own.fit
    predicted, y = fit(result.metric.values[clips]), scores.score[clips]
    interval = plcc_interval(predicted, y, None if source is None else source[clips], len(clips) - fit.freedom)
    here = plcc_interval_here(predicted, y, noise, clips) if noise else None
    return replace(result, interval=interval, interval_here=here)


def _to_be_ranked(results: list[MetricResult], options: Options, notes: list[str]) -> dict[str, Agreement]:
    """Each metric keeps its own clips, so that one which lacks some takes none from the others."""
    own = {each.metric.name: each.own for each in results if each.own}
    by_name = {each.metric.name: each for each in results}
    widest = max((len(each.clips) for each in own.values()), default=0)
    for name, count in [(name, len(each.clips)) for name, each in own.items() if len(each.clips) < widest]:
        covers = f"{by_name[name].metric.label} covers only {count} of {widest} clips"
        if 2 * count < widest and not options.metrics:
            notes.append(f"{covers}, and is not ranked unless it is chosen by name.")
            del own[name]
        else:
            notes.append(f"{covers}. It is ranked and compared with each other metric on the clips that both cover.")
    return own


def _rank(
    field: Field, results: list[MetricResult], noise: Noise | None, sources: int, notes: list[str]
) -> tuple[list[MetricResult], list[Difference], Standing]:
    own, by_name = field.own, {each.metric.name: each for each in results}
    order, chance = field.order(), field.chance()
    first = own[order[0]]
    noise = noise or bounded_noise(first.rmse.value, first.fit.freedom, len(field.scores.score))
    differences, leads = field.compared(order, noise)
    found = standing(order, leads, sources)
    if field.holds_mappings:
        notes.append("So many metrics cover different clips that each keeps its own mapping when two are compared.")
    common = reduce(np.intersect1d, (each.clips for each in own.values()))
    ranked = [
        replace(
            by_name[name],
            shared=field.on(name, common) or own[name],
            p_chance=chance[name],
            may_be_best=name in found.elsewhere,
            may_be_best_here=name in found.here,
        )
        for name in order
    ]
    return ranked + [each for each in results if each.metric.name not in own], differences, found
