"""The subjective half of an analysis: who counts, and what they thought."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assessments.analysis.pairs import notes as pair_notes
from assessments.analysis.pairs import scaling
from assessments.analysis.pairs.scaling import Scaling
from assessments.analysis.scores import intervals, models
from assessments.analysis.scores.screening import RULES, Screening, screen
from assessments.analysis.study import Flags, Floats, Ints, Scores, Study, Votes, finite, group_mean, some_names
from assessments.methods import Method
from metrics import words

FORMAL_PANEL = 15


@dataclass(frozen=True)
class ObserverResult:
    """`rejected` covers both screening and exclusion by hand. A kept observer may have a `reason` too, as a flag."""

    name: str
    votes: int
    rejected: bool
    by_hand: bool
    reason: str
    bias: float | None
    inconsistency: float | None


@dataclass(frozen=True, eq=False)
class Opinions:
    """`counted` holds the values behind `scores`; `unscreened` is the plain mean with every observer kept.

    `ci95_t` holds the half-widths by Student's t, where the scores' own `ci95` is the standards'.
    Pairs have a `scaling`, and each observer's `likelihoods` with the `outliers` among them, whether rejected or not.
    """

    scores: Scores
    unscreened: Scores
    counted: Votes
    observers: tuple[ObserverResult, ...]
    model: str
    screening: Screening
    sos: float | None
    notes: tuple[str, ...]
    ci95_t: Floats | None = None
    scaling: Scaling | None = None
    likelihoods: Floats | None = None
    outliers: Screening | None = None

    @property
    def panel(self) -> int:
        return int(np.count_nonzero(self.counted.count_per_observer()))


def offered(method: Method) -> tuple[dict[str, str], dict[str, str]]:
    """The rules of screening and the models that suit it. The first of each is the default."""
    return (scaling.RULES, scaling.MODELS) if method.is_paired else (RULES, models.MODELS)


def check_offered(method: Method, rule: str, model: str) -> None:
    for value, choices in zip((rule, model), offered(method), strict=True):
        if value not in choices and not value == model == "mean":
            raise ValueError(f"“{value}” is not one of: {', '.join(choices)}. Those are for {method.label}.")


def form_opinions(study: Study, rule: str, model: str, crush: bool, *, seek_outliers: bool = True) -> Opinions:
    """Among pairs, outliers are flagged even with no rule. That takes a fit for each observer, and can be skipped."""
    if study.published is not None:
        asked = rule != "none" or model != "mean"
        note = ("Only scores were given, not votes, so no screening or model could be applied.",) if asked else ()
        given = study.published
        return Opinions(given, given, study.votes, (), "mean", Screening(), None, note, intervals.of_published(given))
    if study.choices is not None:
        check_offered(study.method, rule, model)
        return _of_choices(study, rule, "thurstone" if model == "mean" else model, seek_outliers)
    notes: list[str] = []
    raw = study.votes.averaged()
    invited = raw.where(~np.isin(raw.observer, list(study.excluded)))
    screening = screen(rule, invited, study.method)
    kept = invited.where(~np.isin(invited.observer, list(screening.rejected)))
    values, reference = raw, np.zeros(len(study.clips), bool)
    if study.method.reference == "hidden":
        values = _differences(study, raw, crush, notes)
        reference = np.array([clip.is_reference for clip in study.clips], bool)
    counted = values.where(np.isin(values.observer, kept.observer))
    # A reference's DV is the top of the scale by definition, which says nothing of an observer's habits.
    rated = counted.where(~reference[counted.clip])
    scores, model, weights = _model_scores(study, rated, model, notes)
    plain = models.mean_scores(counted)
    grade = study.scale.grade if study.is_rescaled else 1
    ci95_t = np.where(reference, plain.ci95, intervals.of_votes(rated, scores.score, model, weights, grade))
    scores = Scores(*(np.where(reference, vars(plain)[key], value) for key, value in vars(scores).items()))
    bias, inconsistency = models.habits(
        values.where(~reference[values.clip]), (scores if model == "weighted" else plain).score
    )
    observers = _observers(study, screening, raw.count_per_observer(), bias, inconsistency)
    sos = None if study.method.continuous else models.sos_parameter(models.mean_scores(kept), study.scale)
    notes += _screening_notes(study, counted, screening) + _interval_notes(plain, reference)
    return Opinions(scores, models.mean_scores(values), counted, observers, model, screening, sos, tuple(notes), ci95_t)


def _observers(
    study: Study, screening: Screening, counts: Ints, bias: Floats, inconsistency: Floats
) -> tuple[ObserverResult, ...]:
    reasons = screening.flagged | screening.rejected | dict(study.excluded)
    return tuple(
        ObserverResult(
            name,
            int(counts[index]),
            index in screening.rejected or index in study.excluded,
            index in study.excluded and index not in study.by_checks,
            reasons.get(index, ""),
            finite(bias[index]),
            finite(inconsistency[index]) if counts[index] > 1 else None,
        )
        for index, name in enumerate(study.observers)
    )


def _scaled_scores(scaled: Scaling, votes: Votes) -> Scores:
    error = np.full(votes.clip_count, np.nan)
    for part in scaled.parts:
        error[part.clips] = scaled.error(part.clips, np.eye(len(part.clips))) if part.observers > 1 else np.nan
    unknown = np.full(votes.clip_count, np.nan)
    return Scores(scaled.score, models.Z95 * error, unknown, votes.averaged().count_per_clip())


def _of_choices(study: Study, rule: str, model: str, seek_outliers: bool) -> Opinions:
    assert study.choices
    sizes, unknown = (len(study.clips), len(study.observers)), np.full(len(study.observers), np.nan)
    invited = study.choices.where(~np.isin(study.choices.observer, list(study.excluded)))
    likelihoods = scaling.likelihoods(study, invited) if seek_outliers or rule != "none" else unknown
    outliers = scaling.outliers(likelihoods)
    screening = outliers if rule != "none" else Screening(flagged=outliers.rejected)
    kept = invited.where(~np.isin(invited.observer, list(screening.rejected)))
    scaled, counted = scaling.scale_study(study, kept, model), kept.as_votes(*sizes)
    scores = of_all = _scaled_scores(scaled, counted)
    if len(kept.won) < len(study.choices.won):
        of_all = _scaled_scores(scaling.scale_study(study, study.choices, model), study.votes)
    ci95_t = scores.ci95 / models.Z95 * intervals.student(scaled.freedom)
    observers = _observers(study, screening, study.votes.count_per_observer() // 2, unknown, unknown)
    notes = (*pair_notes.notes(study, scaled, ci95_t), *_screening_notes(study, counted, screening))
    found = scores, of_all, counted, observers, model, screening, None, notes, ci95_t
    return Opinions(*found, scaled, likelihoods, outliers)


def _reference_of_clip(study: Study) -> Ints:
    of_source = {clip.source: index for index, clip in enumerate(study.clips) if clip.is_reference and clip.source}
    return np.array([of_source.get(clip.source, -1) for clip in study.clips], np.intp)


def _differences(study: Study, votes: Votes, crush: bool, notes: list[str]) -> Votes:
    if crush and study.scale.lower_is_better:
        notes.append("Crushing is defined only for a scale on which higher is better, so it was not applied.")
        crush = False
    elif crush and study.is_rescaled:
        notes.append("Crushing is defined for five grades, so the votes were mapped to those for it, and back.")
    values = models.differential_votes(votes, _reference_of_clip(study), study.scale, crush)
    orphans = np.flatnonzero((votes.count_per_clip() > 0) & (values.count_per_clip() == 0))
    if len(orphans):
        names = some_names(study.clips[index].name for index in orphans)
        notes.append(
            f"The hidden reference is missing or unrated for {words.counted(len(orphans), 'clip')}, so no "
            f"DMOS: {names}."
        )
    if unpaired := len(votes.value) - len(values.value) - int(votes.count_per_clip()[orphans].sum()):
        notes.append(
            f"{words.counted(unpaired, 'vote was', 'votes were')} left out, as that observer has not rated "
            "the hidden reference."
        )
    return values


def _model_scores(study: Study, votes: Votes, model: str, notes: list[str]) -> tuple[Scores, str, Floats | None]:
    if model == "bias-removed" and votes.count_per_observer().max(initial=0) > 1:
        return models.bias_removed_scores(votes), model, None
    if model == "bias-removed":
        notes.append("Nobody has rated two clips, so no bias can be found. The plain mean is shown instead.")
    if model == "weighted" and len(votes.value):
        result = models.weighted_model(votes, study.scale)
        if not isinstance(result, models.Collapse):
            if scant := int(result.scant.sum()):
                notes.append(
                    f"{words.counted(scant, 'observer')} gave too few votes to show their consistency, and "
                    "got the panel's "
                    "median weight."
                )
            return result.scores, model, result.weights
        notes.append(
            f"The weighted model collapsed onto one observer ({study.observers[result.observer]}), as it does when "
            "there are few votes. The plain mean is shown instead."
        )
    return models.mean_scores(votes), "mean", None


def _screening_notes(study: Study, counted: Votes, screening: Screening) -> list[str]:
    notes = [screening.note] if screening.note else []
    if screening.nearest and not screening.rejected:
        observer, how = screening.nearest
        notes.append(f"Screening rejected nobody. The nearest was {study.observers[observer]}. {how}")
    notes += [f"{study.observers[index]} was kept but is flagged. {why}" for index, why in screening.flagged.items()][
        :5
    ]
    panel = int(np.count_nonzero(counted.count_per_observer()))
    if 0 < panel < FORMAL_PANEL:
        notes.append(f"With {words.counted(panel, 'observer')}, fewer than {FORMAL_PANEL}, this is an informal test.")
    return notes


def _interval_notes(plain: Scores, reference: Flags) -> list[str]:
    notes = []
    if single := int(np.sum(plain.n == 1)):
        notes.append(f"{words.counted(single, 'clip has', 'clips have')} a single vote, and so no interval.")
    if unanimous := int(np.sum((plain.std < 1e-9) & ~reference)):
        notes.append(
            f"The votes on {words.counted(unanimous, 'clip')} were unanimous. The standard's interval is "
            "then 0, which "
            "understates the uncertainty."
        )
    return notes


def condition_scores(study: Study, opinions: Opinions, clips: Ints) -> tuple[list[str], Scores, Votes]:
    """Each condition's score over the given clips. An observer's votes on it are averaged first, so n counts observers.

    The votes come back too, with conditions in the place of clips.
    """
    clips = on_one_scale(study, opinions, clips)
    names = list(dict.fromkeys(study.clips[index].condition for index in clips if study.clips[index].condition))
    position = {name: index for index, name in enumerate(names)}
    condition = np.full(len(study.clips), -1, np.intp)
    condition[clips] = [position.get(study.clips[index].condition, -1) for index in clips]
    votes = opinions.counted.where(condition[opinions.counted.clip] >= 0)
    grouped = replace(votes, clip=condition[votes.clip], clip_count=len(names))
    # Where observers saw different clips their own means differ with those, but their departures from the scores don't.
    departures = replace(grouped, value=votes.value - opinions.scores.score[votes.clip])
    if opinions.model != "mean" and not opinions.scaling:
        bias = np.array([observer.bias or 0.0 for observer in opinions.observers])
        departures = replace(departures, value=departures.value - bias[votes.observer])
    spread = models.mean_scores(departures.averaged())
    member = condition >= 0
    score = group_mean(condition[member], opinions.scores.score[member], len(names))
    if opinions.scaling:
        shares = condition[member, None] == np.arange(len(names))
        error = opinions.scaling.error(np.flatnonzero(member), shares / shares.sum(axis=0))
        half = np.where(spread.n > 1, models.Z95 * error, np.nan)
        spread = replace(spread, ci95=half, std=np.full(len(names), np.nan))
    return names, replace(spread, score=score), grouped


def on_one_scale(study: Study, opinions: Opinions, clips: Ints) -> Ints:
    """Where every source has the same conditions, their mean is as good a common zero as a reference."""
    if not (scaled := opinions.scaling):
        return clips
    held = {tuple(sorted(study.clips[each].condition for each in part.clips)) for part in scaled.parts}
    return clips if len(held) == 1 and not scaled.anchored.any() else clips[scaled.comparable[clips]]


def condition_half_widths(study: Study, opinions: Opinions, clips: Ints) -> Floats:
    """By Student's t, and with the observers' biases left in whatever the model, as `_intervals` explains."""
    scores = condition_scores(study, replace(opinions, model="mean"), clips)[1]
    return scores.ci95 / models.Z95 * intervals.student(scores.n - 1)
