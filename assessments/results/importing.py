"""Stores votes, scores and metric values that were read from files. Each import is all or nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from django.db import transaction

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange.building.scores import settled_scale, without_copies
from assessments.interchange.building.study import with_references
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.names import differ_in_extension, match_names, names_a_reference, pair_by_name, stem
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers, VoteTable
from assessments.models import (
    Clip,
    Condition,
    Experiment,
    Measurement,
    Observer,
    PublishedScore,
    Source,
    Trial,
    ViewingSession,
    Vote,
)
from assessments.models.clips import NAME_LENGTH
from assessments.results import importing_pairs
from assessments.results.importing_questions import further_by_key, settle_questions
from assessments.results.loading import load_study
from metrics.words import counted

_BATCH = 2000


@dataclass(frozen=True)
class Matches:
    """A file's names against an experiment's: those of `clips`, of sources (rated as references), and the rest."""

    clips: dict[str, str]
    references: dict[str, str]
    unmatched: list[str]


def match_clips(given: Mapping[str, ClipFacts], clips: Iterable[str], sources: Iterable[str]) -> Matches:
    to_clips = match_names(given, clips)
    # cat.jpg is more likely a coding of cat.png than that source itself.
    to_sources = {
        name: source
        for name, source in match_names((name for name in given if name not in to_clips), sources).items()
        if given[name].is_reference or not differ_in_extension(name, source)
    }
    return Matches(to_clips, to_sources, [name for name in given if name not in to_clips and name not in to_sources])


def find_clips(experiment: Experiment, given: Mapping[str, ClipFacts]) -> tuple[dict[str, Clip], list[str]]:
    """The experiment's clip for each name that has one, and the names that have none."""
    rows = list(experiment.clips.all())
    clips, references = ({row.name: row for row in rows if row.is_reference == kind} for kind in (False, True))
    matches = match_clips(given, clips, references)
    found = {name: clips[ours] for name, ours in matches.clips.items()}
    found |= {name: references[ours] for name, ours in matches.references.items()}
    if experiment.method.is_paired:
        found |= importing_pairs.match_by_facts(
            experiment, {name: given[name] for name in matches.unmatched}, found.values()
        )
    return found, [name for name in matches.unmatched if name not in found]


def loose_match_notes(found: Mapping[str, Clip]) -> list[str]:
    loose = [f"{name} as {clip.name}" for name, clip in found.items() if differ_in_extension(name, clip.name)]
    return (
        [
            f"{counted(len(loose), 'name matches', 'names match')} a clip only if the extension is ignored: "
            f"{some_names(loose)}."
        ]
        if loose
        else []
    )


def _with_known_sources(experiment: Experiment, facts: dict[str, ClipFacts]) -> dict[str, ClipFacts]:
    """For ACR-HR, where a file names no sources: cat_q2 and cat_ref belong to the experiment's cat.png."""
    known = list(experiment.sources.values_list("name", flat=True))
    result = dict(facts)
    for name, each in facts.items():
        if not each.source or names_a_reference(each.source):
            source, rest = pair_by_name(each.source or name, known)
            if source and rest != stem(each.source or name):  # not merely because it is the only one
                result[name] = replace(each, source=source)
    return result


def _check_lengths(names: Iterable[str]) -> None:
    if long := next((name for name in names if len(name) > NAME_LENGTH), None):
        raise TableError(f"{long[:40]}…", f"this name is longer than the limit of {NAME_LENGTH} characters.")


@transaction.atomic
def import_votes(
    experiment: Experiment, table: VoteTable, answers: Answers, kind: str = Observer.Kind.IMPORTED
) -> list[str]:
    """Names that match no clip become clips without files. Returns the notes."""
    experiment.lock()
    notes = list(table.notes)
    answers = replace(answers, scale=settled_scale(table, answers, table.metrics or MetricTable(), notes))
    _check_compatible(experiment, table, answers)
    metrics, table = table.metrics, settle_questions(experiment, table, notes, is_in_use=_is_in_use(experiment))
    further = further_by_key(experiment, table)
    _check_lengths([*table.clips, *table.observers])
    clips, unmatched = find_clips(experiment, table.clips)
    facts = table.clips
    if answers.method.reference == "hidden" and unmatched:
        facts = _with_known_sources(experiment, with_references(facts, notes))
    notes += loose_match_notes(clips)
    clips |= _create_clips(experiment, {name: facts[name] for name in unmatched})
    _check_distinct(experiment, clips)
    experiment.scale_low, experiment.scale_high = answers.scale.low, answers.scale.high
    experiment.lower_is_better = answers.scale.lower_is_better
    experiment.score_name = table.score_name
    experiment.simulated |= table.simulated
    if experiment.state == Experiment.State.DRAFT:
        experiment.state = Experiment.State.CLOSED
    experiment.save()
    PublishedScore.objects.bulk_create(
        PublishedScore(clip=clips[name], **each._asdict()) for name, each in table.scores.items()
    )
    _create_votes(experiment, table, further, clips, Observer.Kind.SIMULATED if table.simulated else kind)
    if metrics:
        notes += import_metrics(experiment, metrics)
    return notes


