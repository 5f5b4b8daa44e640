"""The answer in plain words. It names a winner only where the tests in `analysis/agreement/claims.py` show one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assessments.analysis.agreement.comparison import FEWEST_SOURCES
from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.opinions import FORMAL_PANEL
from assessments.analysis.pairs.notes import scale_in_words
from assessments.reporting.grades import grade_words
from assessments.reporting.paragraph import count_of

_FEW_CLIPS, _MOST_NAMED = 15, 6


class Rivals(NamedTuple):
    """The other ranked metrics: those that cannot be told from the first, those clearly behind it, and the rest."""

    tied: list[MetricResult]
    behind: list[MetricResult]
    untested: list[MetricResult]


def _listed(results: Sequence[MetricResult], most: int = _MOST_NAMED) -> str:
    names = [each.metric.label for each in results]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _figures(result: MetricResult) -> str:
    assert result.own and result.interval
    low, high = result.interval
    clips = count_of(len(result.own.clips), "clip")
    return f"PLCC {result.own.plcc.value:.3f} (95 % interval {low:.2f} to {high:.2f}) over {clips}"


def rivals_of_first(analysis: Analysis) -> Rivals:
    best, *others = analysis.ranked
    name = best.metric.name
    pairs = {
        each.worse if each.better == name else each.better: each
        for each in analysis.differences
        if name in (each.better, each.worse)
    }
    rivals = Rivals(tied=[], behind=[], untested=[])
    for other in others:
        pair = pairs.get(other.metric.name)
        if not pair or pair.p_paired is None:
            rivals.untested.append(other)
        elif pair.is_clear and pair.better == name:
            rivals.behind.append(other)
        else:
            rivals.tied.append(other)
    return rivals


def winner(analysis: Analysis) -> str | None:
    """The name of the metric that is shown to predict the scores, and to do so better than every other."""
    if len(analysis.ranked) < 2 or not (best := analysis.ranked[0]).predicts:
        return None
    return best.metric.name if len(rivals_of_first(analysis).behind) == len(analysis.ranked) - 1 else None


def _headline(analysis: Analysis, viewers: str) -> str:
    best, *others = analysis.ranked
    label, (tied, behind, untested) = best.metric.label, rivals_of_first(analysis)
    if best.reversed:
        return f"{label} follows {viewers} most closely, but the wrong way"
    if not others:
        return f"{label} is the only metric ranked against {viewers}, and it follows them"
    if winner(analysis):
        return f"{label} predicts {viewers} best"
    if untested and not tied and not behind:
        return f"Which metric is best for {viewers} cannot be judged"
    if not behind or not best.predicts:
        both = len(others) == 1 and best.predicts
        subject = _listed(analysis.ranked) if both else "the leading metrics"
        return f"No metric is shown to be best for {viewers}: {subject} cannot be told apart"
    return (
        f"No single metric is best for {viewers}: {_listed([best, *tied, *untested], 4)} lead, and cannot be told apart"
    )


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
    """The first sentence can stand alone."""
    if not len(analysis.clips):
        return ["No clip has a score, so there is nothing to predict."]
    if not analysis.metrics:
        return ["The clips have scores, but no metric values to compare with them."]
    if not analysis.ranked and any(each.within for each in analysis.metrics):
        return _within_sources(analysis)
    if not analysis.ranked:
        return ["No metric can be judged on these data.", analysis.metrics[0].problem]
    best, viewers = analysis.ranked[0], "these simulated viewers" if analysis.study.simulated else "these viewers"
    assert best.own
    if not any(each.predicts for each in analysis.ranked):
        return [
            f"No metric is shown to predict {viewers}.",
            f"The first, {best.metric.label}, has {_figures(best)}, which could be chance: a fitted curve follows "
            "even random numbers a little.",
        ]
    scarce = _too_few(analysis)
    subject = "It" if winner(analysis) or len(analysis.ranked) == 1 else f"The first, {best.metric.label},"
    return [
        f"{'As a first look only: ' if scarce else ''}{_headline(analysis, viewers)}.",
        f"{subject} reaches {_figures(best)}, and puts {best.own.within_half_grade.value:.0%} of them within "
        f"{grade_words(analysis.study).half}.",
        *_against_the_others(analysis),
        *_cautions(analysis),
    ]


def _too_few(analysis: Analysis) -> str | None:
    """What there are too few of for a result, if anything."""
    best = analysis.ranked[0]
    assert best.own
    if len(best.own.clips) < _FEW_CLIPS:
        return "clips"
    return "observers" if 0 < analysis.opinions.panel < FORMAL_PANEL else None


def _against_the_others(analysis: Analysis) -> Iterator[str]:
    rivals = rivals_of_first(analysis)
    if not analysis.ranked[0].predicts:
        yield f"That could be chance, unlike {_listed([each for each in analysis.ranked if each.predicts])}."
    if rivals.behind:
        yield f"It is significantly better than {_listed(rivals.behind)}."
    if rivals.tied:
        yield f"{_listed(rivals.tied)} cannot be told apart from it on these data."
    if rivals.untested:
        yield (
            f"Whether it is better than {_listed(rivals.untested)} cannot be judged: clips of one source are not "
            f"independent, so that takes {FEWEST_SOURCES} or more known sources."
        )


def _cautions(analysis: Analysis) -> Iterator[str]:
    if analysis.ranked[0].reversed:
        yield "Clips that it rates better, the observers rate worse: check the scale's direction."
    if (scaling := analysis.opinions.scaling) and len(scaling.parts) > 1:
        yield scale_in_words(scaling)
    if scarce := _too_few(analysis):
        yield f"With so few {scarce}, this is not yet a result."
