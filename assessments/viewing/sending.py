"""Which bytes carry a playback copy to a browser that asks for it in a certain form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from assessments.models import Experiment, PlaybackCopy, StoredFile
from assessments.viewing import costs
from metrics.media.playback.delivery import PACKED_TYPE, STREAM_TYPE

BYTES = "application/octet-stream"


@dataclass(frozen=True)
class Carrier:
    """A stored file. If it `is_repacked`, its frames are decoded and packed as they are sent."""

    file: StoredFile
    content_type: str
    is_repacked: bool = False

    @property
    def identity(self) -> str:
        """Equal where the bytes are. It is not for the browser."""
        return f"{self.file.sha256}/packed" if self.is_repacked else self.file.sha256


def carrier(experiment: Experiment, copy: PlaybackCopy, query: Mapping[str, object]) -> Carrier | None:
    """None if it cannot be had in that form.

    Every exact video has one type, since a stream among packed files would stand out as a coded clip.
    """
    form = query.get("as")
    if form == costs.NEAR_LOSSLESS and copy.fps:
        if not experiment.allow_near_lossless or copy.lacks_near_copy:
            return None
        return Carrier(copy.near_file or copy.file, STREAM_TYPE)
    if costs.may_pack(experiment) and copy.content_type in (STREAM_TYPE, PACKED_TYPE):
        return Carrier(copy.file, BYTES, is_repacked=form == "packed" and not copy.is_packed)
    return Carrier(copy.file, copy.content_type)
