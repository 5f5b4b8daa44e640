"""The marker: one bit in the amplitude of one spread DFT component of each block (the paper's section 3)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from metrics.blocks import as_blocks, as_plane
from metrics.carriers import draw, project, signs
from metrics.marker.key import BLOCKS, Block, Key
from metrics.media.picture import Picture, Plane

_BANK = 64
# The side, in pixels, over which the ±1 sequence is held. The paper's is 1, which a codec wipes out by about 37 dB.
# Chips of 2 lie in lower frequencies and wear later, so a mixture reads over a wider range. Chips of 4 can be seen.
_CHIPS = (1, 2, 2, 2)
_ROUNDS = 7


@dataclass(frozen=True, eq=False)
class Pattern:
    """`carriers[c]` holds each marker's cosine and sine, and `duals[c]` the changes that move just one of them by 1.

    It is the same in every frame, so a receiver needs no frame number.
    """

    block: Block
    carriers: Plane
    duals: Plane
    choices: Plane
    bits: Plane

    def components(self, luma: Plane) -> Plane:
        """Complex, as [block, marker]."""
        order = np.arange(self.choices.size)
        return project(luma, self.block.width, self.block.height, self.carriers, order, self.choices).view(np.complex64)


def _carriers(block: Block, chip: int, label: str) -> Plane:
    rows, columns = block.height // chip, block.width // chip
    count = rows * columns
    angles = 2 * np.pi / count * np.outer([count // 4 - 1, count // 4 + 1][: block.markers], np.arange(count))
    waves = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, rows, columns)
    spread = signs(label, _BANK // len(_CHIPS), 1, rows, columns) * waves
    return spread.repeat(chip, 2).repeat(chip, 3).reshape(*spread.shape[:2], -1) / np.sqrt(block.width * block.height)


@lru_cache(maxsize=8)
def pattern_of(key: Key) -> Pattern:
    block = BLOCKS[key.block]
    count = block.count(key.size)
    carriers = np.concatenate([_carriers(block, chip, f"marker/{key.seed}/{i}") for i, chip in enumerate(_CHIPS)])
    carriers -= carriers.mean(axis=2, keepdims=True)  # the same as taking the mean from the block
    duals = np.linalg.solve(carriers @ carriers.swapaxes(1, 2), carriers)
    choices = draw(f"marker/{key.seed}/choice", count) % _BANK
    # As many ones as zeros, so that a picture with no marker reads half of them wrongly, whatever it shows.
    bits = np.argsort(draw(f"marker/{key.seed}/bits", count * block.markers), kind="stable") % 2
    return Pattern(block, carriers.astype(np.float32), duals.astype(np.float32), choices, bits.reshape(count, -1))


def block_variance(picture: Picture) -> float:
    """The paper's σ²: the mean variance of the 16×16 blocks of luma, in 8-bit code values."""
    side = min(16, *picture.size)
    blocks = as_blocks(picture.luma, side, side).astype(np.float32, order="C").reshape(-1, side * side)
    blocks -= blocks.mean(axis=1, keepdims=True)
    return float(np.einsum("ij,ij->i", blocks, blocks).mean(dtype=float)) / side**2 / 4 ** (picture.layout.bits - 8)


class Detector:
    """Reads the bits of a clip's frames."""

    def __init__(self, key: Key) -> None:
        self._key, self._pattern = key, pattern_of(key)
        self._ones, self._frames = np.zeros(self._pattern.bits.shape), 0

    def read(self, picture: Picture) -> float:
        """The frame's false detection rate."""
        step = self._key.step * (1 << (picture.layout.bits - 8))
        bits = (np.abs(self._pattern.components(picture.luma)) / step).astype(np.int64) % 2
        self._ones += bits
        self._frames += 1
        return float(np.mean(bits != self._pattern.bits))

    @property
    def fdr(self) -> float:
        return float(np.mean(np.abs(self._ones / self._frames - self._pattern.bits)))

    @property
    def is_present(self) -> bool:
        """Whether the readings fit the key's bits three standard errors better than they would fit shuffled ones."""
        return bool(0.5 - self.fdr > 3 * np.std(self._ones / self._frames) / np.sqrt(self._ones.size) + 1e-9)


def mark(picture: Picture, key: Key) -> Picture:
    """Moves each amplitude to the nearest (n + 1/2)·M whose n has the bit's parity, keeping the phase."""
    pattern, step = pattern_of(key), key.step * (1 << (picture.layout.bits - 8))
    block, found = pattern.block, pattern.components(picture.luma)
    n = pattern.bits + 2 * np.maximum(0, np.rint((np.abs(found) / step - 0.5 - pattern.bits) / 2))
    target = ((n + 0.5) * step * np.exp(1j * np.angle(found))).astype(np.complex64)
    duals, push = pattern.duals[pattern.choices], np.zeros_like(target)
    dither, looseness = _dither(duals.shape[2]), np.zeros((len(push), 1, 1), np.float32)
    # The change is a level or two, so rounding and clipping eat much of it. Each round makes up for what they ate,
    # and dithers a little more the blocks that are still off, whose pixels would otherwise all round alike.
    for round_number in range(_ROUNDS):
        is_off = np.abs(target - found).max(axis=1, keepdims=True) > step / 10
        push += (target - found) * is_off * (0.7 if round_number else 1)
        looseness[is_off] = min(1, round_number / 2)
        change = (push.view(np.float32)[:, None] @ duals + looseness * dither).reshape(
            key.size[1] // block.height, -1, block.height, block.width
        )
        marked = _with_luma_change(picture, np.rint(as_plane(change)).astype(np.int32))
        found = pattern.components(marked.luma)
    return marked


def _dither(count: int) -> Plane:
    return (draw("marker/dither", count) / 2**32 - 0.5).astype(np.float32)


def _with_luma_change(picture: Picture, change: Plane) -> Picture:
    """The same change to R, G and B is that change to their luma."""
    planes, window = list(picture.planes), np.s_[: change.shape[0], : change.shape[1]]
    for index in range(3 if picture.layout.model == "rgb" else 1):
        planes[index] = planes[index].copy()
        planes[index][window] = np.clip(planes[index][window] + change, 0, picture.layout.peak)
    return Picture(tuple(planes), picture.layout)
