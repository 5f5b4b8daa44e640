"""A small 10-bit 4:4:4 pair from whole numbers alone, so that values from another program stay true of it."""

import numpy as np

_Y, _X = np.mgrid[:48, :64]
SOURCE = np.array([70 + 9 * _X + 5 * _Y + 40 * ((_X // 5 + _Y // 7) % 2), 470 + 2 * _Y, 560 - 3 * _X // 2])
CLIP = SOURCE + np.array([(_X * _X + 3 * _Y * _Y + plane * _X * _Y) % 13 - 6 for plane in range(3)])
