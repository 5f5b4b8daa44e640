"""What was done to bring a clip onto its source, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metrics.media.files import MediaInfo, format_rate
from metrics.media.pairing.alignment import Alignment
from metrics.media.pairing.geometry import View
from metrics.media.pairing.scans import FIELDS, PULLDOWN, rate_factor
from metrics.media.pairing.search import BY_STAMPS, Reading
from metrics.media.pairing.timing import Timing
from metrics.words import counted


def _size(size: tuple[int, ...]) -> str:
    return "{}×{}".format(*size)


def _frames(events: tuple[tuple[int, int], ...]) -> str:
    """Counted from 1, as on the clip's page."""
    listed = ", ".join(str(frame + 1) for frame, _ in events[:5]) + (" and more" if len(events) > 5 else "")
    return f"source frames {listed}" if len(events) > 1 else f"source frame {listed}"


def of_rates(
    alignment: Alignment, timing: Timing, source: MediaInfo, clip: MediaInfo, is_decimated: bool
) -> Iterator[str]:
    if not source.fps or not clip.fps or source.frames == 1:
        return
    source_rate = source.fps * rate_factor(alignment.reference_scan)
    clip_rate = clip.fps * rate_factor(alignment.clip_scan)
    if source.is_uneven or clip.is_uneven:
        rates = ""
    elif abs(clip_rate / source_rate - 1) >= 1e-4:
        unit = "frame/s" if clip_rate == 1 else "frames/s"
        rates = f"The clip has {format_rate(clip_rate)} {unit} and its source {format_rate(source_rate)}. "
    elif timing.pace.ratio != 1:
        rates = f"The clip shows {timing.pace.ratio} source frames in each of its own, whatever its tag says. "
    else:
        return
    if is_decimated and alignment.step < 1:
        yield f"{rates}Each of the clip's frames was compared with the source frame that it shows."
    elif timing.pace.is_timed:
        yield f"{rates}Each source frame was compared with the clip's frame on screen at its time."
    else:
        yield f"{rates}Frames were paired in order, whatever their times."


def of_time(
    alignment: Alignment, timing: Timing, left_out: int, source: MediaInfo, clip: MediaInfo, is_given: bool
) -> Iterator[str]:
    outcome = "That offset was given." if is_given else "That offset was corrected."
    if alignment.offset > 0:
        yield f"The clip starts {counted(alignment.offset, 'frame')} into its source. {outcome}"
    elif extra := int(alignment.partners[0]):
        yield f"The clip has {counted(extra, 'extra frame')} before its source starts. {outcome}"
    if "time" in alignment.corrections and timing.pace.ratio.denominator > 1:
        yield "The pictures show which frames the change of rate picked, and those were followed."
    if left_out:
        yield f"The clip leaves out {counted(left_out, 'frame')} where the picture hardly changes."
    if lost := sum(count for _, count in alignment.losses):
        yield (
            f"{counted(lost, 'frame is', 'frames are')} lost, at {_frames(alignment.losses)}, and scored with the "
            "frame before held."
        )
    if repeated := sum(count for _, count in alignment.freezes):
        yield (
            f"The clip freezes for {counted(repeated, 'frame')}, holding {_frames(alignment.freezes)}. What a freeze "
            "hides is scored; any delay that it adds is not."
        )
    frames, clip_frames = alignment.frames, len(timing.path)
    if (
        frames != timing.count
        or (alignment.partners[-1] < clip_frames - 1 - 1 / timing.pace.ratio)
        or alignment.partners[0]
    ):
        which = "that both hold" if frames <= clip_frames else "source frames that the clip spans"
        lengths = f"The source has {timing.count} frames and the clip {clip_frames}"
        if timing.count == clip_frames:
            lengths = f"Each has {clip_frames} frames"
        yield f"{lengths}. Only the {frames} {which} were compared."
    elif clip_frames > frames and not timing.pace.is_timed and not alignment.freezes:
        yield f"The source has {frames} frames and the clip {clip_frames}. The last of the clip's was not compared."


