"""Changing the experimenter's own words. Each function returns what they must be told of the consequences.

Call them with the experiment locked.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from assessments.methods import QUALITY, Criterion
from assessments.models import Experiment
from assessments.viewing.wording import composing, gaps
from assessments.viewing.wording.built_in import BASE, Words, wording
from assessments.viewing.wording.composing import Task, Written, labels_key, question_key


@dataclass(frozen=True)
class Question:
    """As it was typed. `former_key` is what it was stored under, and "" for a new one."""

    criterion: Criterion
    text: str
    labels: list[str]
    former_key: str = ""


def listed(criteria: Sequence[Criterion]) -> list[dict[str, str]]:
    """As `Experiment.own_questions` has them."""
    return [] if list(criteria) == [QUALITY] else [{"key": each.key, "name": each.name} for each in criteria]


def with_own(wordings: Written, task: Task, questions: Sequence[Question], instructions: str) -> Written:
    """Standard words are not kept as own, so they follow the method and the observer's language."""
    standard = wording(BASE)
    own: Words = {"instructions": instructions}
    for question in questions:
        is_standard = question.text == standard["questions"][task.question_entry]
        own[question_key(question.criterion.key)] = "" if is_standard else question.text
        if question.labels != task.labels(standard):
            own[labels_key(question.criterion.key)] = question.labels
    return wordings | {BASE: wordings.get(BASE, {}) | {"own": own}}


def save_questions(
    before: Experiment, experiment: Experiment, questions: Sequence[Question], instructions: str
) -> list[str]:
    """`experiment` already has the new scale and list of questions."""
    task = Task(experiment.method, experiment.rating_scale)
    wordings = with_own(composing.written(experiment), task, questions, instructions)
    renamed = {"instructions": "instructions", "consent": "consent"}
    for question in questions:
        if question.former_key:
            renamed |= {name(question.former_key): name(question.criterion.key) for name in (question_key, labels_key)}
    return [*_store(experiment, wordings, renamed), *_of_the_aim(before, experiment), *gaps.warnings(experiment)]


def follow_settings(before: Experiment, experiment: Experiment) -> list[str]:
    """Takes out the words that the new method has no place for, and quotes them."""
    if experiment.method == before.method:
        return gaps.warnings(experiment) if experiment.consent_text != before.consent_text else []
    wordings = composing.written(experiment)
    former = composing.own_words(before, wordings)
    notes = [*_of_the_scale(before, experiment), *_of_the_aim(before, experiment)]
    own = dict(wordings.get(BASE, {}).get("own", {}))
    if experiment.method.continuous:
        for extra in experiment.criteria[1:]:
            text = own.pop(question_key(extra.key), "") or extra.name
            notes.append(f"{experiment.method.label} asks one question, so {extra.name} is removed: “{text}”")
        experiment.own_questions = listed(experiment.criteria[:1])
        experiment.save(update_fields=["own_questions"])
    has_same_scale = _kind_of_scale(before) == _kind_of_scale(experiment)
    for criterion in before.criteria:
        if not has_same_scale or criterion not in experiment.criteria:
            own.pop(labels_key(criterion.key), None)
            if labels := former.get(labels_key(criterion.key)):
                notes.append(dropped_labels(criterion.name, labels))
    if BASE in wordings:
        wordings[BASE]["own"] = own
    notes += _store(experiment, wordings, {key: key for key in former})
    if set(composing.own_words(experiment, wordings)) - {"consent"}:
        notes.append("Your own words were written for the former method. Check under Questions that they fit this one.")
    return notes


def dropped_labels(name: str, labels: Sequence[str]) -> str:
    quoted = ", ".join(f"“{label}”" for label in labels if label)
    return f"Your labels for {name} were written for another scale, and are not kept: {quoted}."


def _kind_of_scale(experiment: Experiment) -> tuple[str, list[str]]:
    task = Task(experiment.method, experiment.rating_scale)
    return task.labels_entry, task.places()


def _of_the_scale(before: Experiment, experiment: Experiment) -> Iterator[str]:
    if before.rating_scale and before.scale != before.method.scale and not experiment.rating_scale:
        yield f"{experiment.method.label} has a scale of its own, which replaces yours ({before.rating_scale.label})."


def _of_the_aim(before: Experiment, experiment: Experiment) -> Iterator[str]:
    if experiment.aim and experiment.aim == before.aim and experiment.scale != before.scale:
        yield f"The aim of ±{experiment.aim:g} was set for the former scale. Check it under Settings, Enough votes."


def _store(experiment: Experiment, wordings: Written, renamed: Mapping[str, str]) -> list[str]:
    """Translations follow their originals to the keys in `renamed`, and go where there is no original any more."""
    own, names, notes = composing.own_words(experiment, wordings), composing.languages(wordings), []
    for language, words in wordings.items():
        if language != BASE:
            kept = {key: renamed[key] for key in words["own"] if renamed.get(key) in own}
            if lost := [gaps.in_quotes(text) for key, text in words["own"].items() if key not in kept]:
                notes.append(
                    f"In {names[language]}, these have no original any more, and are removed: {'; '.join(lost)}."
                )
            for part in ("own", "translated_from"):
                words[part] = {new: words[part][old] for old, new in kept.items()}
        experiment.wordings.update_or_create(language=language, defaults={"words": words})
    return notes
