"""Structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004, eq. 13): 11×11 Gaussian, σ 1.5, valid region."""

from __future__ import annotations

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Plane
from metrics.meter import Meter, Setup, Unmeasurable
from metrics.psnr import check_planes

WINDOW = 11
_TAPS = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
_W0, _W1, _W2, _W3, _W4, _W5 = (_TAPS / _TAPS.sum()).astype(np.float32)[:6]
# Columns done at a time, so that the ring of filtered rows stays in the first-level cache.
_STRIP = 128
_SPAN = _STRIP + 16
_ROW = 4 * _SPAN


@kernel(fastmath=True, error_model="numpy")
def _ssim_sum(reference: Plane, clip: Plane, peak: float, out: Plane) -> float:
    """The sum of the SSIM map, which is also written to `out` unless that is empty.

    With s = x + y and d = x - y, four filtered maps (s, d, s², d²) give what usually takes five:
    4·μx·μy = μs² - μd² and 2·(μx² + μy²) = μs² + μd², and likewise for the variances.
    The four lie end to end in one row, so each pass of the filter is a single vectorised loop.
    """
    height, width = reference.shape
    c1, c2 = np.float32(2 * (0.01 * peak) ** 2), np.float32(2 * (0.03 * peak) ** 2)
    centre = np.float32(peak)  # taken from s, so that its square keeps its precision in float32
    maps = np.zeros(_ROW + 16, np.float32)
    ring = np.zeros((WINDOW, _ROW), np.float32)
    means = np.zeros(_ROW, np.float32)
    values = np.zeros(_STRIP, np.float32)
    total = 0.0
    for left in range(0, width - 10, _STRIP):
        count = min(_STRIP, width - 10 - left)
        for row in range(height):
            xs, ys = reference[row, left : left + count + 10], clip[row, left : left + count + 10]
            for i in range(count + 10):
                x, y = np.float32(xs[i]), np.float32(ys[i])
                s, d = x + y - centre, x - y
                maps[i], maps[i + _SPAN], maps[i + 2 * _SPAN], maps[i + 3 * _SPAN] = s, d, s * s, d * d
            slot = row % WINDOW
            for i in range(_ROW):
                ring[slot, i] = (
                    _W0 * (maps[i] + maps[i + 10])
                    + _W1 * (maps[i + 1] + maps[i + 9])
                    + _W2 * (maps[i + 2] + maps[i + 8])
                    + _W3 * (maps[i + 3] + maps[i + 7])
                    + _W4 * (maps[i + 4] + maps[i + 6])
                    + _W5 * maps[i + 5]
                )
            if row < 10:
                continue
            r0, r1, r2, r3 = (row + 1) % WINDOW, (row + 2) % WINDOW, (row + 3) % WINDOW, (row + 4) % WINDOW
            r4, r5, r6, r7 = (row + 5) % WINDOW, (row + 6) % WINDOW, (row + 7) % WINDOW, (row + 8) % WINDOW
            r8, r9 = (row + 9) % WINDOW, (row + 10) % WINDOW
            for i in range(_ROW):
                means[i] = (
                    _W0 * (ring[r0, i] + ring[slot, i])
                    + _W1 * (ring[r1, i] + ring[r9, i])
                    + _W2 * (ring[r2, i] + ring[r8, i])
                    + _W3 * (ring[r3, i] + ring[r7, i])
                    + _W4 * (ring[r4, i] + ring[r6, i])
                    + _W5 * ring[r5, i]
                )
            loss = np.float32(0)
            for i in range(count):
                mean_s, mean_d = means[i], means[i + _SPAN]
                var_s, var_d = means[i + 2 * _SPAN] - mean_s * mean_s, means[i + 3 * _SPAN] - mean_d * mean_d
                light, shift, spread = (mean_s + centre) ** 2 + c1, mean_d * mean_d, var_s + c2
                # 1 - SSIM, which is exactly 0 for equal pictures and loses no digits near 1.
                values[i] = np.float32(2) * (light * var_d + shift * spread) / ((light + shift) * (spread + var_d))
                loss += values[i]
            total += count - np.float64(loss)
            if out.size:
                for i in range(count):
                    out[row - 10, left + i] = 1 - values[i]
    return total


def _run(reference: Plane, clip: Plane, bits: int, keep_map: bool) -> tuple[float, Plane]:
    check_planes(reference, clip)
    height, width = reference.shape
    if min(height, width) < WINDOW:
        raise Unmeasurable(f"SSIM needs pictures of at least {WINDOW}×{WINDOW} pixels.")
    out = np.empty((height - 10, width - 10) if keep_map else (0, 0), np.float32)
    total = _ssim_sum(np.ascontiguousarray(reference), np.ascontiguousarray(clip), float((1 << bits) - 1), out)
    return total / ((height - 10) * (width - 10)), out


def ssim(reference: Plane, clip: Plane, bits: int = 8) -> float:
    return _run(reference, clip, bits, keep_map=False)[0]


def ssim_map(reference: Plane, clip: Plane, bits: int = 8) -> Plane:
    """SSIM around each pixel, five pixels short of every edge."""
    return _run(reference, clip, bits, keep_map=True)[1]


def ssim_meter(setup: Setup) -> Meter:
    return Meter(lambda pair: {"value": ssim(pair.reference.luma, pair.clip.luma, pair.bits)})


def _reduced(plane: Plane, factor: int) -> Plane:
    """As Wang's script: a box filter centred as MATLAB centres it, mirrored edges, every `factor`-th sample."""
    before = (factor - 1) // 2
    extra = [(before, max(0, -(-length // factor) * factor - length - before)) for length in plane.shape]
    rows, columns = (-(-length // factor) * factor for length in plane.shape)
    whole = np.pad(plane, extra, "symmetric")[:rows, :columns]
    summed = whole.reshape(-1, factor, columns).sum(axis=1, dtype=np.float32)
    return np.asarray(sum(summed[:, column::factor] for column in range(factor))) / np.float32(factor**2)


def ssim_scaled(reference: Plane, clip: Plane, bits: int = 8) -> float:
    factor = max(1, int(min(reference.shape) / 256 + 0.5))  # MATLAB rounds halves up
    return (
        ssim(_reduced(reference, factor), _reduced(clip, factor), bits) if factor > 1 else ssim(reference, clip, bits)
    )


def ssim_scaled_meter(setup: Setup) -> Meter:
    return Meter(lambda pair: {"value": ssim_scaled(pair.reference.luma, pair.clip.luma, pair.bits)})
