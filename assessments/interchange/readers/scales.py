"""What to say of votes that lie off the scale."""

from __future__ import annotations

import math

from assessments.interchange.table import Question, Reading

_USUAL = ((0, 1), (1, 5), (0, 5), (-3, 3), (1, 7), (1, 9), (0, 10), (0, 100), (-100, 100))


def scale_holding(lowest: float, highest: float) -> Reading:
    """The first usual scale that holds every value, or else whole numbers around them."""
    around = math.floor(lowest), math.floor(highest) + 1
    low, high = next((each for each in _USUAL if each[0] <= lowest and highest <= each[1]), around)
    option = f"--scale={low}:{high}" if low < 0 else f"--scale {low}:{high}"  # a lone -3:3 would be another option
    return Reading(f"the scale is {low} to {high}", option, arguments={"scale": (low, high)})


def ask_for_scale(name: str, cause: str, lowest: float, highest: float) -> Question:
    return Question(name, f"{cause} Check the scale.", "scale", (scale_holding(lowest, highest),))
