"""The PSNR between two points, from their features alone. Nothing is calibrated: both modes follow from the theory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from metrics.estimates import AT_LEAST, AT_MOST, Estimate
from metrics.media.files import MediaError, format_rate
from metrics.media.picture import Plane
from metrics.psnr import peak_decibels
from metrics.reduced_reference.features import FINE, STEPS, WRAP, Plan, differences, epochs
from metrics.reduced_reference.files import Features
from metrics.reduced_reference.offsets import follow
from metrics.reduced_reference.spread import Spread
from metrics.words import counted

_CAP = peak_decibels(0, 8)


@dataclass(frozen=True)
class Reading:
    """One frame's. Only parity bits have an `fdr`."""

    psnr: Estimate
    fdr: float | None


@dataclass(frozen=True)
class Comparison:
    """At its start, the second point's frame i is the first's frame i + `offset`."""

    psnr: Estimate | None
    fdr: float | None
    kbps: float | None
    offset: int
    frames: tuple[Reading, ...]
    notes: tuple[str, ...]


@cache
def _parity_curve() -> tuple[Plane, Plane]:
    """(FDR, σ/M). A shift of d steps flips a bit with a chance that is a triangle wave in d; d is Gaussian."""
    spreads, odd = np.geomspace(0.05, 1.2, 400), np.arange(1, 200, 2)[:, None]
    rates = 0.5 - 4 / np.pi**2 * np.sum(np.exp(-((odd * np.pi * spreads) ** 2) / 2) / odd**2, axis=0)
    return np.append(0, rates), np.append(0, spreads)  # below that it is a straight line, as the paper found


def read_frame(first: Plane, second: Plane, mode: str) -> Reading:
    count, step = first.size, STEPS[mode]
    if mode == FINE:
        # Each of the two roundings adds a twelfth of a step, squared.
        noise, most = float(np.mean(differences(first, second) ** 2)) - 1 / 6, (WRAP / 6) ** 2
        psnr = peak_decibels(min(noise, most) * step**2, 8)
        return Reading(Estimate(psnr, AT_MOST if noise > most else AT_LEAST if psnr >= _CAP else 0), None)
    flips, saturated = int(np.count_nonzero(first != second)), min(0.48, 0.5 - 1.5 / math.sqrt(count))
    # Half a flip takes the bias out of the logarithm of a small count. With none, under three is 95 % sure.
    rate = (flips + 0.5) / count if flips else 3 / count
    psnr = peak_decibels((step * float(np.interp(min(rate, saturated), *_parity_curve()))) ** 2, 8)
    return Reading(
        Estimate(psnr, AT_MOST if rate > saturated else AT_LEAST if psnr >= _CAP or not flips else 0), flips / count
    )


def slope(reading: Reading, mode: str) -> float:
    """By how many dB the reading falls for a unit rise of what it was read from."""
    if reading.psnr.bound:
        return 0.0
    noise = 255**2 / 10 ** (reading.psnr.decibels / 10) / STEPS[mode] ** 2
    if mode == FINE:
        return 10 / math.log(10) / noise
    rates, spreads = _parity_curve()
    return (
        20 / math.log(10) / math.sqrt(noise) * float(np.interp(math.sqrt(noise), spreads, np.gradient(spreads, rates)))
    )


def pool(frames: Sequence[Estimate]) -> tuple[Estimate | None, str]:
    """The mean over the frames, and a note. True PSNR stops at the same cap, so a frame at the cap loses nothing."""
    mean = sum(each.decibels for each in frames) / len(frames)
    bounded = [each for each in frames if each.bound]
    vague = [each for each in bounded if each.decibels < _CAP]
    if not bounded:
        return Estimate(mean), ""
    if len(bounded) < len(frames) and 10 * len(vague) <= len(frames):
        return Estimate(mean), f"{len(bounded)} of {len(frames)} frames give only a bound, and count as that bound."
    ways = {each.bound for each in vague or bounded}
    if len(ways) > 1:
        return None, "Some frames differ too little to measure and others too much, so there is no mean."
    cause = "differ too little" if AT_LEAST in ways else "have too little in common"
    return Estimate(
        mean, ways.pop()
    ), f"In {counted(len(vague or bounded), 'frame')} the features {cause}, so there is only a bound."


def _describe(plan: Plan) -> dict[str, str]:
    return {"mode": plan.mode, "picture size": "{}×{}".format(*plan.size), "seed": str(plan.seed)} | {
        "bits a frame": str(plan.bits)
    }


def _check_alike(first: Features, second: Features) -> None:
    ours, theirs = _describe(first.plan), _describe(second.plan)
    for name in ours:
        if ours[name] != theirs[name]:
            cause = f"it was made with other settings than {first.name}: {name} {theirs[name]} against {ours[name]}."
            raise MediaError(second.name, cause)


def _pairing_notes(first: Features, second: Features, offsets: Sequence[int], compared: int) -> Iterator[str]:
    if start := offsets[0]:
        way = "after" if start > 0 else "before"
        yield f"{second.name} starts {counted(abs(start), 'frame')} {way} {first.name}."
    slips = [
        f"{after - before:+} at frame {i}" for i, (before, after) in enumerate(pairwise(offsets), 2) if after != before
    ]
    if slips:
        yield (
            f"{second.name} drops (+) or repeats (-) frames {counted(len(slips), 'time')}, which was "
            f"followed: {', '.join(slips[:10])}."
        )
    if first.frames != compared or second.frames != compared:
        yield f"The files have {first.frames} and {second.frames} frames. The {compared} in both were compared."
    if first.fps and second.fps and abs(first.fps / second.fps - 1) > 1e-4:
        yield (
            f"Their rates are {format_rate(first.fps)} and {format_rate(second.fps)} frames/s. "
            "Frames were paired in order."
        )


def compare(first: Features, second: Features, offset: int | None = None) -> Comparison:
    _check_alike(first, second)
    plan = first.plan
    offsets = follow(first, second) if offset is None else [offset] * second.frames
    offset, readings, spread = offsets[0], [], Spread(plan.count, plan.mode)
    for frame, shift in enumerate(offsets):
        if 0 <= frame + shift < first.frames:
            same = epochs(plan, frame + shift) == epochs(plan, frame)
            values = first.values(frame + shift)[same], second.values(frame)[same]
            readings.append(read_frame(*values, plan.mode))
            spread.add(*values, slope(readings[-1], plan.mode), same)
    if not readings:
        raise MediaError(second.name, f"an offset of {offset} frames leaves nothing to compare.")
    psnr, note = pool([each.psnr for each in readings])
    notes = [note] if note else []
    notes += _pairing_notes(first, second, offsets, len(readings))
    fdr = None if plan.mode == FINE else float(np.mean([each.fdr or 0 for each in readings]))
    return Comparison(spread.around(psnr), fdr, plan.kbps(first.fps), offset, tuple(readings), tuple(notes))


@dataclass(frozen=True)
class Alarm:
    """Frames `first` to `last`, counted from 0."""

    first: int
    last: int
    lowest: Estimate


def alarms(frames: Sequence[Estimate], threshold: float) -> list[Alarm]:
    """The stretches under the threshold. A frame too damaged to measure is always one."""

    def is_low(index: int) -> bool:
        frame = frames[index]
        return frame.bound == AT_MOST or (frame.bound != AT_LEAST and frame.decibels < threshold)

    runs = (list(run) for low, run in groupby(range(len(frames)), is_low) if low)
    return [Alarm(run[0], run[-1], min((frames[i] for i in run), key=lambda each: each.decibels)) for run in runs]
