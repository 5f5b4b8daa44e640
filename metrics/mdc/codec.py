"""The encoder and the decoder (the thesis's chapter 3)."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from metrics.mdc import streams, transforms
from metrics.media.picture import Layout, Picture, Plane

_HALF = 32
# Past this, float64 no longer holds every whole number, and the lifting would not invert.
_LARGEST = 2.0**52


@dataclass(frozen=True)
class Coded:
    header: bytes
    descriptions: tuple[bytes, bytes]

    @property
    def size(self) -> int:
        return len(self.header) + sum(map(len, self.descriptions))


@dataclass(frozen=True)
class Decoded:
    """`used` lists the descriptions, 1 and 2, that it came from. `unusable` says by name why others were not."""

    picture: Picture
    used: tuple[int, ...]
    unusable: dict[str, str]


def quantise(picture: Picture, q: float | None) -> list[Plane]:
    """The baseline's coefficients, for each component. With no `q`, those of the integer DCT."""
    if q is not None and not 0 < q < math.inf:
        raise ValueError("Q must be above 0")
    with np.errstate(over="ignore"):
        components = [transforms.forward(plane, q) for plane in transforms.to_components(picture)]
    _check_range(components, "Q is so small")
    return components


def rebuild(components: list[Plane], q: float | None, size: tuple[int, int], layout: Layout) -> Picture:
    planes = [transforms.inverse(*each) for each in zip(components, [q] * 3, layout.plane_sizes(*size), strict=False)]
    return Picture(transforms.from_components(planes, layout.model == "rgb", layout.bits), layout)


def _check_range(arrays: list[Plane], cause: str) -> None:
    if not all(np.abs(each).max() < _LARGEST for each in arrays):
        raise ValueError(f"{cause} that the coefficients pass 2⁵², beyond which they cannot be held exactly")


def encode(picture: Picture, q: float | None = 4, theta: float = 1.2) -> Coded:
    if not 0 < abs(theta) < math.inf:
        raise ValueError("θ must be a number other than 0")
    components = quantise(picture, q)
    means = np.array([np.rint(each.mean(axis=1)) for each in components])
    centred = [each - mean[:, None] for each, mean in zip(components, means, strict=True)]
    variances = np.array([np.mean(each**2, axis=1) for each in centred], np.float32)
    order = np.argsort(-variances, axis=1, kind="stable")
    # The strongest coefficient is paired with the weakest, the second with the last but one, and so on.
    with np.errstate(all="ignore"):
        pairs = [
            transforms.correlate(each[ranks[:_HALF]], each[ranks[::-1][:_HALF]], theta)
            for each, ranks in zip(centred, order, strict=True)
        ]
    _check_range([2 * half for pair in pairs for half in pair], "θ is so far from 1")
    halves = [np.concatenate([pair[index].ravel() for pair in pairs]) for index in (0, 1)]
    checksum = zlib.crc32(halves[0].astype("<i8").tobytes())
    header = streams.write_header(
        streams.Header(picture.size, picture.layout, q, theta, checksum, means, variances, order)
    )
    first, second = (streams.write_description(index, header, halves[index]) for index in (0, 1))
    return Coded(header, (first, second))


def decode(header_bytes: bytes, descriptions: Mapping[str, bytes]) -> Decoded:
    """From whichever descriptions arrived, by any names. A damaged one counts as lost; with none, the means remain.

    Raises streams.Damaged if the header is.
    """
    header = streams.read_header(header_bytes)
    counts = header.block_counts()
    received, unusable = {}, {}
    for name, data in descriptions.items():
        try:
            index, values = streams.read_description(data, header_bytes, _HALF * sum(counts))
            received[index] = np.split(values, _HALF * np.cumsum(counts)[:-1])
        except streams.Damaged as cause:
            unusable[name] = str(cause)
    components = []
    for component, count in enumerate(counts):
        halves = {index: parts[component].reshape(_HALF, count) for index, parts in received.items()}
        strong, weak = header.order[component][:_HALF], header.order[component][::-1][:_HALF]
        centred, variances = np.zeros((2 * _HALF, count)), header.variances[component].astype(float)[:, None]
        if len(halves) == 2:
            centred[strong], centred[weak] = transforms.decorrelate(halves[0], halves[1], header.theta)
        elif halves:
            index, values = halves.popitem()
            centred[strong], centred[weak] = transforms.predict(
                values, index, variances[strong], variances[weak], header.theta
            )
        components.append(centred + header.means[component][:, None])
    picture = rebuild(components, header.q, header.size, header.layout)
    return Decoded(picture, tuple(sorted(index + 1 for index in received)), unusable)
