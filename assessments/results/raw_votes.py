"""Every vote of an experiment as a table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from django.db.models import QuerySet

from assessments.analysis.scores.crowd_checks import MADE
from assessments.interchange import stated
from assessments.interchange.export import Cell, Export
from assessments.methods import QUALITY, Criterion, Method
from assessments.models import Experiment, Vote
from assessments.models.clips import UNRELATED
from assessments.models.viewing import clip_and_reference_marks, restored
from assessments.results import waits

_NAMES = ("clip", "condition", "clip_a", "clip_b", "condition_a", "condition_b")
_OF_RATINGS = (
    "observer outside_id excluded clip source condition is_reference role sitting order vote reference_vote "
    "reference_side flaw given_at delivery delivery_psnr"
)
_OF_CHOICES = (
    "observer outside_id excluded source clip_a clip_b condition_a condition_b a_chosen role sitting order flaw "
    "given_at delivery delivery_psnr"
)
_OF_EVERY_VOTE = {
    "observer": "trial__session__observer__name",
    "outside_id": "trial__session__observer__participant_id",
    "excluded": "trial__session__observer__exclusion_reason",
    stated.WORDING: "trial__session__observer__wording__number",
    "source": "trial__clip__source__name",
    "role": "trial__role",
    "sitting": "trial__session__number",
    "order": "trial__order",
    "further": "further",
    "flaw": "flaw",
    "given_at": "given_at",
    "delivery": "playback__delivery",
    "delivery_psnr": "playback__psnr",
    "playback": "playback",
    stated.STATION: "playback__station__name",
}
_Row = dict[str, Any]


class _Given(NamedTuple):
    """A row has more keys than the `headings`."""

    headings: list[str]
    rows: list[_Row]


def marks(experiment: Experiment, value: float, value_b: float | None, side: str) -> tuple[float, float | None]:
    return marks_of(experiment.method, value, value_b, side)


def marks_of(method: Method, value: float, value_b: float | None, side: str) -> tuple[float, float | None]:
    if method.is_comparative:
        return restored(value, side), None
    return clip_and_reference_marks(value, value_b, side)


def table_of(experiment: Experiment, votes: QuerySet[Vote], left_out: Collection[str]) -> Export:
    """The votes of the observers who are named in `left_out` are marked, and the readers pass over them.

    Each answer has a row. Columns near the end state the method and the scale, which the votes alone cannot show.
    """
    given = (_choices if experiment.method.is_paired else _ratings)(experiment, votes)
    fixed = {"simulated": True} if experiment.simulated else {}
    last = stated.Stated(experiment.method, experiment.scale).cells()
    optional, method, criteria = _optional_columns(experiment), experiment.method, experiment.criteria
    _add_waits(experiment, given.rows)
    of_showings = [each for each in (stated.STATION, stated.WAIT) if any(row[each] is not None for row in given.rows)]
    rows = [
        [
            *_renamed(answer, given.headings),
            row["observer"] in left_out,
            *fixed.values(),
            *(answer[heading] for heading in optional),
            *last.values(),
            *(row[heading] for heading in of_showings),
        ]
        for row in given.rows
        for answer in _answers(method, criteria, row)
    ]
    return Export("Votes", [*given.headings, "not_accepted", *fixed, *optional, *last, *of_showings], rows)


def _add_waits(experiment: Experiment, rows: list[_Row]) -> None:
    before = waits.in_experiment(experiment)
    for row in rows:
        wait = before.get(row["playback"])
        row[stated.WAIT] = round(wait.seconds, 3) if wait else None


def _optional_columns(experiment: Experiment) -> list[str]:
    """Those for which the experiment has anything to show."""
    headings = [] if experiment.criteria == (QUALITY,) else [stated.QUESTION]
    if experiment.observers.exclude(wording=None).exists():
        headings.append(stated.WORDING)
    if experiment.clips.exclude(caption="").exists():
        headings += ["caption_a", "caption_b"] if experiment.method.is_paired else [stated.CAPTION]
    if not experiment.method.is_paired and experiment.clips.filter(UNRELATED).exists():
        headings.append(stated.UNRELATED)
    return headings


def _answers(method: Method, criteria: Sequence[Criterion], row: _Row) -> Iterator[_Row]:
    """The row once for each question that it answers."""
    first, *later = criteria
    yield row | {stated.QUESTION: first.name}
    for each in later:
        if (value := row["further"].get(each.key)) is None:
            continue
        if method.is_paired:
            yield row | {stated.QUESTION: each.name, "a_chosen": _share(value)}
        else:
            vote = marks_of(method, float(value), None, row["reference_side"])[0]
            yield row | {stated.QUESTION: each.name, "vote": vote, "vote_as_given": float(value)}


def _renamed(row: _Row, headings: list[str]) -> list[Cell]:
    """A gold or trap does not go by its model's name, so that no sum by clip can take its vote in."""
    is_made = row["role"] in MADE
    return [f"{row[key]} ({row['role']})" if is_made and row[key] and key in _NAMES else row[key] for key in headings]


def _share(value: float) -> float:
    return value if value % 1 else int(value)


def _read(votes: QuerySet[Vote], columns: dict[str, str]) -> list[_Row]:
    """By heading. One query gives all of a row, so a vote that comes meanwhile is there whole or not at all."""
    columns = _OF_EVERY_VOTE | columns
    rows = [dict(zip(columns, values, strict=True)) for values in votes.values_list(*columns.values())]
    for row in rows:
        row["given_at"] = row["given_at"] and row["given_at"].isoformat(timespec="seconds")
    return rows


def _ratings(experiment: Experiment, votes: QuerySet[Vote]) -> _Given:
    columns = {
        "clip": "trial__clip__name",
        "clip_id": "trial__clip",
        "condition": "trial__clip__condition__name",
        "is_reference": "trial__clip__is_reference",
        stated.CAPTION: "trial__clip__caption",
        "vote_as_given": "value",
        "value_b": "value_b",
        "reference_side": "trial__reference_side",
    }
    rows = _read(votes, columns)
    unrelated = set(experiment.clips.filter(UNRELATED).values_list("pk", flat=True))
    for row in rows:
        row[stated.UNRELATED] = row["clip_id"] in unrelated
        given = row["vote_as_given"], row["value_b"], row["reference_side"]
        row["vote"], row["reference_vote"] = marks(experiment, *given)
        if row["delivery"] == "":
            row["delivery"] = experiment.delivery
    headings = _OF_RATINGS.split()
    if experiment.method.is_comparative:
        headings.append("vote_as_given")
    return _Given(headings, rows)


def _choices(experiment: Experiment, votes: QuerySet[Vote]) -> _Given:
    columns = {"a_chosen": "value"}
    for side, clip in (("a", "trial__clip"), ("b", "trial__other")):
        columns |= {f"clip_{side}": f"{clip}__name", f"condition_{side}": f"{clip}__condition__name"}
        columns |= {f"is_reference_{side}": f"{clip}__is_reference", f"caption_{side}": f"{clip}__caption"}
    rows = _read(votes, columns)
    for row in rows:
        row |= {f"condition_{side}": "reference" for side in "ab" if row[f"is_reference_{side}"]}
        row["a_chosen"] = _share(row["a_chosen"])
    return _Given(_OF_CHOICES.split(), rows)
