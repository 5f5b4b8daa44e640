"""The plots of the thesis on multiple description coding, for one picture."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from assessments.reporting.traces import COLOURS, Figure, figure, line, marker
from metrics.conditions.steps import CASES
from metrics.mdc.cases import all_cases
from metrics.media.picture import Picture

_STEPS = (1, 2, 4, 8, 16, 32, 64)
_THETAS = (0.1, 0.2, 0.4, 0.7, 1.2, 2, 4, 7, 12, 20)
_Results = list[dict[str, dict[str, float]]]


def _measure(picture: Picture, settings: Iterable[tuple[float | None, float]]) -> _Results:
    return [
        {
            name: {"psnr": each.psnr, "bpp": each.bpp, "theta": theta}
            for name, each in all_cases(picture, q, theta).items()
        }
        for q, theta in settings
    ]


def _traces(results: _Results, x: str, y: str, names: Iterable[str] = CASES) -> list[dict[str, Any]]:
    return [
        line((each[name][x] for each in results), (each[name][y] for each in results), CASES[name], COLOURS[index])
        | {"mode": "lines+markers", "marker": marker(index)}
        for index, name in enumerate(CASES)
        if name in names
    ]


def sweep_plots(picture: Picture, q: float | None, theta: float) -> list[Figure]:
    by_step = _measure(picture, ((step * (1 << (picture.layout.bits - 8)), theta) for step in _STEPS))
    by_theta = _measure(picture, ((q, each) for each in _THETAS))
    psnr, rate, at = "Colour PSNR (dB)", "Bit rate (bit/pixel)", f"Q = {q:g}" if q else "integer DCT"
    log = {"type": "log", "tickvals": _THETAS}
    return [
        figure(f"PSNR against bit rate (θ = {theta:g})", _traces(by_step, "bpp", "psnr"), rate, psnr),
        figure(f"PSNR against θ ({at})", _traces(by_theta, "theta", "psnr"), "θ", psnr, x=log),
        figure(f"Bit rate against θ ({at})", _traces(by_theta, "theta", "bpp", ("baseline", "d0")), "θ", rate, x=log),
    ]
