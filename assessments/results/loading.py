"""An experiment's rows as the plain data that the analysis takes."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast
from django.urls import reverse

from assessments.analysis.study import Choices, ClipFacts, MetricValues, Study, Votes, some_names
from assessments.interchange.building import scores
from assessments.interchange.building.study import difference, published_scores
from assessments.interchange.export import Export
from assessments.interchange.names import natural_key
from assessments.interchange.roles import headings
from assessments.interchange.votes import GivenScore
from assessments.material import findings, sourceless
from assessments.material.progress import in_doubt
from assessments.methods import QUALITY, Criterion
from assessments.models import Experiment, Measurement, PluginRecord, PublishedScore, Vote
from assessments.models.clips import ALONE, UNRELATED
from assessments.models.viewing import restored
from assessments.reporting.clip_plots import Estimated
from assessments.results.raw_votes import marks_of, table_of
from assessments.results.stations import at, selection_in_words
from assessments.viewing.counting import standing
from metrics.artefacts import VISIBLE
from metrics.estimates import estimate_in
from metrics.pooling import POOLINGS, pooled
from metrics.registry import Metric, is_plugin
from metrics.words import counted

IMPORTED = "imported:"


class _VoteRow(NamedTuple):
    """`other_clip` is the second of a pair. `further` is JSON text, which is read only where it is needed."""

    clip: int
    other_clip: int | None
    observer: int
    value: float
    value_b: float | None
    reference_side: str
    is_flawed: bool
    further: str


def all_votes(experiment: Experiment) -> QuerySet[Vote]:
    return Vote.objects.filter(trial__session__observer__experiment=experiment)


def load_study(
    experiment: Experiment, *, with_flawed: bool = False, question: str = "", stations: Collection[int] = ()
) -> tuple[Study, list[int]]:
    """The study of the question with that key, or else of the first, and the ids of its observers.

    With the ids of `stations`, it is as if no vote had been given anywhere else.
    """
    left_out = standing.left_out(experiment)  # first, so that whoever is accepted has every vote among those read next
    rows, published = _vote_rows(experiment, stations), {} if stations else _published(experiment)
    rated = {clip for row in rows for clip in (row.clip, row.other_clip) if clip} | set(published)
    clips, names = _clips(experiment, rated), _names_of_voters(experiment, rows)
    clip_index = {pk: index for index, pk in enumerate(clips)}
    observer_index = {pk: index for index, pk in enumerate(names)}

    excluded = {observer_index[pk]: each for pk, each in left_out.items() if pk in observer_index}
    unaccepted = frozenset(index for index, each in excluded.items() if each.is_kept_out_by_checks)
    used = [row for row in rows if row.observer in observer_index and (with_flawed or not row.is_flawed)]
    votes, choices = _votes_and_choices(experiment, used, clip_index, observer_index)

    notes = [
        *_flawed_note(rows, with_flawed),
        *_missing_votes_notes(len(clips), len(rated), len(unaccepted), bool(stations)),
        *_doubt_note(experiment),
        *findings.warnings(experiment),
    ]
    metrics = load_metrics(experiment, clip_index, notes)  # which adds its own notes
    study = Study(
        method=scores.named(experiment.method, experiment.score_name),
        scale=experiment.scale,
        clips=tuple(clips.values()),
        observers=tuple(names.values()),
        votes=votes,
        metrics=tuple(metrics),
        published=published_scores([published.get(pk) for pk in clip_index]) if published else None,
        excluded={index: each.words for index, each in excluded.items()},
        notes=tuple(notes),
        simulated=experiment.simulated,
        choices=choices,
        by_checks=unaccepted,
        selection=selection_in_words(experiment, stations),
    )
    if experiment.criteria == (QUALITY,):
        return study, list(observer_index)
    studies = _by_question(study, experiment.criteria, used)
    chosen = studies.pop(question if question in studies else experiment.criteria[0].key)
    return replace(chosen, others=tuple(studies.values())), list(observer_index)


def _by_question(study: Study, criteria: Sequence[Criterion], rows: list[_VoteRow]) -> dict[str, Study]:
    """By key. `study` holds the `rows`' answers to the first, in their order. An imported vote may lack another."""
    first, *later = criteria
    study = replace(study, question=first.name, questions=tuple(each.name for each in criteria))
    studies = {first.key: study}
    further = json.loads(f"[{','.join(row.further for row in rows)}]")
    signs = np.array([restored(1, row.reference_side) for row in rows]) if study.method.is_comparative else 1
    for each in later:
        values = signs * np.array([answers.get(each.key) for answers in further], float) + 0.0  # never −0
        if study.choices:
            choices = replace(study.choices, won=values).where(np.isfinite(values))
            votes = choices.as_votes(len(study.clips), len(study.observers))
        else:
            choices, votes = None, replace(study.votes, value=values).where(np.isfinite(values))
        studies[each.key] = replace(study, question=each.name, votes=votes, choices=choices)
    return studies


