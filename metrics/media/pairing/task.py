"""A source and a clip that are to be paired, with their plain reading: by the time stamps and tags, as stored."""

from __future__ import annotations

from collections import deque
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import colour
from metrics.media.pairing.alignment import Alignment, Pairing, picked
from metrics.media.pairing.evidence import Look, Places, Signatures, spread_over
from metrics.media.pairing.scans import FIELDS, rate_factor
from metrics.media.pairing.timing import Rates, Timing
from metrics.media.pairing.wishes import Wishes
from metrics.media.read import Progress
from metrics.media.reading.video import first_field


@dataclass(frozen=True)
class Task:
    reference: MediaFile
    source: MediaInfo
    clip: MediaFile
    info: MediaInfo
    wishes: Wishes
    threads: int = 1
    progress: Progress | None = None

    def __post_init__(self) -> None:
        source, info, offset = self.source, self.info, self.wishes.offset
        if source.is_still != info.is_still and max(source.frames, info.frames) > 1:
            kinds = ("a still", "a video") if info.is_still else ("a video", "a still")
            raise MediaError(self.clip.name, f"it is {kinds[0]}, but its source {self.reference.name} is {kinds[1]}.")
        if source.transfer and info.transfer and source.transfer != info.transfer:
            raise MediaError(
                self.clip.name,
                f"it has the {info.transfer} transfer curve and its source {source.transfer}, so their values cannot "
                "be compared. Convert one to the other's form first.",
            )
        count, frames = self._lengths(*self._tagged_scans)
        if offset and not -frames * self.rates(self.in_order).ratio < offset < count:
            raise MediaError(self.clip.name, f"an offset of {offset} frames leaves nothing to compare.")

    @cached_property
    def _tagged_scans(self) -> tuple[str, str]:
        """Of the source and the clip. An interlaced file whose partner has a frame for each field is read by fields."""

        def scan(file: MediaFile, own: MediaInfo, other: MediaInfo) -> str:
            if own.interlaced and not other.interlaced and own.fps and other.fps and own.frames != other.frames:
                return f"bwdif {first_field(file)} {FIELDS}" if abs(other.fps / own.fps - 2) < 0.02 else ""
            return ""

        return scan(self.reference, self.source, self.info), scan(self.clip, self.info, self.source)

    def _lengths(self, reference_scan: str, clip_scan: str) -> tuple[int, int]:
        return int(self.source.frames * rate_factor(reference_scan)), int(self.info.frames * rate_factor(clip_scan))

    def scanned(self, reference_scan: str, clip_scan: str) -> Alignment:
        """Frame for frame, which is all that can be assumed before the time stamps are read."""
        meaning, offset = colour.by_tags(self.source, self.info), self.wishes.offset or 0
        count, frames = self._lengths(reference_scan, clip_scan)
        common = max(1, min(count - max(offset, 0), frames - max(-offset, 0)))
        return Alignment(
            meaning.source, meaning.clip, common, offset, reference_scan=reference_scan, clip_scan=clip_scan
        )

    @cached_property
    def in_order(self) -> Alignment:
        return self.scanned(*self._tagged_scans)

    def paired(self, alignment: Alignment) -> Pairing:
        return Pairing(self.reference, self.source, self.clip, alignment)

    @property
    def looks_plain(self) -> bool:
        """Whether the files' descriptions make it worth measuring in order, in the pass that checks that."""
        are_alike = self.source.frames == self.info.frames and self.source.hdr == self.info.hdr
        return are_alike and self.source.interlaced == self.info.interlaced and not self.wishes.offset

    def rates(self, alignment: Alignment) -> Rates:
        if not self.source.fps or not self.info.fps or 1 in (self.source.frames, self.info.frames):
            return Rates()
        return Rates(
            self.source.fps * rate_factor(alignment.reference_scan), self.info.fps * rate_factor(alignment.clip_scan)
        )

    def observe(self, alignment: Alignment, matched: Places | None = None, most: int | None = None) -> Look:
        """Passes over both files, or over the first `most` pairs. Its samples are among the `matched` source frames."""
        pairing, start = self.paired(alignment), max(alignment.offset, 0)
        paired_frames = range(start, start + min(most or alignment.frames, alignment.frames))
        wanted = spread_over(paired_frames if matched is None else matched)
        look = Look(Signatures(alignment.reference_window), Signatures(alignment.clip_window), wanted)
        with (
            closing(pairing.all_references(self.threads, look.reference.trace)) as first,
            closing(pairing.all_clips(self.threads, look.clip.trace)) as second,
        ):
            references, clips = look.keeping_around(look.reference.tapping(first)), look.clip.tapping(second)
            pairs = zip(picked(clips, alignment.partners[:most]), islice(references, start, None), strict=False)
            for frame, (clip, reference) in enumerate(pairs, start):
                look.note(frame, reference, clip)
                if self.progress:
                    self.progress((frame - start) / alignment.frames)
            for rest in () if most else (references, clips):
                deque(rest, 0)
        if not look.samples:
            raise MediaError(self.clip.name, "it has no frame in common with its source.")
        return look


def timed(alignment: Alignment, timing: Timing) -> Alignment:
    step = (1 / timing.pace.ratio).limit_denominator(60) or Fraction(1)
    return replace(alignment, step=step).with_partners(*timing.partners())
