"""Simulated pair comparisons: the votes that active sampling saves, and how often the report's claims are wrong."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from assessments.analysis.analyse import Options, analyse
from assessments.analysis.codecs.contrasts import contrasts
from assessments.analysis.opinions import form_opinions
from assessments.analysis.pairs import scaling
from assessments.analysis.study import Floats
from assessments.reporting import gains, preferences
from testbed.comparisons import Row, complete, sampled, squared_error, study_of
from testbed.data import data_folder

_CONDITIONS = 30
_BUDGETS = (435, 870, 2175)
_SHARES = np.arange(3, 16) / 10


def _truth(span: float | None, rng: Generator) -> Floats:
    """Evenly over a span, or drawn from the published scores of a real scene."""
    if span is not None:
        return rng.uniform(-span, 0, _CONDITIONS)
    import pandas as pd

    table = pd.read_csv(data_folder() / "pairs" / "published_jod.csv")
    scene = table.jod[table.scene == rng.choice(table.scene.unique())]
    return np.quantile(scene, rng.random(_CONDITIONS))


def saving(span: float | None, runs: int, budgets: Sequence[int] = _BUDGETS) -> list[dict[str, Any]]:
    """`share` is the part of the random design's votes from which active sampling stays as near the truth."""
    rng = np.random.default_rng(2020)
    truths = [_truth(span, rng) for _ in range(runs)]
    random = [sampled(each, budgets[-1], rng, False) for each in truths]
    active = [sampled(each, round(_SHARES[-1] * budgets[-1]), rng, True) for each in truths]

    def error(design: list[list[Row]], votes: float, model: str) -> float:
        errors = [squared_error(rows[: round(votes)], truth, model) for rows, truth in zip(design, truths, strict=True)]
        return float(np.sqrt(np.mean(errors)))

    rows = []
    for votes in budgets:
        row: dict[str, Any] = {"span_jod": span or "HDR-VDC", "random_votes": votes}
        for model in scaling.MODELS:
            aim, errors = (
                error(random, votes, model),
                np.array([error(active, each * votes, model) for each in _SHARES]),
            )
            worst_after = np.maximum.accumulate(errors[::-1])
            share = float(np.interp(aim, worst_after, _SHARES[::-1])) if aim >= errors[-1] else None
            row |= {f"{model}_random": aim, f"{model}_active_at_60": float(errors[3]), f"{model}_share": share}
        rows.append(row)
    return rows


def coverage(clips: int, span: float, observers: int, runs: int, is_active: bool = False) -> dict[str, Any]:
    rng, found = np.random.default_rng(2017), {model: list[tuple[float, float]]() for model in scaling.MODELS}
    for _ in range(runs):
        truth = np.r_[0, rng.uniform(-span, 0, clips - 1)]
        votes = observers * (clips - 1)
        study = (
            study_of(sampled(truth, votes, rng, True), clips) if is_active else complete(truth[None], observers, rng)
        )
        for model, results in found.items():
            opinions = form_opinions(study, "none", model, False, seek_outliers=False)
            errors = np.abs(opinions.scores.score - truth)[1:]
            results.append((float(np.mean(errors <= np.asarray(opinions.ci95_t)[1:])), float(np.mean(errors**2))))
    row = {"design": "active" if is_active else "complete", "clips": clips, "span_jod": span, "observers": observers}
    for model, results in found.items():
        held, squared = np.mean(results, axis=0)
        row |= {f"{model}_held": float(held), f"{model}_rmse": float(np.sqrt(squared))}
    return row


def false_claims(runs: int) -> dict[str, float]:
    """Fifteen observers compare three sources' clips, which are all equal."""
    rng, claims = np.random.default_rng(5), []
    for _ in range(runs):
        analysis = analyse(complete(np.zeros((3, 6)), 15, rng))
        between = [each for each in contrasts(analysis.study, analysis.opinions, analysis.clips) if each.second]
        of_one = [row for row in preferences.preferences(analysis) if row["source"] == "0"]
        claims.append(
            [
                any(row["is_clear"] for row in of_one),
                any(each.is_clear for each in between),
                any(gains.as_json(analysis).values()),
            ]
        )
    names = ("two_clips_of_a_source_differ", "two_conditions_differ", "a_clip_differs_from_its_source")
    return dict(zip(names, np.mean(claims, axis=0).tolist(), strict=True))


def outliers(runs: int) -> dict[str, float]:
    """Two of twenty observers guess, on three sources of six clips over 4 JOD."""
    rng, flags = np.random.default_rng(6), []
    for _ in range(runs):
        study = complete(rng.uniform(-4, 0, (3, 6)), 20, rng, guessers=2)
        flags.append([each.rejected for each in analyse(study, Options("likelihood")).opinions.observers])
    return {
        "guessers_flagged": float(np.mean(np.array(flags)[:, :2])),
        "others_flagged": float(np.mean(np.array(flags)[:, 2:])),
    }


def run(short: bool) -> dict[str, Any]:
    runs, spans = 3 if short else 40, [3, 5, 10, *[None] * (data_folder() / "pairs").is_dir()]
    designs = ((6, 2, 15), (6, 6, 15), (10, 10, 15), (10, 5, 5))
    return {
        "active_sampling": [row for span in spans for row in saving(span, runs)],
        "intervals": [*(coverage(*each, 10 * runs) for each in designs), coverage(30, 5, 30, 2 * runs, True)],
        **false_claims(25 * runs),
        **outliers(5 * runs),
    }