def _vote_rows(experiment: Experiment, stations: Collection[int]) -> list[_VoteRow]:
    given = standing.usable_votes(experiment, with_flawed=True).filter(at(stations)).order_by("pk")
    columns = ("trial__clip", "trial__other", "trial__session__observer", "value", "value_b", "trial__reference_side")
    return list(
        map(
            _VoteRow._make,
            given.values_list(*columns, standing.whether(standing.IS_FLAWED), Cast("further", TextField())),
        )
    )


def _published(experiment: Experiment) -> dict[int, GivenScore]:
    rows = PublishedScore.objects.filter(clip__experiment=experiment).values_list("clip", "score", "ci95", "std", "n")
    return {clip: GivenScore(score, ci95, std, n) for clip, score, ci95, std, n in rows}


def _clips(experiment: Experiment, rated: set[int]) -> dict[int, ClipFacts]:
    """By id, in the order of their names. A reference is among them only if it was rated."""
    own = ("pk", "name", "is_reference", "contestant", "codec", "kbps", "bits_per_pixel", "height", "is_unrelated")
    clips = experiment.clips.annotate(is_unrelated=standing.whether(UNRELATED), alone=standing.whether(ALONE))
    rows = clips.values_list(*own, "alone", "source__name", "condition__name", "probed__height", named=True)
    kept = sorted(
        (row for row in rows if row.pk in rated or not row.is_reference), key=lambda row: natural_key(row.name)
    )
    # Reversing each of thousands of addresses would take longer than reading the clips.
    before, _, after = reverse("clip", args=[experiment.pk, 0]).rpartition("0")
    return {row.pk: _facts(row, f"{before}{row.pk}{after}") for row in kept}


def _names_of_voters(experiment: Experiment, rows: list[_VoteRow]) -> dict[int, str]:
    voters = {row.observer for row in rows}
    return {pk: name for pk, name in experiment.observers.values_list("pk", "name") if pk in voters}


def _votes_and_choices(
    experiment: Experiment, rows: list[_VoteRow], clip_index: dict[int, int], observer_index: dict[int, int]
) -> tuple[Votes, Choices | None]:
    """Only pair comparisons have choices."""
    method, sizes = experiment.method, (len(clip_index), len(observer_index))
    if method.is_paired:
        choices = Choices.from_rows(
            (clip_index[row.clip], clip_index[cast(int, row.other_clip)], observer_index[row.observer], row.value)
            for row in rows
        )
        return choices.as_votes(*sizes), choices

    def rating(row: _VoteRow) -> tuple[int, int, float]:
        value = difference(*marks_of(method, row.value, row.value_b, row.reference_side))
        return clip_index[row.clip], observer_index[row.observer], value

    return Votes.from_rows(map(rating, rows), *sizes), None


def _flawed_note(rows: list[_VoteRow], are_included: bool) -> Iterator[str]:
    if flawed := sum(row.is_flawed for row in rows):
        fate = "included" if are_included else "left out"
        yield f"{counted(flawed, 'vote')} came from flawed playback, and {'is' if flawed == 1 else 'are'} {fate}."


def _missing_votes_notes(clips: int, rated: int, unaccepted: int, is_filtered: bool) -> Iterator[str]:
    if rated and (unrated := clips - rated):
        which = "from the chosen stations" if is_filtered else "yet"
        yield f"{counted(unrated, 'clip has', 'clips have')} no votes {which}."
    if unaccepted:
        yield f"Left out: the votes of {counted(unaccepted, 'observer')} whom the checks have not accepted."


