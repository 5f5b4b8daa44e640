"""An experiment's rows as the plain data that the analysis takes."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from django.db.models import F, QuerySet
from django.urls import reverse

from assessments.analysis.study import Choices, ClipFacts, MetricValues, Study, Votes, some_names
from assessments.interchange.building import scores
from assessments.interchange.building.study import difference, published_scores
from assessments.interchange.export import Export
from assessments.interchange.names import natural_key
from assessments.interchange.roles import headings
from assessments.interchange.votes import GivenScore
from assessments.material import findings
from assessments.material.progress import in_doubt
from assessments.models import Clip, Experiment, Measurement, PublishedScore, Vote
from assessments.reporting.clip_plots import Estimated
from assessments.results.raw_votes import marks, table_of
from assessments.viewing.counting import standing
from metrics.artefacts import VISIBLE
from metrics.estimates import estimate_in
from metrics.pooling import POOLINGS, pooled
from metrics.registry import METRICS
from metrics.words import counted

IMPORTED = "imported:"


def all_votes(experiment: Experiment) -> QuerySet[Vote]:
    return Vote.objects.filter(trial__session__observer__experiment=experiment)


def load_study(experiment: Experiment, *, with_flawed: bool = False) -> tuple[Study, list[int]]:
    """The study, and the ids of its observers."""
    left_out = standing.left_out(experiment)  # first, so that whoever is accepted has every vote among those read next
    columns = ("trial__clip", "trial__session__observer", "value", "value_b", "trial__reference_side", "trial__other")
    given = standing.usable_votes(experiment, with_flawed=True)
    rows = list(given.order_by("pk").values_list(*columns, standing.whether(standing.IS_FLAWED)))
    published = {
        row[0]: GivenScore(*row[1:])
        for row in PublishedScore.objects.filter(clip__experiment=experiment).values_list(
            "clip", "score", "ci95", "std", "n"
        )
    }
    rated, voters = (
        {each for row in rows for each in (row[0], row[5]) if each} | set(published),
        {row[1] for row in rows},
    )
    clips = experiment.clips.select_related("source", "condition").defer("probed", "aligned", "source__probed")
    clips = clips.annotate(probed_height=F("probed__height"))
    kept = sorted(
        (clip for clip in clips if clip.pk in rated or not clip.is_reference), key=lambda c: natural_key(c.name)
    )
    people = [(pk, name) for pk, name in experiment.observers.values_list("pk", "name") if pk in voters]
    clip_index = {clip.pk: index for index, clip in enumerate(kept)}
    observer_index = {row[0]: index for index, row in enumerate(people)}
    excluded = {observer_index[pk]: each for pk, each in left_out.items() if pk in observer_index}
    unaccepted = frozenset(index for index, each in excluded.items() if each.is_kept_out_by_checks)
    used = [row for row in rows if (with_flawed or not row[-1]) and row[1] in observer_index]
    votes = (
        (clip_index[clip], observer_index[observer], difference(*marks(experiment, value, value_b, side)))
        for clip, observer, value, value_b, side, *_ in used
    )
    choices = None
    if experiment.method.is_paired:
        choices = Choices.from_rows((clip_index[r[0]], clip_index[r[5]], observer_index[r[1]], r[2]) for r in used)
    notes = []
    if flawed := sum(bool(row[-1]) for row in rows):
        notes.append(
            f"{counted(flawed, 'vote')} came from flawed playback, and {'is' if flawed == 1 else 'are'} "
            f"{'included' if with_flawed else 'left out'}."
        )
    if rated and (unrated := len(kept) - len(rated)):
        notes.append(f"{counted(unrated, 'clip has', 'clips have')} no votes yet.")
    if unaccepted:
        notes.append(
            f"Left out: the votes of {counted(len(unaccepted), 'observer')} whom the checks have not accepted."
        )
    if doubtful := in_doubt(experiment):
        notes.append(
            f"The pairing of {counted(len(doubtful), 'clip')} with the source is in doubt, and so are the metrics' "
            f"values for {some_names(doubtful, 8)}."
        )
    notes += findings.warnings(experiment)
    study = Study(
        scores.named(experiment.method, experiment.score_name),
        experiment.scale,
        tuple(map(_facts, kept)),
        tuple(row[1] for row in people),
        choices.as_votes(len(kept), len(people)) if choices else Votes.from_rows(votes, len(kept), len(people)),
        tuple(load_metrics(experiment, clip_index, notes)),
        published_scores([published.get(clip.pk) for clip in kept]) if published else None,
        {index: each.words for index, each in excluded.items()},
        tuple(notes),
        experiment.simulated,
        choices,
        unaccepted,
    )
    return study, list(observer_index)


def _facts(clip: Clip) -> ClipFacts:
    condition = clip.condition.name if clip.condition else "reference" if clip.is_reference else ""
    source = clip.source.name if clip.source else ""
    return ClipFacts(
        clip.name,
        source,
        condition,
        clip.is_reference,
        clip.contestant or clip.codec,
        clip.kbps,
        clip.get_absolute_url(),
        clip.bits_per_pixel,
        clip.height or getattr(clip, "probed_height", None),
    )


def load_metrics(experiment: Experiment, clip_index: dict[int, int], notes: list[str]) -> list[MetricValues]:
    """Of each of our own metrics, only values of one version: a fit must not mix two definitions."""
    values: dict[tuple[bool, str], np.ndarray] = defaultdict(lambda: np.full(len(clip_index), np.nan))
    reasons: Counter[tuple[str, str]] = Counter()
    rows = Measurement.objects.filter(clip__experiment=experiment).order_by("pk")
    counts = Counter(rows.filter(imported=False).values_list("metric", "version"))
    versions = dict(sorted(counts, key=lambda each: (counts[each], each[1])))
    for clip, name, imported, version, score, note in rows.values_list(
        "clip", "metric", "imported", "version", "score", "note"
    ):
        is_ours = not imported and name in experiment.metrics and name in METRICS and version == versions.get(name)
        if clip not in clip_index or not (imported or is_ours):
            continue
        if score is not None or imported:
            values[imported, name][clip_index[clip]] = np.inf if score is None else score
        else:
            reasons[METRICS[name].label, note] += 1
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
        for m in METRICS.values()
        if (False, m.name) in values
    ]
    ours += _pooled_otherwise(experiment, ours, clip_index) if experiment.pooling else []
    labels = {metric.label.casefold() for metric in ours}
    for (imported, name), given in values.items():
        if imported:
            label, rises = label_and_direction(experiment, name)
            if label.casefold() in labels:
                label += " (imported)"
            ours.append(MetricValues(IMPORTED + name, label, given, higher_is_better=rises, version="imported"))
    return ours


def _pooled_otherwise(
    experiment: Experiment, means: list[MetricValues], clip_index: dict[int, int]
) -> list[MetricValues]:
    """From the frames' own values where an earlier release stored no such summary."""
    found, kind = [], experiment.pooling
    for mean in means:
        values = np.full(len(clip_index), np.nan)
        rows = Measurement.objects.filter(clip__experiment=experiment, metric=mean.name, imported=False)
        for row in rows.defer("series") if METRICS[mean.name].higher_is_better else ():
            if row.clip_id in clip_index and np.isfinite(mean.values[clip_index[row.clip_id]]):
                held = row.details if kind in row.details else pooled(METRICS[mean.name], row.series.get("value", []))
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
