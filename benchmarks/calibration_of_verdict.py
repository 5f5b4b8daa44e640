"""How often the verdict on the best metric or condition is wrong, and how often it finds what is there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.analysis.agreement.best_condition import best_condition
from assessments.analysis.analyse import Analysis, MetricResult, Options, analyse
from assessments.analysis.opinions import form_opinions
from assessments.analysis.study import Floats, Scores, Study, Votes
from assessments.reporting.verdict import winner, winner_here
from benchmarks.simulated_studies import Random, clustered, shares, study_of, votes_on
from testbed.comparisons import complete

_EACH, _UNRELATED = 12, 60
# The metrics are straight lines with errors, so the quickest mapping serves wherever many are fitted.
_LINEAR = Options(mapping="linear")
_TWELVE = [0.2, *np.linspace(0.2, 0.65, 11)]
"""The errors, between sources and within them. Two are equally the best, at a PLCC of 0.95. The last has 0.72."""
_TASTE = 0.2


def _analysed(rng: Random, sources: int | None, errors: Sequence[float]) -> Analysis:
    count, each = (sources, _EACH) if sources else (_UNRELATED, 1)
    scores, metrics = clustered(rng, count, each, [(error, error) for error in errors])
    return analyse(study_of(scores, metrics, each if sources else 0), _LINEAR)


def _metric(found: Analysis, number: int) -> MetricResult:
    return next(each for each in found.metrics if each.metric.name == f"m{number}")


def twelve(runs: int, sources: int | None) -> dict[str, Any]:
    """With no `sources`, the clips are unrelated."""

    def trial(rng: Random) -> dict[str, Any]:
        found = _analysed(rng, sources, _TWELVE)
        return {
            "worst_ruled_out": not _metric(found, 11).may_be_best,
            "worst_by_all_pairs": any(each.is_clear and each.worse == "m11" for each in found.differences),
            "an_equal_ruled_out": not _metric(found, 0).may_be_best,
            "false_winner": winner(found) is not None,
        }

    return {"sources": sources} | shares(runs, (5, sources or 0), trial)


def all_equal(runs: int, sources: int | None, metrics: int) -> dict[str, Any]:
    def trial(rng: Random) -> dict[str, Any]:
        found = _analysed(rng, sources, [0.3] * metrics)
        return {
            "an_equal_ruled_out": np.mean([not each.may_be_best for each in found.metrics]),
            "false_winner": winner(found) is not None,
        }

    return {"sources": sources, "metrics": metrics} | shares(runs, (6, sources or 0, metrics), trial)


def _as_known(study: Study, table: Floats, known: str) -> Study:
    """The same panel's votes, or its scores with their intervals, or its scores alone."""
    clip, observer = np.indices(table.shape).reshape(2, -1)
    if known == "votes":
        votes = Votes(clip, observer, table.ravel(), *table.shape)
        return replace(study, votes=votes, observers=("",) * table.shape[1], published=None)
    unknown = np.full(len(table), np.nan)
    half = 1.96 * table.std(axis=1, ddof=1) / table.shape[1] ** 0.5 if known == "intervals" else unknown
    return replace(study, published=Scores(table.mean(axis=1), half, unknown, np.zeros(len(table), np.intp)))


def on_these_clips(runs: int, known: str, observers: int, worse: float, mapping: str = "linear") -> dict[str, Any]:
    """Fixed clips of six sources, and new observers in each run, who have their own tastes for the sources.

    The last three sources mirror the first, with the two metrics' errors exchanged, so the two are exactly equal until
    the second's errors are multiplied by `worse`.
    """
    fixed = np.random.default_rng(7)
    quality = np.tile(fixed.uniform(1.3, 4.7, 30), 2)
    errors = fixed.normal(0, 0.25, 6).repeat(10) + fixed.normal(0, 0.25, 60)
    study = study_of(quality, [quality + errors, quality + worse * np.roll(errors, 30)], 10)
    firsts = []

    def trial(rng: Random) -> dict[str, Any]:
        table = votes_on(rng, quality, observers, rng.normal(0, _TASTE, (6, observers)).repeat(10, axis=0))
        found = analyse(_as_known(study, table, known), Options(mapping=mapping))
        firsts.append(_metric(found, 0))
        return {"false_winner": winner_here(found) is not None} if worse == 1 else {"found": winner_here(found) == "m0"}

    row: dict[str, Any] = {"known": known, "observers": observers, "mapping": mapping, "worse": worse}
    row |= shares(runs, (7, observers), trial)
    truth = np.mean([each.own.plcc.value for each in firsts if each.own])
    if intervals := [each.interval_here for each in firsts if each.interval_here]:
        row["covers"] = round(100 * float(np.mean([low <= truth <= high for low, high in intervals])), 1)
    return row


