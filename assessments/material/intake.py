"""Changes to an experiment's sources and clips. Each leaves the jobs that it calls for queued."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from django.db import models, transaction

from assessments.interchange import folders
from assessments.material import placing, storage
from assessments.models import Clip, Condition, Experiment, Job, Measurement, Observer, PlaybackCopy, Source
from assessments.models.clips import NAME_LENGTH
from assessments.models.experiments import new_seed, new_token
from assessments.queue.scheduling import schedule
from metrics.media.files import MediaFile
from metrics.media.pairing import Alignment

M = TypeVar("M", bound=models.Model)


class Refused(Exception):
    """The change cannot be made. The message says why."""


@contextmanager
def editing(experiment: Experiment) -> Iterator[None]:
    """A transaction in which the experiment is known to be an unfrozen draft."""
    with transaction.atomic():
        experiment.lock()
        if reason := experiment.why_frozen():
            raise Refused(reason)
        experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()  # its plan is about to go stale
        yield


def _name_taken(name: str) -> Refused:
    return Refused(f"{name}: a different file of this name is already here. Remove that one first, or rename this.")


def add_source(experiment: Experiment, file: MediaFile, *, disposable: bool = False) -> Source:
    """It fills the scene of its name, if there is one. Adding the same file again changes nothing."""
    with storage.stored(file.path, disposable=disposable) as content, editing(experiment):
        source = experiment.sources.filter(name=file.name).exclude(placing.IS_SCENE).first()
        if source and content.sha256 not in (source.file_id, source.original_id):
            raise _name_taken(file.name)
        if not source:
            source = Source(experiment=experiment, name=file.name, file=content)
            source.raw = file.raw
            _take_in_sources(experiment, [source])
            _settle(experiment, placing.after_source(experiment, source.name))
            schedule(experiment, source=source)
    return source


def register_source(source: Source) -> None:
    _take_in_sources(source.experiment, [source])
    schedule(source.experiment, source=source)


def _take_in_sources(experiment: Experiment, sources: Sequence[Source]) -> None:
    """Saves each, in the place of its scene if it has one, with the clip that plays it. It queues nothing."""
    scenes = dict(experiment.sources.filter(placing.IS_SCENE).values_list("name", "pk"))
    filled = folders.scenes_filled([source.name for source in sources], scenes)
    for source in sources:
        source.pk = scenes[filled[source.name]] if source.name in filled else None
        source.save()
    if filled:
        _forget_comparisons(experiment.clips.filter(source__in=sources))
    played = set(Clip.objects.filter(source__in=sources, is_reference=True).values_list("source", flat=True))
    Clip.objects.bulk_create(
        Clip(experiment=experiment, name=source.name, source=source, is_reference=True)
        for source in sources
        if source.pk not in played
    )
    share_captions(experiment.clips.filter(source__in=sources))


def add_clip(
    experiment: Experiment,
    file: MediaFile,
    source: Source | None = None,
    condition: str = "",
    *,
    disposable: bool = False,
    by_name: bool = True,
) -> Clip:
    """With no `source`, the clip is paired by its name, unless it is to have none."""
    with storage.stored(file.path, disposable=disposable) as content, editing(experiment):
        clip = experiment.clips.filter(name=file.name, is_reference=False).first()
        if clip and clip.file_id != content.sha256:
            raise _name_taken(file.name)
        if not clip:
            clip = Clip(experiment=experiment, name=file.name, file=content, source=source)
            clip.raw, clip.paired_by_hand = file.raw, source is not None or not by_name
            clip.condition = condition_named(experiment, condition) if clip.paired_by_hand else None
            clip.save()
            if not clip.paired_by_hand:
                _settle(experiment, placing.after_clip(experiment, clip.name), fresh=clip.pk)
                clip.refresh_from_db(fields=["source", "condition"])
            schedule(experiment, clip=clip)
    return clip


def condition_named(experiment: Experiment, name: str) -> Condition | None:
    name = name.strip()[:NAME_LENGTH]
    return Condition.objects.get_or_create(experiment=experiment, name=name)[0] if name else None


def scene_named(experiment: Experiment, name: str) -> Source | None:
    """The source or scene of just that name, or else a new scene."""
    name = name.strip()[:NAME_LENGTH]
    return Source.objects.get_or_create(experiment=experiment, name=name)[0] if name else None


def pair_by_names(experiment: Experiment) -> None:
    """Pairs again every uploaded clip whose pairing nobody has corrected."""
    _settle(experiment, placing.of_all(experiment))


def _settle(experiment: Experiment, moves: list[placing.Move], fresh: int | None = None) -> None:
    """The `fresh` clip has nothing to forget."""
    if not moves:
        return
    sources = {each.name: each for each in experiment.sources.filter(name__in={move.source for move in moves})}
    conditions = {name: condition_named(experiment, name) for name in {move.condition for move in moves}}
    clips = []
    for move in moves:
        if move.source and move.source not in sources:
            sources[move.source] = Source.objects.create(experiment=experiment, name=move.source)
        clips.append(Clip(pk=move.clip, source=sources.get(move.source), condition=conditions[move.condition]))
    Clip.objects.bulk_update(clips, ["source", "condition"], 200)
    if moved := [move.clip for move in moves if move.changes_reference and move.clip != fresh]:
        realign(experiment, experiment.clips.filter(pk__in=moved))
        share_captions(experiment.clips.filter(source__in=sources.values()))
        drop_empty_scenes(experiment)


def drop_empty_scenes(experiment: Experiment) -> None:
    experiment.sources.filter(placing.IS_SCENE, clips=None).delete()


def share_captions(clips: models.QuerySet[Clip]) -> None:
    """A reference takes the caption that all its clips have, since the lack of one would give it away."""
    captions = defaultdict(set)
    for source, caption in clips.filter(is_reference=False).values_list("source", "caption"):
        captions[source].add(caption)
    for pk, source, caption in clips.filter(is_reference=True).values_list("pk", "source", "caption"):
        if len(captions[source]) == 1 and caption not in captions[source]:
            Clip.objects.filter(pk=pk).update(caption=captions[source].pop())


def pair(clip: Clip, source: Source | None, condition: str, *, by_hand: bool = True) -> None:
    moved = clip.source_id != (source.pk if source else None)
    if not moved and condition == (clip.condition.name if clip.condition else ""):
        return
    clip.source, clip.condition, clip.paired_by_hand = source, condition_named(clip.experiment, condition), by_hand
    clip.save(update_fields=["source", "condition", "paired_by_hand"])
    if moved:
        realign(clip.experiment, Clip.objects.filter(pk=clip.pk))


def _clips_of_folder(experiment: Experiment, folder: str) -> list[Clip]:
    uploaded = placing.uploaded(experiment).filter(name__startswith=f"{folder}/").defer("aligned", "probed")
    if clips := [clip for clip in uploaded if folders.folder_of(clip.name) == folder]:
        return clips
    raise Refused(f"There is no folder “{folder}” among the clips.")


def use_as_sources(experiment: Experiment, folder: str) -> int:
    """Turns a folder's clips into sources, and returns their number."""
    with editing(experiment):
        clips = _clips_of_folder(experiment, folder)
        held = dict(experiment.sources.exclude(placing.IS_SCENE).values_list("name", "file"))
        if taken := next((clip for clip in clips if held.get(clip.name, clip.file_id) != clip.file_id), None):
            raise _name_taken(taken.name)
        experiment.clips.filter(pk__in=[clip.pk for clip in clips]).delete()
        sources = [
            Source(experiment=experiment, name=clip.name, file_id=clip.file_id, raw_format=clip.raw_format)
            for clip in clips
            if clip.name not in held
        ]
        _take_in_sources(experiment, sources)
        _tidy_up(experiment)
    return len(clips)