def check_votes(experiment: Experiment, table: VoteTable, answers: Answers) -> None:
    """Raises the TableError with which an import would refuse a table that does not fit what the experiment holds."""
    if _is_in_use(experiment):
        scale = settled_scale(table, answers, table.metrics or MetricTable(), [])
        _check_compatible(experiment, table, replace(answers, scale=scale))
        settle_questions(experiment, table, [], is_in_use=True)


def drop_copies_of_scores(experiment: Experiment, table: MetricTable) -> MetricTable:
    if experiment.method.is_paired:
        return table
    study = load_study(experiment)[0]
    means = study.published.score if study.published else study.votes.per_clip(study.votes.value)
    scores = {clip.name: float(mean) for clip, mean in zip(study.clips, means, strict=True) if math.isfinite(mean)}
    return without_copies(table, scores)


def _check_distinct(experiment: Experiment, clips: dict[str, Clip]) -> None:
    first: dict[int, str] = {}
    for name, clip in clips.items():
        if first.setdefault(clip.pk, name) != name:
            cause = f"{first[clip.pk]} and {name} are both the reference of one source. Mark only one as a reference."
            raise TableError(experiment.name, f"{cause} Nothing was imported.")


def _is_in_use(experiment: Experiment) -> bool:
    return experiment.has_votes() or experiment.state == Experiment.State.OPEN


def _check_compatible(experiment: Experiment, table: VoteTable, answers: Answers) -> None:
    cause = ""
    is_in_use = _is_in_use(experiment)
    if is_in_use and table.scores:
        cause = (
            "scores without votes cannot be mixed with other scores or votes. If the file holds the values of "
            "metrics, give it in the second box, “Metric values”."
        )
    elif is_in_use and PublishedScore.objects.filter(clip__experiment=experiment).exists():
        cause = "scores without votes cannot be mixed with other scores or votes."
    elif is_in_use and answers.scale != experiment.scale:
        cause = (
            f"its votes are on the scale {experiment.scale_low:g} to {experiment.scale_high:g}, which cannot change."
        )
    elif is_in_use and table.simulated != experiment.simulated:
        cause = "simulated votes and real ones cannot be mixed."
    elif known := sorted(set(table.observers) & set(experiment.observers.values_list("name", flat=True))):
        cause = f"it already has the observers {some_names(known)}. Their votes would be doubled."
    if cause:
        raise TableError(experiment.name, f"{cause} Nothing was imported.")


def _named(model: type[Source] | type[Condition], experiment: Experiment, names: Iterable[str]) -> dict[str, int]:
    """Ids by name, making the rows that are missing."""
    wanted = [name for name in dict.fromkeys(names) if name]
    _check_lengths(wanted)
    known = dict(model._default_manager.filter(experiment=experiment).values_list("name", "id"))
    ids = {name: known[ours] for name, ours in match_names(wanted, known).items()}
    new = [model(experiment=experiment, name=name) for name in wanted if name not in ids]
    model._default_manager.bulk_create(new)  # type: ignore[arg-type]
    return ids | {row.name: row.pk for row in new}


def _create_clips(experiment: Experiment, facts: dict[str, ClipFacts]) -> dict[str, Clip]:
    sources = _named(Source, experiment, (each.source for each in facts.values()))
    conditions = _named(Condition, experiment, (each.condition for each in facts.values()))
    references = {clip.source_id: clip for clip in experiment.clips.filter(is_reference=True).exclude(source=None)}
    clips = {}
    for name, each in facts.items():
        source_id = sources.get(each.source)
        clip = Clip(experiment=experiment, name=name, source_id=source_id, condition_id=conditions.get(each.condition))
        clip.is_reference, clip.codec, clip.kbps = each.is_reference, each.codec[:100], each.kbps
        clip.height, clip.bits_per_pixel = each.height, each.bits_per_pixel
        clip.paired_by_hand = each.is_unrelated
        if each.is_reference and source_id and references.setdefault(source_id, clip) is not clip:
            clip = references[source_id]
        clips[name] = clip
    Clip.objects.bulk_create({id(clip): clip for clip in clips.values() if clip.pk is None}.values(), _BATCH)
    return clips


