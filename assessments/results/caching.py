"""An experiment's report for a set of choices: computed at once if that is quick, else by a worker, and cached.

A key has two halves. The first names the choices and the code, and finds the last report that was made with them.
The second is a hash of all that the report is computed from, and says whether that report still holds.
"""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from assessments.analysis.analyse import MOST_FOLDS, Options, analyse
from assessments.analysis.gaps.krasula import MOST_PAIRS
from assessments.analysis.study import Study
from assessments.models import CachedReport, Experiment, Job
from assessments.queue.scheduling import enqueue, new_job
from assessments.reporting.page import report_content
from assessments.reporting.record import Record
from assessments.results.fingerprint import fingerprint
from assessments.results.method_facts import load_record

_QUICK_SECONDS = 1.5
_KEPT = 12
_HALF = 32


@dataclass(frozen=True)
class Choices:
    options: Options = field(default_factory=Options)
    with_flawed: bool = False
    colour: str = "source"
    question: str = ""  # its key, and empty for the first
    stations: tuple[int, ...] = ()

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Choices:
        options: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in data["options"].items()
        }
        chosen = {key: value for key, value in data.items() if key != "asked_for"}
        return cls(**chosen | {"options": Options(**options), "stations": tuple(data.get("stations", ()))})


@dataclass(frozen=True)
class LastReport:
    """A report that no longer holds. Other things than `newer_votes` may have changed since it was made."""

    content: dict[str, Any]
    as_of: datetime
    newer_votes: int

    @property
    def warning(self) -> str:
        lacking = f"{self.newer_votes:,} newer votes, and any other change since then, are"
        if self.newer_votes < 2:
            lacking = "Newer votes or other changes are"
        return f"This is the report as of {self.as_of:%Y-%m-%d %H:%M:%S} UTC. {lacking} not yet in it."


def _content(
    choices: Choices, study: Study, record: Record | None, progress: Callable[[float], None] | None
) -> dict[str, Any]:
    """Has no way to the database, so a hash of its arguments covers whatever can change a report."""
    return report_content(analyse(study, choices.options, progress), record, choices.colour)


def _record(experiment: Experiment, choices: Choices) -> Record:
    return load_record(experiment, with_flawed=choices.with_flawed, stations=choices.stations)


def _vote_count(study: Study) -> int:
    return len(study.choices.won if study.choices else study.votes.value)


@dataclass(frozen=True)
class Request:
    experiment: Experiment
    choices: Choices
    study: Study
    key: str
    record: Record | None = None
    as_of: datetime = field(default_factory=timezone.now)

    def _stored(self, key_start: str) -> dict[str, Any] | None:
        row = self.experiment.cached_reports.filter(key__startswith=key_start).order_by("pk").last()
        return json.loads(zlib.decompress(row.content)) if row else None

    def cached(self) -> dict[str, Any] | None:
        stored = self._stored(self.key)
        return stored["content"] if stored else None

    def last(self) -> LastReport | None:
        """The latest with these choices, unless it names an observer who has been erased."""
        stored = self._stored(self.key[:_HALF])
        if not stored or not {row["name"] for row in stored["content"]["observers"]} <= set(self.study.observers):
            return None
        newer_votes = max(0, _vote_count(self.study) - stored["votes"])
        return LastReport(stored["content"], datetime.fromisoformat(stored["as_of"]), newer_votes)

    def compute(self, progress: Callable[[float], None] | None = None) -> dict[str, Any]:
        record = self.record or _record(self.experiment, self.choices)
        return _content(self.choices, self.study, record, progress)

    def keep(self, content: dict[str, Any]) -> None:
        """In place of the last with these choices, so that a report that keeps changing pushes out no other."""
        stored = {"content": content, "as_of": self.as_of.isoformat(), "votes": _vote_count(self.study)}
        packed = zlib.compress(json.dumps(stored, allow_nan=False).encode(), 1)
        rows = self.experiment.cached_reports
        with transaction.atomic():
            self.experiment.lock()
            rows.filter(key__startswith=self.key[:_HALF]).delete()
            rows.create(key=self.key, content=packed)
            old = rows.order_by("-pk").values_list("pk", flat=True)[_KEPT:]
            CachedReport.objects.filter(pk__in=list(old)).delete()

    def is_quick(self) -> bool:
        """By a count of the work, with costs as measured on one core."""
        study, options = self.study, self.choices.options
        fits = len(options.metrics or study.metrics) * (1 + min(MOST_FOLDS, len({clip.source for clip in study.clips})))
        each_fit = (0.002 + len(study.clips) * 8e-6) * {"logistic5": 6, "logistic2": 2}.get(options.mapping, 1)
        shuffling = 1e-4 * len(options.metrics or study.metrics) ** 2
        if study.metrics:
            shuffling += 2e-4 * len(study.clips)
        scaling = 0.0
        if study.choices:
            sources = len({clip.source for clip in study.clips})
            scaling = 3e-3 * sources * min(60, len(study.observers)) + 1e-4 * len(study.clips) ** 2 / max(1, sources)
        seconds = fits * each_fit + shuffling + scaling + len(study.clips) * 3e-4 + len(study.votes.value) * 2e-5
        seconds += len(study.others) * (scaling + len(study.votes.value) * 2e-6)
        seconds += len(options.metrics or study.metrics) * (3e-3 + min(len(study.clips) ** 2 / 2, MOST_PAIRS) * 1e-7)
        return seconds < _QUICK_SECONDS

    def queue(self) -> list[Job]:
        """The one job for these choices, unless it has finished already. It reads the votes when it starts."""
        arguments = asdict(self.choices) | {"asked_for": self.key}
        job = new_job(self.experiment, Job.Kind.REPORT, fingerprint(self.choices)[:_HALF], arguments)
        failed_on_other_data = Q(state=Job.State.FAILED) & ~Q(arguments__asked_for=self.key)
        is_spent = Q(key=job.key) & (Q(state=Job.State.STORED) | failed_on_other_data)
        is_of_an_earlier_release = ~Q(arguments__has_key="asked_for")  # which queued one for each vote
        self.experiment.jobs.filter(is_spent | is_of_an_earlier_release, kind=Job.Kind.REPORT).delete()
        enqueue([job])
        return list(Job.objects.filter(key=job.key))


@cache
def code_hash() -> str:
    """Part of every key, so that no report outlives the code that computed it."""
    root = Path(__file__).parents[2]
    files = sorted([*root.glob("assessments/**/*.py"), *root.glob("metrics/**/*.py")])
    libraries = f"{version('numpy')} {version('scipy')}".encode()
    return hashlib.sha256(libraries + b"".join(path.read_bytes() for path in files)).hexdigest()


def describe(experiment: Experiment, choices: Choices, study: Study) -> Request:
    as_of, record = timezone.now(), _record(experiment, choices)
    key = fingerprint((code_hash(), choices))[:_HALF] + fingerprint((study, record))[:_HALF]
    return Request(experiment, choices, study, key, record, as_of)
