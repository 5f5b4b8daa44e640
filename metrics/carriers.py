"""Dot products of a picture's blocks with spread-spectrum carriers, which is all that one transform coefficient is."""

from __future__ import annotations

import hashlib

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Plane


def draw(label: str, count: int) -> Plane:
    """Random 32-bit numbers. Keys and feature files rely on them, so they come from a hash, which never changes."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(4 * count), "<u4").astype(np.int64)


def signs(label: str, *shape: int) -> Plane:
    return (1 - 2 * (draw(label, int(np.prod(shape))) & 1)).reshape(shape)


@kernel(fastmath=True)
def project(luma: Plane, width: int, height: int, bank: Plane, blocks: Plane, choices: Plane) -> Plane:
    """[i, j] is block `blocks[i]`, in raster order, against `bank[choices[i], j]`."""
    out = np.empty((blocks.size, bank.shape[1]), np.float32)
    pixels = np.empty(width * height, np.float32)
    across, stride, flat = luma.shape[1] // width, luma.shape[1], luma.ravel()
    for i in range(blocks.size):
        corner = blocks[i] // across * height * stride + blocks[i] % across * width
        for row in range(height):
            for start in range(0, width, 8):
                here, there = np.uint64(corner + row * stride + start), np.uint64(row * width + start)
                for step in range(8):
                    pixels[there + np.uint64(step)] = flat[here + np.uint64(step)]
        for j in range(bank.shape[1]):
            total, carrier = np.float32(0), bank[choices[i], j]
            for k in range(pixels.size):
                total += pixels[k] * carrier[k]
            out[i, j] = total
    return out
