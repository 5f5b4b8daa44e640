"""Which bytes carry a playback copy to a browser that asks for it in a certain form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from assessments.models import Experiment, Job, PlaybackCopy, StoredFile
from assessments.queue.scheduling import enqueue, new_job
from assessments.viewing import costs
from metrics.media.playback.delivery import PACKED_TYPE, STREAM_TYPE

BYTES = "application/octet-stream"


@dataclass(frozen=True)
class Carrier:
    """A stored file. If it `is_repacked`, its frames are decoded and packed as they are sent.

    `packed_from` is the stream whose frames the file holds, and `repacked_size` is known for some streams only.
    """

    file: StoredFile
    content_type: str
    is_repacked: bool = False
    packed_from: StoredFile | None = None
    repacked_size: int | None = None

    @property
    def size(self) -> int | None:
        return self.repacked_size if self.is_repacked else self.file.size

    @property
    def identity(self) -> str:
        """Equal where the bytes are. It is not for the browser."""
        stream = self.file if self.is_repacked else self.packed_from
        return f"{stream.sha256}/packed" if stream else self.file.sha256


def carrier(experiment: Experiment, copy: PlaybackCopy, query: Mapping[str, object]) -> Carrier | None:
    """None if it cannot be had in that form.

    Every exact video has one type, since a stream among packed files would stand out as a coded clip.
    """
    form = query.get("as")
    if form == costs.NEAR_LOSSLESS and copy.fps:
        if not experiment.allow_near_lossless or copy.lacks_near_copy:
            return None
        return Carrier(copy.near_file or copy.file, STREAM_TYPE)
    if copy.codec_to_prove:
        is_proved = copy.codec_to_prove in str(query.get("plays", "")).split(",")
        if is_proved and form != "packed" and experiment.offers_proved_streams:
            return Carrier(copy.file, BYTES)
        return packed_carrier(copy)
    if costs.may_pack(experiment) and copy.content_type in (STREAM_TYPE, PACKED_TYPE):
        return Carrier(copy.file, BYTES, is_repacked=form == "packed" and not copy.is_packed)
    return Carrier(copy.file, copy.content_type)


def packed_carrier(copy: PlaybackCopy) -> Carrier:
    """For a stream that stations must prove."""
    if copy.packed_file:
        return Carrier(copy.packed_file, BYTES, packed_from=copy.file)
    return Carrier(copy.file, BYTES, is_repacked=True, repacked_size=copy.packed_size)


def store_packed_later(experiment: Experiment, copy: PlaybackCopy) -> None:
    """Once one station has needed it, so that later ones do not cost a decode each. Few need H.264 packed."""
    if copy.codec_to_prove:
        enqueue([new_job(experiment, Job.Kind.PACK, copy.clip)])
