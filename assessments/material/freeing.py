"""Freeing a closed experiment's packed copies, and asking for them again. jobs/repacking.py does the work.

A freed copy keeps its row, so all that is said of the experiment stays as it was. Only its `file` changes, to a record
with no content, and the content then goes as any other does that nothing uses.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet

from assessments.material import storage
from assessments.material.intake import Refused
from assessments.models import Experiment, Job, PlaybackCopy, StoredFile
from assessments.models.check_copies import CheckCopy
from assessments.queue import freed_copies, scheduling

DIFFERS = "differs"
"""The remedy of a job whose copy came out with other bytes than were freed."""


@dataclass(frozen=True)
class Packed:
    """What the overview says of an experiment's packed copies. `kept` has the clips' names by the reason."""

    held_bytes: int
    freeable_bytes: int
    freed: int
    freed_bytes: int
    kept: dict[str, list[str]]
    to_check: int
    to_remake: int
    will_open: bool
    differing: list[str]


def _twins(experiment: Experiment) -> QuerySet[PlaybackCopy]:
    return PlaybackCopy.objects.filter(clip__experiment=experiment).exclude(packed_file=None)


def _used_by_others(experiment: Experiment) -> set[str]:
    copies = PlaybackCopy.objects.exclude(clip__experiment=experiment)
    checks = CheckCopy.objects.exclude(model__clip__experiment=experiment)
    columns = (copies, "file"), (copies.exclude(packed_file=None), "packed_file"), (checks, "file")
    return {sha256 for rows, column in columns for sha256 in rows.values_list(column, flat=True)}


def name_of(copy: freed_copies.Copy, clip_name: str) -> str:
    return f"the {copy.role} clip made from {clip_name}" if isinstance(copy, CheckCopy) else clip_name


def _differing(experiment: Experiment) -> QuerySet[Job]:
    return experiment.jobs.filter(kind=Job.Kind.REMAKE, state=Job.State.FAILED, remedy=DIFFERS)


def summary(experiment: Experiment) -> Packed | None:
    """None where there is nothing to free, and nothing was freed."""
    held = freed_copies.held(experiment) if experiment.state == Experiment.State.CLOSED else []
    freed = freed_copies.freed(experiment)
    sizes = {copy.file_id: copy.file.size for copy in held}
    if experiment.state == Experiment.State.CLOSED:
        sizes |= dict(_twins(experiment).values_list("packed_file", "packed_file__size"))
    if not sizes and not freed:
        return None
    names, staying = dict(experiment.clips.values_list("pk", "name")), _used_by_others(experiment)
    kept: dict[str, list[str]] = {}
    for copy in held:
        if copy.why_kept:
            kept.setdefault(copy.why_kept, []).append(name_of(copy, names[freed_copies.clip_id(copy)]))
            staying.add(copy.file_id)
    under_way = experiment.jobs.filter(state__in=(Job.State.QUEUED, Job.State.RUNNING))
    differing = set(_differing(experiment).values_list("key", flat=True))
    return Packed(
        held_bytes=sum(sizes.values()),
        freeable_bytes=sum(size for sha256, size in sizes.items() if sha256 not in staying),
        freed=len(freed),
        freed_bytes=sum({copy.file_id: copy.file.size for copy in freed}.values()),
        kept=kept,
        to_check=under_way.filter(kind=Job.Kind.FREE).count(),
        to_remake=under_way.filter(kind=Job.Kind.REMAKE).count(),
        will_open=experiment.jobs.filter(kind=Job.Kind.REMAKE, arguments__then_open=True).exists(),
        differing=[
            name_of(copy, names[freed_copies.clip_id(copy)])
            for copy in freed
            if scheduling.copy_job(experiment, Job.Kind.REMAKE, copy).key in differing
        ],
    )


def stop(experiment: Experiment) -> None:
    """A worker that is at one of these jobs loses its say."""
    experiment.jobs.filter(kind__in=(Job.Kind.FREE, Job.Kind.REMAKE)).delete()


def free(experiment: Experiment) -> None:
    """Has each packed copy checked, and freed if it can be made again. A stream's packed twin needs no check."""
    with transaction.atomic():
        experiment.lock()
        if experiment.state != Experiment.State.CLOSED:
            raise Refused("Only a closed experiment's packed copies can be freed.")
        stop(experiment)
        experiment.jobs.filter(kind=Job.Kind.PACK).delete()
        _twins(experiment).update(packed_file=None)
        scheduling.enqueue(
            [scheduling.copy_job(experiment, Job.Kind.FREE, each) for each in freed_copies.held(experiment)]
        )
    storage.release_unused()


@transaction.atomic
def remake(experiment: Experiment, clip_id: int | None = None) -> None:
    """Has the freed copies made again, or only one clip's. Asking for all of them ends any freeing."""
    experiment.lock()
    jobs = experiment.jobs.filter(clip=clip_id) if clip_id else experiment.jobs.all()
    jobs.filter(kind=Job.Kind.FREE).delete()
    jobs.filter(kind=Job.Kind.REMAKE, state=Job.State.STORED).delete()
    scheduling.retry(jobs.filter(kind=Job.Kind.REMAKE))
    wanted = [each for each in freed_copies.freed(experiment) if clip_id in (None, freed_copies.clip_id(each))]
    scheduling.enqueue([scheduling.copy_job(experiment, Job.Kind.REMAKE, each) for each in wanted])


def _add_argument(jobs: QuerySet[Job], name: str) -> None:
    for pk, arguments in list(jobs.values_list("pk", "arguments")):
        Job.objects.filter(pk=pk).update(arguments=arguments | {name: True})


@transaction.atomic
def remake_and_open(experiment: Experiment) -> None:
    """The worker that stores the last copy opens the experiment."""
    remake(experiment)
    _add_argument(experiment.jobs.filter(kind=Job.Kind.REMAKE), "then_open")


@transaction.atomic
def accept_differing(experiment: Experiment) -> None:
    """Takes the copies that came out otherwise as they now come out. The report will say so."""
    experiment.lock()
    _add_argument(_differing(experiment), "may_differ")
    scheduling.retry(_differing(experiment))


def record_of(file: StoredFile) -> StoredFile:
    """The row that stands for this content in a copy that is freed. It is pinned by nothing, so refer to it at once."""
    key = hashlib.sha256(f"freed/{file.sha256}".encode()).hexdigest()
    facts = {"size": file.size, "stands_for": file.sha256}
    return StoredFile.objects.select_for_update().get_or_create(sha256=key, defaults=facts)[0]
