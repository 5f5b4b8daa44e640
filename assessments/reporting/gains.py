"""Which clips the viewers put above their sources, in a method whose 0 is the source and which can show that."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from assessments.analysis.agreement.comparison import holm
from assessments.analysis.analyse import Analysis
from assessments.analysis.scores.intervals import student
from assessments.analysis.study import ratio, some_names


def _differing(analysis: Analysis) -> tuple[list[str], list[str], int] | None:
    """Those better, those worse, and how many were tested. Holm's correction holds any wrong claim to 5 %."""
    study, scores = analysis.study, analysis.scores
    scaling = analysis.opinions.scaling
    if not (study.method.is_comparative or scaling) or analysis.opinions.ci95_t is None:
        return None
    freedom = np.where(scaling.anchored, scaling.freedom, 0) if scaling else scores.n - 1
    error = ratio(analysis.opinions.ci95_t, student(freedom))
    clips = np.array([i for i in analysis.clips if error[i] > 0 and not study.clips[i].is_reference], np.intp)
    p = holm(2 * special.stdtr(freedom[clips], -np.abs(scores.score[clips]) / error[clips]))
    clear = sorted(clips[p < 0.05], key=lambda i: -abs(scores.score[i]))
    sign = -1 if study.scale.lower_is_better else 1
    better, worse = ([study.clips[i].name for i in clear if way * scores.score[i] > 0] for way in (sign, -sign))
    return (better, worse, len(clips)) if len(clips) else None


def as_json(analysis: Analysis) -> dict[str, Any]:
    found = _differing(analysis)
    return {"better_than_source": found[0], "worse_than_source": found[1]} if found else {}


def in_words(analysis: Analysis) -> str:
    if not (found := _differing(analysis)):
        return ""
    better, worse, tested = found
    names = f" ({some_names(better)})" if better else ""
    return (
        f"Clips shown to be better than their source: {len(better)} of {tested}{names}. Shown to be worse: "
        f"{len(worse)}. That allows for the number of clips."
    )
