"""Panels as their owner names them: whole studies whose clips are matched, or groups of one study's observers."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import combinations

import numpy as np

from assessments.analysis.analyse import Options
from assessments.analysis.opinions import form_opinions
from assessments.analysis.panels import Panel, PanelComparison, PanelError, compare_panels
from assessments.analysis.study import Study, some_names
from assessments.interchange.names import match_names

OTHERS = "the others"


def check_has_ratings(name: str, study: Study) -> None:
    if study.method.is_paired:
        raise PanelError(f"The votes of {name} are pair comparisons, and panels are compared on ratings.")
    if study.published is not None:
        raise PanelError(f"There are only scores for {name}, and panels are compared on their observers' own votes.")
    if not len(study.votes.value):
        raise PanelError(f"There are no votes for {name}.")


def panel_of(name: str, study: Study, options: Options, observers: Collection[int] | None = None) -> Panel:
    """A group is screened on its own, or the larger one would reject the other for differing."""
    check_has_ratings(name, study)
    own = study.votes if observers is None else study.votes.where(np.isin(study.votes.observer, list(observers)))
    opinions = form_opinions(replace(study, votes=own), options.screening, "mean", options.crush)
    votes = opinions.counted
    if study.method.reference == "hidden":  # whose differential vote is the same from everybody
        votes = votes.where(~np.array([clip.is_reference for clip in study.clips])[votes.clip])
    return Panel(name, study, votes, sum(each.rejected for each in opinions.observers if each.votes))


def against(first: Panel, second: Panel, same_files: Mapping[int, int] | None = None) -> PanelComparison:
    """Clips are matched by name, but for those that are known to be the same file."""
    matches = dict(same_files or {})
    ours, theirs = _by_name(first.study, set(matches)), _by_name(second.study, set(matches.values()))
    matches |= {ours[one]: theirs[other] for one, other in match_names(ours, theirs).items()}
    if not matches:
        raise PanelError(
            f"No clip of {first.name} ({some_names(ours, 2)}) has the name of one of {second.name} "
            f"({some_names(theirs, 2)})."
        )
    return compare_panels(first, second, matches)


def _by_name(study: Study, taken: set[int]) -> dict[str, int]:
    return {clip.name: index for index, clip in enumerate(study.clips) if index not in taken}


def listed_names(text: str, study: Study) -> list[str]:
    """Names or patterns with commas between, unless the whole is one observer's name."""
    return [text] if text in study.observers else list(filter(None, map(str.strip, text.split(","))))


def observers_named(study: Study, patterns: Iterable[str]) -> set[int]:
    """An observer's very name is that observer. In any other, * stands for any text and ? for one character."""
    index, found = {name: place for place, name in enumerate(study.observers)}, set()
    for pattern in patterns:
        if pattern in index:
            found.add(index[pattern])
            continue
        plain = pattern.replace("[", "[[]")
        fitting = {place for name, place in index.items() if fnmatchcase(name, plain)}
        if not fitting:
            raise PanelError(f"No observer is named “{pattern}”. They are {some_names(study.observers, 8)}.")
        found |= fitting
    return found


def between(study: Study, groups: Mapping[str, Sequence[str]], options: Options) -> list[PanelComparison]:
    """Each group of observers, by their names or patterns, against each other. A lone one is set against the rest."""
    check_has_ratings("this test", study)
    members = {name: observers_named(study, patterns) for name, patterns in groups.items()}
    if not members:
        raise PanelError("Name at least one group of observers.")
    if len(members) == 1:
        ((name, named),) = members.items()
        members["the rest" if name == OTHERS else OTHERS] = set(range(len(study.observers))) - named
    for name, named in members.items():
        if not named:
            raise PanelError(f"No observer is left for “{name}”.")
    for one, other in combinations(members, 2):
        if both := sorted(members[one] & members[other]):
            names = some_names(study.observers[each] for each in both)
            raise PanelError(f"An observer can be in one panel only, but “{one}” and “{other}” both have {names}.")
    panels = [panel_of(name, study, options, named) for name, named in members.items()]
    same = {index: index for index in range(len(study.clips))}
    return [compare_panels(first, second, same) for first, second in combinations(panels, 2)]
