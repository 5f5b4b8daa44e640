"""What the player is sent. Nothing here may tell a clip's condition, or which picture is a secret reference."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict
from typing import Any

from django.db.models import Count, Max, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from assessments.methods import phases
from assessments.models import Experiment, Observer, Playback, Trial
from assessments.viewing import captions, costs, keeping, stations, trials
from assessments.viewing.crowd import acceptance, entry
from assessments.viewing.readiness import LEAD_IN_SECONDS
from assessments.viewing.wording import asked, words_of
from metrics.media.playback.delivery import ALL_PACKED, PACKED_TYPE, STREAM_TYPE
from metrics.media.playback.proved_streams import CODEC_OF_TYPE


def configuration(observer: Observer) -> dict[str, Any]:
    """What holds for the whole test."""
    experiment, words, questions = observer.experiment, words_of(observer), asked(observer)
    method = experiment.method
    return {
        "base": observer.get_absolute_url(),
        "words": words["player"],
        "questions": [asdict(each) for each in questions],
        "scale": _scale(experiment),
        "asking": _asking(observer),
        "labels": questions[0].labels,
        "question": questions[0].text,
        "longestCaption": captions.longest(experiment),
        "contact": experiment.contact,
        "contactWords": words["page"]["contact"],
        "continuous": method.continuous,
        "isChoice": method.is_paired,
        "sideBySide": experiment.shows_side_by_side,
        "avoidsVideo": experiment.delivery == ALL_PACKED,
        "flips": "flip" in method.shows,
        "topGrade": _scale(experiment)["high"],
        "voteMinMs": experiment.vote_min_seconds * 1000,
        "voteMaxMs": experiment.seconds_to_vote * 1000,
        "leadInMs": LEAD_IN_SECONDS * 1000,
        "strict": experiment.strict_timing,
        "greyLevel": experiment.grey_level,
        "fitsScreen": experiment.fits_screen,
        "allowScaling": experiment.allow_scaling,
        "droppedPercent": experiment.dropped_percent,
        "viewingDistance": experiment.viewing_distance,
        "station": stations.for_player(observer.station),
        "largest": costs.largest(experiment),
        "longestWaitMs": experiment.longest_wait_seconds * 1000,
        "isPreview": observer.kind == Observer.Kind.PREVIEW,
        **keeping.settings_for(observer),
    } | needs(experiment)


def _scale(experiment: Experiment) -> dict[str, Any]:
    method, rating = experiment.method, experiment.rating_scale
    scale = rating.scale if rating else method.scale
    is_continuous = rating.is_continuous if rating else method.continuous
    return {"low": scale.low, "high": scale.high, "isContinuous": is_continuous, "isChoice": method.is_paired}


def _asking(observer: Observer) -> str:
    """Changes with what is asked. A page from before the change would give a 5 of five where a 5 of nine is stored."""
    experiment = observer.experiment
    keys = [criterion.key for criterion in experiment.criteria]
    what = [experiment.method.labels, _scale(experiment), keys, observer.wording_id]
    return hashlib.sha256(json.dumps(what).encode()).hexdigest()[:16]


def needs(experiment: Experiment) -> dict[str, Any]:
    """What a browser must be able to play. A codec that stations prove is never among it."""
    stored = costs.shown_copies(experiment).values_list("content_type", flat=True).distinct()
    types = sorted({PACKED_TYPE if each in CODEC_OF_TYPE else each for each in stored})
    if experiment.shows_side_by_side and STREAM_TYPE in types:
        types = sorted({*types, PACKED_TYPE} - {STREAM_TYPE})
    is_packable = costs.may_pack(experiment) and bool({STREAM_TYPE, PACKED_TYPE} & set(types))
    return {"types": types, "packable": is_packable, "nearLossless": experiment.allow_near_lossless}


def _sittings(observer: int) -> QuerySet[Trial, tuple[int, int]]:
    """How many trials each has, and how many of them are over."""
    by_sitting = Trial.objects.filter(session__observer=observer).values("session")
    counted = by_sitting.annotate(total=Count("pk"), done=Count("pk", filter=~Q(state=Trial.State.PENDING)))
    return counted.values_list("total", "done")


def state(observer: Observer) -> dict[str, Any]:
    """Where the observer stands: the current trial, and the next for loading ahead."""
    ahead = trials.ready_ahead(observer)
    sittings = list(_sittings(observer.pk))
    counts = {
        "total": sum(total for total, _ in sittings),
        "done": sum(done for _, done in sittings),
        "sittings": len(sittings),
    }
    experiment = observer.experiment
    if counts["total"] and not ahead:
        if experiment.checks and not observer.verdict and observer.kind == Observer.Kind.LIVE:
            acceptance.judge(observer)
        voted = Trial.objects.filter(session__observer=observer, state=Trial.State.DONE).count()
        counts |= {"voted": voted, "unvoted": counts["total"] - voted}
        return {"status": "done", "code": experiment.completion_code, "returnUrl": experiment.return_url} | counts
    if entry.is_declined(observer):
        return {"status": "declined"}
    if not ahead or not observer.may_view():
        return {"status": "closed"}
    return counts | {
        "status": "trial",
        "asking": _asking(observer),
        "sitting": ahead[0].session.number,
        "restMs": _rest_ms(observer, ahead[0]),
        "trials": [_describe(observer, trial) for trial in ahead],
    }


def _rest_ms(observer: Observer, trial: Trial) -> float:
    """What is left of the break, if this trial opens a later sitting."""
    if trial.session.number == 1 or trial.session.viewing_seconds or trial.playbacks.exists():
        return 0
    playbacks = Playback.objects.filter(trial__session__observer=observer)
    last = playbacks.aggregate(last=Max("ended_at"))["last"] or timezone.now()
    return max(0.0, observer.experiment.break_minutes * 60 - (timezone.now() - last).total_seconds()) * 1000


def _describe(observer: Observer, trial: Trial) -> dict[str, Any]:
    experiment, shown = observer.experiment, trials.copies(observer, trial)
    return {
        "key": trial.key,
        "training": trial.role == Trial.Role.TRAINING,
        "caption": captions.of_trial(experiment, trial),
        "phases": [
            {"show": phase.show, "ms": phase.seconds and phase.seconds * 1000, "marking": phase.marking}
            for phase in phases(experiment.method, experiment.timing, shown["a"].fps is None)
        ],
        "media": {
            slot: {"url": reverse("trial-media", args=[observer.token, trial.key, slot])}
            | {key: getattr(copy, key) for key in ("width", "height", "frames", "fps")}
            for slot, copy in shown.items()
        },
    }
