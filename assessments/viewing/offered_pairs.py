"""The pairs that a pair comparison offers."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from django.db.models import QuerySet

from assessments import planning
from assessments.analysis.pairs.scaling import MOST_CLIPS
from assessments.analysis.study import some_names
from assessments.models import Experiment, PlaybackCopy
from assessments.viewing import costs, variety
from metrics.words import counted

MOST_PAIRS, MOST_FOR_ONE = 20_000, 2000
_ID_BITS = 64


def _id(first: int, second: int, repeat: int = 0) -> int:
    return (repeat << 2 * _ID_BITS) + (min(first, second) << _ID_BITS) + max(first, second)


def is_repeat(item: planning.Item) -> bool:
    """A further place under active sampling, for an observer who is to have more pairs than there are clips."""
    return bool(item.id >> 2 * _ID_BITS)


def _by_source(clips: Sequence[planning.Item]) -> list[list[planning.Item]]:
    """Each source's clips, the worst first and so the reference last, if it has one."""
    groups = defaultdict(list)
    for clip in sorted(clips, key=lambda each: (each.quality, each.id)):
        groups[clip.source].append(clip)
    return [each for each in groups.values() if len(each) > 1]


def items(experiment: Experiment, clips: Sequence[planning.Item]) -> list[planning.Item]:
    """A pair's `quality` is how far apart its clips are, so that training spans the hard and the easy.

    Under active sampling an item is a place for one vote in its source, and its own pair serves only for training.
    """
    found, groups = [], _by_source(clips)
    if not experiment.samples_actively and sum(math.comb(len(each), 2) for each in groups) > MOST_PAIRS:
        return []
    for group in groups:
        last = len(group) - 1
        for low, high in (
            ((each, last) for each in range(last)) if experiment.samples_actively else combinations(range(last + 1), 2)
        ):
            pair, seconds = (group[low].id, group[high].id), max(group[low].seconds, group[high].seconds)
            gap, picked = (high - low) / last, group[low].picked + group[high].picked
            found.append(planning.Item(_id(*pair), group[low].source, seconds, gap, pair=pair, picked=picked))
    if not found or not experiment.samples_actively:
        return found
    repeats = math.ceil(min(experiment.clips_per_observer or 1, MOST_FOR_ONE + 1) / len(found))
    return [replace(each, id=_id(*each.pair, repeat)) for repeat in range(repeats) for each in found if each.pair]


def load(
    experiment: Experiment, held: Mapping[tuple[int, int], int], offered: Sequence[planning.Item]
) -> dict[int, int]:
    """Of each item, from the places that are held."""
    if not experiment.samples_actively:
        found: Counter[int] = Counter()
        for (first, second), count in held.items():
            found[_id(first, second)] += count
        return found
    sources, totals = dict(experiment.clips.values_list("pk", "source")), Counter[object]()
    for (first, _), count in held.items():
        totals[sources[first]] += count
    sizes, turns = Counter(each.source for each in offered if not is_repeat(each)), Counter[object]()
    loads = {}
    for item in offered:
        loads[item.id] = (totals[item.source] + turns[item.source]) // sizes[item.source]
        turns[item.source] += 1
    return loads


def _limit_passed(experiment: Experiment, sizes: Mapping[object, int]) -> Iterator[str]:
    """Only the first, if there are several."""
    pairs = sum(math.comb(each, 2) for each in sizes.values())
    if experiment.samples_actively:
        for_one = experiment.clips_per_observer or 0
        is_too_long = for_one > MOST_FOR_ONE
    else:
        for_one = experiment.clips_per_observer or pairs
        is_too_long = min(for_one, pairs) > MOST_FOR_ONE
    if max(sizes.values(), default=0) > MOST_CLIPS:
        yield f"A source has more than the limit of {MOST_CLIPS} clips for pair comparison."
    elif not experiment.samples_actively and pairs > MOST_PAIRS:
        yield f"There are {pairs:,} pairs, past the limit of {MOST_PAIRS:,}. Choose active sampling in the settings."
    elif is_too_long:
        yield (
            f"Each observer would have {for_one:,} pairs, past the limit of {MOST_FOR_ONE:,}. In the settings, give "
            "each fewer, or choose active sampling."
        )


def _unlike_their_source(videos: QuerySet[PlaybackCopy]) -> list[str]:
    """The names of the clips whose frame count or rate is not their reference's."""
    rows = list(videos.values_list("clip__name", "clip__source", "clip__is_reference", "frames", "fps"))
    whole = {(source, frames, fps) for _, source, is_reference, frames, fps in rows if is_reference}
    known = {source for source, _, _ in whole}
    return [name for name, source, _, frames, fps in rows if source in known and (source, frames, fps) not in whole]


def _scenes_that_differ(copies: QuerySet[PlaybackCopy], *columns: str) -> list[str]:
    """The names of the scenes with no reference whose clips' copies differ in any of the columns."""
    rows = copies.filter(clip__source__file=None).values_list("clip__source__name", *columns)
    kinds = Counter(name for name, *_ in set(rows))
    return sorted(name for name, count in kinds.items() if count > 1)


def _scenes_with_stills_and_video(experiment: Experiment) -> list[str]:
    rows = costs.shown_copies(experiment).values_list("clip__source__name", "fps")
    kinds = Counter(name for name, _ in {(name, fps is None) for name, fps in rows})
    return sorted(name for name, count in kinds.items() if count > 1)


def warnings(experiment: Experiment) -> Iterator[str]:
    if not experiment.fits_screen and (
        unlike := _scenes_that_differ(costs.shown_copies(experiment), "width", "height")
    ):
        yield (
            f"The clips of {counted(len(unlike), 'scene')} differ in size, so observers will compare their sizes too: "
            f"{some_names(unlike, 3)}. {variety.how_to_fit(experiment)}"
        )


def problems(experiment: Experiment, sizes: Mapping[object, int]) -> Iterator[str]:
    """`sizes` has each source's number of clips, with its reference."""
    yield from _limit_passed(experiment, sizes)
    videos = costs.shown_copies(experiment).exclude(fps=None)
    if videos.exists() and (mixed := _scenes_with_stills_and_video(experiment)):
        yield f"A still cannot be paired with a video, and these scenes have both: {some_names(mixed, 3)}."
    if experiment.pair_showing == "flip" and videos.exists():
        yield "Flipping in place is for stills. Show video one after the other, or side by side."
    if experiment.shows_side_by_side and videos.exists():
        if not costs.may_pack(experiment):
            yield "Two videos can be locked frame to frame only with exact delivery. Or show them one after the other."
        if uneven := _unlike_their_source(videos):
            yield (
                f"{counted(len(uneven), 'clip lacks', 'clips lack')} some of the source's frames, and so cannot be "
                f"locked to it side by side: {some_names(uneven, 3)}. Show them one after the other."
            )
        if unlike := _scenes_that_differ(videos, "width", "height", "frames", "fps"):
            yield (
                f"The videos of {counted(len(unlike), 'scene')} differ in size, length or rate, and so cannot be "
                f"locked side by side: {some_names(unlike, 3)}. Show them one after the other."
            )
