"""Pairing of a clip's frames with its source's: decided once, then used by every metric and by playback."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import count, islice
from typing import Any, TypeVar

from metrics._words import counted
from metrics.media import matching
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile, MediaInfo, format_rate
from metrics.media.picture import Layout, Picture
from metrics.media.read import read_frame, read_pictures
from metrics.media.video import Damage

T = TypeVar("T")


class DifferentFraming(MediaError):
    """The clip shows another part of the picture than its source. Its owner may override this."""


@dataclass(frozen=True)
class Alignment:
    """How a clip is brought onto its source.

    Clip frame i shows source frame i + `offset`, once the clip has been stepped through at `step` of its frames
    to each of the source's. `clip_layout` is what its values are taken to mean, which may differ from its tags.
    Both pictures are compared in `layout`, at the source's size.
    """

    layout: Layout
    clip_layout: Layout
    frames: int
    offset: int = 0
    step: Fraction = Fraction(1)
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"step": str(self.step)}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Alignment:
        layouts = Layout(**data["layout"]), Layout(**data["clip_layout"])
        return cls(*layouts, data["frames"], data["offset"], Fraction(data["step"]), tuple(data["notes"]))


@dataclass(frozen=True)
class Pairing:
    """A source and a clip, probed and aligned."""

    reference: MediaFile
    reference_info: MediaInfo
    clip: MediaFile
    alignment: Alignment

    def reference_pictures(self, threads: int = 1, damage: Damage | None = None) -> Generator[Picture]:
        """The source as decoded, from the first frame that has a partner."""
        with closing(read_pictures(self.reference, threads, damage)) as pictures:
            yield from islice(pictures, max(self.alignment.offset, 0), None)

    def clip_pictures(self, threads: int = 1, damage: Damage | None = None) -> Generator[Picture]:
        """The clip as decoded, one picture for each of `reference_pictures`."""
        with closing(read_pictures(self.clip, threads, damage)) as pictures:
            yield from islice(_stepped(pictures, self.alignment.step), max(-self.alignment.offset, 0), None)

    def reference_frame(self, index: int) -> Picture:
        return self.conform_reference(
            read_frame(self.reference, self.reference_info, index + max(self.alignment.offset, 0))
        )

    def clip_frame(self, index: int, clip_info: MediaInfo) -> Picture:
        own = int((index + max(-self.alignment.offset, 0)) * self.alignment.step)
        return self.conform_clip(read_frame(self.clip, clip_info, own))

    def conform_reference(self, picture: Picture) -> Picture:
        return convert(picture, self.alignment.layout)

    def conform_clip(self, picture: Picture) -> Picture:
        as_meant = Picture(picture.planes, self.alignment.clip_layout)
        return convert(as_meant, self.alignment.layout, self.reference_info.size)


def _stepped(items: Iterator[T], step: Fraction) -> Iterator[T]:
    """For each tick of the source's clock, the item then on screen."""
    ticks = (int(tick * step) for tick in count())
    wanted = next(ticks)
    for index, item in enumerate(items):
        while wanted == index:
            yield item
            wanted = next(ticks)


