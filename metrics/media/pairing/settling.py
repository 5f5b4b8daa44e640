"""Takes a pair from its readings to its alignment: the verdict, the colours, and what must be said of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from metrics.media.pairing import colour, refusals, search, signs, timing, wording
from metrics.media.pairing.alignment import Alignment
from metrics.media.pairing.colour import Colour, Meaning
from metrics.media.pairing.court import Court
from metrics.media.pairing.events import Events, events_of
from metrics.media.pairing.evidence import Look
from metrics.media.pairing.geometry import View
from metrics.media.pairing.search import BY_STAMPS, Reading
from metrics.media.pairing.task import Task

_MOST_MISPLACED = 0.05


def settle(task: Task, look: Look | None = None) -> Alignment:
    """`look` is what a pass over the files in order has gathered, if one was made."""
    wishes, in_order = task.wishes, task.in_order
    if not look and _is_known(task):
        pace = timing.even_pace(task.source.frames, task.info.frames, timing.Rates())
        given = timing.steady(pace, task.source.frames, in_order.offset)
        plain = Reading(in_order, given, BY_STAMPS, task.observe(in_order, most=3), None, task.info.size)
        return _Outcome(Court(task, [plain]), plain, is_whole=False).alignment()
    look = look or task.observe(in_order)
    court = Court(task, [search.stamped(task, in_order, look)] if wishes.as_stored else search.readings(task, look))
    kept, rival = court.verdict()
    is_framed_otherwise = not kept.view.is_slight(task.source.size, task.info.size) and not wishes.common_area
    if is_framed_otherwise and not wishes.any_framing:
        raise refusals.of_framing(task, wording.framing(kept.view), kept.view)
    kept = search.with_true_samples(task, kept)
    if is_framed_otherwise:
        stretched = replace(kept, alignment=replace(kept.alignment, reference_window=None, clip_window=None))
        return _Outcome(court, stretched, framing=wording.framing(kept.view)).alignment()
    is_offered = rival is not None and rival.view != View()
    framing = "" if wishes.as_stored or is_offered else refusals.other_framing(task, kept)
    outcome = _Outcome(court, kept, rival, framing).alignment()  # which may find a graver cause to refuse
    if framing and not wishes.any_framing:
        raise refusals.of_framing(task, framing)
    return outcome


def _is_known(task: Task) -> bool:
    """Whether nothing is left to find that the first frames do not show."""
    in_order = task.in_order
    is_given = task.wishes.offset is not None and task.wishes.any_framing
    is_regular = not (task.source.notes or task.info.notes or in_order.reference_scan or in_order.clip_scan)
    return is_given and is_regular and task.rates(in_order).ratio == 1


def _meant(reading: Reading, meaning: Meaning) -> Reading:
    meant_layout = None if meaning.source == reading.alignment.layout else meaning.source
    return replace(reading, alignment=replace(reading.alignment, clip_layout=meaning.clip, meant_layout=meant_layout))


@dataclass(frozen=True)
class _Outcome:
    """`framing` is how a clip differs that is stretched all the same. Unless `is_whole`, few frames were looked at."""

    court: Court
    kept: Reading
    rival: Reading | None = None
    framing: str = ""
    is_whole: bool = True

    @property
    def task(self) -> Task:
        return self.court.task

    @cached_property
    def colours(self) -> Colour:
        task, samples = self.task, list(self.kept.look.samples.values())
        return colour.decide(samples, self.kept.view, task.source, task.info, task.wishes)

    @cached_property
    def final(self) -> Reading:
        return _meant(self.kept, self.colours.meaning)

    @cached_property
    def events(self) -> Events:
        return events_of(self.kept)

    @cached_property
    def misplaced(self) -> float | None:
        kept = self.kept
        if not kept.proposals:
            return None
        return signs.misplaced_share(kept.look, kept.timing, kept.proposals, self.events.freezes)

    def alignment(self) -> Alignment:
        tagged = colour.by_tags(self.task.source, self.task.info)
        range_notes = tuple(refusals.of_dynamic_range(self.task, self.colours))
        found = replace(
            self.final.alignment,
            losses=self.events.losses,
            freezes=self.events.freezes,
            confidence=None if self.misplaced is None else round(1 - self.misplaced, 3),
            doubts=tuple(f"This pairing is in doubt: {each}." for each in self._doubts()),
            corrections=self.court.departures(self.kept) + colour.differences(self.colours.meaning, tagged),
        )
        if found.corrections:
            found = replace(found, psnr=self._psnr(self.final), psnr_as_stored=self._psnr(self.court.plain))
        return replace(found, notes=(*found.doubts, *range_notes, *self._notes(found)))

    def _psnr(self, reading: Reading) -> float:
        return self.court.errors(reading).psnr

    def _notes(self, found: Alignment) -> Iterator[str]:
        kept, source, clip = self.kept, self.task.source, self.task.info
        if self.framing:
            yield f"The clip is framed differently ({self.framing}). It was compared all the same, as asked."
        yield from wording.of_place(kept.view, source, clip)
        if not self.task.wishes.is_scaled_otherwise:
            yield from wording.of_size(kept.view, source, clip)
        yield from colour.notes(self.colours.meaning, source, clip)
        yield from wording.of_scan(found, source, clip)
        yield from wording.of_rates(found, kept.timing, source, clip, self.task.wishes.is_decimated)
        is_given = self.task.wishes.offset is not None
        yield from wording.of_time(found, kept.timing, self.events.left_out, source, clip, is_given)
        if found.corrections:
            yield f"So corrected, its PSNR is {found.psnr:.1f} dB ({found.psnr_as_stored:.1f} dB as stored)."
        yield from wording.of_layout(source, clip)
        if self.is_whole:
            yield from signs.order_notes(kept.lumas, kept.view, kept.fit, source, clip)

    def _doubts(self) -> Iterator[str]:
        meaning, other = self.colours.meaning, self.colours.other
        if self.rival:
            possibilities = wording.possibilities(self.rival, self.kept, self.task.source, self.task.info)
            yield self._offer(_meant(self.rival, meaning), possibilities)
        if other:
            yield self._offer(_meant(self.kept, other), colour.as_a_possibility(other, meaning))
        if self.is_whole and not self.framing:
            yield from self._bad_signs()

    def _offer(self, other: Reading, possibilities: Iterable[str]) -> str:
        how = "as stored" if self.final.alignment.pairs_like(self.court.plain.alignment) else "as it was compared"
        return (
            f"the clip may {', and '.join(possibilities)}. That fits better, but not clearly, and would give a PSNR of "
            f"{self._psnr(other):.1f} dB ({self._psnr(self.final):.1f} dB {how}). To take that reading, ask for the "
            "clip “as found” (--as-found)"
        )

    def _bad_signs(self) -> Iterator[str]:
        """Doubts for which there is no better reading to offer."""
        kept, infos = self.kept, (self.task.source, self.task.info)
        is_concealed = bool(
            self.events.losses or self.events.left_out or kept.look.clip.trace.frames
        )  # and so shows older frames
        if kept.fit.likeness < 0.7:
            yield "the clip hardly resembles its source. Check that they belong together"
        elif (self.misplaced or 0) > _MOST_MISPLACED and not is_concealed and not self.rival:
            yield f"{self.misplaced:.0%} of its frames fit some other source frame far better than their partner"
        if kept.view != View() and kept.lumas.pairs and kept.lumas.slip(kept.view) < 0.9:
            yield "parts of the clip do not lie exactly on its source's"
        if kept.timing.pace.ratio != 1 and kept.fit.blended < 0.4:
            yield "the clip's frames seem to be blends of its source's, and so have no true partners"
        if self.task.info.interlaced and not any(kept.scans) and signs.only_one_is_combed(kept.lumas, infos) == 1:
            yield "the clip is interlaced and its source is not, so only every other row can have its true partner"