def sources_needed(runs: int, sources: int, worse: float) -> dict[str, Any]:
    """Where the verdict gives a number, a new test with that many sources is run."""
    errors, numbers = [0.25, worse], []

    def trial(rng: Random) -> dict[str, Any]:
        found = _analysed(rng, sources, errors)
        need = found.standing and found.standing.need
        outcome = {"shown_at_once": winner(found) == "m0", "number_given": bool(need and need.sources)}
        if need and need.sources:
            numbers.append(need.sources)
            outcome["shown_with_that_many"] = winner(_analysed(rng, need.sources, errors)) == need.leader
        return outcome

    row = {"sources": sources, "worse": worse} | shares(runs, (8, sources), trial)
    return row | {"median_number": float(np.median(numbers)) if numbers else None}


def conditions(runs: int, lead: float, between_sources: float) -> dict[str, Any]:
    """Fifteen observers compare a reference and four conditions on five sources. The best two are `lead` JOD apart.

    With no lead, naming one is an error. But if the sources differ, one of the two is truly ahead on these.
    """

    def trial(rng: Random) -> dict[str, Any]:
        truth = np.array([0, -0.5, -0.5 - lead, -2, -2.5]) + rng.normal(0, between_sources, (5, 5))
        study = complete(truth, 15, rng)
        scaling = form_opinions(study, "none", "thurstone", False, seek_outliers=False).scaling
        assert scaling
        found = best_condition(study, scaling, np.flatnonzero([not clip.is_reference for clip in study.clips]))
        assert found
        named = {"named_here": found.standing.here, "named_elsewhere": found.standing.elsewhere}
        return {key: names == ("1",) if lead else len(names) == 1 for key, names in named.items()}

    return {"lead_jod": lead, "between_sources": between_sources} | shares(runs, (9, round(10 * lead)), trial)


def useless_with_gaps(runs: int) -> dict[str, Any]:
    """Five useless metrics, of which each lacks a third of 30 clips and is said to rise with quality."""

    def trial(rng: Random) -> dict[str, Any]:
        metrics = [np.where(rng.permutation(30) < 10, np.nan, rng.normal(size=30)) for _ in range(5)]
        study = study_of(rng.uniform(1, 5, 30), metrics, 0)
        rising = tuple(replace(each, higher_is_better=True) for each in study.metrics)
        found = analyse(replace(study, metrics=rising), _LINEAR).metrics
        return {
            "said_to_predict": any(each.predicts for each in found),
            "said_to_run_the_wrong_way": np.mean([each.reversed for each in found]),
        }

    return dict(shares(runs, (10,), trial))


def run(short: bool) -> dict[str, Any]:
    runs, sizes = 20 if short else 500, (4, 5, 8, None)
    panels = [("votes", 24), ("votes", 8), ("intervals", 24), ("nothing", 24)]
    return {
        "runs_for_the_verdict": runs,
        "twelve_metrics": [twelve(runs, sources) for sources in sizes],
        "all_equal": [*(all_equal(2 * runs, sources, 2) for sources in sizes), all_equal(runs // 2, 5, 12)],
        "on_these_clips": [
            *(on_these_clips(runs, *panel, worse) for worse in (1, 1.25) for panel in panels),
            on_these_clips(runs // 2, "votes", 24, 1, "logistic4"),
        ],
        "sources_needed": [sources_needed(runs // 2, sources, worse) for worse in (0.3, 0.4) for sources in (4, 8)],
        "best_condition": [conditions(runs, *design) for design in ((0, 0), (0, 0.3), (0.75, 0.3))],
        "useless_with_gaps": [useless_with_gaps(runs)],
    }
