"""An experiment's report for a set of choices: computed at once if that is quick, else by a worker, and cached."""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from django.db.models import Count
from django.forms.models import model_to_dict

from assessments.analysis.analyse import MOST_FOLDS, Options, analyse
from assessments.analysis.study import Study
from assessments.models import CachedReport, Experiment, Job, Playback
from assessments.queue.scheduling import enqueue, new_job
from assessments.reporting.page import report_content
from assessments.results.method_facts import _crowd, asked_readings, load_record

_QUICK_SECONDS = 1.5
_KEPT = 12


@dataclass(frozen=True)
class Choices:
    options: Options = field(default_factory=Options)
    with_flawed: bool = False
    colour: str = "source"

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Choices:
        options: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in data["options"].items()
        }
        return cls(**data | {"options": Options(**options)})


@dataclass(frozen=True)
class Request:
    experiment: Experiment
    choices: Choices
    study: Study
    key: str

    def cached(self) -> dict[str, Any] | None:
        row = self.experiment.cached_reports.filter(key=self.key).first()
        return json.loads(zlib.decompress(row.content)) if row else None

    def compute(self, progress: Callable[[float], None] | None = None) -> dict[str, Any]:
        analysis = analyse(self.study, self.choices.options, progress)
        return report_content(analysis, load_record(self.experiment), self.choices.colour)

    def keep(self, content: dict[str, Any]) -> None:
        packed = zlib.compress(json.dumps(content, allow_nan=False).encode(), 1)
        row = CachedReport(experiment=self.experiment, key=self.key, content=packed)
        CachedReport.objects.bulk_create([row], ignore_conflicts=True)
        old = self.experiment.cached_reports.order_by("-pk").values_list("pk", flat=True)[_KEPT:]
        CachedReport.objects.filter(pk__in=list(old)).delete()

    def is_quick(self) -> bool:
        """By a count of the work, with costs as measured on one core."""
        study, options = self.study, self.choices.options
        fits = len(options.metrics or study.metrics) * (1 + min(MOST_FOLDS, len({clip.source for clip in study.clips})))
        each_fit = (0.002 + len(study.clips) * 8e-6) * {"logistic5": 6, "logistic2": 2}.get(options.mapping, 1)
        shuffling = 2e-4 * len(study.clips) * bool(study.metrics) + 1e-4 * len(options.metrics or study.metrics) ** 2
        sources = len({clip.source for clip in study.clips})
        scaling = 3e-3 * sources * min(60, len(study.observers)) + 1e-4 * len(study.clips) ** 2 / max(1, sources)
        return (
            fits * each_fit
            + shuffling
            + scaling * bool(study.choices)
            + len(study.clips) * 3e-4
            + len(study.votes.value) * 2e-5
            < _QUICK_SECONDS
        )

    def queue(self) -> list[Job]:
        """The job that computes it, unless that has finished already."""
        job = new_job(self.experiment, Job.Kind.REPORT, self.key, asdict(self.choices))
        enqueue([job])
        return list(Job.objects.filter(key=job.key))


@cache
def _code_hash() -> str:
    """Part of every key, so that no report outlives the code that computed it."""
    root = Path(__file__).parents[1]
    files = sorted(
        [*root.glob("analysis/*.py"), *root.glob("reporting/*.py"), *root.glob("results/*.py"), root / "methods.py"]
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def describe(experiment: Experiment, choices: Choices, study: Study) -> Request:
    playbacks = Playback.objects.filter(trial__session__observer__experiment=experiment).aggregate(Count("ended_at"))
    copies = experiment.clips.aggregate(Count("playback_copy"))
    described = [(metric.name, metric.label, metric.version) for metric in study.metrics]
    pairing = asked_readings(experiment), list(experiment.generations.values_list("turn"))
    facts = (
        _code_hash(),
        choices,
        model_to_dict(experiment),
        playbacks,
        copies,
        described,
        _crowd(experiment),
        pairing,
    )
    digest = hashlib.sha256(repr((facts, study.clips, study.observers, study.excluded, study.notes)).encode())
    published = vars(study.published).values() if study.published else ()
    for array in (
        study.votes.clip,
        study.votes.observer,
        study.votes.value,
        *published,
        *(m.values for m in study.metrics),
    ):
        digest.update(array.tobytes())
    return Request(experiment, choices, study, digest.hexdigest())
