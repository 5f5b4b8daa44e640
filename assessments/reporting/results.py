"""An analysis as plain rows: the JSON of `vqweb analyse`, and the tables that are downloaded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from assessments.analysis.agreement.accuracy import Agreement
from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.opinions import condition_half_widths, condition_scores, on_one_scale
from assessments.analysis.study import Scores, Study, finite
from assessments.interchange.export import Export
from assessments.reporting import gains, gaps, preferences, questions
from assessments.reporting.verdict import verdict, winner, winner_here

FIGURES = ("plcc", "srocc", "krocc", "rmse", "rmse_star", "outlier_ratio", "within_half_grade")


def _score(scores: Scores, index: int, is_count_known: bool = True) -> dict[str, Any]:
    return {
        "n": int(scores.n[index]) if scores.n[index] or is_count_known else None,
        "score": finite(scores.score[index]),
        "ci95": finite(scores.ci95[index]),
        "std": finite(scores.std[index]),
    }


def clip_row(analysis: Analysis, index: int) -> dict[str, Any]:
    clip = analysis.study.clips[index]
    return (
        {"name": clip.name}
        | _score(analysis.scores, index, analysis.study.published is None)
        | {"source": clip.source, "condition": clip.condition, "is_reference": clip.is_reference, "kbps": clip.kbps}
        | {"unscreened_score": finite(analysis.opinions.unscreened.score[index])}
        | {"ci95_t": None if analysis.opinions.ci95_t is None else finite(analysis.opinions.ci95_t[index])}
        | preferences.of_clip(analysis, index)
    )


def condition_rows(analysis: Analysis) -> list[dict[str, Any]]:
    names, scores, _ = condition_scores(analysis.study, analysis.opinions, analysis.clips)
    pooled = on_one_scale(analysis.study, analysis.opinions, analysis.clips)
    clips = Counter(analysis.study.clips[index].condition for index in pooled)
    known = analysis.study.published is None
    halves = condition_half_widths(analysis.study, analysis.opinions, analysis.clips)
    return [
        {"name": name, "clips": clips[name]} | _score(scores, index, known) | {"ci95_t": finite(halves[index])}
        for index, name in enumerate(names)
    ]


def observer_rows(analysis: Analysis) -> list[dict[str, Any]]:
    return [
        asdict(each) | preferences.of_observer(analysis, index)
        for index, each in enumerate(analysis.opinions.observers)
    ]


def figures(agreement: Agreement | None) -> dict[str, Any]:
    row: dict[str, Any] = {
        "n": len(agreement.clips) if agreement else None,
        "plcc_raw": agreement and agreement.plcc_raw,
    }
    for name in FIGURES:
        figure = getattr(agreement, name, None)
        row |= {name: figure and figure.value, f"{name}_interval": figure and list(figure.interval)}
    return row


def metric_row(result: MetricResult) -> dict[str, Any]:
    fit = result.own and result.own.fit
    mapping = fit and {
        "form": fit.form,
        "formula": FORMS[fit.form].formula,
        "parameters": fit.named_parameters(),
        "at_bound": fit.at_bound,
    }
    return (
        {"name": result.metric.name, "label": result.metric.label, "version": result.metric.version}
        | figures(result.own)
        | {
            "mapping": mapping,
            "on_shared_clips": result.shared and figures(result.shared),
            "source_left_out": result.left_out and asdict(result.left_out),
            "reversed": result.reversed,
            "note": result.problem,
            "plcc_interval": result.interval and list(result.interval),
            "plcc_interval_p1401": result.own and list(result.own.plcc.interval or ()),
            "p_chance": result.p_chance,
            "plcc_interval_here": result.interval_here and list(result.interval_here),
            "may_be_best": result.may_be_best,
            "may_be_best_here": result.may_be_best_here,
        }
        | ({"within_sources": asdict(result.within)} if result.within else {})
    )


def _of_the_best(analysis: Analysis) -> dict[str, Any]:
    need = analysis.standing and analysis.standing.need
    found = {
        "best_metric_here": winner_here(analysis),
        "sources_needed": need and need.sources,
        "source_count": analysis.sources,
        "noise_known_from": analysis.noise,
    }
    if not analysis.opinions.scaling:
        return found
    standing = analysis.best_condition and analysis.best_condition.standing
    here, elsewhere = (standing.here, standing.elsewhere) if standing else ((), ())
    return found | {
        "best_condition": elsewhere[0] if len(elsewhere) == 1 else None,
        "best_condition_here": here[0] if len(here) == 1 else None,
    }


def results_as_json(analysis: Analysis) -> dict[str, Any]:
    study = analysis.study
    return (
        {
            "format_version": 1,
            "simulated": study.simulated,
            "method": study.method.name,
            "scale": asdict(study.scale),
            "model": analysis.opinions.model,
            "verdict": " ".join(verdict(analysis)),
            "best_metric": winner(analysis),
            "stimuli": [clip_row(analysis, index) for index in range(len(study.clips))],
            "conditions": condition_rows(analysis),
            "observers": observer_rows(analysis),
            "screening_threshold": analysis.opinions.screening.threshold,
            "sos": analysis.opinions.sos,
            "metrics": [metric_row(result) for result in analysis.metrics],
            "differences": [asdict(each) | {"is_clear": each.is_clear} for each in analysis.differences],
            "noise_ceiling": analysis.ceiling,
            "notes": list(analysis.notes),
        }
        | _of_the_best(analysis)
        | gains.as_json(analysis)
        | gaps.as_json(analysis)
        | preferences.as_json(analysis)
        | questions.as_json(analysis)
    )


def _export(title: str, rows: list[dict[str, Any]], first: str) -> Export:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    return Export(title, [first, *keys[1:]], [[row.get(key) for key in keys] for row in rows])


def _flat_figures(row: dict[str, Any]) -> dict[str, Any]:
    flat = {"clips": row["n"], "plcc_raw": row["plcc_raw"]}
    for name in FIGURES:
        low, high = row[f"{name}_interval"] or (None, None)
        flat |= {name: row[name], f"{name}_low": low, f"{name}_high": high}
    return flat


def _scores(analysis: Analysis) -> Export:
    clips = [clip_row(analysis, index) for index in analysis.clips]
    for result in analysis.metrics:
        metric, values = result.metric, result.metric.values[analysis.clips]
        heading = f"{metric.label} (metric)" if clips and metric.label in clips[0] else metric.label
        predicted = np.full(len(values), np.nan)
        if result.own:
            predicted[np.isfinite(values)] = result.own.fit(values[np.isfinite(values)])
        for row, value, prediction in zip(clips, values, predicted, strict=True):
            row |= {heading: finite(value), f"predicted from {metric.label}": finite(prediction)}
    for row in clips:
        row["ci95_t"] = row.pop("ci95_t")  # last, so that no column changes place
    return _export("Scores", clips, "clip")


def _correlation(analysis: Analysis) -> Export:
    metrics = []
    for row in map(metric_row, analysis.metrics):
        shared, mapping = row["on_shared_clips"] or {}, row["mapping"] or {}
        metrics.append(
            {"name": row["label"], "version": row["version"]}
            | _flat_figures(row)
            | {"shared_clips": shared.get("n"), "plcc_on_shared_clips": shared.get("plcc")}
            | {f"source_left_out_{key}": value for key, value in (row["source_left_out"] or {}).items()}
            | {"formula": mapping.get("formula"), **mapping.get("parameters", {}), "at_bound": mapping.get("at_bound")}
            | {"note": row["note"], "p_chance": row["p_chance"]}
            | dict(zip(("plcc_low_p1401", "plcc_high_p1401"), row["plcc_interval_p1401"] or (None, None), strict=True))
            | {
                f"{key}_within_sources": row["within_sources"][key]
                for key in ("srocc", "plcc")
                if "within_sources" in row
            }
            | {key: row[key] for key in ("may_be_best", "may_be_best_here")}
            | dict(zip(("plcc_low_here", "plcc_high_here"), row["plcc_interval_here"] or (None, None), strict=True))
        )
    return _export("Correlation", metrics, "metric")


def export_makers(analysis: Analysis) -> dict[str, Callable[[], Export]]:
    """By the name of their download. Some take long, so each is made when it is called."""
    makers = {
        "scores": lambda: _scores(analysis),
        "conditions": lambda: _export("Conditions", condition_rows(analysis), "condition"),
        "observers": lambda: _export("Observers", observer_rows(analysis), "observer"),
        "correlation": lambda: _correlation(analysis),
    }
    if any(each.own for each in analysis.metrics):
        makers["pinson"] = lambda: gaps.exports(analysis)["pinson"]
        makers["krasula"] = lambda: gaps.exports(analysis)["krasula"]
    if analysis.opinions.scaling:
        makers["preferences"] = lambda: _export("Preferences", preferences.preferences(analysis), "source")
    return makers


def labelled(table: Export, study: Study) -> Export:
    """With the question, and whether the votes are simulated, in every row."""
    return (table.with_column("question", study.question) if study.question else table).marked(study.simulated)


def exports(analysis: Analysis) -> dict[str, Export]:
    """The tables by the name of their download."""
    return {name: labelled(make(), analysis.study) for name, make in export_makers(analysis).items()}
