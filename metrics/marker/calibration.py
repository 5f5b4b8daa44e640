"""How far the truth lies from a key's curve, under encoder settings that the key never saw.

`python -m benchmarks marker` shows the settings that these figures come from, and judges them on others.
"""

from __future__ import annotations

from dataclasses import replace

from metrics.conditions.recipes import Recipe
from metrics.estimates import Estimate
from metrics.marker.key import LADDERS, Curve, Key
from metrics.meter import Result

# True PSNR less the curve's, in dB: its 5th percentile, the correction, and its 95th percentile.
_BY_TYPES = {
    ("mpeg2", "I"): (-3.5, -1.7, -0.2),
    ("mpeg2", "IP"): (-1.7, -0.7, 0.6),
    ("mpeg2", "IPB"): (-1.4, 0.0, 1.8),
    ("h264", "I"): (-6.7, -2.9, 1.6),
    ("h264", "IP"): (-4.8, -1.2, 0.6),
    ("h264", "IPB"): (-1.0, 0.0, 1.9),
}
_OTHERWISE, _WITHOUT_ITS_CURVE = (-4.8, 0.0, 1.9), (-6.0, 0.0, 6.0)


def correction(key: Key, curve: Curve | None, picture_types: str) -> tuple[float, float, float]:
    """`curve` is the one for the clip's own codec, if the key has it."""
    low, shift, high = _BY_TYPES.get((curve.codec, picture_types), _OTHERWISE) if curve else _WITHOUT_ITS_CURVE
    return low, shift if key.version > 1 else 0.0, high


def corrected(found: Estimate, errors: tuple[float, float, float]) -> Estimate:
    """The interval is widened to take in the estimate, which a key of version 1 leaves uncorrected."""
    low, shift, high = (found.decibels + each for each in errors)
    return Estimate(shift, found.bound, None if found.bound else (min(low, shift), max(high, shift)))


def is_a_rung(recipe: Recipe, key: Key) -> bool:
    """Whether the clip is one of those that the key's curve was drawn through."""
    step = recipe[0]
    return (
        len(recipe) == 1
        and not step.height
        and step.level in LADDERS.get(step.kind, ())
        and any(each.codec == step.kind for each in key.curves)
    )


def marked_as_rung(result: Result) -> Result:
    note = "The key's curve was drawn through this very coding, so this shows nothing of the marker's accuracy."
    return replace(result, note=f"{note} {result.note}".strip(), details={**result.details, "is_rung": 1})
