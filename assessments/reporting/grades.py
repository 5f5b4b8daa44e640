"""Words for parts of a grade. Every scale stands for five grades, whatever its own number of steps."""

from __future__ import annotations

from typing import NamedTuple

from assessments.analysis.study import Study


class GradeWords(NamedTuple):
    half: str
    short_half: str
    quarter: str


def grade_words(study: Study) -> GradeWords:
    if study.is_rescaled:
        return GradeWords("an eighth of the scale", "⅛ of the scale", "a sixteenth of the scale")
    unit = study.method.unit
    return GradeWords(f"half a {unit}", f"½ {unit}", f"a quarter of a {unit}")