def of_scan(alignment: Alignment, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    for whose, scan in (("source", alignment.reference_scan), ("clip", alignment.clip_scan)):
        if scan.startswith(PULLDOWN):
            yield f"Only the {whose} is telecined, so its 3:2 pulldown was removed."
        elif scan:
            how = "and compared field by field" if scan.endswith(FIELDS) else "for the comparison"
            yield (
                f"Only the {whose} is interlaced, so it was deinterlaced ({scan.split()[0]}) {how}. The score "
                "depends on that deinterlacer too."
            )
    if source.interlaced != clip.interlaced and not alignment.reference_scan + alignment.clip_scan:
        yield (
            f"Only the {'source' if source.interlaced else 'clip'} is flagged as interlaced. They were compared "
            "as stored."
        )


def framing(view: View) -> str:
    return "it is a crop of the source" if view.reference else "it has borders that the source lacks"


def _shift(view: View, source: MediaInfo, clip: MediaInfo) -> str:
    """Such as "1 pixel right", or empty if the view is no mere shift."""
    shown, own = view.reference or (0, 0, *source.size), view.clip or (0, 0, *clip.size)
    if source.size != clip.size or shown[2:] != own[2:]:
        return ""
    ways = ((own[0] - shown[0], "right", "left"), (own[1] - shown[1], "down", "up"))
    return " and ".join(f"{counted(abs(move), 'pixel')} {on if move > 0 else back}" for move, on, back in ways if move)


def possibilities(other: Reading, kept: Reading, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    """How another reading differs from the one that was kept. Each follows "it may"."""
    if other.scans != kept.scans:
        yield "be interlaced or telecined in another way than its source"
    if other.view != kept.view:
        shift = _shift(other.view, source, clip)
        yield f"be shifted {shift}" if shift else "lie elsewhere in its source's picture"
    ours, theirs = kept.alignment, other.alignment
    if other.liberty == BY_STAMPS or (ours.offset == theirs.offset and np.array_equal(ours.partners, theirs.partners)):
        return
    if theirs.offset > 0 and theirs.offset != ours.offset:
        yield f"start {counted(theirs.offset, 'frame')} into its source"
    elif theirs.partners[0] and theirs.partners[0] != ours.partners[0]:
        yield f"have {counted(int(theirs.partners[0]), 'extra frame')} before its source starts"
    else:
        common = min(ours.frames, theirs.frames)
        first = int(np.argmax(ours.partners[:common] != theirs.partners[:common])) + max(theirs.offset, 0)
        yield f"slip in time, from source frame {first + 1}"


def of_place(view: View, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    shown = view.reference or (0, 0, *source.size)
    common = f"compared on the {_size(shown[2:])} that both show"
    if view.is_padding(source.size, clip.size):
        yield f"The clip is padded to {_size(clip.size)}. The padding was cut off."
    elif shift := _shift(view, source, clip):
        yield f"The clip is shifted {shift}. It was moved back, and {common}."
    elif view != View():
        yield (
            f"The clip is framed differently ({framing(view)}), and was {common}, from {shown[0]}, "
            f"{shown[1]} in the source."
        )


def of_size(view: View, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    shown, own = view.reference or (0, 0, *source.size), view.clip or (0, 0, *clip.size)
    if own[2:] != shown[2:]:
        way = "up" if own[2] * own[3] < shown[2] * shown[3] else "down"
        yield f"The clip was scaled {way} (bicubic) from {_size(own[2:])} to its source's {_size(shown[2:])}."


def of_layout(source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    ours, theirs = clip.layout, source.layout
    if ours.bits != theirs.bits:
        yield (
            f"The source is {theirs.bits}-bit and the clip {ours.bits}-bit. They were compared at "
            f"{max(ours.bits, theirs.bits)}."
        )
    if ours.sampling != theirs.sampling:
        yield f"The clip was converted from {ours.sampling} to its source's {theirs.sampling}."
