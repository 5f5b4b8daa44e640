"""Writes a Study as a sureal data set."""

from __future__ import annotations

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from assessments.analysis.study import Study
from assessments.interchange.sureal import pairs
from metrics.version import MADE_BY


def _not_accepted(study: Study) -> dict[str, list[list[str | float]]]:
    """By observer, each vote after its clip. In a pair it follows both clips, and is the first one's share."""
    found: dict[str, list[list[str | float]]] = {}
    if choices := study.choices:
        shown, observers, values = np.c_[choices.first, choices.second], choices.observer, choices.won
    else:
        shown, observers, values = np.c_[study.votes.clip], study.votes.observer, study.votes.value
    for clips, observer, value in zip(shown.tolist(), observers.tolist(), values.tolist(), strict=True):
        if observer in study.excluded:
            found.setdefault(study.observers[observer], []).append([*(study.clips[each].name for each in clips), value])
    return found


def _votes(study: Study) -> dict[str, Any]:
    """sureal wants a source for every clip, so a clip that has none stands in for its own."""
    votes = study.votes.where(~np.isin(study.votes.observer, list(study.excluded))).averaged()
    opinions: dict[int, dict[str, float]] = {index: {} for index in range(len(study.clips)) if study.choices}
    rows = zip(votes.clip.tolist(), votes.observer.tolist(), votes.value.tolist(), strict=True)
    for clip, observer, value in () if study.choices else rows:
        opinions.setdefault(clip, {})[study.observers[observer]] = value
    source_of = {
        index: study.clips[index].source or ("all" if study.choices else study.clips[index].name) for index in opinions
    }
    content = {source: number for number, source in enumerate(dict.fromkeys(source_of.values()))}
    hidden = {clip.source: clip.name for clip in study.clips if clip.is_reference}
    real = {clip.source for clip in study.clips}
    data: dict[str, Any] = {
        "ref_videos": [
            {"content_id": number, "content_name": source, "path": hidden.get(source, f"sources/{source}")}
            | ({} if source in real else {"is_stand_in": True})
            for source, number in content.items()
        ],
        "dis_videos": [
            {
                "asset_id": number,
                "content_id": content[source_of[index]],
                "path": study.clips[index].name,
                "condition": study.clips[index].condition,
                "os": given,
            }
            | ({"is_reference": True} if study.clips[index].is_reference and not study.clips[index].source else {})
            | ({"is_unrelated": True} if study.clips[index].is_unrelated else {})
            for number, (index, given) in enumerate(opinions.items())
        ],
    }
    if study.choices:
        kept = study.choices.where(~np.isin(study.choices.observer, list(study.excluded)))
        data["dis_videos"] = pairs.with_choices(replace(study, choices=kept), data["dis_videos"])
    if left_out := _not_accepted(study):
        data["not_accepted"] = left_out
    return data


def write_sureal(study: Study, title: str) -> str:
    """Repeats are averaged, as in every score. For DSCQS the values are the differences. Pairs come as Python.

    The votes of observers who do not count, and the answers to other questions, stand apart under keys that sureal
    does not read.
    """
    scale = study.scale
    named = f"{title}: {study.question}" if study.question else title
    data: dict[str, Any] = {
        "format_version": 1,
        "made_by": MADE_BY,
        "dataset_name": named + (" (simulated votes)" if study.simulated else ""),
        "simulated": study.simulated,
        "method": study.method.name,
        "ref_score": scale.low if scale.lower_is_better else scale.high,
    }
    if not study.choices:
        data["scale"] = asdict(scale)
    if study.question:
        data |= {"question": study.question, "questions": list(study.questions)}
    if study.selection:
        data["selection"] = study.selection
    data |= _votes(study)
    if study.others:
        data["other_questions"] = {each.question: _votes(each) for each in study.others}
    return pairs.as_python(data) if study.choices else json.dumps(data, ensure_ascii=False, indent=1)
