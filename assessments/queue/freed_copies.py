"""An experiment's packed copies, and the jobs that free them or make them again."""

from __future__ import annotations

from django.db.models import Q, QuerySet

from assessments.models import Experiment, PlaybackCopy
from assessments.models.check_copies import CheckCopy
from metrics.media.playback.delivery import PACKED_TYPE

Copy = PlaybackCopy | CheckCopy


def _packed_rows(experiment: Experiment) -> tuple[QuerySet[PlaybackCopy], QuerySet[CheckCopy]]:
    """A gold or trap clip is packed where its model is, or is sent so to some stations."""
    own = PlaybackCopy.objects.filter(clip__experiment=experiment)
    copies = own.filter(content_type=PACKED_TYPE)
    models = own.filter(Q(content_type=PACKED_TYPE) | Q(packed_size__isnull=False))
    checks = CheckCopy.objects.filter(model__in=models).select_related("model").order_by("pk")
    return copies.defer("notes", "aligned", "source_probed").order_by("pk"), checks


def held(experiment: Experiment) -> list[Copy]:
    return [
        copy for rows in _packed_rows(experiment) for copy in rows.filter(file__stands_for="").select_related("file")
    ]


def freed(experiment: Experiment) -> list[Copy]:
    return [
        copy for rows in _packed_rows(experiment) for copy in rows.exclude(file__stands_for="").select_related("file")
    ]


def clip_id(copy: Copy) -> int:
    return copy.model.clip_id if isinstance(copy, CheckCopy) else copy.clip_id


def arguments(copy: Copy) -> dict[str, int]:
    """What names it in a job."""
    return {"check" if isinstance(copy, CheckCopy) else "copy": copy.pk}


def row(named: dict[str, int]) -> QuerySet[PlaybackCopy] | QuerySet[CheckCopy]:
    """The one that a job's arguments name. It may be gone."""
    if "check" in named:
        return CheckCopy.objects.filter(pk=named["check"])
    return PlaybackCopy.objects.filter(pk=named["copy"])
