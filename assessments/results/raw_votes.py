"""Every vote of an experiment as a table."""

from __future__ import annotations

from collections.abc import Collection

from django.db.models import QuerySet

from assessments.analysis.scores.crowd_checks import MADE
from assessments.interchange.export import Cell, Export
from assessments.models import Experiment, Vote
from assessments.models.viewing import clip_and_reference_marks, restored

_NAMES = ("clip", "condition", "clip_a", "clip_b", "condition_a", "condition_b")


def marks(experiment: Experiment, value: float, value_b: float | None, side: str) -> tuple[float, float | None]:
    if experiment.method.is_comparative:
        return restored(value, side), None
    return clip_and_reference_marks(value, value_b, side)


def table_of(experiment: Experiment, votes: QuerySet[Vote], left_out: Collection[str]) -> Export:
    """The votes of the observers who are named in `left_out` are marked, and the readers pass over them."""
    table = (_choices if experiment.method.is_paired else _ratings)(experiment, votes)
    named = (dict(zip(table.headings, row, strict=True)) for row in table.rows)
    rows = [[*_renamed(row), row["observer"] in left_out] for row in named]
    return Export(table.title, [*table.headings, "not_accepted"], rows).marked(experiment.simulated)


def _renamed(row: dict[str, Cell]) -> list[Cell]:
    """A gold or trap does not go by its model's name, so that no sum by clip can take its vote in."""
    is_made = row["role"] in MADE
    return [f"{cell} ({row['role']})" if is_made and cell and key in _NAMES else cell for key, cell in row.items()]


def _ratings(experiment: Experiment, rows: QuerySet[Vote]) -> Export:
    observer, is_comparative = "trial__session__observer__", experiment.method.is_comparative
    table = [
        [
            *names,
            *marks(experiment, value, value_b, side),
            side,
            flaw,
            given_at.isoformat(timespec="seconds") if given_at else None,
            experiment.delivery if delivery == "" else delivery,
            psnr,
            *([value] if is_comparative else []),
        ]
        for *names, value, value_b, side, flaw, given_at, delivery, psnr in rows.values_list(
            *(observer + column for column in ("name", "participant_id", "exclusion_reason")),
            *(f"trial__clip__{column}" for column in ("name", "source__name", "condition__name", "is_reference")),
            *("trial__role", "trial__session__number", "trial__order"),
            *("value", "value_b", "trial__reference_side", "flaw", "given_at", "playback__delivery", "playback__psnr"),
        )
    ]
    headings = "observer outside_id excluded clip source condition is_reference role sitting order vote reference_vote"
    more = ["reference_side", "flaw", "given_at", "delivery", "delivery_psnr"]
    if is_comparative:
        more.append("vote_as_given")
    return Export("Votes", [*headings.split(), *more], table)


def _choices(experiment: Experiment, votes: QuerySet[Vote]) -> Export:
    observer = "trial__session__observer__"
    columns = {
        "observer": f"{observer}name",
        "outside_id": f"{observer}participant_id",
        "excluded": f"{observer}exclusion_reason",
        "source": "trial__clip__source__name",
        "clip_a": "trial__clip__name",
        "clip_b": "trial__other__name",
        "condition_a": "trial__clip__condition__name",
        "condition_b": "trial__other__condition__name",
        "a_chosen": "value",
        "role": "trial__role",
        "sitting": "trial__session__number",
        "order": "trial__order",
        "flaw": "flaw",
        "given_at": "given_at",
        "delivery": "playback__delivery",
        "delivery_psnr": "playback__psnr",
    }
    table = []
    for *values, is_first, is_second in votes.values_list(
        *columns.values(), "trial__clip__is_reference", "trial__other__is_reference"
    ):
        row = dict(zip(columns, values, strict=True))
        row |= {key: "reference" for key, holds in (("condition_a", is_first), ("condition_b", is_second)) if holds}
        row["a_chosen"] = row["a_chosen"] if row["a_chosen"] % 1 else int(row["a_chosen"])
        row["given_at"] = row["given_at"] and row["given_at"].isoformat(timespec="seconds")
        table.append(list(row.values()))
    return Export("Votes", list(columns), table)
