"""The clips on which a station proves a codec, and what came of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from assessments.models import Experiment, PlaybackCopy
from assessments.viewing import costs, trials
from metrics.media.playback.proved_streams import LABELS

PROVED = "proved"
_REASONS = {
    "unplayable": "the browser cannot play it",
    "unreadable": "the browser hides the decoded samples",
    "samples": "the browser decoded other samples than were measured",
    "colours": "the browser took its colours otherwise",
    "slow": "it dropped too many frames",
    "unloaded": "its clip could not be loaded",
    "packed": "this browser gets every clip packed",
}
_MOST_SIZES = 4


def _alignment(copy: PlaybackCopy) -> int:
    """The largest power of two that divides both sides. The less it is, the more a decoder must crop."""
    sides = copy.width | copy.height
    return sides & -sides


def _chosen(copies: Sequence[PlaybackCopy]) -> list[PlaybackCopy]:
    """One of each size, the heaviest last. A browser picks its decoder by size; the profile is always the same."""
    by_weight = sorted(copies, key=lambda copy: (costs.weight([copy]), copy.file.size, copy.file_id))
    heaviest = by_weight[-1]
    by_size = {(copy.width, copy.height): copy for copy in by_weight}
    del by_size[heaviest.width, heaviest.height]
    others = sorted(by_size.values(), key=lambda copy: copy.width * copy.height)
    smallest, most_cropped = others[:1], sorted(others[1:], key=_alignment)
    return [*smallest, *most_cropped[: _MOST_SIZES - 2], heaviest]


def slots(experiment: Experiment, possible: Sequence[Sequence[PlaybackCopy]]) -> dict[str, PlaybackCopy]:
    """A slot's name tells only the codec, as its file does."""
    if not experiment.offers_proved_streams:
        return {}
    copies = {copy.pk: copy for trial in possible for copy in trial}.values()
    found: dict[str, PlaybackCopy] = {}
    for codec in LABELS:
        if of_codec := [copy for copy in copies if copy.codec_to_prove == codec]:
            found |= {f"{codec}-{number}": copy for number, copy in enumerate(_chosen(of_codec))}
    return found


def clean(outcomes: Any) -> dict[str, str]:
    known = (PROVED, *_REASONS)
    if not isinstance(outcomes, dict) or not all(codec in LABELS and each in known for codec, each in outcomes.items()):
        raise trials.Rejected("unknown_fault", "That is not what the player reports of a codec.", 400)
    return outcomes


def in_words(outcomes: dict[str, str]) -> Iterator[str]:
    for codec, outcome in sorted(outcomes.items()):
        if outcome == PROVED:
            yield f"{LABELS[codec]} proved exact, and sent as it is"
        else:
            yield f"{LABELS[codec]} sent as packed frames, as {_REASONS[outcome]}"
