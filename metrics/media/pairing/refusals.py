"""Pairs that cannot be compared as they are: another part of the picture, or another dynamic range."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metrics.media.files import MediaError
from metrics.media.pairing import colour, framing
from metrics.media.pairing.alignment import DifferentFraming
from metrics.media.pairing.geometry import View
from metrics.media.pairing.search import Reading
from metrics.media.pairing.task import Task


def of_framing(task: Task, finding: str, view: View | None = None) -> DifferentFraming:
    sizes = "{}×{} against {}×{}".format(*task.info.size, *task.source.size)
    cause = f"it shows a different part of the picture: {finding} ({sizes})."
    if view:
        width, height = view.reference[2:] if view.reference else task.source.size
        cause += f" It can be scored on the {width}×{height} that both show."
    refusal = DifferentFraming(task.clip.name, cause)
    refusal.has_common_area = view is not None
    return refusal


def other_framing(task: Task, reading: Reading) -> str:
    """A zoom, or a shape that fits in no way, for which there is no exact common area."""
    if reading.view != View() or reading.misfit < 0.008:
        return ""
    size, samples = framing.sketch_size(*task.source.size), reading.look.samples.values()
    references, clips = (np.array([framing.sketch(pair[side], size) for pair in samples]) for side in (0, 1))
    change = (task.info.width / task.info.height) / (task.source.width / task.source.height)
    likeness = framing.likeness(references, clips)
    finding = framing.framing_difference(references, clips, change) if likeness < 0.996 else None
    if not finding and abs(change - 1) > 0.03 and likeness < 0.7:
        return "its shape differs, and scaled to fit it does not match the source"
    return finding or ""


def of_dynamic_range(task: Task, colours: colour.Colour) -> Iterator[str]:
    """Decoding to a raw file drops the tag, so a missing one is believed only if the values differ too."""
    source, clip = task.source, task.info
    if source.hdr == clip.hdr:
        return
    has, lacks = ("its source", "it") if source.hdr else ("it", "its source")
    if colours.error > 25 or colours.meaning != colour.untouched(source, clip):
        raise MediaError(
            task.clip.name,
            f"{has} is HDR (PQ or HLG) and {lacks} is SDR, so their values cannot be compared. Convert "
            "one to the other's form first. If both are HDR and a tag is missing, give --transfer, or on the site "
            "choose the transfer curve in the settings and retry.",
        )
    yield (
        f"Only the {'source' if source.hdr else 'clip'} is tagged as HDR, but their values agree. They "
        "were compared as stored."
    )