def _create_votes(
    experiment: Experiment, table: VoteTable, further: list[dict[str, float]], clips: dict[str, Clip], kind: str
) -> None:
    observers = [Observer(experiment=experiment, name=name, kind=kind, revoked=True) for name in table.observers]
    Observer.objects.bulk_create(observers, _BATCH)
    sessions = {observer.name: ViewingSession(observer=observer, number=1) for observer in observers}
    ViewingSession.objects.bulk_create(sessions.values(), _BATCH)
    trials = [
        Trial(session=sessions[vote.observer], clip=clips[vote.clip], order=order, state=Trial.State.DONE)
        for order, vote in enumerate(table.votes)
    ]
    if table.choices:
        return importing_pairs.create_votes(table.choices, sessions, clips, further)
    Trial.objects.bulk_create(trials, _BATCH)
    # With no reference side on the trial, `value` is the clip's mark and `value_b` the reference's.
    votes = (
        Vote(
            trial=trial,
            value=vote.value,
            value_b=vote.reference_value,
            further=more,
            flaw="imported" if vote.flawed else "",
        )
        for trial, vote, more in zip(trials, table.votes, further, strict=True)
    )
    Vote.objects.bulk_create(votes, _BATCH)


def makes_clips(experiment: Experiment, table: MetricTable) -> bool:
    """A table of rates and qualities is a whole experiment, which needs no files and no votes."""
    has_curves = any(each.codec and (each.kbps or each.bits_per_pixel) for each in table.clips.values())
    return has_curves and not experiment.clips.exists()


@transaction.atomic
def import_metrics(experiment: Experiment, table: MetricTable) -> list[str]:
    """Replaces earlier imported values of the same metrics and clips. Names that match no clip are left out."""
    experiment.lock()
    _check_lengths(table.values)
    table = drop_copies_of_scores(experiment, table)
    if makes_clips(experiment, table):
        _check_lengths(table.clips)
        _create_clips(experiment, table.clips)
    clips, unmatched = find_clips(experiment, table.clips)
    if not clips:
        cause = f"none of its clips is named in the file, which has {some_names(unmatched)}."
        raise TableError(experiment.name, f"{cause} Add the clips, or import the votes, first.")
    rows = [
        Measurement(clip=clips[name], metric=metric, imported=True, score=value)
        if math.isfinite(value)
        else Measurement(clip=clips[name], metric=metric, imported=True, note="infinite")
        for metric, values in table.values.items()
        for name, value in values.items()
        if name in clips
    ]
    Measurement.objects.bulk_create(
        rows,
        _BATCH,
        update_conflicts=True,
        update_fields=["score", "note"],
        unique_fields=["clip", "metric", "imported"],
    )
    _fill_in_facts(experiment, {clip: table.clips[name] for name, clip in clips.items() if not clip.media.file_id})
    _keep_directions(experiment, table)
    return (
        table.notes
        + loose_match_notes(clips)
        + (
            [f"{counted(len(unmatched), 'name matches', 'names match')} no clip: {some_names(unmatched)}."]
            if unmatched
            else []
        )
    )


def _keep_directions(experiment: Experiment, table: MetricTable) -> None:
    """Those that the table states, unless the owner has described the metric already."""
    if stated := {name: {"higher_is_better": rises} for name, rises in table.directions.items()}:
        stored = Experiment.objects.filter(pk=experiment.pk)
        experiment.imported_metrics = stated | stored.values_list("imported_metrics", flat=True).get()
        stored.update(imported_metrics=experiment.imported_metrics)


def _fill_in_facts(experiment: Experiment, facts: dict[Clip, ClipFacts]) -> None:
    """Clips known only by name take the sources, conditions and rates that they lack."""
    lacking = {clip: each for clip, each in facts.items() if not clip.source_id and not clip.is_reference}
    sources = _named(Source, experiment, (each.source for each in lacking.values()))
    conditions = _named(
        Condition, experiment, (each.condition for clip, each in facts.items() if not clip.condition_id)
    )
    for clip, each in facts.items():
        clip.source_id = sources.get(each.source) if clip in lacking else clip.source_id
        clip.condition_id = clip.condition_id or conditions.get(each.condition)
        clip.codec, clip.kbps = clip.codec or each.codec[:100], clip.kbps or each.kbps
        clip.height, clip.bits_per_pixel = clip.height or each.height, clip.bits_per_pixel or each.bits_per_pixel
    Clip.objects.bulk_update(facts, ["source", "condition", "codec", "kbps", "height", "bits_per_pixel"], 200)
