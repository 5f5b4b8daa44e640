from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Now

from assessments.material import outages
from assessments.models import Clip, Experiment, Job, Source
from assessments.queue import yielding
from metrics.media.files import MediaInfo
from metrics.media.pairing import Alignment
from metrics.meter import Result

if TYPE_CHECKING:  # it loads Numba, which a web process has no other need of
    from metrics.media.pairing.evidence import Look


class Superseded(Exception):
    """The job was deleted, or given to another worker, while this one worked on it."""


@dataclass
class HeadStart:
    """What shared passes have found for one job. Its step finds whatever is lacking by itself.

    `infos` describe the source and the clip, read anew. `results` are by a metric's name and version.
    """

    infos: tuple[MediaInfo, MediaInfo] | None = None
    look: Look | None = None
    alignment: Alignment | None = None
    results: dict[tuple[str, int], Result] = field(default_factory=dict)


@dataclass
class Context:
    """What a step is given. `mine` matches the job's row for as long as this worker holds it."""

    job: Job
    mine: QuerySet[Job]
    done: float = 0.0
    superseded: bool = False
    has_company: bool = False
    head_start: HeadStart = field(default_factory=HeadStart)

    @property
    def clip(self) -> Clip:
        assert self.job.clip
        return self.job.clip

    @property
    def media(self) -> Source | Clip:
        return self.job.source or self.clip

    def progress(self, done: float) -> None:
        """Also where a step pauses, for as long as an observer is watching on this machine."""
        while yielding.is_held() and not self.superseded:
            time.sleep(0.25)
        if self.superseded:
            raise Superseded
        if self.job.kind != Job.Kind.FREE:  # which writes nothing, and is the cure for a full disk
            outages.check_room()
        self.done = min(1.0, done)

    @contextmanager
    def storing(self) -> Iterator[None]:
        """The one transaction in which a step writes its result."""
        with transaction.atomic():
            # The experiment first, as everywhere, so that PostgreSQL's locks are always taken in one order.
            list(Experiment.objects.select_for_update(no_key=True).filter(pk=self.job.experiment_id).values("pk"))
            if not self.mine.update(state=Job.State.STORED, progress=1, touched_at=Now()):
                raise Superseded
            yield
