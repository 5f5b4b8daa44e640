"""Monotonic curves from a metric to the scores.

Each fit works on the standardised metric z. Parameters that enter linearly are solved exactly, which leaves at
most two to search for: over a fixed grid first, then by Levenberg-Marquardt from its best cells. Nothing is random.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import optimize, special

from assessments.analysis.study import Floats
from assessments.methods import Scale


@dataclass(frozen=True)
class Form:
    label: str
    degrees: int
    formula: str


FORMS = {
    "logistic2": Form("Logistic, 2 parameters (BT.500)", 2, "y = low + (high − low) / (1 + exp(−α(x − β)))"),
    "logistic4": Form("Logistic, 4 parameters (VQEG)", 4, "y = b2 + (b1 − b2) / (1 + exp(−(x − b3) / b4))"),
    "logistic5": Form("Logistic, 5 parameters (Sheikh)", 5, "y = b1·(1/2 − 1/(1 + exp(b2(x − b3)))) + b4·x + b5"),
    "cubic": Form("Cubic, monotonic (P.1401)", 4, "y = a0 + a1·x + a2·x² + a3·x³"),
    "linear": Form("Linear", 2, "y = a0 + a1·x"),
}
# Bounds of a logistic: its width, in standard deviations of x, and how many widths its middle may lie off the data.
_WIDTHS = (0.01, 30.0)
_OVERHANG = 6.0
_GRID = np.stack(np.meshgrid(np.linspace(-0.96, 0.96, 25), np.linspace(-0.92, 0.92, 12), indexing="ij"), axis=-1)


@dataclass(frozen=True)
class Fit:
    """A fitted mapping. `parameters` are those of the form's formula, on z = (x - centre) / spread."""

    form: str
    parameters: tuple[float, ...]
    centre: float
    spread: float
    ends: tuple[float, float]
    x_range: tuple[float, float]
    at_bound: bool = False
    rmse: float = 0.0
    freedom: int = 0
    # R such that R·Rᵀ is the parameters' covariance, which itself is too ill-conditioned to store.
    covariance_root: tuple[tuple[float, ...], ...] = ()

    def __call__(self, x: Floats) -> Floats:
        return curve_values(self.form, np.array(self.parameters), (x - self.centre) / self.spread, self.ends)

    def band(self, x: Floats, *, new_clip: bool = False) -> Floats:
        """The 95 % half-width, by the delta method: of the curve, or of one new clip's score."""
        variance = np.sum((self._gradient(x) @ np.array(self.covariance_root)) ** 2, axis=1)
        return special.stdtrit(self.freedom, 0.975) * np.sqrt(variance + (self.rmse**2 if new_clip else 0))

    def _gradient(self, x: Floats) -> Floats:
        z, p = (x - self.centre) / self.spread, np.array(self.parameters)
        steps = np.diag(1e-6 * np.maximum(np.abs(p), 1e-2))
        changes = [
            curve_values(self.form, p + step, z, self.ends) - curve_values(self.form, p - step, z, self.ends)
            for step in steps
        ]
        return np.array(changes).T / (2 * np.diag(steps))

    def named_parameters(self) -> dict[str, float]:
        """The parameters of the form's formula for the metric's own x."""
        p, centre, spread = self.parameters, self.centre, self.spread
        if self.form == "logistic2":
            return {"low": self.ends[0], "high": self.ends[1], "α": p[0] / spread, "β": centre + spread * p[1]}
        if self.form == "logistic4":
            return {"b1": p[0], "b2": p[1], "b3": centre + spread * p[2], "b4": spread * p[3]}
        if self.form == "logistic5":
            line = {"b4": p[3] / spread, "b5": p[4] - p[3] * centre / spread}
            return {"b1": p[0], "b2": p[1] / spread, "b3": centre + spread * p[2]} | line
        coefficients = Polynomial(p)(Polynomial([-centre / spread, 1 / spread])).coef
        return {f"a{i}": float(coefficients[i]) if i < len(coefficients) else 0.0 for i in range(len(p))}

    def to_json(self) -> dict[str, Any]:
        return {"version": 1} | asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Fit:
        return cls(**{key: value for key, value in data.items() if key != "version"})