def align(
    reference: MediaFile,
    reference_info: MediaInfo,
    clip: MediaFile,
    clip_info: MediaInfo,
    *,
    offset: int | None = None,
    any_framing: bool = False,
    threads: int = 1,
) -> Alignment:
    """Decides the pairing from the files' descriptions and opening frames. Whatever is changed gets a note."""
    if reference_info.is_still != clip_info.is_still and max(reference_info.frames, clip_info.frames) > 1:
        kinds = ("a still", "a video") if clip_info.is_still else ("a video", "a still")
        raise MediaError(clip.name, f"it is {kinds[0]}, but its source {reference.name} is {kinds[1]}.")
    notes: list[str] = []
    step = _step(reference_info, clip_info, notes)
    size = matching.sketch_size(*reference_info.size)
    # Luma from RGB and luma from YUV differ in range and weights, so such a clip is sketched in its source's model.
    across_models = (reference_info.layout.model == "rgb") != (clip_info.layout.model == "rgb")
    given = offset or 0
    with closing(read_pictures(reference, threads)) as first, closing(read_pictures(clip, threads)) as second:
        references = (matching.sketch(each, size) for each in islice(first, max(given, 0), None))
        clips = (
            matching.sketch(convert(each, reference_info.layout) if across_models else each, size)
            for each in islice(_stepped(second, step), max(-given, 0), None)
        )
        clip_frames = int(-(-clip_info.frames // step))
        if given >= reference_info.frames or -given >= clip_frames:
            raise MediaError(clip.name, f"an offset of {given} frames leaves nothing to compare.")
        if offset is not None:
            references, clips = (each for each in islice(references, 1)), (each for each in islice(clips, 1))
        found, reference_sketches, clip_sketches = matching.find_offset(references, clips)
    _check_framing(clip, reference_info, clip_info, reference_sketches, clip_sketches, any_framing, notes)
    clip_layout = clip_info.layout
    if not across_models:
        clip_layout = _meant_layout(reference_info, clip_info, reference_sketches, clip_sketches, notes)
    offset = given + found
    frames = min(reference_info.frames - max(offset, 0), clip_frames - max(-offset, 0))
    notes += _time_notes(offset, frames, reference_info.frames, clip_frames)
    layout = _common_layout(reference_info.layout, clip_layout, notes)
    return Alignment(layout, clip_layout, frames, offset, step, tuple(notes))


def _step(reference: MediaInfo, clip: MediaInfo, notes: list[str]) -> Fraction:
    """Frames pair in order, unless the frame counts show that the clip was resampled in time."""
    if not reference.fps or not clip.fps or abs(clip.fps / reference.fps - 1) < 1e-4 or reference.frames == 1:
        return Fraction(1)
    step = clip.fps / reference.fps
    rates = f"The clip has {format_rate(clip.fps)} frames/s and its source {format_rate(reference.fps)}"
    resampled_fits_better = abs(clip.frames - reference.frames * step) < abs(clip.frames - reference.frames)
    if abs(step - 1) < 0.01 or not resampled_fits_better:
        notes.append(f"{rates}. Frames were paired in order, whatever their times.")
        return Fraction(1)
    notes.append(f"{rates}. Each source frame was compared with the clip's frame on screen at its time.")
    return step.limit_denominator(60)


def _time_notes(offset: int, frames: int, reference_frames: int, clip_frames: int) -> Iterator[str]:
    if offset > 0:
        yield f"The clip starts {counted(offset, 'frame')} into its source. That offset was corrected."
    if offset < 0:
        yield f"The clip has {counted(-offset, 'extra frame')} before its source starts. That offset was corrected."
    if (frames, frames) != (reference_frames, clip_frames):
        yield (
            f"The source has {reference_frames} frames and the clip {clip_frames}. "
            f"Only the {frames} that both hold were compared."
        )


def _check_framing(
    clip: MediaFile,
    reference_info: MediaInfo,
    clip_info: MediaInfo,
    references: matching.Sketch,
    clips: matching.Sketch,
    any_framing: bool,
    notes: list[str],
) -> None:
    sizes = "{}×{}".format(*clip_info.size), "{}×{}".format(*reference_info.size)
    aspect_change = (clip_info.width / clip_info.height) / (reference_info.width / reference_info.height)
    likeness = matching.likeness(references, clips)
    finding = matching.framing_difference(references, clips, aspect_change) if likeness < 0.996 else None
    if not finding and abs(aspect_change - 1) > 0.03 and likeness < 0.7:
        finding = "its shape differs, and scaled to fit it does not match the source"
    if finding and not any_framing:
        cause = f"it shows a different part of the picture: {finding} ({sizes[0]} against {sizes[1]})."
        raise DifferentFraming(clip.name, cause)
    if finding:
        notes.append(f"The clip is framed differently ({finding}). It was compared all the same, as asked.")
    elif likeness < 0.3:
        notes.append("The clip hardly resembles its source. Check that they belong together.")
    if clip_info.size != reference_info.size:
        way = "up" if clip_info.width * clip_info.height < reference_info.width * reference_info.height else "down"
        notes.append(f"The clip was scaled {way} (bicubic) from {sizes[0]} to its source's {sizes[1]}.")


def _meant_layout(
    reference: MediaInfo, clip: MediaInfo, references: matching.Sketch, clips: matching.Sketch, notes: list[str]
) -> Layout:
    """Range tags are often missing or wrong, so where they differ the pictures decide."""
    layout = replace(clip.layout, matrix=reference.layout.matrix)
    if layout.full_range == reference.layout.full_range:
        return layout
    change = matching.needs_range_change(references, clips, layout.full_range)
    if change or (change is None and reference.range_tagged and clip.range_tagged):
        ranges = ("full", "limited") if layout.full_range else ("limited", "full")
        notes.append("The clip was converted from {} range to its source's {} range.".format(*ranges))
        return layout
    notes.append("The two files' range tags differ, but their values do not. They were compared as stored.")
    return replace(layout, full_range=reference.layout.full_range)


def _common_layout(reference: Layout, clip: Layout, notes: list[str]) -> Layout:
    """The source's layout, at the greater depth."""
    bits = max(reference.bits, clip.bits)
    if reference.bits != clip.bits:
        notes.append(f"The source is {reference.bits}-bit and the clip {clip.bits}-bit. They were compared at {bits}.")
    if reference.sampling != clip.sampling:
        notes.append(f"The clip was converted from {clip.sampling} to its source's {reference.sampling}.")
    return replace(reference, bits=bits)
