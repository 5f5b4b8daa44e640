"""Experiments made through the application's own functions. Import this once Django is set up."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.urls import reverse

from assessments.jobs.running import work_through
from assessments.material import intake
from assessments.methods import METHODS
from assessments.models import Experiment
from assessments.viewing.readiness import change_state
from metrics.media.files import MediaFile
from testbed import prepared

QUICK: dict[str, Any] = {
    "training_trials": 0,
    "stabilising_trials": 0,
    "grey_seconds": 0.4,
    "vote_min_seconds": 0,
    "still_seconds": 0.4,
}


def _empty(method: str, owner: User | None, settings: dict[str, Any]) -> Experiment:
    experiment = Experiment.objects.start(f"Test of {method}", METHODS[method], owner)
    Experiment.objects.filter(pk=experiment.pk).update(**{"metrics": ["psnr"]} | settings)
    experiment.refresh_from_db()
    return experiment


def draft(folder: Path, method: str = "acr", owner: User | None = None, **settings: Any) -> Experiment:
    """From the files in sources/ and clips/, with their jobs still queued."""
    experiment = _empty(method, owner, settings)
    for path in sorted(folder.glob("sources/*")):
        intake.add_source(experiment, MediaFile.of(path))
    for path in sorted(folder.glob("clips/*")):
        intake.add_clip(experiment, MediaFile.of(path))
    return experiment


def ready(folder: Path, method: str = "acr", owner: User | None = None, **settings: Any) -> Experiment:
    """A draft with its jobs done. The tests do them once for the same files, and then reuse the results."""
    place = prepared.place_for(folder, method, settings)
    if place and place.exists():
        experiment = _empty(method, owner, settings)
        prepared.restore(experiment, place)
    else:
        experiment = draft(folder, method, owner, **settings)
    work_through(experiment)
    if place and not place.exists() and not experiment.jobs.exists():
        prepared.keep(experiment, place)
    return experiment


def opened(folder: Path, method: str = "acr", owner: User | None = None, **settings: Any) -> Experiment:
    experiment = ready(folder, method, owner, **settings)
    change_state(experiment, Experiment.State.OPEN)
    return experiment


def link(experiment: Experiment) -> str:
    return reverse("join", args=[experiment.link_token])
