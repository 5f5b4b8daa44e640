"""CAMBI, libvmaf's banding index, of the clip as it was coded. Scaling it or deepening it would smooth the bands."""

from __future__ import annotations

from metrics.libvmaf import CAMBI_SMALLEST, Run, luma_only, refusals, refuse_a_strip
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values, mean_of_frames

_SHORTEST_SIDE = 64
# CAMBI's window grows with the sum of the sides, and beyond this it outgrows libvmaf's tables.
_MOST_WIDTH_AND_HEIGHT = 6092


def _check(width: int, height: int) -> None:
    if max(width, height) < CAMBI_SMALLEST or min(width, height) < _SHORTEST_SIDE:
        raise Unmeasurable(
            f"CAMBI needs a clip of at least {CAMBI_SMALLEST}×{_SHORTEST_SIDE} pixels, "
            f"and this one is {width}×{height}."
        )
    refuse_a_strip("CAMBI", (width, height))
    if width + height > _MOST_WIDTH_AND_HEIGHT:
        raise Unmeasurable(
            f"libvmaf's CAMBI takes a clip whose sides add up to {_MOST_WIDTH_AND_HEIGHT} pixels at most, "
            f"and this one is {width}×{height}."
        )


class _Stretches:
    """One filter for each stretch of frames of one size, since a recorded stream may change its size midway."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._run: Run | None = None
        self._size = 0, 0
        self._values: list[float | None] = []

    def frame(self, pair: FramePair) -> Values:
        clip = pair.own_clip or pair.clip
        fed = luma_only(clip)
        with refusals("CAMBI"):
            if not self._run or clip.size != self._size:
                self._end_stretch()
                _check(*clip.size)
                feature = f"name=cambi:enc_bitdepth={clip.layout.bits}"
                self._run, self._size = Run(clip.size, fed.layout, self._threads, model="", feature=feature), clip.size
            self._run.push(fed, fed)
        return {}

    def _end_stretch(self) -> None:
        run, self._run = self._run, None
        if run:
            # The one figure in the log is named after its options.
            self._values += [next(iter(figures.values()), None) for figures in run.logged()]

    def pool(self, _: Series) -> Result:
        with refusals("CAMBI"):
            self._end_stretch()
        if None in self._values:
            raise Unmeasurable("libvmaf gave no finite CAMBI for this clip.")
        return mean_of_frames({"value": self._values})

    def discard(self) -> None:
        if self._run:
            self._run.discard()
        self._run = None


def cambi_meter(setup: Setup) -> Meter:
    stretches = _Stretches(setup.threads)
    return Meter(stretches.frame, stretches.pool, in_order=True, discard=stretches.discard)
