"""How clips with no source differ from each other, and what that means for observers."""

from __future__ import annotations

from collections.abc import Iterator

from assessments.models import Experiment
from assessments.models.clips import ALONE
from assessments.viewing import costs
from metrics.words import counted

_USUAL_WIDTH, _USUAL_HEIGHT = 1920, 1080


def in_words(experiment: Experiment) -> Iterator[str]:
    """Clips that have a source are shown at its size and rate, so a test of only such clips needs no word."""
    alone = experiment.clips.filter(ALONE)
    if not alone.exists():
        return
    rows = set(costs.shown_copies(experiment).values_list("width", "height", "frames", "fps"))
    sizes = {(width, height) for width, height, _, _ in rows}
    if sizes:
        yield from _of_sizes(experiment, sizes)
    lengths = {round(frames / fps, 1) for _, _, frames, fps in rows if fps}
    if len(lengths) > 1:
        yield f"The videos last from {min(lengths):g} to {max(lengths):g} s. Each plays whole, without sound."
    rates = {round(fps, 2) for _, _, _, fps in rows if fps}
    if len(rates) > 1:
        yield f"Their rates run from {min(rates):g} to {max(rates):g} frames/s. Each plays at its own."
    if count := alone.filter(probed__hdr=True).count():
        yield (
            f"{counted(count, 'clip is', 'clips are')} HDR, and will look duller than on an HDR screen. Observers may "
            "rate that. To avoid it, convert such clips to SDR before you add them."
        )


def _of_sizes(experiment: Experiment, sizes: set[tuple[int, int]]) -> Iterator[str]:
    if experiment.fits_screen:
        yield "Each picture is scaled up or down to fit the screen, and keeps its shape."
        return
    width, height = map(max, zip(*sizes, strict=True))
    if len(sizes) == 1 and width <= _USUAL_WIDTH and height <= _USUAL_HEIGHT:
        return
    variety = f"The clips have {len(sizes):,} sizes. " if len(sizes) > 1 else ""
    smaller = "On a smaller one all are scaled down alike" if experiment.allow_scaling else "A smaller one is refused"
    yield (
        f"{variety}Each is shown pixel for pixel, which takes a screen of {width}×{height}. {smaller}. "
        f"{how_to_fit(experiment)}"
    )


def how_to_fit(experiment: Experiment) -> str:
    """The setting is frozen with the clips."""
    first = ""
    if experiment.has_votes():
        first = "copy the experiment, since it has votes, and "
    elif experiment.state != Experiment.State.DRAFT:
        first = "take the experiment back to a draft, and "
    return f"To avoid that, {first}choose “fit each to the screen” in the settings."
