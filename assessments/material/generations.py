"""Measuring an experiment again beside numbers that may have been published, and choosing which are in use."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice

from django.db import transaction
from django.db.models import Max, Q

from assessments.material.intake import Refused
from assessments.models import Clip, Experiment, Generation, Job, KeptMeasurement, KeptPairing, Measurement, Source
from assessments.models.generations import todays_versions
from assessments.queue import again
from assessments.queue.scheduling import lacking_metrics, paired_by_an_earlier_release, schedule
from metrics.words import counted

STALE = "That page was out of date, so nothing was changed. Here is how things stand now."
_BATCH = 50  # each measurement holds a value for every frame


def is_outdated(experiment: Experiment) -> bool:
    """Whether this release would pair or measure otherwise, and must leave that to the owner."""
    earlier = Q(pk=None)
    for metric in experiment.chosen_metrics:
        earlier |= Q(metric=metric.name, version__lt=metric.version)
    measurements = Measurement.objects.filter(earlier, clip__experiment=experiment, imported=False)
    is_earlier = paired_by_an_earlier_release(experiment).exists() or measurements.exists()
    return is_earlier and bool(experiment.why_frozen())


def ways_to_begin(experiment: Experiment) -> list[bool]:
    """The values of `as_stored` with which measuring again would give what the experiment does not have yet."""
    if not experiment.why_frozen() or not experiment.clips.filter(again.COMPARED).exists():
        return []
    had = {each.as_stored for each in experiment.generations.all() if each.is_todays and each.may_be_used}
    if not is_outdated(experiment):
        had.add(experiment.as_stored)
    return [way for way in (experiment.as_stored, not experiment.as_stored) if way not in had]


def next_number(experiment: Experiment) -> int:
    return (experiment.generations.aggregate(last=Max("number"))["last"] or 1) + 1


def _in_use(experiment: Experiment) -> Generation:
    """The first gets its row when there is first something to keep."""
    found = experiment.generations.in_use()
    return found or experiment.generations.create(number=1, turn=1, as_stored=experiment.as_stored)


@transaction.atomic
def begin(experiment: Experiment, as_stored: bool | None = None, number: int | None = None) -> None:
    """Starts generation `number`, by default the next. If there is one like it already, nothing changes."""
    experiment.lock()
    as_stored = experiment.as_stored if as_stored is None else as_stored
    if as_stored not in ways_to_begin(experiment):
        return
    if number not in (None, next_number(experiment)):
        raise Refused(STALE)
    _in_use(experiment)
    experiment.generations.create(number=next_number(experiment), versions=todays_versions(), as_stored=as_stored)
    schedule(experiment)


@transaction.atomic
def stop(experiment: Experiment, number: int) -> None:
    """Gives up a generation that was never in use."""
    experiment.lock()
    experiment.generations.filter(number=number, turn=None).update(is_stopped=True)
    schedule(experiment)


def why_no_exchange(experiment: Experiment) -> str:
    """Jobs are derived, so what is lacking is asked too: a restored backup has no jobs yet."""
    jobs = experiment.jobs.filter(kind__in=(Job.Kind.AGAIN, Job.Kind.MEASURE))
    if failed := jobs.filter(state=Job.State.FAILED).count():
        return (
            f"{counted(failed, 'job')} failed, and the numbers are exchanged only whole. Retry first. If one metric "
            "keeps failing, drop it in the settings and then retry."
        )
    pairing = experiment.jobs.filter(kind__in=(Job.Kind.PROBE, Job.Kind.ALIGN)).exclude(state=Job.State.FAILED)
    clips = experiment.clips.all()
    if (
        jobs.exists()
        or pairing.exists()
        or any(lacking_metrics(experiment, clips.exclude(aligned=None)).values())
        or any(again.lacking(experiment, each, clips) for each in experiment.generations.on_offer())
    ):
        return "Some clips are still being measured."
    return ""


@transaction.atomic
def use(experiment: Experiment, number: int, turn: int) -> None:
    """Puts a generation in use, whole, and keeps the one that was. Playback copies stay: observers saw them.

    `turn` is that of the generation which the asker saw in use, so that a request can take effect only once.
    """
    experiment.lock()
    leaving, wanted = experiment.generations.in_use(), experiment.generations.filter(number=number).first()
    if leaving and wanted == leaving:
        return
    if not leaving or not wanted or leaving.turn != turn or not wanted.may_be_used:
        raise Refused(STALE)
    if reason := why_no_exchange(experiment):
        raise Refused(reason)
    _put_away(experiment, leaving)
    _bring_pairings(experiment, wanted)
    _bring_measurements(experiment, wanted)
    wanted.turn, experiment.as_stored = turn + 1, wanted.as_stored
    wanted.save(update_fields=["turn"])
    experiment.save(update_fields=["as_stored"])
    schedule(experiment)


def change_settings(before: Experiment, experiment: Experiment, metrics: Collection[str]) -> None:
    """Takes these metrics' values out of use. Those that may have been published come back with their settings."""
    experiment.jobs.filter(kind__in=(Job.Kind.MEASURE, Job.Kind.AGAIN)).delete()
    if experiment.why_frozen():
        generation = _in_use(experiment)
        _put_away(before, generation, metrics)
        _bring_measurements(experiment, generation, metrics)
    else:
        Measurement.objects.filter(clip__experiment=experiment, metric__in=metrics, imported=False).delete()


