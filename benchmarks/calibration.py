"""How often each statistical claim is wrong, on simulated studies whose truth is known."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from assessments.analysis.agreement.accuracy import pearson
from assessments.analysis.agreement.mappings import fit_curve
from assessments.analysis.analyse import Analysis, Options, analyse
from assessments.analysis.opinions import condition_half_widths, condition_scores, form_opinions
from assessments.analysis.study import ClipFacts, Floats, Study, Votes
from assessments.reporting.verdict import winner
from benchmarks import calibration_of_codecs, calibration_of_gaps, calibration_of_panels, calibration_of_verdict
from benchmarks.simulated_studies import ACR, Random, clustered, shares, study_of, votes_on


def chance(runs: int, metrics: int, clips: int, each: int = 0, mapping: str = "logistic4") -> dict[str, Any]:
    """With sources, both the scores and the useless metrics differ from source to source."""

    def trial(rng: Random) -> dict[str, Any]:
        def noise() -> Floats:
            return rng.normal(size=clips) + (rng.normal(size=clips // each).repeat(each) if each else 0)

        study = study_of(np.clip(3 + 0.7 * noise(), 1, 5), [noise() for _ in range(metrics)], each)
        found = analyse(study, Options(mapping=mapping))
        return {"said_to_predict": any(each.predicts for each in found.metrics)}

    size = {"metrics": metrics, "clips": clips, "sources": clips // each if each else None}
    return size | shares(runs, (1, metrics, clips, each), trial)


@cache
def _true_plcc(errors: tuple[float, float]) -> float:
    score, (x,) = clustered(np.random.default_rng(0), 100_000, 1, [errors])
    return pearson(fit_curve("logistic4", x[:5000], score[:5000], ACR.scale)(x), score)


def _covers(found: Analysis, truth: float) -> dict[str, bool]:
    first = next(each for each in found.metrics if each.metric.name == "m0")
    assert first.interval and first.own and first.own.plcc.interval
    intervals = {"covers": first.interval, "p1401_covers": first.own.plcc.interval}
    return {name: low <= truth <= high for name, (low, high) in intervals.items()}


def equals(runs: int, sources: int, each: int, errors: tuple[float, float], metrics: int = 2) -> dict[str, Any]:
    """Equally good metrics."""

    def trial(rng: Random) -> dict[str, Any]:
        found = analyse(study_of(*clustered(rng, sources, each, [errors] * metrics), each))
        return _covers(found, _true_plcc(errors)) | {
            "any_better": any(each.is_clear for each in found.differences),
            "winner": winner(found) is not None,
            "p1401_better": any(each.plcc_differs for each in found.differences),
        }

    size = {"metrics": metrics, "sources": sources, "clips": sources * each, "errors": errors}
    return size | shares(runs, (2, sources, each, metrics), trial)


def power(runs: int, sources: int, each: int, shared: bool) -> dict[str, Any]:
    """The worse metric has either errors of its own, or the better one's and more, as a variant of it would."""
    better, extra = (0.25, 0.25), (0.0, 0.3) if shared else (0.5, 0.5)

    def trial(rng: Random) -> dict[str, Any]:
        score, (first, second) = clustered(rng, sources, each, [better, extra])
        second = first + rng.normal(0, extra[1], len(first)) if shared else second
        (pair,) = analyse(study_of(score, [first, second], each)).differences
        return {
            "found": pair.is_clear and pair.better == "m0",
            "p1401_found": pair.plcc_differs and pair.better == "m0",
        }

    worse = (better[0], float(np.hypot(better[1], extra[1]))) if shared else extra
    size = {"sources": sources, "clips": sources * each, "errors": "shared" if shared else "own"}
    return size | {"true_plcc": (_true_plcc(better), _true_plcc(worse))} | shares(runs, (3, sources, each), trial)


@cache
def _true_scores() -> tuple[Floats, Floats]:
    quality = np.linspace(1.3, 4.7, 35)
    return quality, votes_on(np.random.default_rng(0), quality, 200_000).mean(axis=1)


def scores(runs: int, observers: int, crowd: int = 0) -> dict[str, Any]:
    """60 clips with this many votes each. In a `crowd`, that many observers each rate a few."""
    facts = tuple(ClipFacts(f"c{i}", f"s{i % 6}", f"h{i // 6}") for i in range(60))
    panel, everything = crowd or observers, np.arange(60)

    def trial(rng: Random) -> dict[str, Any]:
        quality = rng.uniform(1.3, 4.7, 60)
        truth, table = np.interp(quality, *_true_scores()), votes_on(rng, quality, panel)
        clip, observer = everything.repeat(observers), np.argsort(rng.random((60, panel)))[:, :observers].ravel()
        votes = Votes(clip, observer, table[clip, observer], 60, panel)
        study, covered = Study(ACR, ACR.scale, facts, ("",) * panel, votes), {}
        for model in ("mean", "bias-removed", "weighted"):
            found = form_opinions(study, "none", model, False)
            error = np.abs(found.scores.score - truth)
            covered[model] = np.mean(error <= found.ci95_t)
            if model == "mean":
                covered["mean_by_1.96"] = np.mean(error <= found.scores.ci95)
                missed = np.abs(condition_scores(study, found, everything)[1].score - truth.reshape(10, 6).mean(axis=1))
                covered["condition"] = np.mean(missed <= condition_half_widths(study, found, everything))
        return covered | {"weighted_did_not_collapse": found.model == "weighted"}

    return {"votes_a_clip": observers, "observers": panel} | shares(runs, (4, observers, crowd), trial)


def run(short: bool) -> dict[str, Any]:
    """All figures are per cent of the runs."""
    runs, usual = 30 if short else 1000, (0.4, 0.3)
    sizes = [(1, 8, 0), (1, 30, 0), (5, 30, 0), (14, 8, 0), (14, 200, 0), (1, 60, 10), (5, 24, 6), (14, 60, 10)]
    designs = [
        (4, 6, usual),
        (6, 10, usual),
        (6, 10, (0.6, 0.2)),
        (6, 10, (0.0, 0.5)),
        (12, 10, usual),
        (6, 10, usual, 8),
    ]
    return (
        {
            "runs": runs,
            # The test is on ranks, so the mapping plays no part, and the quickest serves.
            "useless_metrics": [chance(2 * runs, *size, "linear") for size in sizes],
            "equally_good_metrics": [equals(runs, *design) for design in designs],  # type: ignore[arg-type]
            "unequal_metrics": [power(runs, sources, 10, shared) for shared in (True, False) for sources in (6, 12)],
            "scores": [scores(runs, *size) for size in ((5,), (8,), (15,), (24,), (15, 60), (24, 120))],
        }
        | calibration_of_verdict.run(short)
        | calibration_of_codecs.run(short)
        | calibration_of_gaps.run(short)
        | calibration_of_panels.run(short)
    )
