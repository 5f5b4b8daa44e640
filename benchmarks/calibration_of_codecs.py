"""How often the claims about codecs and conditions are wrong, on simulated contests whose truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.stats import norm

from assessments.analysis.codecs import contrasts
from assessments.analysis.codecs.contest import SCORE, compare
from assessments.analysis.opinions import form_opinions
from assessments.analysis.scores import enough
from assessments.analysis.scores.intervals import student
from assessments.analysis.scores.models import mean_scores
from assessments.analysis.study import ClipFacts, Flags, Floats, Scores, Votes
from assessments.interchange.building.study import make_study
from assessments.interchange.files import open_file
from assessments.interchange.votes import Answers
from assessments.methods import Scale
from testbed.contests import ACR, BIAS, GRADES, NOISE, contest, graded, study_of
from testbed.data import needed


def _per_cent(rows: list[dict[str, Any]]) -> dict[str, float]:
    return {key: float(100 * np.nanmean([row[key] for row in rows])) for key in rows[0]}


def codecs(runs: int, sources: int, observers: int) -> dict[str, Any]:
    """`narrow_whole_holds` is of the quarter of the runs whose intervals are narrowest, which get quoted most."""
    rng, rows, widths = np.random.default_rng([20, sources, observers]), [], []
    overall = float(np.mean(contest(rng, 1000, 2)[1]))
    for _ in range(runs):
        study, true = contest(rng, sources, observers)
        found = compare(study, form_opinions(study, "none", "mean", False), "A")
        whole, *each = (row for row in found.results if row.by == SCORE)
        widths.append(np.ptp(np.log1p(np.divide(whole.interval, 100))) if whole.interval else np.inf)
        holds = [
            row.interval[0] <= rate <= row.interval[1] for row, rate in zip(each, true, strict=True) if row.interval
        ]
        rows.append(
            {
                "whole_holds": whole.interval[0] <= overall <= whole.interval[1] if whole.interval else np.nan,
                "source_holds": np.mean(holds) if holds else np.nan,
                "source_has_no_number": 1 - len(holds) / sources,
                "fair_metric_accused": any(one.chooses_wrongly or (one.p or 1) <= 0.05 for one in found.fidelities),
            }
        )
    narrow = _per_cent([rows[each] for each in np.argsort(widths)[: runs // 4]])["whole_holds"]
    return {"sources": sources, "observers": observers, "narrow_whole_holds": narrow} | _per_cent(rows)


def conditions(runs: int, observers: int) -> dict[str, Any]:
    """Six conditions that are equally good, each worse than its four sources by exactly the margin."""
    rng, rows = np.random.default_rng([21, observers]), []
    clips = [ClipFacts(f"s{s}c{c}", f"s{s}", f"c{c}", is_reference=c == 0) for s in range(4) for c in range(7)]
    for _ in range(runs):
        felt = np.array([3.2 - 0.25 * (not clip.is_reference) for clip in clips])[:, None]
        study = study_of(clips, graded(rng.normal(felt + rng.normal(0, BIAS, observers), NOISE)))
        found = contrasts.contrasts(study, form_opinions(study, "none", "mean", False), range(len(clips)))
        rows.append(
            {
                "any_false_difference": any(each.is_clear for each in found if each.second),
                "false_equivalence": any(each.is_equivalent for each in found),
            }
        )
    return {"observers": observers} | _per_cent(rows)


def _scores(table: Floats, is_given: Flags) -> Scores:
    clip, observer = np.nonzero(is_given)
    return mean_scores(Votes(clip, observer, table[is_given], len(table), table.shape[1]))


def _replay(table: Floats, aim: float, each_time: int) -> tuple[Scores, bool]:
    """Each newcomer, a column, rates the clips that lack most, until none lacks any. Also whether that came about."""
    is_given = np.zeros(table.shape, bool)
    for observer in range(table.shape[1] + 1):
        scores = _scores(table, is_given)
        found = enough.needs(scores, aim)
        if not found.lacking.any() or observer == table.shape[1]:
            break
        is_given[np.argsort(found.has - found.wants, kind="stable")[:each_time], observer] = True
    return scores, not found.lacking.any()


def stopping(runs: int, aim: float) -> dict[str, Any]:
    """40 clips, of which each observer rates 20."""
    rng, rows = np.random.default_rng([22, round(100 * aim)]), []
    for _ in range(runs):
        felt, spread = rng.uniform(1.3, 4.7, (40, 1)), rng.uniform(0.45, 0.9, (40, 1))
        scores = _replay(graded(rng.normal(felt + rng.normal(0, BIAS, 400), spread)), aim, 20)[0]
        errors = np.abs(scores.score - 1 - norm.sf((GRADES - felt) / np.hypot(spread, BIAS)).sum(axis=1))
        halves = scores.ci95 / 1.96 * student(scores.n - 1)
        rows.append({"interval_holds": np.mean(errors <= halves), "within_the_aim": np.mean(errors <= aim)})
    return {"aim": aim} | _per_cent(rows)


def savings(table: Floats, aim: float) -> dict[str, Any]:
    """Real votes, [clip, observer], in 20 orders: all clips for each observer, against the neediest tenth each time."""
    rng, even, uneven = np.random.default_rng(23), [], []
    for _ in range(20):
        shuffled, counts = rng.permutation(table, axis=1), np.zeros(len(table), np.intp)
        everyone, is_met = _replay(shuffled, aim, len(table))
        while is_met:
            is_given = np.arange(table.shape[1]) < counts[:, None]
            found = enough.needs(_scores(shuffled, is_given), aim)
            neediest = np.argsort(found.has - found.wants, kind="stable")[: len(table) // 10]
            if not found.lacking[counts < table.shape[1]].any():
                even.append(everyone.n.sum())
                uneven.append(counts.sum())
                break
            counts[neediest] = np.minimum(counts[neediest] + 1, table.shape[1])
    saved = float(100 * (1 - np.sum(uneven) / np.sum(even))) if even else None
    return {
        "clips": len(table),
        "observers": table.shape[1],
        "aim": aim,
        "orders_that_met_it": len(even),
        "votes_saved": saved,
    }


def _real(name: str, scale: Scale) -> Floats:
    votes = make_study(
        open_file(needed(name).read_bytes(), name).votes(answers := Answers(ACR, scale)), answers
    ).votes.averaged()
    return votes.value.reshape(votes.clip_count, votes.observer_count)


def run(short: bool) -> dict[str, Any]:
    """All figures but counts are per cent."""
    runs = 10 if short else 200
    tables = {
        "votes/vqeg_frtv_dscqs_sureal.json": (Scale(-100, 100), 7.0),
        "votes/avt_uhd1_votes.csv": (Scale(1, 5), 0.45),
    }
    return {
        "codecs": [codecs(runs, *size) for size in ((4, 15), (6, 24))],
        "conditions": [conditions(5 * runs, observers) for observers in (15, 60)],
        "stopping": [stopping(runs // 2, aim) for aim in (0.25, 0.4)],
        "replayed": [{"votes": name} | savings(_real(name, scale), aim) for name, (scale, aim) in tables.items()],
    }