def _doubt_note(experiment: Experiment) -> Iterator[str]:
    if doubtful := in_doubt(experiment):
        yield (
            f"The pairing of {counted(len(doubtful), 'clip')} with the source is in doubt, and so are the metrics' "
            f"values for {some_names(doubtful, 8)}."
        )


def _facts(row: Any, url: str) -> ClipFacts:
    return ClipFacts(
        name=row.name,
        source=row.source__name or "",
        condition=row.condition__name or ("reference" if row.is_reference else ""),
        is_reference=row.is_reference,
        codec=row.contestant or row.codec,
        kbps=row.kbps,
        url=url,
        bits_per_pixel=row.bits_per_pixel,
        height=row.height or row.probed__height,
        is_unrelated=row.is_unrelated,
        has_incidental_codec=row.alone and not row.contestant,
    )


def load_metrics(experiment: Experiment, clip_index: dict[int, int], notes: list[str]) -> list[MetricValues]:
    """Of each of our own metrics, only values of one version: a fit must not mix two definitions."""
    values: dict[tuple[bool, str], np.ndarray] = defaultdict(lambda: np.full(len(clip_index), np.nan))
    reasons: Counter[tuple[str, str]] = Counter()
    rows = Measurement.objects.filter(clip__experiment=experiment).order_by("pk")
    alone = set(experiment.clips.filter(ALONE).values_list("pk", flat=True))
    counts = Counter(rows.filter(imported=False).values_list("metric", "version"))
    versions = dict(sorted(counts, key=lambda each: (counts[each], each[1])))
    known = _as_measured(experiment, versions)
    for clip, name, imported, version, score, note in rows.values_list(
        "clip", "metric", "imported", "version", "score", "note"
    ):
        is_due = name in known and (name in experiment.metrics or (clip in alone and not is_plugin(known[name])))
        is_ours = not imported and is_due and version == versions[name]
        if clip not in clip_index or not (imported or is_ours):
            continue
        if score is not None or imported:
            values[imported, name][clip_index[clip]] = np.inf if score is None else score
        else:
            reasons[known[name].label, note] += 1
    notes += sourceless.unmeasured(experiment)
    notes += [
        f"{label} has no value for {counted(count, 'clip')}. {why}" for (label, why), count in reasons.most_common(6)
    ]
    ours = [
        MetricValues(
            m.name,
            m.label,
            values[False, m.name],
            m.unit,
            m.higher_is_better,
            experiment.metric_version(replace(m, version=versions[m.name])),
            m.digits,
        )
        for m in known.values()
        if (False, m.name) in values
    ]
    ours += _pooled_otherwise(experiment, ours, known, clip_index) if experiment.pooling else []
    ours += _bit_rates(experiment, clip_index) if alone else []
    labels = {metric.label.casefold() for metric in ours}
    for (imported, name), given in values.items():
        if imported:
            label, rises = label_and_direction(experiment, name)
            if label.casefold() in labels:
                label += " (imported)"
            ours.append(MetricValues(IMPORTED + name, label, given, higher_is_better=rises, version="imported"))
    return ours


def _as_measured(experiment: Experiment, versions: dict[str, int]) -> dict[str, Metric]:
    """The metrics that have these versions' values, in the usual order."""
    return {
        name: PluginRecord.objects.as_measured(metric, versions[name])
        for name, metric in experiment.known_metrics.items()
        if name in versions
    }


def _bit_rates(experiment: Experiment, clip_index: dict[int, int]) -> list[MetricValues]:
    """Of video, and for each pixel of a still. Across scenes, more bits need not be better."""
    per_second, per_pixel = np.full((2, len(clip_index)), np.nan)
    for clip, kbps, bits in experiment.clips.values_list("pk", "kbps", "bits_per_pixel"):
        if clip in clip_index and kbps:
            per_second[clip_index[clip]] = kbps
        elif clip in clip_index and bits:
            per_pixel[clip_index[clip]] = bits
    both = (
        MetricValues("kbps", "Bit rate", per_second, "kbit/s", version="of the file", digits=0),
        MetricValues("bits_per_pixel", "Bits per pixel", per_pixel, version="of the file"),
    )
    return [each for each in both if np.isfinite(each.values).any()]