def _put_away(experiment: Experiment, generation: Generation, metrics: Collection[str] | None = None) -> None:
    """Moves the measurements in use, of all metrics or of some, into their generation."""
    kept = {}
    for clip in experiment.clips.filter(again.COMPARED).select_related("source"):
        facts = {"probed": clip.media.probed, "aligned": clip.aligned, "refusal": clip.refusal}
        kept[clip.pk] = KeptPairing.objects.update_or_create(generation=generation, clip=clip, defaults=facts)[0].pk
    own = Measurement.objects.filter(clip__in=experiment.clips.filter(again.COMPARED), imported=False)
    own = own if metrics is None else own.filter(metric__in=metrics)
    rows = own.values("clip", "metric", *KeptMeasurement.RESULT).iterator(_BATCH)
    while batch := list(islice(rows, _BATCH)):
        KeptMeasurement.objects.bulk_create(
            [
                KeptMeasurement(pairing_id=kept[row.pop("clip")], settings=experiment.settings_of(row["metric"]), **row)
                for row in batch
            ],
            update_conflicts=True,
            unique_fields=["pairing", "metric", "settings"],
            update_fields=KeptMeasurement.RESULT,
        )
    own.only("pk").delete()


def _bring_pairings(experiment: Experiment, generation: Generation) -> None:
    absent = experiment.clips.filter(again.COMPARED).exclude(kept_pairings__generation=generation)
    absent.update(aligned=None, refusal=f"It was first paired after {generation} was in use.")
    for kept in generation.pairings.select_related("clip__source"):
        Clip.objects.filter(pk=kept.clip_id).update(aligned=kept.aligned, refusal=kept.refusal)
        if kept.probed:
            media = kept.clip.media
            rows = Source.objects if isinstance(media, Source) else Clip.objects
            rows.filter(pk=media.pk).update(probed=kept.probed)


def _bring_measurements(experiment: Experiment, generation: Generation, metrics: Collection[str] | None = None) -> None:
    kept = KeptMeasurement.objects.filter(pairing__generation=generation)
    names = set(kept.values_list("metric", flat=True)) if metrics is None else metrics
    for name in sorted(names):
        fitting = kept.filter(metric=name, settings=experiment.settings_of(name))
        rows = fitting.values("pairing__clip", *KeptMeasurement.RESULT).iterator(_BATCH)
        while batch := list(islice(rows, _BATCH)):
            Measurement.objects.bulk_create(
                Measurement(clip_id=row.pop("pairing__clip"), metric=name, **row) for row in batch
            )
