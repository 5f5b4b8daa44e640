"""The demo: real codings and real measurements to rate, and a copy with a simulated panel to show a report."""

from __future__ import annotations

import random
from collections.abc import Sequence

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models.functions import Now

from assessments.analysis.study import ClipFacts
from assessments.interchange.votes import Answers, GivenVote, VoteTable
from assessments.material import intake, making
from assessments.methods import METHODS
from assessments.models import Experiment, Source
from assessments.results import importing
from metrics.conditions import scenes
from metrics.conditions.steps import Step
from metrics.marker.key import DEFAULT_BLOCK
from metrics.media.files import MediaError, MediaFile, MediaInfo

# None is a rung of the marker's ladders. Each has the grade about which the simulated panel votes. No measurement has a
# part in those votes.
_VIDEO = {
    Step("h264", 19): 4.6,
    Step("h264", 24): 4.0,
    Step("h264", 28): 3.2,
    Step("h264", 35): 1.9,
    Step("hevc", 19): 4.8,
    Step("hevc", 24): 4.3,
    Step("hevc", 28): 3.6,
    Step("hevc", 35): 2.3,
}
_STILLS = {Step("jpeg", quality): grade for quality, grade in ((85, 4.7), (55, 4.2), (25, 3.2), (12, 2.2), (6, 1.3))}
_PANEL = 24
# Small and short, so that six sources are ready in about a minute.
_SCENE = {"version": 1, "frames": 50, "size": [384, 216]}
# The marker's ladders take longer than the clips themselves, so HEVC is read from H.264's curve.
_MARKER_CURVES = ("h264", "jpeg")


def create(owner: User | None, files: Sequence[tuple[MediaFile, MediaInfo]] = ()) -> Experiment:
    """Queues the work. The last job calls `finish`."""
    names = [file.name for file, _ in files]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise MediaError(twice, "two of the sources have this name.")
    experiment = Experiment.objects.start("Demo: rate it yourself", METHODS["acr"], owner)
    added = [(intake.add_source(experiment, file), info.is_still) for file, info in files]
    with transaction.atomic():
        for scene in () if files else scenes.SCENES:
            source = Source(experiment=experiment, name=scene, recipe=_SCENE | {"scene": scene})
            intake.register_source(source)
            added.append((source, False))
        experiment.is_demo, experiment.metrics = True, ["psnr", "ssim", "awsnr", "marker", "rr"]
        # Stronger than the default, to outlast coarse coding of smooth scenes. A tiny picture has no room for a marker.
        if all(min(info.size) >= 96 for _, info in files):
            experiment.marking = {"block": DEFAULT_BLOCK, "strength": 2, "codecs": _MARKER_CURVES}
        experiment.save()
        for source, is_still in added:
            making.order_clips(experiment, [source], [(step,) for step in (_STILLS if is_still else _VIDEO)])
    return experiment


def finish(experiment: Experiment) -> None:
    """Opens the demo for rating, and makes its simulated copy."""
    copy = intake.copy_experiment(experiment, "Demo: report from a simulated panel", experiment.owner_id)
    importing.import_votes(copy, _simulated_panel(copy), Answers(copy.method, copy.scale))
    Experiment.objects.filter(pk=experiment.pk).update(state=Experiment.State.OPEN, opened_at=Now())


def _simulated_panel(experiment: Experiment) -> VoteTable:
    rng = random.Random(500)
    grades = {step.label: grade for step, grade in (_VIDEO | _STILLS).items()}
    clips = list(experiment.clips.filter(condition__name__in=grades).select_related("condition").order_by("name"))
    liking = {source.pk: rng.gauss(0, 0.25) for source in experiment.sources.all()}
    table = VoteTable("simulated", {clip.name: ClipFacts(clip.name) for clip in clips}, simulated=True)
    for number in range(1, _PANEL + 1):
        bias, spread = rng.gauss(0, 0.3), rng.uniform(0.4, 0.8)
        for clip in clips:
            vote = grades[str(clip.condition)] + liking[clip.source_id or 0] + rng.gauss(bias, spread)
            table.votes.append(GivenVote(clip.name, f"simulated {number:02}", min(5, max(1, round(vote)))))
    return table
