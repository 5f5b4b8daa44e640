"""Which jobs a worker takes along with one that it has claimed, so that their source is decoded once for all."""

from __future__ import annotations

import math

from django.db.models import QuerySet

from assessments.models import Job, Measurement, Worker
from assessments.queue.scheduling import send

# Each clip in a pass has a decoder with its frames, and none has its values until the pass ends.
_MOST_CLIPS, _MOST_PIXELS = 8, 8 * 1920 * 1080
_SHARED_KINDS = (Job.Kind.ALIGN, Job.Kind.MEASURE, Job.Kind.AGAIN)


def companions(job: Job, among: QuerySet[Job]) -> list[int]:
    """Their ids. Only a job's first try is shared, so whatever spoils a pass then shows whose fault it was."""
    clip = job.clip
    if job.kind not in _SHARED_KINDS or job.claims > 1 or not clip or clip.is_alone or not clip.source:
        return []
    if not (source := clip.source.info) or _gives_the_first_values(job):
        return []
    alike = among.filter(kind=job.kind, clip__source=clip.source_id, state=Job.State.QUEUED, claims=0)
    if job.kind == Job.Kind.AGAIN:
        alike = alike.filter(arguments__generation=job.arguments["generation"])
    most = min(_MOST_CLIPS, _MOST_PIXELS // (source.width * source.height), _fair_share(job.queue))
    return list(alike.order_by("pk").values_list("pk", flat=True)[: max(0, most - 1)])


def sent_behind_probes(job_id: int) -> bool:
    """Sends a pairing job to the back of its queue if clips of its source wait to be probed, so that they can join it.

    They would otherwise be paired only after its playback copy, and in a pass of their own.
    """
    fresh = Job.objects.filter(state=Job.State.QUEUED, claims=0)
    job = fresh.filter(pk=job_id, kind=Job.Kind.ALIGN, clip__source__file__isnull=False).select_related("clip").first()
    if not job or not job.clip or not fresh.filter(kind=Job.Kind.PROBE, clip__source=job.clip.source_id).exists():
        return False
    return send([job], may_wait=False)


def _gives_the_first_values(job: Job) -> bool:
    """It goes alone, so that the owner soon sees a number."""
    shown = Measurement.objects.filter(clip__experiment=job.experiment_id, clip__is_reference=False, imported=False)
    return job.kind == Job.Kind.MEASURE and not shown.exists()


def _fair_share(queue: str) -> int:
    """Of the jobs that wait and the one in hand, so that no other machine is left with nothing to do."""
    workers = Worker.objects.alive().filter(queue=queue).count()
    if workers < 2:
        return _MOST_CLIPS
    waiting = Job.objects.filter(queue=queue, state=Job.State.QUEUED).count()
    return math.ceil((waiting + 1) / workers)
