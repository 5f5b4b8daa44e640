"""Both points of a link at once, for a clip whose source is at hand. Only their features are compared."""

from __future__ import annotations

import numpy as np

from metrics.estimates import estimates_in
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values
from metrics.reduced_reference.comparing import pool, read_frame, slope
from metrics.reduced_reference.features import FINE, PARITY, extract, plan_for
from metrics.reduced_reference.spread import Spread


def _meter(setup: Setup, mode: str) -> Meter:
    try:
        plan = plan_for(mode, setup.size, setup.fps, setup.settings.rr_kbps)
    except ValueError as cause:
        raise Unmeasurable(f"Reduced reference cannot be used: {cause}.") from None

    spread = Spread(plan.count, mode)

    def frame(pair: FramePair) -> Values:
        values = extract(pair.reference, plan, pair.index), extract(pair.clip, plan, pair.index)
        reading = read_frame(*values, mode)
        spread.add(*values, slope(reading, mode))
        return {**reading.psnr.as_values()} | ({"fdr": reading.fdr} if mode == PARITY else {})

    def finish(series: Series) -> Result:
        psnr, note = pool(estimates_in(series))
        psnr = spread.around(psnr)
        details = {"kbps": plan.kbps(setup.fps), "bits_per_frame": plan.bits, **(psnr.as_details if psnr else {})}
        if mode == PARITY:
            details["fdr"] = float(np.mean(np.array(series["fdr"], float)))
        return Result(psnr.value if psnr else None, series, note, details)

    return Meter(frame, finish)


def parity_meter(setup: Setup) -> Meter:
    return _meter(setup, PARITY)


def fine_meter(setup: Setup) -> Meter:
    return _meter(setup, FINE)
