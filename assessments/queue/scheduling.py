"""Derives the jobs that are due from what the database lacks, so that asking twice does no harm."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from celery import current_app
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now

from assessments.models import Clip, Experiment, Job, Measurement, Observer, PlaybackCopy, Source
from assessments.queue import again, check_copies, due_metrics, freed_copies
from metrics.media import pairing
from metrics.media.playback.delivery import VERSION
from metrics.registry import METRICS, Metric

TASK_NAME = "assessments.run_job"
_LONG_KINDS = (Job.Kind.MEASURE, Job.Kind.AGAIN, Job.Kind.MAKE, Job.Kind.MARK, Job.Kind.FREE)
logger = logging.getLogger(__name__)


def new_job(experiment: Experiment, kind: str, subject: Source | Clip | str, arguments: Any = None) -> Job:
    about = subject if isinstance(subject, str) else f"{subject._meta.model_name}/{subject.pk}"
    return Job(
        experiment=experiment,
        kind=kind,
        key=f"{experiment.pk}/{kind}/{about}",
        source=subject if isinstance(subject, Source) else None,
        clip=subject if isinstance(subject, Clip) else None,
        arguments=arguments or {},
        queue="measure" if kind in _LONG_KINDS else "prepare",
    )


def copy_job(experiment: Experiment, kind: str, copy: freed_copies.Copy) -> Job:
    job = new_job(experiment, kind, f"{copy._meta.model_name}/{copy.pk}", freed_copies.arguments(copy))
    job.clip_id = freed_copies.clip_id(copy)
    return job


def schedule(
    experiment: Experiment,
    *,
    source: Source | None = None,
    clip: Clip | None = None,
    clips: QuerySet[Clip] | None = None,
) -> None:
    """Queues what is due for a source and its clips, for some clips, or by default for the whole experiment."""
    sources = experiment.sources.all() if not clip and clips is None else experiment.sources.none()
    clips = experiment.clips.all() if clips is None else clips
    if source:
        sources, clips = sources.filter(pk=source.pk), clips.filter(source=source)
    if clip:
        # By their ids alone, or SQLite would go through all of the experiment's clips in each query below.
        clips = Clip.objects.filter(pk__in=[clip.pk, *Clip.objects.filter(parent=clip.pk).values_list("pk", flat=True)])
    if _forget_outdated_pairings(experiment, clips):
        sources, clips = experiment.sources.all(), experiment.clips.all()
    _drop_outdated_copies(experiment, clips)
    due = [new_job(experiment, kind, each) for each in sources if (kind := _source_step(experiment, each))]
    lacking = lacking_metrics(experiment, clips)
    for each in clips.select_related("source", "playback_copy", "parent"):
        due += [new_job(experiment, kind, each) for kind in _clip_steps(experiment, each, bool(lacking[each.pk]))]
    due += _check_jobs(experiment)
    due += _again_jobs(experiment, clips)
    if experiment.state != Experiment.State.CLOSED and not clip:
        due += [copy_job(experiment, Job.Kind.REMAKE, each) for each in freed_copies.freed(experiment)]
    if not due and experiment.is_demo and experiment.state == Experiment.State.DRAFT and not experiment.jobs.exists():
        due = [new_job(experiment, Job.Kind.SIMULATE, "panel")] if experiment.clips.exclude(aligned=None) else []
    enqueue(due)


def _check_jobs(experiment: Experiment) -> Iterator[Job]:
    """Always for the whole experiment, since one clip's going can make another a model."""
    lacking = check_copies.lacking(experiment)
    ready = Clip.objects.filter(playback_copy__isnull=False).in_bulk([each.clip for each in lacking])
    for each in lacking:
        if each.clip in ready:
            job = new_job(experiment, Job.Kind.CHECK, "/".join(map(str, each)), each._asdict())
            job.clip = ready[each.clip]
            yield job


def _again_jobs(experiment: Experiment, clips: QuerySet[Clip]) -> Iterator[Job]:
    """Also drops those of a generation that was given up, or that another release began."""
    for generation in experiment.generations.filter(turn=None):
        if not generation.may_be_used:
            experiment.jobs.filter(kind=Job.Kind.AGAIN, arguments__generation=generation.number).delete()
            continue
        for clip in again.lacking(experiment, generation, clips):
            job = new_job(experiment, Job.Kind.AGAIN, f"{generation.number}/{clip}", {"generation": generation.number})
            job.clip_id = clip
            yield job


def _paired_earlier(clips: QuerySet[Clip]) -> QuerySet[Clip]:
    is_earlier = ~Q(aligned__has_key="version") | Q(aligned__version__lt=pairing.VERSION)
    return clips.filter(is_earlier, aligned__isnull=False)


def paired_by_an_earlier_release(experiment: Experiment) -> QuerySet[Clip]:
    return _paired_earlier(experiment.clips.all())


def _forget_outdated_pairings(experiment: Experiment, clips: QuerySet[Clip]) -> bool:
    """A draft with no votes is read, paired and measured anew if any of `clips` is outdated. Nothing was published."""
    outdated = paired_by_an_earlier_release(experiment)
    if experiment.state != Experiment.State.DRAFT or not _paired_earlier(clips).exists():
        return False
    with transaction.atomic():
        experiment.lock()
        if experiment.why_frozen():
            return False
        experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()
        experiment.jobs.filter(clip__in=outdated).delete()
        Measurement.objects.filter(clip__in=outdated, imported=False).delete()
        PlaybackCopy.objects.filter(clip__in=outdated).delete()
        experiment.sources.filter(clips__in=outdated).update(probed=None)
        outdated.update(aligned=None, probed=None)
    return True


