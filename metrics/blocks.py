"""Planes cut into blocks."""

from __future__ import annotations

import numpy as np

from metrics.media.picture import Plane


def padded(plane: Plane, side: int) -> Plane:
    """Mirrored out to whole blocks."""
    extra = [(0, -length % side) for length in plane.shape]
    return np.pad(plane, extra, "symmetric") if np.any(extra) else np.ascontiguousarray(plane)


def as_blocks(plane: Plane, width: int, height: int) -> Plane:
    """The whole blocks, as a view [block row, block column, row, column]."""
    rows, columns = plane.shape[0] // height, plane.shape[1] // width
    return plane[: rows * height, : columns * width].reshape(rows, height, columns, width).swapaxes(1, 2)


def as_plane(blocks: Plane) -> Plane:
    rows, columns, height, width = blocks.shape
    return blocks.swapaxes(1, 2).reshape(rows * height, columns * width)
