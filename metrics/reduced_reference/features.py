"""The features of one frame: coefficients of 8×8 blocks that were spread and Walsh-Hadamard transformed, twice.

The paper sends each block's own coefficient. Damage that is heavy but local then flips at most half of its blocks'
bits, and reads as slight. So the coefficients are spread and transformed once more, across the frame: each then
differs between two points by a Gaussian whose variance is the frame's MSE, wherever the damage lies.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from metrics.blocks import padded
from metrics.carriers import draw, project, signs
from metrics.media.picture import Picture, Plane

PARITY, FINE = "parity", "fine"
# For each mode: the quantiser's step (the paper's M) in 8-bit code values, and how many low bits of its index are sent.
STEPS, BITS = {PARITY: 64.0, FINE: 0.5}, {PARITY: 1, FINE: 10}
WRAP = 1 << BITS[FINE]
_SIDE, _BANK = 8, 512
_LIFETIME = 32
_FEWEST_BLOCKS, _FEWEST_BITS, _MOST_BITS_PER_BLOCK = 16, 160, 10


@dataclass(frozen=True)
class Plan:
    """What two points must agree on. `count` is the number of values in a frame."""

    mode: str
    size: tuple[int, int]
    count: int
    seed: int = 1

    @property
    def blocks(self) -> int:
        return -(-self.size[0] // _SIDE) * -(-self.size[1] // _SIDE)

    @property
    def bits(self) -> int:
        return self.count * BITS[self.mode]

    def kbps(self, fps: Fraction | None) -> float | None:
        return float(self.bits * fps / 1000) if fps else None


def plan_for(mode: str, size: tuple[int, int], fps: Fraction | None, kbps: float | None = None, seed: int = 1) -> Plan:
    """With no `kbps`, and for a still, the paper's rate of one bit a block. Raises ValueError for a rate past use."""
    blocks = Plan(mode, size, 0).blocks
    bits = round(kbps * 1000 / fps) if kbps and fps else max(blocks, _FEWEST_BITS)
    if blocks < _FEWEST_BLOCKS:
        raise ValueError(f"features need a picture of at least {_FEWEST_BLOCKS} blocks of 8×8 pixels")
    if fps and not _FEWEST_BITS <= bits <= _MOST_BITS_PER_BLOCK * blocks:
        low, high = (float(each * fps / 1000) for each in (_FEWEST_BITS, _MOST_BITS_PER_BLOCK * blocks))
        raise ValueError(f"at this size and frame rate, features take {low:g} to {high:g} kbit/s, not {kbps:g}")
    return Plan(mode, size, bits // BITS[mode], seed)


@dataclass(frozen=True, eq=False)
class _Draws:
    bank: Plane
    blocks: Plane
    carriers: Plane
    order: Plane
    dither: Plane


@lru_cache(maxsize=8)
def _draws(plan: Plan) -> _Draws:
    label, index = f"rr/{plan.seed}", np.arange(_SIDE**2)
    walsh = 1 - 2 * (np.bitwise_count(index[:, None] & index) & 1).astype(int)
    # Each row takes one coefficient of the paper's eq. 1 to 3. Their negatives make the third spreading.
    spreads = signs(f"{label}/spread", _BANK // index.size, 2, 1, index.size)
    rows = np.concatenate([(walsh * second) @ (walsh * first) for first, second in spreads]) / index.size
    blocks = np.arange(plan.blocks).repeat(-(-plan.count // plan.blocks))
    return _Draws(
        np.concatenate([rows, -rows])[:, None].astype(np.float32),
        blocks,
        draw(f"{label}/carriers", blocks.size) % (2 * _BANK),
        np.argsort(draw(f"{label}/order", blocks.size), kind="stable"),
        draw(f"{label}/dither", blocks.size) / 2**32,
    )


def block_coefficients(picture: Picture, plan: Plan) -> Plane:
    """The paper's coefficients, in 8-bit code values."""
    draws = _draws(plan)
    found = project(padded(picture.luma, _SIDE), _SIDE, _SIDE, draws.bank, draws.blocks, draws.carriers)
    return found[:, 0].astype(float) / (1 << (picture.layout.bits - 8))


def epochs(plan: Plan, frame: int) -> Plane:
    """How often each value has been drawn anew by this frame. Parity bits never are.

    Fresh draws average out chance over a clip. They come in turn, and every fourth value has none, so that two
    points whose frame numbers differ still have values to compare.
    """
    value = np.arange(plan.count)
    return np.where(value % 4, (frame + value) // _LIFETIME, 0) if plan.mode == FINE else np.zeros_like(value)


def extract(picture: Picture, plan: Plan, frame: int) -> Plane:
    draws, spectrum = _draws(plan), np.fft.fft(block_coefficients(picture, plan), norm="ortho")
    taken = draws.order[(np.arange(plan.count) + plan.count * epochs(plan, frame)) % spectrum.size]
    mixed = spectrum.real[taken] - spectrum.imag[taken]  # Hartley's transform, which is real and takes any length
    # The dither keeps the rounding independent of the picture, even of a black one.
    indices = np.floor(mixed / STEPS[plan.mode] + draws.dither[taken]).astype(np.int64)
    return (indices % (1 << BITS[plan.mode])).astype(np.uint16)


def differences(first: Plane, second: Plane) -> Plane:
    """Between fine values, the short way round."""
    return (first.astype(np.int32) - second + WRAP // 2) % WRAP - WRAP // 2
