"""Where an experiment departs from the standard by the experimenter's choice, and the words that were read in it."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from django.db.models import Count, Q

from assessments.models import Experiment, WordingVersion
from assessments.models.clips import ALONE
from assessments.reporting import quoting
from assessments.reporting.quoting import Quoted, ReadWording
from assessments.reporting.record import departures
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import BASE
from metrics.words import counted


def of_settings(experiment: Experiment) -> list[str]:
    """All but those of the words, which can differ from one observer to the next."""
    found = departures(experiment.method, experiment.timing, experiment.design, experiment.grey_level)
    return [*found, *_of_questions(experiment), *_of_clips(experiment)]


def planned_departures(experiment: Experiment) -> list[str]:
    """With the words as they now stand."""
    shown = composing.compose(experiment, experiment.language or BASE, composing.written(experiment))["shown"]
    return of_settings(experiment) + quoting.departures(shown["changed"])


def _of_questions(experiment: Experiment) -> Iterator[str]:
    rating = experiment.rating_scale
    if rating and rating.is_continuous:
        yield "the scale is continuous, not of 5 grades"
    elif rating and rating.scale != experiment.method.scale:
        yield f"the scale has {len(rating.places)} grades, not 5"
    if len(experiment.criteria) > 1:
        yield f"each showing ends in {len(experiment.criteria)} questions, not one"


def _of_clips(experiment: Experiment) -> Iterator[str]:
    counts = experiment.clips.aggregate(
        captioned=Count("pk", filter=~Q(caption="")),
        picked=Count("pk", filter=Q(is_for_training=True)),
        sourceless=Count("pk", filter=ALONE),
        changed=Count("pk", filter=Q(playback_copy__first_sha256__gt="")),
    )
    if counts["captioned"]:
        yield f"{counted(counts['captioned'], 'clip is', 'clips are')} shown with a caption"
    if counts["picked"] and experiment.training_trials:
        yield f"the experimenter picked {counted(counts['picked'], 'clip')} for training"
    if experiment.fits_screen:
        yield "each picture is fitted to the screen, not shown pixel for pixel"
    if counts["sourceless"]:
        yield f"{counted(counts['sourceless'], 'clip has', 'clips have')} no source"
    if counts["changed"]:
        changed = counted(counts["changed"], "playback copy was", "playback copies were")
        yield f"{changed} freed, and came out otherwise when remade, so later observers may have seen other pictures"


def quoted(experiment: Experiment, version: WordingVersion) -> tuple[Quoted, ...]:
    names = {each.key: each.name for each in experiment.criteria}
    shown = version.words["shown"]
    return tuple(
        Quoted(
            names.get(each["key"], each["key"]),
            each["text"],
            tuple((place, label) for place, label in zip(shown["places"], each["labels"], strict=True) if label),
        )
        for each in shown["questions"]
    )


def read_wordings(experiment: Experiment, numbers: Collection[int | None]) -> list[ReadWording]:
    return [
        ReadWording(each.number, each.language, quoted(experiment, each), tuple(each.words["shown"]["changed"]))
        for each in experiment.wording_versions.filter(number__in=[number for number in numbers if number])
    ]
