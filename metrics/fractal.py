"""The fractal dimension of each 32×32 block of luma: 2 for a flat one, 3 for one whose surface fills its cube.

Hangai's paper does not say how it is estimated. This counts the boxes N of a quarter of the cube's side that cover
the surface, and takes D = log N / log 4. `python -m benchmarks awsnr` compares that with other estimators.
"""

from __future__ import annotations

import numpy as np

from metrics.blocks import as_blocks, padded
from metrics.kernels import kernel
from metrics.media.picture import Plane

BLOCK = 32
_BOX = 8


@kernel()
def _spans(luma: Plane) -> Plane:
    """The greatest value less the least, over each box's square of pixels."""
    spans = np.empty((luma.shape[0] // _BOX, luma.shape[1] // _BOX), np.float64)
    for row in range(spans.shape[0]):
        least, most = luma[row * _BOX].copy(), luma[row * _BOX].copy()
        for line in luma[row * _BOX + 1 : (row + 1) * _BOX]:
            for i in range(line.size):
                least[i], most[i] = min(least[i], line[i]), max(most[i], line[i])
        for column in range(spans.shape[1]):
            low, high = least[column * _BOX], most[column * _BOX]
            for i in range(column * _BOX, (column + 1) * _BOX):
                low, high = min(low, least[i]), max(high, most[i])
            spans[row, column] = high - low
    return spans


def dimensions(luma: Plane, bits: int = 8) -> Plane:
    """[block row, block column]. Boxes are not rounded to whole ones, which would make D jump with the brightness."""
    across = BLOCK // _BOX
    stacked = np.minimum(across, 1 + _spans(padded(luma, BLOCK)) / ((1 << bits) / across))
    return np.log(as_blocks(stacked, across, across).sum(axis=(2, 3))) / np.log(across)
