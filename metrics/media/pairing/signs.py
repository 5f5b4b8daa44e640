"""Signs in a pair's pictures that something else than coding lies between them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from metrics.media.files import MediaInfo
from metrics.media.pairing.evidence import COLUMNS, Floats, Look, Places, coarser
from metrics.media.pairing.geometry import Lumas, View
from metrics.media.pairing.timing import Proposals, Timing
from metrics.media.picture import Plane

_PROBES, _COMBED = 60, 0.85


@dataclass(frozen=True)
class Fit:
    """Over the signatures of paired frames: their correlation, the clip's contrast over its source's, the share of the
    error that those leave, and the share that is left if the clip's frames may be blends of two."""

    likeness: float
    contrast: float
    misfit: float
    blended: float


def fit(look: Look, timing: Timing) -> Fit:
    inside: Places = np.flatnonzero(timing.path >= 0)
    inside = inside[:: len(inside) // _PROBES + 1]
    clip, source = look.clip.at(inside), look.reference.at(timing.path[inside])
    clip, source = (each - each.mean(axis=1, keepdims=True) for each in (clip, source))
    powers = np.mean(clip**2, axis=1), np.mean(source**2, axis=1)
    lit = (np.minimum(*powers) > 1) & (np.maximum(*powers) > 16)  # fainter detail may be coded away
    if not lit.any():
        return Fit(1.0, 1.0, 0.0, 1.0)
    likeness = (np.mean(clip * source, axis=1) / np.sqrt(powers[0] * powers[1] + 1e-9))[lit]
    broad = [
        np.mean(coarser(each.reshape(-1, COLUMNS)).reshape(len(inside), -1) ** 2, axis=1) for each in (clip, source)
    ]
    contrast = float(np.median(np.sqrt((broad[0][lit] + 0.1) / (broad[1][lit] + 0.1))))
    error, kept = clip / contrast - source, []
    for way in (-1, 1):
        change = look.reference.at(np.clip(timing.path[inside] + way, 0, timing.count - 1))
        change -= change.mean(axis=1, keepdims=True) + source
        along = np.maximum(np.sum(error * change, axis=1), 0) ** 2
        kept.append(1 - along / (np.sum(error**2, axis=1) * np.sum(change**2, axis=1) + 1))
    return Fit(
        float(np.median(likeness)),
        contrast,
        float(np.mean(1 - likeness**2)),
        float(np.quantile(np.min(kept, axis=0), 0.3)),
    )


def misplaced_share(look: Look, timing: Timing, proposals: Proposals, freezes: Sequence[tuple[int, int]]) -> float:
    """Of the clip's frames, those that some other source frame fits far better."""
    if not proposals.costs:
        return 0.0
    frames = np.flatnonzero(timing.path >= 0)
    frames = frames[:: len(frames) // 200 + 1]
    nearest = proposals.costs.lows[frames] + proposals.costs.table[frames].argmin(axis=1)
    clip = look.clip.at(frames)
    own, best = (_unexplained(clip, look.reference.at(each)) for each in (timing.path[frames], nearest))
    is_misplaced = own > 4 * best + 0.02 * clip.var(axis=1) + 1
    for frame, count in freezes:
        is_misplaced &= (timing.path[frames] < frame) | (timing.path[frames] > frame + count * float(timing.pace.ratio))
    return float(is_misplaced.mean())


def _unexplained(clip: Floats, source: Floats) -> Floats:
    """For each pair of signatures, the clip's variance that no change of brightness and contrast accounts for."""
    clip, source = (each - each.mean(axis=1, keepdims=True) for each in (clip, source))
    return clip.var(axis=1) - np.mean(clip * source, axis=1) ** 2 / (source.var(axis=1) + 1e-6)


def _bend(luma: Plane, rows: int) -> float:
    values = luma[:, :: max(1, luma.shape[1] // 200)].astype(np.float32)
    return float(np.abs(2 * values[rows:-rows] - values[: -2 * rows] - values[2 * rows :]).mean()) + 0.3


def _comb(luma: Plane) -> float:
    """Dither and grain alternate along the rows as well, which interlace does not."""
    down, along = (_bend(each, 1) / _bend(each, 2) for each in (luma, luma.T))
    return down if down > 1.1 * along else min(down, 0.7)


def combing(lumas: Lumas) -> tuple[float, float]:
    """Of the source and of the clip, at its worst: near 1 or above if each row is more like the next but one."""
    shown = [pair for pair in lumas.pairs if min(*pair[0].shape, *pair[1].shape) > 8]
    first, second = (max((_comb(pair[side]) for pair in shown), default=0.0) for side in (0, 1))
    return first, second


def only_one_is_combed(lumas: Lumas, infos: Sequence[MediaInfo]) -> int | None:
    """0 for the source and 1 for the clip."""
    combs = combing(lumas)
    for side, other in ((0, 1), (1, 0)):
        is_combed = combs[side] > _COMBED or infos[side].interlaced
        if is_combed and not infos[other].interlaced and combs[other] < 0.8 * combs[side]:
            return side
    return None


def _blocks(values: Plane) -> Plane:
    rows, columns = (side // 16 * 16 for side in values.shape)
    return values[:rows, :columns].reshape(rows // 16, 16, -1, 16).mean(axis=(1, 3)).ravel()


def has_more_detail(lumas: Lumas, view: View, contrast: float) -> bool:
    """More, and where the source has detail too. Added noise or blocking lies everywhere."""
    shares = []
    for pair in lumas.seen(view):
        y, x = (max(0, side // 2 - 240) for side in pair[0].shape)
        first, second = (each[y : y + 480, x : x + 480].astype(np.float32) for each in pair)
        if min(first.shape) < 66:
            return False
        ours, theirs = (
            _blocks(np.diff(each, axis=0)[:, 1:] ** 2 + np.diff(each, axis=1)[1:] ** 2)
            for each in (first, second / contrast)
        )
        is_busy = ours > np.median(ours)
        if not is_busy.any():
            return False
        gained = theirs - ours
        shares.append((theirs.sum() / ours.sum(), gained[is_busy].mean() > 2 * gained[~is_busy].mean()))
    return bool(shares) and all(share > 1.15 and is_placed for share, is_placed in shares)


def _is_sharpened(lumas: Lumas, view: View, contrast: float) -> bool:
    """Sharpening adds what can be told from the reference. What a codec lost cannot be told from what it left."""
    along = added_power = detail_power = 0.0
    for pair in lumas.seen(view):
        y, x = (max(0, side // 2 - 240) for side in pair[0].shape)
        first, second = (each[y : y + 480, x : x + 480].astype(np.float32) for each in pair)
        added, detail = (each - uniform_filter(each, 3) for each in (second / contrast - first, first))
        along += float(np.mean(added * detail))
        added_power, detail_power = added_power + float(added.var()), detail_power + float(detail.var())
    return along > 0.5 * math.sqrt(added_power * detail_power)


def order_notes(lumas: Lumas, view: View, found: Fit, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    times_the_bytes = clip.coded_bytes / clip.frames / max(1.0, source.coded_bytes / source.frames)
    if times_the_bytes < 2 or found.likeness <= 0.7 or not has_more_detail(lumas, view, found.contrast):
        return
    if not _is_sharpened(lumas, view, found.contrast):
        yield (
            f"The clip has more detail than its reference, and takes {times_the_bytes:.0f} times its bytes. Check "
            "that the two are not swapped."
        )