def curve_values(form: str, p: Floats, z: Floats, ends: tuple[float, float]) -> Floats:
    if form == "logistic2":
        return ends[0] + (ends[1] - ends[0]) * special.expit(p[0] * (z - p[1]))
    if form == "logistic4":
        return p[1] + (p[0] - p[1]) * special.expit((z - p[2]) / p[3])
    if form == "logistic5":
        return p[0] * (special.expit(p[1] * (z - p[2])) - 0.5) + p[3] * z + p[4]
    return np.asarray(np.polynomial.polynomial.polyval(z, p), float)


def fit_curve(form: str, x: Floats, y: Floats, scale: Scale) -> Fit:
    """The least-squares curve alone. Needs more points than the form has parameters, and an x that varies."""
    centre, spread = float(x.mean()), float(x.std())
    z, ends = (x - centre) / spread, (float(scale.low), float(scale.high))
    if form == "logistic2":
        parameters, at_bound = _fit_logistic2(z, y, ends)
    elif form == "logistic4":
        parameters, at_bound = _fit_logistic4(z, y)
    elif form == "logistic5":
        parameters, at_bound = _fit_logistic5(z, y)
    else:
        parameters, at_bound = _fit_cubic(z, y) if form == "cubic" else list(np.polyfit(z, y, 1)[::-1]), False
    return Fit(form, tuple(map(float, parameters)), centre, spread, ends, (float(x.min()), float(x.max())), at_bound)


def fit_mapping(form: str, x: Floats, y: Floats, scale: Scale) -> Fit:
    """The curve with its error and uncertainty."""
    fit = fit_curve(form, x, y, scale)
    freedom = len(x) - FORMS[form].degrees
    rmse = math.sqrt(float(np.sum((y - fit(x)) ** 2)) / freedom)
    gradient = fit._gradient(x)
    norms = np.maximum(np.linalg.norm(gradient, axis=0), 1e-12)
    _, sizes, axes = np.linalg.svd(gradient / norms, full_matrices=False)
    known = sizes > 1e-7 * sizes[0]
    root = rmse * axes[known].T / sizes[known] / norms[:, None]
    return replace(fit, rmse=rmse, freedom=freedom, covariance_root=tuple(map(tuple, root.tolist())))


def _shape(position: Any, size: Any, low: float, high: float) -> tuple[Any, Any]:
    """A logistic's middle and width from two numbers between -1 and 1, which span its bounds."""
    width = _WIDTHS[0] * (_WIDTHS[1] / _WIDTHS[0]) ** ((size + 1) / 2)
    return (low + high) / 2 + position * ((high - low) / 2 + _OVERHANG * width), width


def _search(z: Floats, residuals: Callable[[Floats, Any], Floats]) -> tuple[float, float, float, bool]:
    """The best (squared error, middle, width, at a bound). `residuals` takes logistics as [..., clip], and widths."""
    low, high = float(z.min()), float(z.max())

    def at(angles: Floats) -> Floats:
        # Searching over angles keeps their sines, and so the parameters, within bounds.
        middle, width = _shape(math.sin(angles[0]), math.sin(angles[1]), low, high)
        return residuals(special.expit((z - middle) / width), width)

    middles, widths = _shape(_GRID[..., :1], _GRID[..., 1:], low, high)
    errors = np.sum(residuals(special.expit((z - middles) / widths), widths) ** 2, axis=-1)
    # One start among the steep curves, one among the middling and one among the gentle.
    found = []
    for columns in (slice(0, 4), slice(4, 8), slice(8, 12)):
        start = _GRID[:, columns].reshape(-1, 2)[np.argmin(errors[:, columns])]
        angles = optimize.leastsq(at, np.arcsin(start), full_output=True, ftol=1e-10, maxfev=150, factor=1)[0]
        found.append((float(np.sum(at(angles) ** 2)), *np.sin(angles)))
    error, position, size = min(found)
    return error, *_shape(position, size, low, high), bool(max(abs(position), abs(size)) > 0.99)


