"""Experiments with no pictures, and simulated panels for them. Import this once Django is set up."""

from __future__ import annotations

import random
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from assessments.material.intake import start_afresh
from assessments.methods import METHODS
from assessments.models import (
    Clip,
    Experiment,
    Observer,
    Playback,
    PlaybackCopy,
    Source,
    StoredFile,
    Trial,
    ViewingSession,
    Vote,
)
from assessments.models.check_copies import CheckCopy
from assessments.queue import check_copies
from assessments.viewing.readiness import change_state
from testbed.experiments import QUICK


@transaction.atomic
def without_media(owner: User, method: str = "acr", sources: int = 2, clips: int = 2, **settings: Any) -> Experiment:
    """An open experiment, with so many `clips` of each source. Its trials can be voted on, but have nothing to show."""
    experiment = Experiment.objects.start(f"Test of {method}", METHODS[method], owner)
    Experiment.objects.filter(pk=experiment.pk).update(**QUICK | {"metrics": []} | settings)
    experiment.refresh_from_db()
    start_afresh(experiment)
    file = StoredFile.objects.get_or_create(sha256="0" * 64, size=0)[0]
    shape = {"content_type": "video/mp4", "width": 160, "height": 96, "frames": 10, "fps": 20}
    for number in range(sources):
        source = Source.objects.create(experiment=experiment, name=f"scene{number}", file=file)
        for step in range(clips + 1):
            name = f"{source.name}_q{step}" if step else source.name
            clip = Clip.objects.create(
                experiment=experiment, source=source, name=name, file=file, is_reference=not step
            )
            PlaybackCopy.objects.create(clip=clip, file=file, **shape)
    for each in check_copies.wanted(experiment):
        model = PlaybackCopy.objects.get(clip=each.clip)
        CheckCopy.objects.create(model=model, role=each.role, sign=each.sign, named=each.named, file=file)
    change_state(experiment, Experiment.State.OPEN)
    return experiment


@transaction.atomic
def add_panel(experiment: Experiment, observers: int, votes_each: int) -> None:
    """Simulated observers who rated random clips yesterday. Of every ten, one left early and one was rejected."""
    rng, yesterday = random.Random(0), timezone.now() - timedelta(days=1)
    clips = list(experiment.clips.filter(is_reference=False).values_list("pk", flat=True))
    people = [
        Observer(experiment=experiment, name=f"observer {n:03}", number=n, consented_at=yesterday, seen_at=yesterday)
        for n in range(1, observers + 1)
    ]
    for place, person in enumerate(people):
        person.verdict = {0: "", 1: "rejected"}.get(place % 10, "accepted")
        person.failed = {"haste": "Simulated."} if person.verdict == "rejected" else {}
    Observer.objects.bulk_create(people)
    sessions = ViewingSession.objects.bulk_create(ViewingSession(observer=each, number=1) for each in people)
    done = Trial.objects.bulk_create(
        Trial(session=session, clip_id=clip, order=order, state=Trial.State.DONE)
        for session in sessions
        for order, clip in enumerate(rng.sample(clips, votes_each))
    )
    unfinished = (each for each in sessions if not each.observer.verdict)
    Trial.objects.bulk_create(Trial(session=each, clip_id=clips[0], order=votes_each) for each in unfinished)
    playbacks = Playback.objects.bulk_create(Playback(trial_id=each.pk, log={"phases": []}) for each in done)
    Vote.objects.bulk_create(
        Vote(trial_id=each.trial_id, playback_id=each.pk, value=rng.randint(1, 5)) for each in playbacks
    )
