"""Pinson's interval and Krasula's analysis, as rows and in words."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from assessments.analysis.analyse import Analysis
from assessments.analysis.gaps.judging import FEWEST_CLIPS, Gaps, gaps_of, margin_of
from assessments.analysis.gaps.krasula import Krasula
from assessments.analysis.gaps.pinson import JUST_OVER, Outcomes
from assessments.interchange.export import Export
from metrics.words import counted

_IN_SIGHT = 3
_DOUBTS = {
    "chance": "the metric's agreement with the scores could be chance",
    "unconfirmed": "too few such gaps are borne out",
    "reversed": "too many such gaps point the wrong way",
    "few clips": f"that takes {FEWEST_CLIPS} clips or more",
}


def _size(gap: float, figures: int) -> str:
    """Never rounded beyond its units, and never with an exponent."""
    if gap >= 10 ** (figures - 1):
        return f"{gap:,.0f}"
    return np.format_float_positional(gap, figures, fractional=False, trim="-")


def _sizes(gaps: Gaps) -> dict[str, str]:
    """For the table, to three figures."""
    ideal, practical = gaps.pinson.ideal, gaps.pinson.practical
    sizes = {
        "ideal": ideal.gap if ideal else None,
        "practical": practical.gap if practical else None,
        "threshold": gaps.krasula.threshold if gaps.krasula else None,
    }
    return {name: "–" if size is None else _size(size, 3) for name, size in sizes.items()}


def _percent(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1 %"
    return "over 99 %" if 0.995 < share < 1 else f"{100 * share:.0f} %"


def _claim(gaps: Gaps) -> str:
    label, practical = gaps.metric.label, gaps.pinson.practical
    if gaps.doubt == "wrong way":
        return f"No gap in {label} can be trusted, since it runs the wrong way."
    if not practical:
        return f"No gap in {label} can be trusted: even its whole range errs on too many pairs of clips."
    size = f"{_size(practical.gap, 2)} {gaps.metric.unit}".strip()
    gap = f"A gap of {size} in {label}"
    if gaps.is_trusted:
        return f"{gap} can be trusted."
    if gaps.is_trusted_here:
        return f"{gap} can be trusted on these clips, but is not shown to hold for other material."
    return f"{gap} is not shown to be trustworthy: {_DOUBTS[gaps.doubt]}."


def _meaning(analysis: Analysis, gaps: Gaps) -> str:
    if not (found := gaps.pinson.practical) or gaps.doubt == "wrong way":
        return ""
    viewers = "the simulated viewers" if analysis.study.simulated else "the viewers"
    all_gaps = (
        f"Where two of these clips are at least that far apart, {viewers} prefer the one with the "
        f"{'higher' if gaps.higher_is_better else 'lower'} value in {_percent(found.correct_ranking / found.ranked)} "
        f"of pairs, score them within {margin_of(analysis):g} of each other in "
        f"{_percent(found.false_distinction / found.ranked)}, and prefer the other in "
        f"{_percent(found.false_ranking / found.ranked)}."
    )
    if (just_over := gaps.pinson.confirmed_just_over) is None:
        return all_gaps
    span = f"{_size(found.gap, 2)} to {_size(JUST_OVER * found.gap, 2)} {gaps.metric.unit}".strip()
    return (
        f"{all_gaps} Those shares count the widest gaps too. Where two clips are only just over the gap, {span} "
        f"apart, {viewers} clearly prefer the same clip as {gaps.metric.label} in {_percent(just_over)} of pairs."
    )


def _sentence(analysis: Analysis, gaps: Gaps) -> str:
    return f"{_claim(gaps)} {_meaning(analysis, gaps)}".strip()


def _has_viewers(analysis: Analysis) -> bool:
    """NTIA's numbers of viewers are for ratings of quality."""
    return not analysis.study.method.is_paired and not analysis.study.method.is_comparative


def _pinson_note(analysis: Analysis, gaps: Gaps) -> str:
    intervals = {"ideal": gaps.pinson.ideal, "practical": gaps.pinson.practical}
    notes = []
    if lacking := [name for name, found in intervals.items() if not found]:
        notes.append(f"There is no {' or '.join(lacking)} interval: even the metric's whole range errs too often.")
    if not _has_viewers(analysis):
        notes.append("The number of viewers is defined only for ratings, not for comparisons.")
    return " ".join(notes)


