"""What must be said of clips that have no source to be compared with."""

from __future__ import annotations

from collections.abc import Iterator

from django.db.models import QuerySet

from assessments.analysis.study import some_names
from assessments.models import Clip, Experiment
from assessments.models.clips import ALONE
from metrics.words import counted


def _have(clips: QuerySet[Clip], what: str) -> str:
    """A sentence that counts and names them, or "" if there are none."""
    names = list(clips.values_list("name", flat=True))
    return f"{counted(len(names), 'clip has', 'clips have')} {what}: {some_names(names, 3)}." if names else ""


def problems(experiment: Experiment) -> Iterator[str]:
    """Why its method cannot show them."""
    method, alone = experiment.method, experiment.clips.filter(ALONE)
    if method.is_paired:
        if ungrouped := _have(alone.filter(source=None), "no source or scene"):
            yield (
                f"{ungrouped} Pairs are made within a source or a scene. Give each clip one, or choose ACR in the "
                "settings, which needs neither."
            )
    elif method.reference != "none" and (lacking := _have(alone, "no source")):
        yield (
            f"{lacking} {method.label} shows each clip's source. Add the sources, or choose a method that needs none "
            "in the settings: ACR, or pair comparison within scenes."
        )
