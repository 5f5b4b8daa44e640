"""What only a report on pair comparisons has: each source's matrix of preferences, and its tests."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from assessments.analysis.agreement.comparison import holm
from assessments.analysis.analyse import Analysis
from assessments.analysis.pairs.notes import scale_in_words, source_of
from assessments.analysis.pairs.scaling import Part
from assessments.analysis.scores.intervals import student
from assessments.analysis.study import finite, ratio
from assessments.interchange.names import natural_key
from assessments.reporting.traces import Figure, figure, numbers, text

_MOST_MATRICES, _MOST_IN_A_MATRIX, _MOST_NUMBERED = 100, 100, 20
_SHADES = [[0, "#e69f00"], [0.5, "#f7f7f7"], [1, "#56a0d3"]]


def of_clip(analysis: Analysis, index: int) -> dict[str, Any]:
    """Clips with the same `scale` can be set against each other. It is 0 for all that are counted from a reference."""
    if not (scaling := analysis.opinions.scaling):
        return {}
    number = int(scaling.part_of[index])
    if number < 0:
        return {"comparisons": 0, "scale": None}
    part = scaling.parts[number]
    place = np.searchsorted(part.clips, index)
    count = part.wins[place].sum() + part.wins[:, place].sum() - part.wins[place, place]
    return {"comparisons": round(count), "scale": 0 if part.zero is not None else number + 1}


def of_observer(analysis: Analysis, index: int) -> dict[str, Any]:
    likelihoods, outliers = analysis.opinions.likelihoods, analysis.opinions.outliers
    if likelihoods is None or not outliers:
        return {}
    return {"likelihood": finite(likelihoods[index]), "is_outlier": index in outliers.rejected}


def _shown(analysis: Analysis) -> list[tuple[Part, list[int]]]:
    """Each part, with the places in it of the clips that pass the filters, the best first."""
    scaling, chosen = analysis.opinions.scaling, set(analysis.clips.tolist())
    assert scaling
    found = [
        (part, [int(at) for at in np.argsort(-scaling.score[part.clips], kind="stable") if part.clips[at] in chosen])
        for part in sorted(scaling.parts, key=lambda part: natural_key(source_of(analysis.study, part)))
    ]
    return [each for each in found if len(each[1]) > 1]


def _rows(analysis: Analysis, part: Part, places: list[int]) -> list[dict[str, Any]]:
    """Holm's correction is over the pairs of one source."""
    scaling, facts = analysis.opinions.scaling, [analysis.study.clips[each] for each in part.clips]
    assert scaling
    first, second = (np.array(places)[each] for each in np.triu_indices(len(places), 1))
    gaps, errors = (
        scaling.score[part.clips[first]] - scaling.score[part.clips[second]],
        scaling.gap_errors(part)[first, second],
    )
    halves = student(part.observers - 1) * errors
    p = holm(2 * special.stdtr(part.observers - 1, -np.abs(ratio(gaps, errors))))
    return [
        {"source": facts[a].source, "clip_a": facts[a].name, "clip_b": facts[b].name}
        | {"a_wins": float(part.wins[a, b]), "b_wins": float(part.wins[b, a]), "difference": float(gaps[at])}
        | {"ci95_t": finite(halves[at]), "p": finite(p[at]), "is_clear": bool(p[at] < 0.05)}
        for at, (a, b) in enumerate(zip(first, second, strict=True))
    ]


def preferences(analysis: Analysis) -> list[dict[str, Any]]:
    return [row for part, places in _shown(analysis) for row in _rows(analysis, part, places)]


def as_json(analysis: Analysis) -> dict[str, Any]:
    return {"preferences": preferences(analysis)} if analysis.opinions.scaling else {}


def _heat_map(analysis: Analysis, part: Part, places: list[int]) -> Figure:
    facts, wins = [analysis.study.clips[part.clips[each]] for each in places], part.wins[np.ix_(places, places)]
    are_distinct = len({each.condition for each in facts} - {""}) == len(facts)
    labels, steps = [text(each.condition if are_distinct else each.name, 30) for each in facts], list(range(len(facts)))
    totals = (wins + wins.T) * (1 - np.eye(len(facts)))
    trace = {
        "type": "heatmap",
        "z": [numbers(row) for row in 100 * ratio(wins, totals)],
        "text": [[f"{labels[i]} over {labels[j]}: {wins[i, j]:g} of {totals[i, j]:g}" for j in steps] for i in steps],
        "hovertemplate": "%{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": _SHADES,
        "showscale": False,  # a colour bar needs an inline style, which the pages' policy forbids
    } | {"zmin": 0, "zmax": 100, "xgap": 1, "ygap": 1}
    if len(facts) <= _MOST_NUMBERED:
        trace |= {"texttemplate": "%{z:.0f}", "textfont": {"size": 11}}
    axis = {"tickvals": steps, "ticktext": labels, "showgrid": False, "ticks": "", "tickfont": {"size": 11}}
    return figure(
        f"{source_of(analysis.study, part)}: per cent of votes for the row over the column",
        [trace],
        "",
        "",
        simulated=analysis.study.simulated,
        x=axis | {"tickangle": -35},  # leaning the other way, the last would overflow, and Plotly would hide it
        y=axis | {"autorange": "reversed"},
        height=min(900, 190 + 26 * len(facts)),
    )


def content(analysis: Analysis) -> dict[str, Any] | None:
    """Each matrix lists its neighbours in the order of scores. The download has every pair."""
    if not (scaling := analysis.opinions.scaling):
        return None
    shown, matrices = _shown(analysis), []
    for part, places in shown[:_MOST_MATRICES]:
        rows = _rows(analysis, part, places)
        matrices.append(
            {
                "name": source_of(analysis.study, part),
                "plot": _heat_map(analysis, part, places) if len(places) <= _MOST_IN_A_MATRIX else None,
                "neighbours": list({row["clip_a"]: row for row in rows[::-1]}.values())[::-1],
                "clear": sum(row["is_clear"] for row in rows),
                "pairs": len(rows),
            }
        )
    return {"scale": scale_in_words(scaling), "matrices": matrices, "left_out": len(shown) - len(matrices)}
