"""The real grey between trials, against the standard's longest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metrics.words import counted

_SLACK_SECONDS = 0.25  # what the player allows any other grey


class Wait(NamedTuple):
    """Seconds from the last picture of one trial to the first of the next, and how many of them the vote took.

    An older player did not log whether a message waited for a press, so its wait `may_hold_a_pause`.
    """

    seconds: float
    voting: float
    may_hold_a_pause: bool = False


@dataclass(frozen=True)
class Pace:
    """Seconds: the standard's `longest` grey for one question, and the player's `shortest` and `lead_in`."""

    longest: float
    questions: int
    shortest: float
    lead_in: float

    @property
    def limit(self) -> float:
        return self.longest * self.questions


@dataclass(frozen=True)
class Waits:
    """Those over the limit are counted by their cause. `by_player_or_pause` is for logs that cannot tell which."""

    pace: Pace
    count: int
    median: float
    percentile_95: float
    longest: float
    by_voting: int
    by_player: int
    by_player_or_pause: int


def summarise(waits: Sequence[Wait], pace: Pace) -> Waits | None:
    """The lead-in after a vote in time never makes a wait too long. If both were late, the player is the cause."""
    if not waits:
        return None
    seconds, voting, may_hold_a_pause = np.array(waits, float).T
    due = np.maximum(voting + pace.lead_in, pace.shortest)
    is_long, is_held_up = seconds > pace.limit, seconds > due + _SLACK_SECONDS
    is_vote_long = np.maximum(voting, pace.shortest) > pace.limit
    median, percentile_95 = np.percentile(seconds, [50, 95]).tolist()
    return Waits(
        pace,
        len(waits),
        median,
        percentile_95,
        float(seconds.max()),
        by_voting=int(np.sum(is_long & ~is_held_up & is_vote_long)),
        by_player=int(np.sum(is_long & is_held_up & (may_hold_a_pause == 0))),
        by_player_or_pause=int(np.sum(is_long & is_held_up & (may_hold_a_pause == 1))),
    )


def sentence(waits: Waits) -> str:
    return (
        f"The grey between trials, with the vote and a lead-in of {waits.pace.lead_in:g} s, lasted "
        f"{waits.median:.1f} s at the median, {waits.percentile_95:.1f} s at the 95th percentile and "
        f"{waits.longest:.1f} s at most ({counted(waits.count, 'wait')}, not counting breaks and pauses)."
    )


def departures(waits: Waits) -> Iterator[str]:
    counts = {
        "the player did not have the next trial ready": waits.by_player,
        "the player did not have the next trial ready or was paused": waits.by_player_or_pause,
        "voting took that long": waits.by_voting,
    }
    causes = {cause: count for cause, count in counts.items() if count}
    if not causes:
        return
    pace, over = waits.pace, sum(causes.values())
    limit = f"{pace.longest:g} s"
    if pace.questions > 1:
        limit += f" for each of {pace.questions} questions"
    if len(causes) == 1:
        why = f"because {next(iter(causes))}"
    else:
        why = " and ".join(f"{count:,} because {cause}" for cause, count in causes.items())
    share = np.format_float_positional(100 * over / waits.count, precision=3, fractional=False, trim="-")
    yield (
        f"the grey between trials was longer than the standard's {limit} in {over:,} of "
        f"{counted(waits.count, 'wait')} ({share} %), {why}"
    )
