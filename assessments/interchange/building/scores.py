"""What a table's scores mean, and which of its metrics are only those scores again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from assessments.analysis.study import ClipFacts, group_mean, is_constant, some_names
from assessments.interchange import names
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.roles import headings as words
from assessments.interchange.votes import Answers, VoteColumns, VoteTable
from assessments.methods import Method, Scale

_FEWEST_CLIPS = 5


def mean_by_clip(table: VoteTable) -> dict[str, float]:
    votes = VoteColumns.of(table.votes)
    means = group_mean(votes.clip, votes.value, len(votes.clips)).tolist()
    return dict(zip(votes.clips, means, strict=True)) | {clip: each.score for clip, each in table.scores.items()}


def _paired(metrics: MetricTable, scores: Mapping[str, float]) -> dict[str, tuple[np.ndarray, np.ndarray, float]]:
    """Each metric's values, the same clips' scores, and their correlation."""
    theirs, found = names.match_names(metrics.clips, scores), {}
    for name, values in metrics.values.items():
        pairs = [
            (value, scores[theirs[clip]]) for clip, value in values.items() if clip in theirs and np.isfinite(value)
        ]
        x, y = np.array(pairs).reshape(-1, 2).T
        found[name] = x, y, 0.0 if is_constant(x) or is_constant(y) else float(np.corrcoef(x, y)[0, 1])
    return found


def without_copies(metrics: MetricTable, scores: Mapping[str, float]) -> MetricTable:
    """A column that is headed like a score may have been screened or rescaled, so it need match only closely."""
    copies = [
        name
        for name, (x, y, r) in _paired(metrics, scores).items()
        if name not in metrics.chosen
        and words.direction(name) is None
        and len(x) > 1
        and (
            np.allclose(x, y, 0, 0.006 * (1 + np.ptp(y) / 4))
            or (len(x) >= _FEWEST_CLIPS and abs(r) > (0.99 if words.is_opinion(name) else 0.999999))
        )
    ]
    if not copies:
        return metrics
    values = {name: each for name, each in metrics.values.items() if name not in copies}
    return replace(
        metrics, values=values, notes=[*metrics.notes, f"Not a metric, but a copy of the scores: {some_names(copies)}."]
    )


def under_rated_names(metrics: MetricTable, rated: Mapping[str, ClipFacts]) -> MetricTable:
    """A table of pairs may know a clip only by its source and condition."""
    matched = names.match_names(rated, metrics.clips)
    lacking, used = {name: clip for name, clip in rated.items() if name not in matched}, set(matched.values())
    spare = {name: clip for name, clip in metrics.clips.items() if name not in used}
    ours = {theirs: name for name, theirs in names.match_facts(lacking, spare).items()}
    clips = {ours.get(name, name): replace(each, name=ours.get(name, name)) for name, each in metrics.clips.items()}
    values = {key: {ours.get(name, name): x for name, x in each.items()} for key, each in metrics.values.items()}
    return replace(metrics, clips=clips, values=values)


def settled_scale(table: VoteTable, answers: Answers, metrics: MetricTable, notes: list[str]) -> Scale:
    """DMOS rises with quality in P.910 and falls with it in LIVE and its like, so the direction is always stated."""
    scale = answers.scale
    if answers.method.is_comparative:
        return replace(scale, low=-scale.span / 2, high=scale.span / 2)
    if table.score_name != "DMOS" or answers.method.reference in ("hidden", "random"):
        return scale
    signs = [
        (r > 0) != rises
        for name, (x, _, r) in _paired(metrics, mean_by_clip(table)).items()
        if (rises := metrics.directions.get(name, words.direction(name))) is not None
        and len(x) >= _FEWEST_CLIPS
        and abs(r) > 0.4
    ]
    if answers.is_direction_given or scale.lower_is_better:
        is_lower, why = scale.lower_is_better, "as given"
    elif len(set(signs)) == 1:
        is_lower, why = signs[0], "as the metrics show"
    else:
        is_lower = (scale.low, scale.high) != (1, 5)
        why = f"as is usual on this scale. If that is wrong, say that {'higher' if is_lower else 'lower'} is better"
    notes.append(f"The scores are DMOS, and {'lower' if is_lower else 'higher'} is taken to be better, {why}.")
    return replace(scale, lower_is_better=is_lower)


def named(method: Method, score_name: str) -> Method:
    """The method, with its score called what the table called it."""
    if not score_name or method.reference in ("hidden", "random"):
        return method
    return replace(method, score_name=score_name, formula="difference score, as the table gives it")