def _drop_outdated_copies(experiment: Experiment, clips: QuerySet[Clip]) -> None:
    """Only in a draft with no votes: an experiment keeps the copies that its observers saw."""
    outdated = PlaybackCopy.objects.filter(clip__in=clips, version__lt=VERSION, fps__isnull=False)
    if experiment.state == Experiment.State.DRAFT and outdated.exists():
        with transaction.atomic():
            experiment.lock()
            if not experiment.why_frozen():
                experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()
                experiment.jobs.filter(kind__in=(Job.Kind.NEAR, Job.Kind.CHECK)).delete()
                outdated.delete()


def _file_step(media: Source | Clip) -> str | None:
    if media.file_id:
        return None if media.probed else Job.Kind.PROBE
    return Job.Kind.MAKE if media.recipe else None


def _source_step(experiment: Experiment, source: Source) -> str | None:
    needs_marker = experiment.marking and source.probed and not source.marker_key
    return Job.Kind.MARK if needs_marker else _file_step(source)


def _source_is_ready(experiment: Experiment, clip: Clip) -> bool:
    return bool(clip.source and clip.source.probed and not _source_step(experiment, clip.source))


def _can_be_made(experiment: Experiment, clip: Clip) -> bool:
    if not _source_is_ready(experiment, clip):
        return False
    return not clip.parent or bool(clip.parent.file_id)


def _is_shown(experiment: Experiment, clip: Clip) -> bool:
    return not clip.is_reference or experiment.method.reference != "none"


def _wants_near_copy(experiment: Experiment, clip: Clip) -> bool:
    return experiment.allow_near_lossless and _is_shown(experiment, clip) and clip.playback_copy.lacks_near_copy


def _wants_packed_copy(experiment: Experiment, clip: Clip) -> bool:
    """Where every station needs it. Packed as it was sent, a clip would come more slowly than a gold or a trap."""
    copy = clip.playback_copy
    if not copy.codec_to_prove or copy.packed_file_id or experiment.state == Experiment.State.CLOSED:
        return False
    return not experiment.offers_proved_streams and _is_shown(experiment, clip)


def _clip_steps(experiment: Experiment, clip: Clip, lacks_metrics: bool) -> Iterator[str]:
    """The file comes first, then its pairing, and then its copies and its measurements side by side."""
    if step := _file_step(clip):
        if step == Job.Kind.PROBE or _can_be_made(experiment, clip):
            yield step
        return
    can_be_paired = clip.is_alone or _source_is_ready(experiment, clip)
    if can_be_paired and clip.media.probed and not clip.aligned and not clip.refusal:
        yield Job.Kind.ALIGN
    elif hasattr(clip, "playback_copy"):
        if _wants_near_copy(experiment, clip):
            yield Job.Kind.NEAR
        if _wants_packed_copy(experiment, clip):
            yield Job.Kind.PACK
    elif clip.aligned:
        yield Job.Kind.PLAYBACK
    if clip.aligned and lacks_metrics:
        yield Job.Kind.MEASURE


def lacking_metrics(experiment: Experiment, clips: QuerySet[Clip]) -> dict[int, list[Metric]]:
    """By clip id, the metrics that are due and have no measurement of today's version, or with votes, of any."""
    held = defaultdict(set)
    rows = list(Measurement.objects.filter(clip__in=clips, imported=False).values_list("clip", "metric", "version"))
    current = [row for row in rows if row[1] not in METRICS or row[2] == METRICS[row[1]].version]
    for clip_id, name, _ in rows if len(current) == len(rows) or experiment.has_votes() else current:
        held[clip_id].add(name)
    due = due_metrics.by_clip(experiment, clips)
    lacking = {pk: [metric for metric in metrics if metric.name not in held[pk]] for pk, metrics in due.items()}
    return defaultdict(list, lacking)


def enqueue(jobs: list[Job]) -> None:
    """Adds those that are not there already."""
    if not jobs:
        return
    is_few = len(jobs) <= 500
    rows = Job.objects.filter(Q(key__in=[job.key for job in jobs]) if is_few else Q(experiment=jobs[0].experiment_id))
    known = set(rows.values_list("key", flat=True))
    if new := [job for job in jobs if job.key not in known]:
        Job.objects.bulk_create(new, 500, ignore_conflicts=True)
        keys = [job.key for job in new[:500]]
        transaction.on_commit(lambda: send(Job.objects.filter(key__in=keys).order_by("pk")))


def retry(jobs: QuerySet[Job]) -> None:
    failed = list(jobs.filter(state=Job.State.FAILED))
    Job.objects.filter(pk__in=[job.pk for job in failed], state=Job.State.FAILED).update(
        state=Job.State.QUEUED, crashes=0, progress=0, error="", remedy="", touched_at=Now()
    )
    transaction.on_commit(lambda: send(failed))


def send(jobs: Iterable[Job], *, may_wait: bool = True) -> bool:
    """Returns whether the broker took them. If not, upkeep sends again for whatever stays queued.

    Unless a job `may_wait` for others of its source, the worker that gets this message begins it at once.
    """
    try:
        for job in jobs:
            arguments = [job.pk] if may_wait else [job.pk, False]
            current_app.send_task(TASK_NAME, arguments, queue=job.queue, ignore_result=True)
    except Exception as error:  # each transport raises its own kinds
        logger.warning("The broker cannot be reached (%s). The jobs wait in the database.", error)
        return False
    return True
