"""Finds a clip's pairing: assume one, pass over both files, see what the pictures say, and repeat until it holds."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice, product

import numpy as np

from metrics.media import matching
from metrics.media._aligning import colour, signs, timing, wording
from metrics.media._aligning.evidence import REACH, Look, Places, Signatures, spread_over
from metrics.media._aligning.geometry import Lumas, View, find_view, view_despite_time
from metrics.media._aligning.timing import Pace, Timing
from metrics.media._scan import FILM_SHARE, PULLDOWN
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Alignment, DifferentFraming, Pairing, _picked
from metrics.media.read import Progress
from metrics.media.video import _first_field

_ROUNDS = 3


@dataclass
class Found:
    """A pairing, with the evidence that was gathered under it."""

    alignment: Alignment
    look: Look
    timing: Timing
    clip_size: tuple[int, int]
    is_place_unclear: bool = False

    @property
    def view(self) -> View:
        return View(self.alignment.reference_window, self.alignment.clip_window)

    @cached_property
    def lumas(self) -> Lumas:
        return Lumas(list(self.look.samples.values()), self.clip_size)

    @property
    def misfit(self) -> float:
        return self.lumas.misfit(self.view)

    @cached_property
    def fit(self) -> signs.Fit:
        return signs.fit(self.look, self.timing)

    def nearby(self) -> list[Lumas]:
        look = self.look
        clips = {frame: look.samples[frame][1] for frame in look.surrounded if frame in look.samples}
        return [
            Lumas(
                [(look.around.get(frame + move, look.around[frame]), clip) for frame, clip in clips.items()],
                self.clip_size,
            )
            for move in sorted(range(-REACH, REACH + 1), key=abs)
        ]


@dataclass(frozen=True)
class Task:
    reference: MediaFile
    source: MediaInfo
    clip: MediaFile
    info: MediaInfo
    offset: int | None = None
    any_framing: bool = False
    common_area: bool = False
    threads: int = 1
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.source.is_still != self.info.is_still and max(self.source.frames, self.info.frames) > 1:
            kinds = ("a still", "a video") if self.info.is_still else ("a video", "a still")
            raise MediaError(self.clip.name, f"it is {kinds[0]}, but its source {self.reference.name} is {kinds[1]}.")
        if self.offset and not -self.info.frames * self._ratio(self._in_order) < self.offset < self.source.frames:
            raise MediaError(self.clip.name, f"an offset of {self.offset} frames leaves nothing to compare.")

    @property
    def _in_order(self) -> Alignment:
        meaning, offset = colour.assumed(self.source, self.info), self.offset or 0
        frames = min(self.source.frames - max(offset, 0), self.info.frames - max(-offset, 0))
        layout = replace(self.source.layout, bits=meaning.source.bits)
        return Alignment(layout, meaning.clip, max(1, frames), offset)

    def assumed(self) -> Pairing:
        """That nothing is amiss."""
        return Pairing(self.reference, self.source, self.clip, self._in_order)

    @property
    def looks_plain(self) -> bool:
        """Whether the files' descriptions make it worth measuring as assumed, in the pass that checks that."""
        are_alike = self.source.frames == self.info.frames and self.source.hdr == self.info.hdr
        return are_alike and self.source.interlaced == self.info.interlaced and not self.offset

    def _ratio(self, alignment: Alignment) -> Fraction:
        """Source frames to each of the clip's, by their tags."""
        if not self.source.fps or not self.info.fps or 1 in (self.source.frames, self.info.frames):
            return Fraction(1)
        shares = (
            FILM_SHARE if scan.startswith(PULLDOWN) else 1 for scan in (alignment.reference_scan, alignment.clip_scan)
        )
        source, clip = (fps * share for fps, share in zip((self.source.fps, self.info.fps), shares, strict=True))
        return (source / clip).limit_denominator(1200) or Fraction(1)

    def _observe(self, alignment: Alignment, matched: Places | None = None, most: int | None = None) -> Look:
        pairing, start = replace(self.assumed(), alignment=alignment), max(alignment.offset, 0)
        wanted = spread_over(
            range(start, start + min(most or alignment.frames, alignment.frames)) if matched is None else matched
        )
        look = Look(Signatures(alignment.reference_window), Signatures(alignment.clip_window), wanted)
        with (
            closing(pairing._all_references(self.threads, look.reference.trace)) as first,
            closing(pairing._all_clips(self.threads, look.clip.trace)) as second,
        ):
            references, clips = look.keeping_around(look.reference.tapping(first)), look.clip.tapping(second)
            pairs = zip(_picked(clips, alignment.partners[:most]), islice(references, start, None), strict=False)
            for frame, (clip, reference) in enumerate(pairs, start):
                look.note(frame, reference, clip)
                if self.progress:
                    self.progress((frame - start) / alignment.frames)
            for rest in () if most else (references, clips):
                deque(rest, 0)
        if not look.samples:
            raise MediaError(self.clip.name, "it has no frame in common with its source.")
        return look

    def _timed(self, alignment: Alignment, look: Look) -> Found:
        """With the map that the pictures give, and samples that are true pairs under it."""
        ratio = self._ratio(alignment)
        found = timing.solve(look, ratio) if self.offset is None else timing.as_given(look, ratio, self.offset)
        mapped = replace(alignment, step=(1 / found.pace.ratio).limit_denominator(60) or Fraction(1))._with_partners(
            *found.partners()
        )
        is_same = mapped.offset == alignment.offset and np.array_equal(mapped.partners, alignment.partners)
        if not is_same or not np.isin(list(look.samples), found.matched).all():
            look = self._observe(mapped, found.matched[found.matched < max(mapped.offset, 0) + mapped.frames])
        return Found(mapped, look, found, self.info.size)

    def _placed(self, found: Found) -> Alignment | None:
        """Under another view, if one fits better."""
        if found.look.clip.trace.resized:
            return None
        view, found.is_place_unclear = find_view(found.lumas, found.view, may_shift=self.offset is None)
        return (
            None
            if view == found.view
            else replace(found.alignment, reference_window=view.reference, clip_window=view.clip)
        )

    def _refined(self, alignment: Alignment, look: Look) -> Found:
        found = self._timed(alignment, look)
        for _ in range(_ROUNDS):
            if not (placed := self._placed(found)):
                return found
            found = self._timed(placed, self._observe(placed, np.array(list(found.look.samples))))
        found.is_place_unclear = bool(self._placed(found))
        return found

    def _best(self, alignment: Alignment, look: Look) -> Found:
        found, tried = self._refined(alignment, look), set()
        while self.offset is None and found.look.around and found.misfit > 1e-5 and not found.look.clip.trace.resized:
            tried.add(found.view)
            view, is_unclear = view_despite_time(found.nearby(), found.view)
            found.is_place_unclear = is_unclear or (view != found.view and view in tried)
            if view in tried or len(tried) > _ROUNDS:
                break
            placed = replace(found.alignment, reference_window=view.reference, clip_window=view.clip)
            found = self._timed(placed, self._observe(placed, found.timing.matched))
        return found

    def _scans(self, found: Found) -> Iterator[Alignment]:
        """Rates of 5 to 4 may be a pulldown, whose combed frames the samples can miss."""
        infos, ratio = (self.source, self.info), self._ratio(self._in_order)
        filmed = next((side for side in (0, 1) if abs(ratio ** (1 - 2 * side) * FILM_SHARE - 1) < 0.01), None)
        if min(self.source.frames, self.info.frames) < 5:
            return
        if filmed is not None:
            side, methods = filmed, [PULLDOWN]
        elif signs.only_one_is_combed(found.lumas, infos) == 0 or self.source.interlaced > self.info.interlaced:
            side, methods = 0, ["yadif", "bwdif"]
        else:
            return
        fields = [_first_field((self.reference, self.clip)[side])] if infos[side].interlaced else ["tff", "bff"]
        for scan in map(" ".join, product(methods, fields)):
            yield replace(self._in_order, clip_scan=scan) if side else replace(self._in_order, reference_scan=scan)

    def settle(self, look: Look | None = None) -> Alignment:
        """`look` is what a pass under the assumed pairing has gathered, if one was made."""
        plain = self._in_order
        is_known = self.offset is not None and self._ratio(plain) == 1 and not (self.source.notes + self.info.notes)
        if is_known and self.any_framing and not look:  # nothing is left to find that the first frames do not show
            pace = Pace(np.arange(self.info.frames))
            steady = timing._steady(pace, self.source.frames, plain.offset)
            return self._described(Found(plain, self._observe(plain, most=3), steady, self.info.size), is_whole=False)
        found = self._best(plain, look or self._observe(plain))
        padded = View(clip=(0, 0, *self.source.size))
        is_larger = min(margins := padded.margins(self.source.size, self.info.size)[1][2:]) >= 0 < max(margins)
        if is_larger and padded.is_padding(self.source.size, self.info.size) and found.view != padded:
            other = self._best(alignment := replace(plain, clip_window=padded.clip), self._observe(alignment))
            found = min(found, other, key=lambda each: each.misfit)
        for alignment in list(self._scans(found)):
            other = self._best(alignment, self._observe(alignment))
            shares = other.misfit / (found.misfit + 1e-9), other.fit.misfit / (found.fit.misfit + 1e-9)
            is_first = not found.alignment.reference_scan + found.alignment.clip_scan
            found = other if (min(shares) < 0.9 and max(shares) < 1.1 if is_first else shares[0] < 1) else found
        if not found.view.is_slight(self.source.size, self.info.size) and not self.common_area:
            finding = wording.framing(found.view, self.source, self.info)
            if not self.any_framing:
                raise self._refusal(finding, found.view)
            stretched = replace(found.alignment, reference_window=None, clip_window=None)
            return self._described(replace(found, alignment=stretched), finding=finding)
        return self._described(found)

    def _refusal(self, finding: str, view: View | None = None) -> DifferentFraming:
        sizes = "{}×{} against {}×{}".format(*self.info.size, *self.source.size)
        cause = f"it shows a different part of the picture: {finding} ({sizes})."
        if view:
            cause += " It can be scored on the {}×{} that both show.".format(
                *(view.reference or (0, 0, *self.source.size))[2:]
            )
        refusal = DifferentFraming(self.clip.name, cause)
        refusal.has_common_area = view is not None
        return refusal

    def _other_framing(self, found: Found) -> str:
        """A zoom, or a shape that fits in no way, for which there is no exact common area."""
        size = matching.sketch_size(*self.source.size)
        if found.view != View() or found.misfit < 0.008:
            return ""
        references, clips = (
            np.array([matching.sketch(pair[side], size) for pair in found.look.samples.values()]) for side in (0, 1)
        )
        change, likeness = (
            (self.info.width / self.info.height) / (self.source.width / self.source.height),
            matching.likeness(references, clips),
        )
        finding = matching.framing_difference(references, clips, change) if likeness < 0.996 else None
        if not finding and abs(change - 1) > 0.03 and likeness < 0.7:
            return "its shape differs, and scaled to fit it does not match the source"
        return finding or ""

    def _described(self, found: Found, finding: str = "", is_whole: bool = True) -> Alignment:
        source, clip, view = self.source, self.info, found.view
        colours = colour.decide(list(found.look.samples.values()), view, source, clip)
        fit = found.fit if is_whole else signs.Fit(1.0, 1.0, 0.0, 1.0)
        notes = [*self._of_dynamic_range(colours)]
        if not finding and is_whole and (finding := self._other_framing(found)) and not self.any_framing:
            raise self._refusal(finding)
        if finding:
            notes.append(f"The clip is framed differently ({finding}). It was compared all the same, as asked.")
        meaning = colours.meaning
        doubts = [
            *found.timing.doubts,
            *colours.doubts,
            *(() if finding or not is_whole else self._doubts(found, fit, colours)),
        ]
        alignment = replace(
            found.alignment,
            clip_layout=meaning.clip,
            meant_layout=None if meaning.source == found.alignment.layout else meaning.source,
            losses=found.timing.losses(),
            freezes=found.timing.freezes(),
            confidence=found.timing.confidence,
            doubts=tuple(f"This pairing is in doubt: {each}." for each in doubts),
        )
        notes += [*wording.of_place(view, source, clip), *colours.notes, *wording.of_scan(alignment, source, clip)]
        notes += [*wording.of_time(alignment, found.timing, source, clip, not doubts), *wording.of_layout(source, clip)]
        notes += signs.order_notes(found.lumas, view, fit, source, clip) if is_whole else ()
        return replace(alignment, notes=(*alignment.doubts, *notes))

    def _of_dynamic_range(self, colours: colour.Colour) -> Iterator[str]:
        """Decoding to a raw file drops the tag, so a missing one is believed only if the values differ too."""
        if self.source.hdr == self.info.hdr:
            return
        has, lacks = ("its source", "it") if self.source.hdr else ("it", "its source")
        if colours.error > 25 or colours.meaning != colour.assumed(self.source, self.info):
            raise MediaError(
                self.clip.name,
                f"{has} is HDR (PQ or HLG) and {lacks} is SDR, so their values cannot be compared. Convert "
                "one to the other's form first.",
            )
        yield (
            f"Only the {'source' if self.source.hdr else 'clip'} is tagged as HDR, but their values agree. They "
            "were compared as stored."
        )

    def _doubts(self, found: Found, fit: signs.Fit, colours: colour.Colour) -> Iterator[str]:
        alignment, meaning = found.alignment, colours.meaning
        expected = (255 / 219) ** (meaning.clip.full_range - meaning.source.full_range)
        if fit.likeness < 0.7:
            yield "the clip hardly resembles its source. Check that they belong together"
        elif not 0.82 < fit.contrast / expected < 1.04:  # heavy coding only lowers it
            yield (
                f"the clip has {fit.contrast / expected:.0%} of its source's contrast, which no change of range "
                "explains"
            )
        if found.is_place_unclear:
            yield "the clip may be shifted by a pixel or so, but the pictures do not show that clearly"
        elif found.view != View() and found.lumas.pairs and found.lumas.slip(found.view) < 0.9:
            yield "parts of the clip do not lie exactly on its source's"
        if found.timing.pace.ratio != 1 and fit.blended < 0.4:
            yield "the clip's frames seem to be blends of its source's, and so have no true partners"
        if alignment.reference_scan and not alignment.reference_scan.startswith(PULLDOWN):
            yield "the score also measures how the clip's deinterlacer differs from ours"
        elif (
            not alignment.reference_scan + alignment.clip_scan
            and signs.only_one_is_combed(found.lumas, (self.source, self.info)) == 1
        ):
            yield "the clip is interlaced and its source is not, so only every other row can have its true partner"
