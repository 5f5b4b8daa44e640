"""Which trials an observer gets, and in what order. Plain data in, plain data out; the same seed, the same plan."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice, pairwise
from typing import Literal

import numpy as np

Role = Literal["training", "stabilising", "test", "gold", "trap"]
_CHECK_EVERY, _FEWEST_CHECKS = 10, 2
_NEARBY = 16


@dataclass(frozen=True)
class Item:
    """A clip to plan for. `seconds` is its trial at the longest; `quality` need only order the clips.

    In a pair comparison it is a `pair` of clips, and `id` only tells it from the others.
    A `check` is a gold or a trap, with its own id. It is shown in place of the clip, or of the pair's first.
    `picked` counts its clips that the experimenter picked for the training.
    """

    id: int
    source: Hashable
    seconds: float
    quality: float = 0.0
    is_reference: bool = False
    pair: tuple[int, int] | None = None
    check: tuple[Role, int] | None = None
    picked: int = 0

    @property
    def group(self) -> Hashable:
        """What must not follow itself. Clips whose `source` is None have nothing in common."""
        return ("alone", self.id) if self.source is None else self.source


@dataclass(frozen=True)
class Design:
    training: int = 3
    stabilising: int = 5
    later_stabilising: int = 3
    sitting_seconds: float = 1800
    clips_per_observer: int | None = None
    random_side: bool = False


@dataclass(frozen=True)
class Planned:
    item: Item
    role: Role
    reference_side: Literal["", "a", "b"] = ""


class TooLong(Exception):
    """The opening trials and one test trial do not fit in a sitting."""


def plan(
    items: Sequence[Item], design: Design, seed: int, observer: int, load: Mapping[int, int] | None = None
) -> list[list[Planned]]:
    """The sittings of the observer with this number. `load` counts each clip's votes, given or under way."""
    checks = sorted((item for item in items if item.check), key=lambda item: item.check or ())
    items = sorted((item for item in items if not item.check), key=lambda item: item.id)
    if not items:
        return []
    rng = random.Random(f"{seed}/{observer}")
    chosen = _subset(items, design.clips_per_observer, load or {}, rng)
    sides = _sides(chosen, seed, observer) if design.random_side else {}
    tests = [
        Planned(item, item.check[0], _any_side(design, rng))
        if item.check
        else Planned(item, "test", sides.get(item.id, ""))
        for item in _shuffled([*chosen, *_some_checks(checks, len(chosen), rng)], rng)
    ]
    sittings = []
    for index, part in enumerate(_divide(tests, design, max(item.seconds for item in items))):
        count = design.later_stabilising if index else design.stabilising
        sitting = opening(items, count, "stabilising", part[0].item, design, rng) + part
        if index == 0:
            sitting = _training(items, sitting[0].item, design, rng) + sitting
        sittings.append(sitting)
    return sittings


def _training(items: list[Item], following: Item, design: Design, rng: random.Random) -> list[Planned]:
    """From what was picked, or else across the range. Pairs of two picked clips go before pairs with one."""
    most = max(item.picked for item in items)
    if not most:
        return opening(items, design.training, "training", following, design, rng)
    picked = _shuffled([item for item in items if item.picked == most], rng)
    shown = list(islice(cycle(picked), design.training))
    if shown and shown[-1].group == following.group:
        shown.reverse()
    return [Planned(item, "training", _any_side(design, rng)) for item in shown]


def _subset(items: list[Item], size: int | None, load: Mapping[int, int], rng: random.Random) -> list[Item]:
    """The clips with the fewest votes, spread over the sources, and those sources' hidden references."""
    clips = [item for item in items if not item.is_reference]
    if size is None or size >= len(clips):
        return items
    rng.shuffle(clips)
    places = defaultdict(list)
    for place, item in enumerate(clips):
        places[item.group].append(place)
    # One vote outweighs any number of clips that are taken from the same source.
    cost = np.array([load.get(item.id, 0) * size for item in clips], float)
    chosen: list[Item] = []
    for _ in range(size):
        place = int(cost.argmin())
        chosen.append(clips[place])
        cost[places[clips[place].group]] += 1
        cost[place] = np.inf
    taken = {item.group for item in chosen}
    return chosen + [item for item in items if item.is_reference and item.group in taken]


def _some_checks(checks: list[Item], tests: int, rng: random.Random) -> list[Item]:
    """Of each kind, one for every ten test trials. None comes again before the others have come."""
    chosen: list[Item] = []
    for role in ("gold", "trap"):
        if own := [item for item in checks if item.check and item.check[0] == role]:
            chosen += islice(cycle(rng.sample(own, len(own))), max(_FEWEST_CHECKS, round(tests / _CHECK_EVERY)))
    return chosen