def _pooled_otherwise(
    experiment: Experiment, means: list[MetricValues], known: dict[str, Metric], clip_index: dict[int, int]
) -> list[MetricValues]:
    """From the frames' own values where an earlier release stored no such summary."""
    found, kind = [], experiment.pooling
    for mean in means:
        values = np.full(len(clip_index), np.nan)
        rows = Measurement.objects.filter(clip__experiment=experiment, metric=mean.name, imported=False)
        for row in rows.defer("series") if known[mean.name].higher_is_better else ():
            if row.clip_id in clip_index and np.isfinite(mean.values[clip_index[row.clip_id]]):
                held = row.details if kind in row.details else pooled(known[mean.name], row.series.get("value", []))
                values[clip_index[row.clip_id]] = held.get(kind)
        if np.isfinite(values).any():
            found.append(
                replace(mean, name=f"{mean.name}.{kind}", label=f"{mean.label}, {POOLINGS[kind]}", values=values)
            )
    return found


def label_and_direction(experiment: Experiment, name: str) -> tuple[str, bool | None]:
    """An imported metric's label, and whether higher is better. A well-known one has its direction to begin with."""
    given = experiment.imported_metrics.get(name, {})
    return given.get("label", name), given.get("higher_is_better", headings.direction(name))


def load_estimates(experiment: Experiment) -> dict[str, list[Estimated]]:
    """By each chosen estimator's label, the clips that have both its estimate and their true PSNR."""
    labels = {metric.name: metric.label for metric in experiment.chosen_metrics if metric.estimates_psnr}
    rows = Measurement.objects.filter(clip__experiment=experiment, clip__is_reference=False, imported=False)
    true = dict(rows.filter(metric="psnr").values_list("clip", "score"))
    found: dict[str, list[Estimated]] = {label: [] for label in labels.values()}
    columns = ("metric", "clip", "clip__name", "score", "details")
    for metric, clip, name, score, details in rows.filter(metric__in=labels).order_by("clip").values_list(*columns):
        if (
            "is_rung" not in details
            and (psnr := true.get(clip)) is not None
            and (estimate := estimate_in(details | {"value": score}))
        ):
            url = reverse("clip", args=[experiment.pk, clip])
            found[labels[metric]].append(Estimated(name, url, psnr, estimate, details.get("fdr")))
    return {label: clips for label, clips in found.items() if clips}


def artefacts_by_condition(experiment: Experiment) -> dict[str, list[dict[str, float | None]]]:
    rows = Measurement.objects.filter(clip__experiment=experiment, clip__is_reference=False, imported=False)
    rows = rows.filter(metric__in=[name for name in VISIBLE if name in experiment.metrics])
    found: dict[str, dict[int, dict[str, float | None]]] = defaultdict(lambda: defaultdict(dict))
    for condition, clip, name, score in rows.values_list("clip__condition__name", "clip", "metric", "score"):
        found[condition or "No condition"][clip][name] = score
    return {name: list(found[name].values()) for name in sorted(found, key=natural_key)}


def _names_left_out(experiment: Experiment) -> set[str]:
    left_out = standing.left_out(experiment)
    return {name for pk, name in experiment.observers.values_list("pk", "name") if pk in left_out}


def raw_votes(experiment: Experiment) -> Export:
    """Every vote as given, training and flawed ones too, in a layout that `vqweb analyse` and the import read back."""
    rows = all_votes(experiment).order_by("trial__session__observer", "trial__session__number", "trial__order")
    return table_of(experiment, rows, _names_left_out(experiment))


def observer_details(experiment: Experiment) -> Export:
    columns = ("name", "participant_id", "language", "age_band", "expertise", "vision", "consented_at", "consent_text")
    left_out, rows = _names_left_out(experiment), []
    for name, *answers, consented_at, consent_text in standing.observers(experiment).values_list(*columns):
        when = consented_at and consented_at.isoformat(timespec="seconds")
        rows.append([name, *answers, when, consent_text, name in left_out])
    return Export("Panel", ["observer", "outside_id", *columns[2:], "not_accepted"], rows).marked(experiment.simulated)
