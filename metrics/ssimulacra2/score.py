"""A pair's SSIMULACRA 2 score, and its meter."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

from metrics.media.picture import Picture, Plane
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values, mean_of_frames
from metrics.ssimulacra2.maps import weighted_error
from metrics.ssimulacra2.weights import WEIGHTS, score_of
from metrics.ssimulacra2.xyb import SCALES, SMALLEST_SIDE, pyramid, scale_count


def _check_size(size: tuple[int, int]) -> None:
    if min(size) < SMALLEST_SIDE:
        raise Unmeasurable(f"SSIMULACRA 2 needs pictures of at least {SMALLEST_SIDE}×{SMALLEST_SIDE} pixels.")


def _score(reference: list[Plane], clip: list[Plane]) -> float:
    """With fewer than six scales the rows of weights are still taken in turn, as in its author's program."""
    places = product(range(3), range(len(reference)))
    return score_of(
        sum(
            weighted_error(reference[scale][plane], clip[scale][plane], weights)
            for weights, (plane, scale) in zip(WEIGHTS, places, strict=False)
        )
    )


def ssimulacra2(reference: Picture, clip: Picture) -> float:
    """Of two pictures of one size."""
    _check_size(reference.size)
    return _score(pyramid(reference), pyramid(clip))


def ssimulacra2_meter(setup: Setup) -> Meter:
    _check_size(setup.size)
    scales = scale_count(setup.size)

    def frame(pair: FramePair) -> Values:
        return {"value": _score(pair.from_source(pyramid), pyramid(pair.clip))}

    def pool(series: Series) -> Result:
        note = f"So small a picture has {scales} of the {SCALES} scales. Do not compare its score with a larger one's."
        return replace(mean_of_frames(series), note=note if scales < SCALES else "")

    return Meter(frame, pool)