def _any_side(design: Design, rng: random.Random) -> Literal["", "a", "b"]:
    return rng.choice(("a", "b")) if design.random_side else ""


def _sides(items: list[Item], seed: int, observer: int) -> dict[int, Literal["", "a", "b"]]:
    """Half of an observer's references are on each side, and observers 1 and 2, 3 and 4, ... mirror each other."""
    ids = sorted(item.id for item in items)
    random.Random(f"{seed}/sides/{(observer - 1) // 2}").shuffle(ids)
    return {each: "a" if (index + observer) % 2 else "b" for index, each in enumerate(ids)}


def _shuffled(items: list[Item], rng: random.Random) -> list[Item]:
    """A random order in which a source follows itself no more often than it must."""
    by_group: dict[Hashable, list[Item]] = defaultdict(list)
    for item in rng.sample(items, len(items)):
        by_group[item.group].append(item)
    piles = list(by_group.values())
    weights = np.array([len(pile) for pile in piles])
    order: list[Item] = []
    last = None
    for left in range(len(items), 0, -1):
        if last is not None and len(piles[last]) < left:
            weights[last] = 0
        turn = int(weights.argmax())
        # A source with more than half of what is left must take every turn that it may.
        if 2 * weights[turn] <= left:
            ends = weights.cumsum()
            turn = int(ends.searchsorted(int(rng.random() * ends[-1]), "right"))
        order.append(piles[turn].pop())
        for changed in (turn,) if last is None else (turn, last):
            weights[changed] = len(piles[changed])
        last = turn
    return order


def _divide(tests: list[Planned], design: Design, longest: float) -> list[list[Planned]]:
    """As few sittings as will do, of about equal length."""
    openings = (design.training + design.stabilising) * longest, design.later_stabilising * longest

    def fill(limit: float) -> list[list[Planned]]:
        parts: list[list[Planned]] = [[]]
        used = openings[0]
        for trial in tests:
            if parts[-1] and used + trial.item.seconds > limit:
                parts.append([])
                used = openings[1]
            parts[-1].append(trial)
            used += trial.item.seconds
        return parts

    count = len(fill(design.sitting_seconds))
    if max(openings[: min(count, 2)]) + longest > design.sitting_seconds:
        raise TooLong
    low, high = 0.0, design.sitting_seconds
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if len(fill(middle)) <= count else (middle, high)
    return fill(high)


def opening(
    items: Sequence[Item], count: int, role: Role, following: Item, design: Design, rng: random.Random
) -> list[Planned]:
    """Trials that do not count, spanning the range of quality, to go before `following`."""
    ranked = sorted(items, key=lambda item: item.quality)
    places = [(len(ranked) - 1) * (step / (count - 1) if count > 1 else 0.5) for step in range(count)]
    trials: list[Planned] = []
    used: set[int] = set()
    while places:
        nearest = partial(_nearest, ranked, following.group, used)
        rng.shuffle(places)
        # Take first a level that can be shown without a substitute from another source.
        place = min(places, key=lambda each: round(abs(nearest(each) - each) + 0.49))
        places.remove(place)
        following = ranked[nearest(place)]
        used.add(following.id)
        trials.insert(0, Planned(following, role, _any_side(design, rng)))
    return trials


def _nearest(ranked: Sequence[Item], avoided: Hashable, used: set[int], place: float) -> int:
    """The index nearest to `place` of an item that is of another source and not used, as far as there is one."""

    def cost(index: int) -> tuple[bool, bool, float]:
        return ranked[index].group == avoided, ranked[index].id in used, abs(index - place)

    nearby = range(max(0, math.floor(place) - _NEARBY), min(len(ranked), math.ceil(place) + _NEARBY + 1))
    best = min(nearby, key=cost)
    is_avoided, is_used, _ = cost(best)
    return min(range(len(ranked)), key=cost) if is_avoided or is_used else best


def repeated_sources(sittings: Sequence[Sequence[Planned]]) -> int:
    return sum(first.item.group == second.item.group for each in sittings for first, second in pairwise(each))


def place_again(source: Hashable, ahead: Sequence[Hashable], then: Hashable = None) -> int:
    """Where among the trials `ahead` a voided one goes: late, and not beside its own source if that can be.

    `then` is the source of the trial that follows them all.
    """
    if source is None:
        return len(ahead)
    before, after = [source, *ahead], [*ahead, then]
    return min(range(len(ahead) + 1), key=lambda i: ((before[i] == source) + (after[i] == source), -i))
