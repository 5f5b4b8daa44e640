"""sureal's pair format: each clip's "os" maps (observer, the other clip's asset_id) to this clip's share of the vote.

A tuple cannot be a key in JSON, so these files are in Python syntax.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pprint import pformat
from typing import Any

import numpy as np

from assessments.analysis.study import ClipFacts, Study
from assessments.interchange.table import TableError
from assessments.interchange.votes import GivenChoice


def holds_pairs(entries: Sequence[dict[str, Any]]) -> bool:
    return any(isinstance(key, tuple) for entry in entries if isinstance(entry["os"], dict) for key in entry["os"])


def choices(entries: Sequence[dict[str, Any]], clips: Sequence[ClipFacts], name: str) -> list[GivenChoice]:
    """A vote may be listed under both of its clips, as a tie always is."""
    place = {entry.get("asset_id", index): index for index, entry in enumerate(entries)}
    found, listed = [], dict[tuple[int, int, str], float]()
    for first, entry in enumerate(entries):
        for key, won in entry["os"].items():
            if not isinstance(key, tuple) or len(key) != 2 or key[1] not in place or won not in (0, 0.5, 1):
                raise TableError(
                    name, f"clip {clips[first].name}: {key!r:.60} is not an observer and an asset_id with 0, 0.5 or 1."
                )
            observer, second = str(key[0]), place[key[1]]
            if clips[first].source != clips[second].source:
                cause = f"{clips[first].name} is set against {clips[second].name}, of another source."
                raise TableError(name, f"{cause} Each source is scaled alone.")
            if listed.get((second, first, observer)) != 1 - won:
                listed[first, second, observer] = won
                found.append(GivenChoice(clips[first].name, clips[second].name, observer, float(won)))
    return found


def with_choices(study: Study, clips: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """It has one place for each observer and pair, so a repeat is given to “name (2)”."""
    assert study.choices
    kept = study.choices.where(~np.isin(study.choices.observer, list(study.by_checks)))
    entries = [dict(entry) for entry in clips]
    repeats: Counter[tuple[int, frozenset[int]]] = Counter()
    for first, second, observer, won in zip(*(each.tolist() for each in vars(kept).values()), strict=True):
        repeats[key := (observer, frozenset((first, second)))] += 1
        who = study.observers[observer] + (f" ({repeats[key]})" if repeats[key] > 1 else "")
        for clip, other, share in ((first, second, won), (second, first, 1 - won)):
            if share:
                entries[clip]["os"][who, other] = 1 if share == 1 else share
    return entries


def as_python(data: dict[str, Any]) -> str:
    return "".join(f"{key} = {pformat(value, sort_dicts=False, width=120)}\n" for key, value in data.items())


def write(study: Study, head: dict[str, Any]) -> str:
    return as_python(head | {"dis_videos": with_choices(study, head["dis_videos"])})
