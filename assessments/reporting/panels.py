"""One panel against another, as a row, in words and as a plot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from assessments.analysis.panels import FEW_CLIPS, FEWEST_VOTES, MOST_DISAGREEMENT, PanelComparison, Side
from assessments.reporting.traces import Figure, figure, line, marker, numbers, text
from metrics.words import counted

_KEEN_VOTES = 15  # with fewer, the simulated panels hid differences of half a grade


def _percent(share: float) -> str:
    return "under 0.01 %" if 0 < share < 0.00005 else f"{100 * share:.2f} %"


def _is_simulated(found: PanelComparison) -> bool:
    return found.first.panel.study.simulated or found.second.panel.study.simulated


def verdict(found: PanelComparison) -> list[str]:
    """The first sentence can stand alone."""
    first, second, shares = found.first.panel, found.second.panel, found.shares
    claim = "differ" if found.differ else "are not shown to differ"
    by_simulated = ", by simulated votes" if _is_simulated(found) else ""
    limit = f"{100 * found.limit:g} %"
    if found.limit != MOST_DISAGREEMENT:
        limit += f" (not the usual 1 %, which chance can pass with under {FEW_CLIPS} clips)"
    sentences = [
        f"The panels {claim}{by_simulated}: {first.name} against {second.name}.",
        f"They rank {_percent(shares.disagree)} of the pairs of {found.clips:,} clips in opposite ways. "
        f"It takes over {limit} to show a difference.",
    ]
    if not found.differ:
        sentences.append("That does not show that they agree.")
    if not found.differ and (votes := min(found.first.usual_votes, found.second.usual_votes)) < _KEEN_VOTES:
        sentences.append(f"With only {votes:g} votes a clip in one panel, even a large difference could be missed.")
    if found.offset is not None:
        higher = "higher" if found.offset >= 0 else "lower"
        sentences.append(f"The scores of {second.name} are on average {abs(found.offset):.2f} {higher}.")
    return sentences


def _notes_of(side: Side) -> Iterator[str]:
    name = side.panel.name
    if side.unmatched:
        yield f"Left out: {counted(side.unmatched, 'clip')} rated only by {name}."
    if side.panel.left_out:
        yield f"Left out: {counted(side.panel.left_out, 'rejected or excluded observer')} of {name}."
    if not side.is_complete:
        yield f"In {name}, not everybody rated every clip, so each t test is paired where clips share observers."


def notes(found: PanelComparison) -> list[str]:
    listed = [*_notes_of(found.first), *_notes_of(found.second)]
    if found.scant:
        listed.append(f"Left out: {counted(found.scant, 'clip')} with under {FEWEST_VOTES} votes in one of the panels.")
    if found.first.panel.study.scale.lower_is_better != found.second.panel.study.scale.lower_is_better:
        listed.append("Lower is better for one panel and higher for the other, which is allowed for.")
    if found.plcc is None:
        listed.append("There is no correlation, since one panel gives every clip the same score.")
    elif found.plcc < 0:
        listed.append("One panel's scores fall as the other's rise. Check the direction of each scale.")
    return listed


def as_row(found: PanelComparison) -> dict[str, Any]:
    """The shares are of all pairs of the clips, from 0 to 1."""
    first, second, shares = found.first, found.second, found.shares
    return {
        "first": first.panel.name,
        "second": second.panel.name,
        "differ": found.differ,
        "agree_ranking": shares.agree_ranking,
        "agree_tie": shares.agree_tie,
        "unconfirmed": shares.unconfirmed,
        "disagree": shares.disagree,
        "limit": found.limit,
        "only_first": shares.only_first,
        "only_second": shares.only_second,
        "plcc": found.plcc,
        "offset": found.offset,
        "clips": found.clips,
        "first_unmatched": first.unmatched,
        "second_unmatched": second.unmatched,
        "too_few_votes": found.scant,
        "first_observers": first.panel.observers,
        "second_observers": second.panel.observers,
        "simulated": _is_simulated(found),
        "verdict": " ".join(verdict(found)),
        "notes": notes(found),
    }


def _plot(found: PanelComparison) -> Figure:
    first, second = found.first, found.second
    clips = [first.panel.study.clips[index] for index in first.clips]
    points = {
        "x": numbers(first.scores),
        "y": numbers(second.scores),
        "mode": "markers",
        "marker": marker(0, 8 if found.clips < 300 else 4),
        "text": [text(clip.name) for clip in clips],
        "customdata": [clip.url for clip in clips],
        "hovertemplate": "%{text}<br>%{x:.3~f}, %{y:.3~f}<extra></extra>",
        "showlegend": False,
    }
    ends = first.scores.min(), first.scores.max()
    equal = [] if found.offset is None else [line(ends, ends, "equal scores", dash="dot")]
    across, up = (f"{side.panel.study.method.score_name}: {side.panel.name}" for side in (first, second))
    title = "Each clip's score in the two panels"
    return figure(title, [*equal, points], across, up, simulated=_is_simulated(found), legend_below=True)


def content(found: PanelComparison) -> dict[str, Any]:
    shares = found.shares
    outcomes = {
        "Both rank the pair, in the same way": shares.agree_ranking,
        "Neither ranks it": shares.agree_tie,
        "Only one ranks it (unconfirmed)": shares.unconfirmed,
        "They rank it in opposite ways": shares.disagree,
    }
    shown = [(words, _percent(share)) for words, share in outcomes.items()]
    return as_row(found) | {"sentences": verdict(found), "outcomes": shown, "plot": _plot(found)}