def _fit_logistic2(z: Floats, y: Floats, ends: tuple[float, float]) -> tuple[list[float], bool]:
    share = (y - ends[0]) / (ends[1] - ends[0])
    rising, falling = _search(z, lambda curve, _: share - curve), _search(z, lambda curve, _: share - (1 - curve))
    _, middle, width, at_bound = min(rising, falling)
    return [(1 if rising <= falling else -1) / width, middle], at_bound


def _centred(values: Floats) -> Floats:
    return values - values.sum(axis=-1, keepdims=True) / values.shape[-1]


def _slope(centred: Floats, y: Floats) -> Floats:
    return (centred * y).sum(axis=-1, keepdims=True) / ((centred * centred).sum(axis=-1, keepdims=True) + 1e-300)


def _fit_logistic4(z: Floats, y: Floats) -> tuple[list[float], bool]:
    target = _centred(y)

    def residuals(curve: Floats, width: Any) -> Floats:
        centred = _centred(curve)
        return target - _slope(centred, target) * centred

    _, middle, width, at_bound = _search(z, residuals)
    curve = special.expit((z - middle) / width)
    rise = _slope(_centred(curve), target)[0]
    base = y.mean() - rise * curve.mean()
    return [base + rise, base, middle, width], at_bound


def _fit_logistic5(z: Floats, y: Floats) -> tuple[list[float], bool]:
    target = _centred(y)
    first, last = int(z.argmin()), int(z.argmax())

    def solve(curve: Floats, width: Any) -> tuple[Floats, Floats, Floats]:
        """The weights of the logistic and of the line, and the residuals.

        Where the free optimum is not monotonic, the best lies on an edge of the monotonic cone: the line's
        slope just cancels the logistic's, at its steepest or at its flattest over the data.
        """
        centred = _centred(curve)
        ends = curve[..., [first, last]]
        steepness = ends * (1 - ends) / width
        crosses = (ends[..., :1] < 0.5) & (ends[..., 1:] > 0.5)
        least = steepness.min(axis=-1, keepdims=True)
        most = np.where(crosses, 0.25 / width, steepness.max(axis=-1, keepdims=True))
        free = _slope(centred - _slope(z, centred) * z, target)
        options = [(free, _slope(z, target - free * centred))]
        for cancel in (least, most):
            weight = _slope(centred - cancel * z, target)
            options.append((weight, -cancel * weight))
        errors = [np.sum((target - a * centred - b * z) ** 2, axis=-1, keepdims=True) for a, b in options]
        monotonic = (free * least + options[0][1]) * (free * most + options[0][1]) >= 0
        choice = np.where(monotonic, 0, np.where(errors[1] <= errors[2], 1, 2))
        weight, slope = (np.choose(choice, parts) for parts in zip(*options, strict=True))
        return weight, slope, target - weight * centred - slope * z

    _, middle, width, at_bound = _search(z, lambda curve, width: solve(curve, width)[2])
    curve = special.expit((z - middle) / width)
    weight, slope = (part[0] for part in solve(curve, width)[:2])
    return [weight, 1 / width, middle, slope, y.mean() - weight * (curve.mean() - 0.5)], at_bound


def _fit_cubic(z: Floats, y: Floats) -> list[float]:
    low, high = z.min(), z.max()
    free = Polynomial(np.linalg.lstsq(np.vander(z, 4, increasing=True), y)[0])
    slopes = free.deriv()(np.linspace(low, high, 401))
    if slopes.min() >= 0 or slopes.max() <= 0:
        return list(free.coef)
    # A quadratic that is nowhere negative on an interval is a positive sum of these (Markov-Lukács).
    slopes_of_one_sign = [Polynomial.fromroots([root, root]) for root in np.linspace(low, high, 201)]
    rising = np.array([each.integ().coef for each in [*slopes_of_one_sign, -Polynomial.fromroots([low, high])]])
    columns = _centred(rising @ np.vander(z, 4, increasing=True).T).T
    fits = [(*optimize.nnls(sign * columns, _centred(y), maxiter=10_000), sign) for sign in (1, -1)]
    weights, _, sign = min(fits, key=lambda each: each[1])
    coefficients = sign * weights @ rising
    coefficients[0] += np.mean(y - Polynomial(coefficients)(z))
    return list(coefficients)
