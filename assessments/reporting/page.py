"""Everything that a report shows or offers for download, as data that can be stored as JSON."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from assessments.analysis.agreement.mappings import FORMS, Fit, curve_values
from assessments.analysis.analyse import INTERVALS, Analysis, MetricResult
from assessments.analysis.codecs.contest import is_about_codecs
from assessments.analysis.opinions import condition_scores
from assessments.analysis.pairs import scaling
from assessments.analysis.scores.models import MODELS
from assessments.analysis.scores.screening import RULES, screen
from assessments.analysis.study import Votes
from assessments.interchange.names import natural_key
from assessments.reporting import gains, gaps, plots, preferences, questions, summary
from assessments.reporting.grades import grade_words
from assessments.reporting.paragraph import all_departures, method_paragraph
from assessments.reporting.record import Record
from assessments.reporting.results import clip_row, condition_rows, exports, metric_row, observer_rows
from assessments.reporting.verdict import verdict

_WORST, _MOST_IN_WORDS, _MOST_RATE_PLOTS = 5, 6, 40


def report_content(analysis: Analysis, record: Record | None = None, colour: str = "") -> dict[str, Any]:
    study, opinions = analysis.study, analysis.opinions
    colour = colour or plots.usual_colour(study)
    is_changed = opinions.model not in ("mean", *scaling.MODELS) or any(each.rejected for each in opinions.observers)
    rules, models = RULES | scaling.RULES, MODELS | scaling.MODELS
    clips, conditions = _clip_table(analysis), _condition_table(analysis)
    plotted = [each for each in analysis.metrics if each.own]
    said = verdict(analysis)
    return {
        "simulated": study.simulated,
        "verdict": said,
        "selection": study.selection,
        "against_source": gains.in_words(analysis),
        "gaps": gaps.content(analysis),
        "notes": [note for note in analysis.notes if not any(note in each for each in said)],
        "score_name": study.method.score_name,
        "formula": study.method.formula,
        "lower_is_better": study.scale.lower_is_better,
        "half_grade": study.scale.grade / 2,
        "unit": study.method.unit,
        "grade_words": grade_words(study)._asdict(),
        "score_title": study.score_title,
        "has_sources": any(clip.source for clip in study.clips),
        "pairs": preferences.content(analysis),
        "has_votes": study.published is None,
        "panel": opinions.panel,
        "votes": len(opinions.counted.value) // (2 if opinions.scaling else 1),
        "model": models[opinions.model],
        "screening": rules[analysis.options.screening],
        "mapping": FORMS[analysis.options.mapping].label,
        "interval": INTERVALS[analysis.options.interval],
        "is_changed": is_changed,
        "clips": clips,
        "conditions": conditions,
        "scores_plot": plots.ordered_scores(analysis, colour) if clips else None,
        "conditions_plot": plots.conditions(analysis, conditions) if 1 < len(conditions) <= 40 else None,
        "rate_plots": plots.rate_curves(analysis, _MOST_RATE_PLOTS) if is_about_codecs(study) else [],
        "observers": observer_rows(analysis),
        "rules": _all_rules(analysis),
        "sos": opinions.sos,
        "observers_plot": plots.observers(analysis),
        "change_plot": plots.before_and_after(analysis, colour) if is_changed and clips else None,
        "metrics": [metric_row(each) for each in analysis.metrics],
        "shared_clips": _shared_clips(analysis),
        "ceiling": analysis.ceiling,
        "ranking_plot": summary.ranking_plot(analysis),
        "details": [_metric_detail(analysis, each, colour) for each in plotted],
        "unplotted": 0,
        "matrix": _matrix(analysis),
        "paragraph": method_paragraph(analysis, record),
        "departures": all_departures(analysis, record),
        "conversions": _commonest_conversions(record) if record else [],
        "exports": {name: asdict(table) for name, table in exports(analysis).items()},
    } | questions.content(analysis)


def _clip_table(analysis: Analysis) -> list[dict[str, Any]]:
    clips, spreads = analysis.study.clips, _spreads(analysis, analysis.opinions.counted)
    rows = [clip_row(analysis, i) | {"url": clips[i].url, "spread": spreads[i]} for i in analysis.clips]
    return _as_shown(analysis, rows)


def _condition_table(analysis: Analysis) -> list[dict[str, Any]]:
    spreads = _spreads(analysis, condition_scores(analysis.study, analysis.opinions, analysis.clips)[2])
    rows = [row | {"spread": spread} for row, spread in zip(condition_rows(analysis), spreads, strict=True)]
    return _as_shown(analysis, rows)


def _as_shown(analysis: Analysis, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """In the order of their names, with the chosen kind of interval."""
    half = "ci95_t" if analysis.options.interval == "t" else "ci95"
    return sorted((row | {"half_width": row[half]} for row in rows), key=lambda row: natural_key(row["name"]))


def _shared_clips(analysis: Analysis) -> int | None:
    """How many clips all the ranked metrics cover, or None if each covers just those."""
    covered = {len(each.own.clips) for each in analysis.ranked if each.own}
    shared = next((len(each.shared.clips) for each in analysis.ranked if each.shared), 0)
    return shared if covered - {shared} else None


def _commonest_conversions(record: Record) -> list[tuple[str, int]]:
    return Counter(record.conversions).most_common(20)


def _spreads(analysis: Analysis, votes: Votes) -> list[dict[str, str] | None]:
    """For each row of `votes`, a small histogram: an SVG path 60 wide and 18 high, and the same in words."""
    if analysis.opinions.scaling:
        return [None] * votes.clip_count
    scale = analysis.study.scale
    low, high = votes.value.min(initial=scale.low), votes.value.max(initial=scale.high)
    is_graded = scale.span <= 10 and bool(np.all(votes.value == np.round(votes.value)))
    edges = np.arange(low - 0.5, high + 1) if is_graded else np.linspace(low, high, 11)
    bins = len(edges) - 1
    place = np.clip(np.searchsorted(edges, votes.value, "right") - 1, 0, bins - 1)
    counts = np.bincount(votes.clip * bins + place, minlength=votes.clip_count * bins).reshape(-1, bins).tolist()
    width = 60 / bins

    def draw(row: list[int]) -> dict[str, str]:
        bars = (
            f"M{i * width:.3g} 18v{-17 * count / max(row):.3g}h{width - 1:.3g}V18z"
            for i, count in enumerate(row)
            if count
        )
        return {"path": "".join(bars), "words": f"Votes from {low:g} to {high:g}: {', '.join(map(str, row))}"}

    return [draw(row) if any(row) else None for row in counts]


def _all_rules(analysis: Analysis) -> list[dict[str, Any]]:
    """Whom each rule would reject, whichever is chosen."""
    study = analysis.study
    votes = study.votes.averaged()
    votes = votes.where(~np.isin(votes.observer, list(study.excluded)))
    if outliers := analysis.opinions.outliers:
        results = {"likelihood": outliers}
    else:
        results = {rule: screen(rule, votes, study.method) for rule in RULES if rule != "none" and len(votes.value)}
    return [
        {
            "label": (RULES | scaling.RULES)[rule],
            "chosen": rule == analysis.options.screening,
            "note": result.note,
            "rejected": [(study.observers[index], reason) for index, reason in result.rejected.items()],
            "nearest": result.nearest and (study.observers[result.nearest[0]], result.nearest[1]),
        }
        for rule, result in results.items()
    ]


def _metric_detail(analysis: Analysis, result: MetricResult, colour: str) -> dict[str, Any]:
    assert result.own
    clips, metric = result.own.clips, result.metric
    predicted = result.own.fit(metric.values[clips])
    errors = analysis.scores.score[clips] - predicted
    worst = [
        clip_row(analysis, clips[place])
        | {"url": analysis.study.clips[clips[place]].url, "predicted": float(predicted[place])}
        | {"error": float(errors[place])}
        for place in np.argsort(-np.abs(errors), kind="stable")[:_WORST]
    ]
    return metric_row(result) | {
        "fit": result.own.fit.to_json(),
        "rounded": _rounded(result.own.fit, analysis.study.scale.span / 1000),
        "scatter": (scatter := plots.scatter(analysis, result, colour)),
        "thumbnail": summary.thumbnail(scatter),
        "residuals": plots.residuals(analysis, result, colour),
        "worst": worst,
    }


def _rounded(fit: Fit, tolerance: float) -> dict[str, str]:
    """The parameters, to the fewest digits that still give the curve. A cubic in SSIM needs many."""
    named, x = fit.named_parameters(), np.linspace(*fit.x_range, 200)
    for digits in range(3, 18):
        rounded = {name: float(f"{value:.{digits}g}") for name, value in named.items()}
        parameters = [value for name, value in rounded.items() if name not in ("low", "high")]
        if np.abs(curve_values(fit.form, np.array(parameters), x, fit.ends) - fit(x)).max() <= tolerance:
            break
    return {name: f"{value:.{max(digits, 6)}g}" for name, value in rounded.items()}


def _matrix(analysis: Analysis) -> dict[str, Any] | None:
    """Each ranked metric against each that ranks below it."""
    metrics = [each.metric for each in analysis.ranked]
    if len(metrics) < 2:
        return None
    cells = {}
    for each in analysis.differences:
        cell = vars(each) | {key: getattr(each, key) for key in ("is_clear", "plcc_differs", "rmse_differs")}
        cells[each.better, each.worse] = cell
        # On the clips that two share, they may come in the other order than in the ranking.
        cells[each.worse, each.better] = cell | {"is_behind": True, "plcc_gap": -each.plcc_gap, "bootstrap": None}
    return {
        "columns": [metric.label for metric in metrics[1:]],
        "rows": [
            (
                row.label,
                [cells.get((row.name, column.name)) if at > place else None for at, column in enumerate(metrics)][1:],
            )
            for place, row in enumerate(metrics[:-1])
        ],
        "left_out": 0,
        "is_dense": len(metrics) > _MOST_IN_WORDS,
        "has_bootstrap": any(each.bootstrap for each in analysis.differences),
    }
