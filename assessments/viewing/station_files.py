"""All the files that a station may come to show. Each goes by its hash, which tells no more than its bytes do."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from django.urls import reverse

from assessments.models import Experiment, PlaybackCopy, Station
from assessments.viewing import costs, keeping, sending


def address(station: Station, copy: PlaybackCopy) -> str:
    return reverse("station-file", args=[station.token, copy.file_id])


def find(experiment: Experiment, sha256: str) -> PlaybackCopy | None:
    if copy := costs.shown_copies(experiment).filter(file=sha256).first():
        return copy
    check = costs.shown_checks(experiment).filter(file=sha256).first()
    return check.in_place_of(check.model) if check else None


def listing(station: Station, query: Mapping[str, object]) -> list[dict[str, Any]]:
    """In the form that `query` asks for, and in the order of their opaque names.

    `bytes` is None for frames that are yet to be packed. `weight` then stands in for it in a progress bar.
    """
    experiment, by_name = station.experiment, {}
    folder = reverse("station-files", args=[station.token])
    for copy in costs.every_copy(experiment):
        if carrier := sending.carrier(experiment, copy, query):
            size = carrier.size
            name, weight = keeping.file_name(experiment, carrier), size or copy.width * copy.height * copy.frames
            by_name[name] = {"url": f"{folder}{copy.file_id}", "name": name, "bytes": size, "weight": weight}
    return [by_name[name] for name in sorted(by_name)]
