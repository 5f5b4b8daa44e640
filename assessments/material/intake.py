"""Changes to an experiment's sources and clips. Each leaves the jobs that it calls for queued."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from django.db import models, transaction

from assessments.interchange.names import pair_by_name
from assessments.material import storage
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
    """Adding the same file again changes nothing."""
    with storage.stored(file.path, disposable=disposable) as content, editing(experiment):
        source = experiment.sources.filter(name=file.name).first()
        if source and content.sha256 not in (source.file_id, source.original_id):
            raise _name_taken(file.name)
        if not source:
            source = Source(experiment=experiment, name=file.name, file=content)
            source.raw = file.raw
            register_source(source)
            pair_by_names(experiment)
    return source


def register_source(source: Source) -> None:
    source.save()
    Clip.objects.create(experiment=source.experiment, name=source.name, source=source, is_reference=True)
    schedule(source.experiment, source=source)


def add_clip(
    experiment: Experiment,
    file: MediaFile,
    source: Source | None = None,
    condition: str = "",
    *,
    disposable: bool = False,
) -> Clip:
    """With no `source`, the clip is paired by its name."""
    with storage.stored(file.path, disposable=disposable) as content, editing(experiment):
        clip = experiment.clips.filter(name=file.name, is_reference=False).first()
        if clip and clip.file_id != content.sha256:
            raise _name_taken(file.name)
        if not clip:
            clip = Clip(experiment=experiment, name=file.name, file=content, paired_by_hand=source is not None)
            clip.raw = file.raw
            clip.source, condition = (source, condition) if source else _by_name(clip, experiment.sources.all())
            clip.condition = condition_named(experiment, condition)
            clip.save()
            schedule(experiment, clip=clip)
    return clip


def condition_named(experiment: Experiment, name: str) -> Condition | None:
    name = name.strip()[:NAME_LENGTH]
    return Condition.objects.get_or_create(experiment=experiment, name=name)[0] if name else None


def _by_name(clip: Clip, sources: Iterable[Source]) -> tuple[Source | None, str]:
    named = {source.name: source for source in sources}
    source, condition = pair_by_name(clip.name, named)
    return (named[source], condition) if source else (None, "")


def pair_by_names(experiment: Experiment) -> None:
    """Pairs again every uploaded clip whose pairing nobody has corrected."""
    sources = list(experiment.sources.all())
    clips = experiment.clips.filter(paired_by_hand=False, is_reference=False, recipe__isnull=True).exclude(file=None)
    for clip in clips.select_related("condition"):
        pair(clip, *_by_name(clip, sources), by_hand=False)


def pair(clip: Clip, source: Source | None, condition: str, *, by_hand: bool = True) -> None:
    moved = clip.source_id != (source.pk if source else None)
    if not moved and condition == (clip.condition.name if clip.condition else ""):
        return
    clip.source, clip.condition, clip.paired_by_hand = source, condition_named(clip.experiment, condition), by_hand
    clip.save(update_fields=["source", "condition", "paired_by_hand"])
    if moved:
        realign(clip.experiment, Clip.objects.filter(pk=clip.pk))


def realign(experiment: Experiment, clips: models.QuerySet[Clip]) -> None:
    """Forgets all that came from comparing these clips with their source. A job under way loses its say."""
    Job.objects.filter(clip__in=clips).exclude(kind__in=(Job.Kind.MAKE, Job.Kind.PROBE)).delete()
    Measurement.objects.filter(clip__in=clips, imported=False).delete()
    PlaybackCopy.objects.filter(clip__in=clips).delete()
    clips.update(aligned=None, refusal="")
    schedule(experiment, clips=clips)


def start_afresh(experiment: Experiment) -> None:
    """For what has just become a draft: it has one set of numbers, and shows its clips as they are measured."""
    experiment.jobs.filter(kind=Job.Kind.AGAIN).delete()
    experiment.generations.all().delete()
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
