"""Gives clips the captions of a table."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from assessments.interchange import names
from assessments.interchange.folders import scene_key
from assessments.interchange.listings import Captions
from assessments.material import intake
from assessments.models import Clip, Experiment


@dataclass(frozen=True)
class Outcome:
    """How many clips were given a caption, the table's names that matched nothing, and the clips that have none."""

    given: int
    unmatched: list[str]
    lacking: list[str]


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
    return Outcome(given, unmatched, [row.name for row in rows if not row.is_reference and not row.caption])
