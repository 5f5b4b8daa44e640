"""The test methods as data. The planner, the player and the analysis read these entries and know no method by name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Slot = Literal["a", "b", "ab", "flip"]
"""The last two show both pictures: side by side, and by turns in one place."""


@dataclass(frozen=True)
class Scale:
    """The nominal ends of a score. Difference scores may lie outside them."""

    low: float
    high: float
    lower_is_better: bool = False

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def grade(self) -> float:
        """Any scale stands for five grades."""
        return self.span / 4


class SevenGrades(Scale):
    """A comparison's scale, as a Study holds it."""

    @property
    def grade(self) -> float:
        return self.span / 6


@dataclass(frozen=True)
class RatingScale:
    """A scale that the experimenter may choose. `labelled` has the places of the five standard labels, best first.

    A label whose place is None is not shown.
    """

    name: str
    label: str
    scale: Scale
    labelled: tuple[int | None, ...]
    is_continuous: bool = False

    @property
    def places(self) -> list[int]:
        """Where a label can stand, best first: at each grade, or in the middle of each fifth of a line."""
        if self.is_continuous:
            return [place for place in self.labelled if place is not None]
        return list(range(int(self.scale.high), int(self.scale.low) - 1, -1))


RATING_SCALES = {
    each.name: each
    for each in (
        RatingScale("5", "5 grades", Scale(1, 5), (5, 4, 3, 2, 1)),
        RatingScale("7", "7 grades", Scale(1, 7), (7, None, 4, None, 1)),
        RatingScale("9", "9 grades", Scale(1, 9), (9, 7, 5, 3, 1)),
        RatingScale("11", "11 grades, from 0 to 10", Scale(0, 10), (9, 7, 5, 3, 1)),
        RatingScale("continuous", "Continuous, from 0 to 100", Scale(0, 100), (90, 70, 50, 30, 10), is_continuous=True),
    )
}


@dataclass(frozen=True)
class Criterion:
    """What one question asks observers to judge. Votes and addresses know it by its `key`, and people by its `name`."""

    key: str
    name: str


QUALITY = Criterion("quality", "Quality")


@dataclass(frozen=True)
class Timing:
    """Seconds. The last grey, in which the observer votes, lasts from `vote_min` to `vote_max`."""

    grey: float = 3.0
    still: float = 10.0
    vote_min: float = 5.0
    vote_max: float = 11.0


@dataclass(frozen=True)
class Method:
    """One trial shows the slots in `shows`, with grey between them, and ends in the grey of the vote.

    `reference` says where the source appears: nowhere, `hidden` among the clips, `first` (slot a, announced)
    or on a `random` side; or it is `paired`, as one of the clips of which each trial shows any two.
    `labels` names the scale's words in the observer's wording files. A `continuous` method has
    a scale for each slot, and its score is the reference's mark less the clip's.
    `marks_from` is the showing, counted from 0, from which marks may be placed beside the picture.
    """

    name: str
    label: str
    summary: str
    standard: str
    shows: tuple[Slot, ...]
    reference: Literal["none", "hidden", "first", "random", "paired"]
    labels: Literal["quality", "impairment", "comparison", "choice"]
    score_name: str
    formula: str
    scale: Scale = Scale(1, 5)
    timing: Timing = Timing()
    grey_level: int = 73
    continuous: bool = False
    marks_from: int | None = None
    least_correlation: float = 0.7  # BT.500's MCT

    @property
    def is_double(self) -> bool:
        return self.reference in ("first", "random", "paired")

    @property
    def is_paired(self) -> bool:
        return self.reference == "paired"

    @property
    def unit(self) -> str:
        return "JOD" if self.is_paired else "grade"

    @property
    def is_comparative(self) -> bool:
        """The second picture is rated against the first, so the vote's sign depends on their order."""
        return self.labels == "comparison"

    @property
    def takes_rating_scales(self) -> bool:
        """Whether any of RATING_SCALES can stand in for its five grades."""
        return self.labels in ("quality", "impairment") and not self.continuous

    def vote_range(self, scale: Scale) -> tuple[float, float]:
        """What one observer's value for one clip can be."""
        if self.is_paired:
            return 0, 1
        return (-scale.span, scale.span) if self.continuous else (scale.low, scale.high)


@dataclass(frozen=True)
class Phase:
    """`seconds` is None for a video, which plays once through."""

    show: Slot | Literal["grey"]
    seconds: float | None
    marking: bool = False


def phases(method: Method, timing: Timing, is_still: bool) -> list[Phase]:
    """A trial up to the moment its vote opens."""
    result = []
    for index, slot in enumerate(method.shows):
        marking = method.marks_from is not None and index >= method.marks_from
        if index:
            result.append(Phase("grey", timing.grey, marking and index != method.marks_from))
        result.append(Phase(slot, timing.still if is_still else None, marking))
    return result


_SINGLE_TIMING = Timing(vote_min=0.0, vote_max=10.0)
_ENTRIES = (
    Method(
        "acr",
        "ACR",
        "Absolute category rating: each clip once, on five grades. The quickest.",
        "ITU-T P.910",
        ("a",),
        "none",
        "quality",
        "MOS",
        "mean vote",
        timing=_SINGLE_TIMING,
        grey_level=128,
    ),
    Method(
        "acr-hr",
        "ACR-HR",
        "As ACR, with each source hidden among the clips, so that liking a scene cancels out.",
        "ITU-T P.910",
        ("a",),
        "hidden",
        "quality",
        "DMOS",
        "mean of (vote for the clip − the same observer's vote for its reference + top of the scale)",
        timing=_SINGLE_TIMING,
        grey_level=128,
    ),
    Method(
        "dsis",
        "DSIS, variant II",
        "Double-stimulus impairment scale: source then clip, twice over. Good for small impairments.",
        "ITU-R BT.500",
        ("a", "b", "a", "b"),
        "first",
        "impairment",
        "MOS",
        "mean impairment grade",
    ),
    Method(
        "dsis-1",
        "DSIS, variant I",
        "As variant II, with the pair shown once.",
        "ITU-R BT.500",
        ("a", "b"),
        "first",
        "impairment",
        "MOS",
        "mean impairment grade",
    ),
    Method(
        "dscqs",
        "DSCQS, variant II",
        "Double-stimulus continuous quality scale: source and clip in a secret order, twice, both marked.",
        "ITU-R BT.500",
        ("a", "b", "a", "b"),
        "random",
        "quality",
        "DSCQS score",
        "mean of (mark for the reference − mark for the clip)",
        scale=Scale(0, 100, lower_is_better=True),
        continuous=True,
        marks_from=2,
        least_correlation=0.85,
    ),
    Method(
        "ccr",
        "CCR",
        "Comparison category rating: source and clip in a secret order, on seven grades. A clip can beat its source.",
        "ITU-T P.910",
        ("a", "b"),
        "random",
        "comparison",
        "CMOS",
        "mean grade of the clip against its source, from −3 (much worse) to +3 (much better)",
        scale=Scale(-3, 3),
        timing=_SINGLE_TIMING,
        grey_level=128,
    ),
    Method(
        "pairs",
        "Pair comparison",
        "Two clips of one source, and a forced choice. The keenest, where differences are small.",
        "ITU-T P.910",
        ("a", "b"),
        "paired",
        "choice",
        "JOD",
        "place on Thurstone's scale (case V), on which a clip that is 1 ahead is chosen 75 times in 100",
        scale=Scale(-4, 0),  # JOD has no ends. These make one JOD count as a grade.
        timing=_SINGLE_TIMING,
        grey_level=128,
    ),
)
METHODS = {method.name: method for method in _ENTRIES}
