"""Pairing of a clip's frames with its source's: decided once, then used by every metric and by playback.

`task` gives the plain reading, `search` proposes others, `court` tries them, and `settling` describes the verdict.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from metrics.media.files import MediaFile, MediaInfo
from metrics.media.pairing.alignment import VERSION, Alignment, DifferentFraming, Pairing
from metrics.media.read import Progress

if TYPE_CHECKING:
    from metrics.media.pairing.evidence import Look

__all__ = ["VERSION", "Alignment", "DifferentFraming", "Pairing", "align"]


def align(
    reference: MediaFile,
    reference_info: MediaInfo,
    clip: MediaFile,
    clip_info: MediaInfo,
    *,
    offset: int | None = None,
    any_framing: bool = False,
    threads: int = 1,
    common_area: bool = False,
    progress: Progress | None = None,
    as_stored: bool = False,
    as_found: bool = False,
    look: Look | None = None,
) -> Alignment:
    """Pairs by the time stamps and tags, unless another reading fits clearly better. Whatever is changed gets a note.

    With `as_stored` no other reading is tried. With `as_found`, one that would only be named in a doubt is taken.
    An `offset` is taken as given: no slip in time or place is then looked for. A crop or a letterbox raises
    DifferentFraming, unless it is to be compared on the `common_area`, or stretched with `any_framing`.
    A `look` from `together.looks` saves the first pass over the files.
    """
    from metrics.media.pairing.settling import settle  # loads Numba, which a web process has no other need of
    from metrics.media.pairing.task import Task
    from metrics.media.pairing.wishes import Wishes

    wishes = Wishes(offset, any_framing, common_area, as_stored, as_found)
    return settle(Task(reference, reference_info, clip, clip_info, wishes, threads, progress), look)
