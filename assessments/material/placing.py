"""Where their names put an experiment's clips: under which source or scene, and which condition.

After one new file, only the clips that it can concern are placed again. The outcome is that of placing them all.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from django.db.models import Count, Q, QuerySet

from assessments.analysis.study import some_names
from assessments.interchange import folders, names
from assessments.interchange.folders import folder_of, scene_key
from assessments.models import Clip, Experiment
from metrics.words import counted

IS_SCENE = Q(file=None, recipe__isnull=True)


class Move(NamedTuple):
    """A clip's new source or scene and its new condition, by name. A scene may have yet to be made."""

    clip: int
    source: str
    condition: str
    changes_reference: bool


class _Row(NamedTuple):
    pk: int
    name: str
    source: int | None
    condition: int | None
    by_hand: bool


def uploaded(experiment: Experiment) -> QuerySet[Clip]:
    return experiment.clips.filter(is_reference=False, recipe__isnull=True).exclude(file=None)


def of_all(experiment: Experiment) -> list[Move]:
    return _Placer(experiment).moves(lambda name: True)


def after_clip(experiment: Experiment, clip: str) -> list[Move]:
    if "/" not in clip:
        return _Placer(experiment, name=clip).moves(lambda name: True)
    key = scene_key(clip)
    return _Placer(experiment).moves(lambda name: "/" in name and scene_key(name) == key)


def after_removal(experiment: Experiment, clip: str) -> list[Move]:
    """Its folder may no longer hold several clips of one source."""
    folder = folder_of(clip)
    return _Placer(experiment).moves(lambda name: folder_of(name) == folder) if folder else []


def after_source(experiment: Experiment, source: str) -> list[Move]:
    placer = _Placer(experiment)
    opening = names.telling_words(source)[:1]
    is_among_first = len(placer.flat_sources) <= 2  # a lone source takes every clip that is in no folder

    def is_concerned(name: str) -> bool:
        if "/" in name:
            return folders.may_name(name, source) or placer.source_of[name] == source
        if is_among_first or folders.holds_name(name, source):
            return True
        return names.words_in(name)[:1] == opening and not folders.holds_name(name, placer.source_of[name])

    return placer.moves(is_concerned)


class _Placer:
    def __init__(self, experiment: Experiment, **only: str) -> None:
        self.experiment = experiment
        columns = "pk", "name", "source", "condition", "paired_by_hand"
        self.rows = list(map(_Row._make, uploaded(experiment).filter(**only).values_list(*columns)))
        self.files = dict(experiment.sources.exclude(IS_SCENE).values_list("pk", "name"))
        self.scenes = dict(experiment.sources.filter(IS_SCENE).values_list("pk", "name"))
        self.conditions = dict(experiment.conditions.values_list("pk", "name"))
        sources = self.files | self.scenes
        self.source_of = {row.name: sources.get(row.source or 0, "") for row in self.rows}

    @cached_property
    def flat_sources(self) -> list[str]:
        """A scene takes no clip that is in no folder, but a source that was imported by name does."""
        imported = self.experiment.clips.filter(file=None, recipe__isnull=True, source__file=None)
        by_name = {self.scenes[pk] for pk in imported.values_list("source", flat=True) if pk in self.scenes}
        return [*self.files.values(), *by_name]

    @cached_property
    def _flat_finder(self) -> folders.FlatFinder:
        return folders.FlatFinder(self.flat_sources)

    @cached_property
    def _folder_finder(self) -> folders.FolderFinder:
        return folders.FolderFinder(self.files.values())

    def _scene_names(self, rows: list[_Row]) -> dict[str, str]:
        """By key: the scenes that there are, and a new one for each name that stands in several folders."""
        keys, namesakes = {scene_key(row.name) for row in rows}, defaultdict(list)
        for row in self.rows:
            if "/" in row.name and scene_key(row.name) in keys:
                namesakes[scene_key(row.name)].append(row.name)
        new = {
            key: folders.file_stem(min(each)) for key, each in namesakes.items() if len(set(map(folder_of, each))) > 1
        }
        return new | {folders.whole_key(name): name for name in self.scenes.values()}

    def _find(self, rows: list[_Row]) -> dict[str, tuple[str, str]]:
        """By each clip's name, its source and the rest of that name."""
        found, scenes = {}, self._scene_names(rows)
        for row in rows:
            if "/" not in row.name:
                found[row.name] = self._flat_finder.find(row.name)
                continue
            source, rest = self._folder_finder.find(row.name)
            found[row.name] = (source, rest) if source else (scenes.get(scene_key(row.name), ""), "")
        return found

    def moves(self, is_concerned: Callable[[str], bool]) -> list[Move]:
        free = [row for row in self.rows if not row.by_hand]
        found = self._find([row for row in free if is_concerned(row.name)])
        if not found:
            return []
        crowded = folders.crowded((self.source_of | {name: source for name, (source, _) in found.items()}).items())
        if turned := crowded ^ folders.crowded(self.source_of.items()):
            found |= self._find([row for row in free if folder_of(row.name) in turned])
        moves, files = [], set(self.files.values())
        for row in (row for row in free if row.name in found):
            source, rest = found[row.name]
            condition = folders.condition_of(folder_of(row.name), source, rest, crowded)
            before = self.source_of[row.name]
            if source != before or condition.strip() != self.conditions.get(row.condition or 0, ""):
                moves.append(Move(row.pk, source, condition, source != before and bool({source, before} & files)))
        return moves


def folder_sizes(experiment: Experiment) -> dict[str, int]:
    """How many clips each folder has."""
    sizes = Counter(map(folder_of, uploaded(experiment).filter(name__contains="/").values_list("name", flat=True)))
    return {folder: sizes[folder] for folder in sorted(sizes, key=names.natural_key)}


def doubling_warning(experiment: Experiment) -> str:
    """Two clips of one source under one condition are more likely two conditions."""
    placed = uploaded(experiment).exclude(source=None).exclude(condition=None)
    groups = placed.values_list("source", "condition").annotate(count=Count("pk")).filter(count__gt=1)
    if not (doubled := list(groups.order_by("source", "condition"))):
        return ""
    source, condition, _ = doubled[0]
    clips = list(placed.filter(source=source, condition=condition).select_related("condition"))
    others = f" So it is in {counted(len(doubled) - 1, 'more case')}." if len(doubled) > 1 else ""
    return (
        f"{some_names(clip.name for clip in clips)} have the same source or scene and the same condition, "
        f"“{clips[0].condition}”.{others} Results by condition will pool them. If they differ, give each its own."
    )
