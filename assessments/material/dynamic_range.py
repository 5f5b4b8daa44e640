"""Says where metrics that are made for SDR are given HDR. It is derived when asked, so no stored value changes."""

from __future__ import annotations

from django.db.models import Q, QuerySet

from assessments.analysis.study import some_names
from assessments.models import Clip, Experiment
from assessments.queue import due_metrics
from metrics.hdr.tags import sdr_notes
from metrics.words import counted


def _hdr_clips(experiment: Experiment) -> QuerySet[Clip]:
    paired = experiment.clips.exclude(aligned=None)
    return paired if experiment.transfer else paired.filter(Q(probed__hdr=True) | Q(source__probed__hdr=True))


def _notes(experiment: Experiment, clips: QuerySet[Clip]) -> list[str]:
    due = due_metrics.by_clip(experiment, clips).values()
    return sdr_notes({metric.name: metric for metrics in due for metric in metrics}.values(), is_hdr=True)


def of_clip(experiment: Experiment, clip: Clip) -> list[str]:
    return _notes(experiment, _hdr_clips(experiment).filter(pk=clip.pk))


def warnings(experiment: Experiment) -> list[str]:
    clips = _hdr_clips(experiment).filter(is_reference=False)
    names = list(clips.order_by("name").values_list("name", flat=True))
    if not names:
        return []
    which = f"{counted(len(names), 'clip is', 'clips are')} HDR: {some_names(names, 3)}."
    return [f"{which} {note}" for note in _notes(experiment, clips)]
