"""A PSNR that was estimated without the reference, and may be only a bound."""

from __future__ import annotations

from dataclasses import dataclass, field

from metrics.meter import Series, Values

EXACT, AT_LEAST, AT_MOST = 0, 1, -1


@dataclass(frozen=True)
class Estimate:
    """A whole clip's has a 90 % `interval`, unless it is a bound."""

    decibels: float
    bound: int = EXACT
    interval: tuple[float, float] | None = field(default=None, compare=False)

    @property
    def value(self) -> float | None:
        """None for a bound, which must never be taken for a measurement."""
        return None if self.bound else self.decibels

    @property
    def bounds(self) -> dict[str, float]:
        return {"psnr_at_least" if self.bound == AT_LEAST else "psnr_at_most": self.decibels} if self.bound else {}

    @property
    def as_details(self) -> dict[str, float]:
        return self.bounds | (dict(zip(("psnr_low", "psnr_high"), self.interval, strict=True)) if self.interval else {})

    @property
    def sign(self) -> str:
        return ("", "≥", "≤")[self.bound]

    def as_values(self) -> Values:
        return {"value": self.value, "psnr_at_least": None, "psnr_at_most": None} | self.bounds

    def __str__(self) -> str:
        return f"{['', 'at least ', 'at most '][self.bound]}{self.decibels:.2f} dB"


def estimate_in(values: Values) -> Estimate | None:
    """The inverse of `as_values`."""
    for key, bound in (("value", EXACT), ("psnr_at_least", AT_LEAST), ("psnr_at_most", AT_MOST)):
        if (decibels := values.get(key)) is not None:
            return Estimate(decibels, bound)
    return None


def estimates_in(series: Series) -> list[Estimate]:
    frames = (dict(zip(series, figures, strict=True)) for figures in zip(*series.values(), strict=True))
    return [estimate for frame in frames if (estimate := estimate_in(frame))]
