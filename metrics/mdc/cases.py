"""The thesis's five cases for one picture (its chapter 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics.mdc import codec, streams
from metrics.media.picture import Picture
from metrics.psnr import mse, peak_decibels

# The descriptions that arrive, counted from 0. D1 is the loss of the first.
ARRIVING = {"d0": (0, 1), "d1": (1,), "d2": (0,)}


@dataclass(frozen=True, eq=False)
class Outcome:
    """`sent` is in bytes, whether or not they arrived. `psnr` is over all the planes (eq. 4.4)."""

    picture: Picture
    sent: int
    psnr: float

    @property
    def bpp(self) -> float:
        return 8 * self.sent / (self.picture.size[0] * self.picture.size[1])


def _outcome(original: Picture, picture: Picture, sent: int) -> Outcome:
    noise = float(np.mean(list(map(mse, original.planes, picture.planes))))
    return Outcome(Picture(picture.planes, original.layout), sent, peak_decibels(noise, original.layout.bits))


def baseline_cases(picture: Picture, q: float | None, seed: int = 1) -> dict[str, Outcome]:
    """Plain transform coding, whole and with a random half of each component's coefficients zeroed."""
    components, rng = codec.quantise(picture, q), np.random.default_rng(seed)
    sent = len(streams.pack_numbers(np.concatenate([each.ravel() for each in components])))
    halved = [each * (rng.permutation(each.size) % 2).reshape(each.shape) for each in components]
    return {
        name: _outcome(picture, codec.rebuild(kept, q, picture.size, picture.layout), sent)
        for name, kept in (("baseline", components), ("baseline_loss", halved))
    }


def received(picture: Picture, coded: codec.Coded, arriving: tuple[int, ...]) -> Outcome:
    decoded = codec.decode(coded.header, {str(index): coded.descriptions[index] for index in arriving})
    return _outcome(picture, decoded.picture, coded.size)


def description_cases(picture: Picture, coded: codec.Coded) -> dict[str, Outcome]:
    return {name: received(picture, coded, arriving) for name, arriving in ARRIVING.items()}


def all_cases(picture: Picture, q: float | None = 4, theta: float = 1.2, seed: int = 1) -> dict[str, Outcome]:
    return baseline_cases(picture, q, seed) | description_cases(picture, codec.encode(picture, q, theta))
