"""Gives clips the captions of a table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from assessments.interchange import names
from assessments.interchange.folders import scene_key
from assessments.interchange.listings import Captions
from assessments.material import intake
from assessments.models import Clip, Experiment


@dataclass(frozen=True)
class Outcome:
    """How many clips were given a caption, the table's names that matched nothing, and the clips that have none.

    `renumbered` has our spelling of each number that the table writes with other leading zeros.
    """

    given: int
    unmatched: list[str]
    lacking: list[str]
    renumbered: dict[str, str] = field(default_factory=dict)


def _by_number(written: Iterable[str]) -> dict[str, set[str]]:
    spellings = defaultdict(set)
    for name in written:
        if number := re.fullmatch(r"0*([0-9]+)(\.0)?", name):
            spellings[number[1]].add(name)
    return spellings


def _renumbered(captions: Captions, ours: Iterable[str]) -> dict[str, str]:
    """A spreadsheet turns 0001 into 1. That is undone where each side writes the number in only one way."""
    known, found = _by_number(map(scene_key, ours)), {}
    for number, given in _by_number([*captions.of_clips, *captions.of_scenes]).items():
        if len(given) == len(known[number]) == 1 and given != known[number]:
            found[given.pop()] = known[number].pop()
    return found


def _renamed(captions: dict[str, str], new_names: dict[str, str]) -> dict[str, str]:
    return {new_names.get(name, name): caption for name, caption in captions.items()}


def _match_scenes(given: list[str], scenes: list[str]) -> dict[str, str]:
    """A name with no folder may be that of the scene's files, as 0001.png is for the scene 0001."""
    matched = names.match_names(given, scenes)
    by_key = defaultdict(list)
    for scene in set(scenes) - set(matched.values()):
        by_key[scene_key(scene)].append(scene)
    for name in given:
        if name not in matched and not names.folders_of(name) and len(by_key[scene_key(name)]) == 1:
            matched[name] = by_key.pop(scene_key(name))[0]
    return matched


def apply_captions(experiment: Experiment, captions: Captions) -> Outcome:
    """A clip's own caption goes before its scene's. Clips that the table does not name keep theirs."""
    with intake.editing(experiment):
        rows = list(experiment.clips.only("experiment", "name", "source", "is_reference", "caption"))
        clips = {row.name: row.pk for row in rows if not row.is_reference}
        scenes = dict(experiment.sources.values_list("name", "pk"))
        renumbered = _renumbered(captions, [*clips, *scenes])
        of_clips, of_scenes = (_renamed(each, renumbered) for each in (captions.of_clips, captions.of_scenes))
        captions = replace(captions, of_clips=of_clips, of_scenes=of_scenes)
        to_clips = names.match_names(captions.of_clips, clips)
        # 0001.png, beside A/0001.png and B/0001.jpg, means all of that name.
        loose = [
            name
            for name in captions.of_clips
            if not names.folders_of(name) and (name not in to_clips or names.folders_of(to_clips[name]))
        ]
        spare = [name for name in captions.of_clips if name in scenes and name not in to_clips]
        as_scenes = _match_scenes(list(dict.fromkeys(loose + spare)), list(scenes))
        to_scenes = _match_scenes(list(captions.of_scenes), list(scenes))
        by_scene = {scenes[ours]: captions.of_scenes[name] for name, ours in to_scenes.items()}
        by_scene |= {scenes[ours]: captions.of_clips[name] for name, ours in as_scenes.items()}
        by_clip = {clips[ours]: captions.of_clips[name] for name, ours in to_clips.items() if name not in as_scenes}
        given = 0
        by_caption = defaultdict(list)
        for row in rows:
            if caption := by_clip.get(row.pk) or by_scene.get(row.source_id or 0):
                by_caption[caption].append(row.pk)
                row.caption = caption
                given += not row.is_reference
        for caption, ids in by_caption.items():
            Clip.objects.filter(pk__in=ids).update(caption=caption)
        intake.share_captions(experiment.clips.all())
    unmatched = [name for name in captions.of_clips if name not in to_clips and name not in as_scenes]
    unmatched += [name for name in captions.of_scenes if name not in to_scenes]
    lacking = [row.name for row in rows if not row.is_reference and not row.caption]
    return Outcome(given, unmatched, lacking, renumbered)