def _krasula_note(analysis: Analysis, gaps: Gaps) -> str:
    if analysis.opinions.scaling:
        return "Krasula's test needs scores with independent errors, and those from pair comparisons share theirs."
    if not (found := gaps.krasula):
        if analysis.study.published:
            return "Krasula's test needs each score's interval, or both its deviation and its number of votes."
        return "Krasula's test needs clips with two votes or more."
    notes, known, pairs = [], gaps.clips_with_error, found.different_pairs + found.similar_pairs
    if known < gaps.clips:
        notes.append(f"{counted(gaps.clips - known, 'clip has', 'clips have')} no known error, and so no part in it.")
    if pairs < (all_pairs := known * (known - 1) // 2):
        notes.append(f"The figures are from a fixed sample of {pairs:,} of the {all_pairs:,} pairs.")
    if not found.similar_pairs:
        notes.append("The viewers tell every pair apart, so there are no similar pairs to judge by.")
    if not found.different_pairs:
        notes.append("The viewers tell no pair apart, so there are no different pairs to judge by.")
    return " ".join(notes)


def _outcomes(found: Outcomes | None) -> dict[str, float] | None:
    return {key: share for key, share in asdict(found).items() if key != "gap"} if found else None


def _pinson_row(analysis: Analysis, gaps: Gaps) -> dict[str, Any]:
    found = gaps.pinson
    return {
        "clips": gaps.clips,
        "higher_is_better": gaps.higher_is_better,
        "score_margin": margin_of(analysis),
        "ideal": found.ideal.gap if found.ideal else None,
        "practical": found.practical.gap if found.practical else None,
        "viewers": found.viewers if _has_viewers(analysis) else None,
        "false_ranking": found.false_ranking,
        "confirmed_just_over": found.confirmed_just_over,
        "trusted": gaps.is_trusted,
        "trusted_here": gaps.is_trusted_here,
        "at_ideal": _outcomes(found.ideal),
        "at_practical": _outcomes(found.practical),
        "sentence": _sentence(analysis, gaps),
        "note": _pinson_note(analysis, gaps),
    }


def _krasula_row(analysis: Analysis, gaps: Gaps) -> dict[str, Any]:
    figures = asdict(gaps.krasula) if gaps.krasula else dict.fromkeys(each.name for each in fields(Krasula))
    return {"clips": gaps.clips_with_error} | figures | {"note": _krasula_note(analysis, gaps)}


def as_json(analysis: Analysis) -> dict[str, Any]:
    """A metric with no fit has no row here, and its own row's note says why."""
    found = gaps_of(analysis)
    return {
        "pinson": [{"name": each.metric.name} | _pinson_row(analysis, each) for each in found],
        "krasula": [{"name": each.metric.name} | _krasula_row(analysis, each) for each in found],
    }


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    shares = [each.name for each in fields(Outcomes) if each.name != "gap"]
    nested = ("at_ideal", "at_practical")
    flat = {key: value for key, value in row.items() if key not in nested}
    return flat | {f"{share}_{key}": (row[key] or {}).get(share) for key in nested for share in shares}


def exports(analysis: Analysis) -> dict[str, Export]:
    """By the name of their download. There are none if no metric has a fit."""
    found = gaps_of(analysis)
    tables = {
        "pinson": [{"metric": each.metric.label} | _flat(_pinson_row(analysis, each)) for each in found],
        "krasula": [{"metric": each.metric.label} | _krasula_row(analysis, each) for each in found],
    }
    return {
        name: Export(name.title(), list(rows[0]), [list(row.values()) for row in rows])
        for name, rows in tables.items()
        if rows
    }


def sentences(analysis: Analysis) -> list[str]:
    """For the leading metrics."""
    return [_sentence(analysis, each) for each in gaps_of(analysis)[:_IN_SIGHT]]


def _notes(rows: list[dict[str, Any]]) -> list[str]:
    """Each once, with the metrics that it holds for unless that is all of them."""
    notes = []
    for test in ("pinson", "krasula"):
        for note in dict.fromkeys(row[test]["note"] for row in rows if row[test]["note"]):
            labels = [row["label"] for row in rows if row[test]["note"] == note]
            notes.append(note if len(labels) == len(rows) else f"{', '.join(labels)}: {note}")
    return notes


def content(analysis: Analysis) -> dict[str, Any] | None:
    rows = [
        {
            "name": each.metric.name,
            "label": each.metric.label,
            "unit": each.metric.unit,
            "claim": _claim(each),
            "meaning": _meaning(analysis, each),
            "sizes": _sizes(each),
            "pinson": _pinson_row(analysis, each),
            "krasula": _krasula_row(analysis, each),
        }
        for each in gaps_of(analysis)
    ]
    if not rows:
        return None
    margin = f"{margin_of(analysis):g} in {analysis.study.method.score_name}"
    has_krasula = any(each.krasula for each in gaps_of(analysis))
    return {
        "rows": rows,
        "leading": rows[:_IN_SIGHT],
        "margin": margin,
        "has_krasula": has_krasula,
        "notes": _notes(rows),
    }
