"""Chooses among a pair's readings: the simplest that no other fits clearly better."""

from __future__ import annotations

from metrics.media.pairing import trial
from metrics.media.pairing.conform import Window
from metrics.media.pairing.geometry import View
from metrics.media.pairing.search import BY_STAMPS, SLIPPING, Reading
from metrics.media.pairing.task import Task
from metrics.media.pairing.trial import Errors, Gain

CLEAR = 2.0
"""In dB, the gain that makes a reading clearly better."""
DOUBT, TRAILING_DOUBT = 0.3, 1.0
"""The gain from which it is named in a doubt, and the same if it only says that the clip trails, as filters make it."""


class Court:
    """Tries readings against each other. The first is the plain one."""

    def __init__(self, task: Task, readings: list[Reading]) -> None:
        self.task, self.plain = task, readings[0]
        self._readings: list[Reading] = []
        for reading in sorted(readings, key=self._liberties):
            if not any(reading.alignment.pairs_like(each.alignment) for each in self._readings):
                self._readings.append(reading)
        self._window = _common_window([each.alignment.reference_window for each in self._readings])
        self._errors: list[Errors] = []

    def departures(self, reading: Reading) -> tuple[str, ...]:
        found = {
            "time": reading.liberty != BY_STAMPS,
            "place": reading.view != View(),
            "scan": reading.scans != self.plain.scans,
        }
        return tuple(name for name, departs in found.items() if departs)

    def _liberties(self, reading: Reading) -> int:
        return len(self.departures(reading)) + (1 if reading.liberty == SLIPPING else 0)

    def errors(self, reading: Reading) -> Errors:
        for each in self._errors:
            if each.alignment.pairs_like(reading.alignment):
                return each
        task, frames = self.task, max(len(reading.timing.path), int(reading.alignment.partners[-1]) + 1)
        found = trial.errors_of(task.paired(reading.alignment), frames, self._window, task.threads, task.progress)
        self._errors.append(found)
        return found

    def _gain(self, kept: Reading, other: Reading) -> Gain:
        explains_lengths = other.timing.ends_meet and not kept.timing.ends_meet
        return trial.gain(self.errors(kept), self.errors(other), explains_lengths)

    def _beats(self, kept: Reading, other: Reading) -> bool:
        gain = self._gain(kept, other).decibels
        if self._liberties(other) == self._liberties(kept):
            return gain > 0
        is_alike = (other.view, other.scans) == (kept.view, kept.scans)
        if is_alike and other.timing.is_another_phase_of(kept.timing):  # of which the time stamps say nothing
            return gain > DOUBT
        return gain > CLEAR

    def verdict(self) -> tuple[Reading, Reading | None]:
        """The reading to keep, and any that fits better still, though not clearly.

        Each must clearly beat the best of those that take fewer liberties, and the plain one too.
        """
        kept, rival, rivals_gain = self.plain, None, 0.0
        for reading in self._readings[1:]:
            gain = self._gain(kept, reading)
            if self._beats(kept, reading) and self._beats(self.plain, reading):
                kept, rival, rivals_gain = reading, None, 0.0
            elif _raises_doubt(gain) and gain.decibels > rivals_gain:
                rival, rivals_gain = reading, gain.decibels
        return (rival, None) if rival and self.task.wishes.as_found else (kept, rival)


def _raises_doubt(gain: Gain) -> bool:
    return gain.decibels > (TRAILING_DOUBT if gain.only_trails else DOUBT)


def _common_window(windows: list[Window | None]) -> Window | None:
    """The part of the source that all hold. None if that is all of it, or nothing."""
    given = [each for each in windows if each]
    if not given:
        return None
    left, top = max(each[0] for each in given), max(each[1] for each in given)
    right, bottom = min(x + width for x, _, width, _ in given), min(y + height for _, y, _, height in given)
    return (left, top, right - left, bottom - top) if left < right and top < bottom else None