def remove_folder(experiment: Experiment, folder: str) -> int:
    """Returns how many clips went."""
    with editing(experiment):
        clips = _clips_of_folder(experiment, folder)
        experiment.clips.filter(pk__in=[clip.pk for clip in clips]).delete()
        _tidy_up(experiment)
    storage.release_unused()
    return len(clips)


def _tidy_up(experiment: Experiment) -> None:
    """After a folder's clips have gone."""
    pair_by_names(experiment)
    drop_empty_scenes(experiment)
    schedule(experiment)


def realign(experiment: Experiment, clips: models.QuerySet[Clip]) -> None:
    _forget_comparisons(clips)
    schedule(experiment, clips=clips)


def _forget_comparisons(clips: models.QuerySet[Clip]) -> None:
    """Forgets all that came from comparing these clips with their source. A job under way loses its say."""
    Job.objects.filter(clip__in=clips).exclude(kind__in=(Job.Kind.MAKE, Job.Kind.PROBE)).delete()
    Measurement.objects.filter(clip__in=clips, imported=False).delete()
    PlaybackCopy.objects.filter(clip__in=clips).delete()
    clips.update(aligned=None, refusal="")


def start_afresh(experiment: Experiment) -> None:
    """For what has just become a draft: it has one set of numbers, and shows its clips as they are measured."""
    experiment.jobs.filter(kind=Job.Kind.AGAIN).delete()
    experiment.generations.all().delete()
    PlaybackCopy.objects.filter(clip__experiment=experiment).update(why_kept="", first_sha256="")
    for copy in PlaybackCopy.objects.filter(clip__experiment=experiment).select_related("clip"):
        measured = copy.clip.alignment
        if not (measured and copy.aligned and Alignment.from_json(copy.aligned).pairs_like(measured)):
            experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()
            copy.clip.jobs.filter(kind__in=(Job.Kind.NEAR, Job.Kind.CHECK)).delete()
            copy.delete()
    experiment.clips.update(refusal="")
    schedule(experiment)


def remove_clip(clip: Clip) -> None:
    with editing(clip.experiment):
        clip.delete()
        _settle(clip.experiment, placing.after_removal(clip.experiment, clip.name))
        drop_empty_scenes(clip.experiment)
        schedule(clip.experiment)  # a later stage that waited for it is now made from the source
    storage.release_unused()


def remove_source(source: Source) -> None:
    """Its uploaded clips stay, unpaired. Those that were made from it go."""
    experiment = source.experiment
    with editing(experiment):
        source.clips.filter(models.Q(is_reference=True) | models.Q(recipe__isnull=False)).delete()
        orphans = Clip.objects.filter(pk__in=list(source.clips.values_list("pk", flat=True)))
        source.delete()
        orphans.update(paired_by_hand=False)
        realign(experiment, orphans)
        pair_by_names(experiment)
    storage.release_unused()


def delete_experiment(experiment: Experiment) -> None:
    experiment.delete()
    storage.release_unused()


@transaction.atomic
def copy_experiment(experiment: Experiment, name: str, owner_id: int | None) -> Experiment:
    """A draft with the same settings, clips and measurements, and no observers. The files are shared."""
    copy = Experiment.objects.get(pk=experiment.pk)
    copy.pk, copy._state.adding = None, True
    copy.name, copy.owner_id, copy.state = name[:200], owner_id, Experiment.State.DRAFT
    copy.link_token, copy.seed, copy.is_demo, copy.simulated = new_token(), new_seed(), False, False
    copy.score_name = ""
    copy.save()
    new = {"experiment_id": {experiment.pk: copy.pk}}
    new["source_id"] = _copy_rows(experiment.sources.all(), new)
    new["condition_id"] = _copy_rows(experiment.conditions.all(), new)
    new["clip_id"] = _copy_rows(experiment.clips.all(), new)
    for clip, parent in experiment.clips.exclude(parent=None).values_list("pk", "parent"):
        Clip.objects.filter(pk=new["clip_id"][clip]).update(parent=new["clip_id"][parent])
    _copy_rows(Measurement.objects.filter(clip__in=list(new["clip_id"])), new)
    _copy_rows(PlaybackCopy.objects.filter(clip__in=list(new["clip_id"])), new)
    _copy_rows(experiment.wordings.all(), new)
    start_afresh(copy)
    return copy


def _copy_rows(rows: models.QuerySet[M], new_ids: dict[str, dict[int, int]]) -> dict[int, int]:
    """Copies the rows with their references redirected. Returns each copy's id by its original's."""
    copies = {row.pk: row for row in rows}
    for row in copies.values():
        row.pk = None
        for column, ids in new_ids.items():
            if getattr(row, column, None):
                setattr(row, column, ids[getattr(row, column)])
    rows.model._default_manager.bulk_create(copies.values(), batch_size=200)
    return {original: row.pk for original, row in copies.items()}
