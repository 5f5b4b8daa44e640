"""The scale, the questions, the instructions and the contact address."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from itertools import count
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.text import slugify

from assessments.methods import RATING_SCALES, Criterion
from assessments.models import Experiment
from assessments.models.experiments import MOST_QUESTIONS
from assessments.viewing.wording import composing, editing
from assessments.viewing.wording.built_in import BASE, Words, wording
from assessments.viewing.wording.composing import Task

_LONGEST_KEY = 30
_AS_IT_IS = "standard"
"""In place of a scale's name, where the experiment's is none of RATING_SCALES."""


def _text(**options: Any) -> forms.CharField:
    return forms.CharField(widget=forms.TextInput({"dir": "auto"}), **options)


def _scale_name(experiment: Experiment) -> str:
    return experiment.rating_scale.name if experiment.rating_scale else _AS_IT_IS


def _tasks(experiment: Experiment) -> dict[str, Task]:
    """By the name of each scale that can be chosen."""
    method = experiment.method
    tasks = {name: Task(method, scale) for name, scale in RATING_SCALES.items() if method.takes_rating_scales}
    present = {_scale_name(experiment): Task(method, experiment.rating_scale)}
    return present if experiment.why_frozen() else tasks | present


@dataclass(frozen=True)
class LabelGroup:
    scale: str
    fields: list[forms.BoundField]


class QuestionForm(forms.Form):
    """It has labels for every scale, so that trying another loses nothing that was typed."""

    key = forms.CharField(required=False, widget=forms.HiddenInput)
    name = _text(max_length=60, help_text="For reports and exports.")
    text = _text(label="Question", max_length=300, help_text="As observers read it.")

    def __init__(self, data: QueryDict | None, row: str, tasks: dict[str, Task], initial: Words) -> None:
        super().__init__(data, prefix=row, initial=initial)
        self.tasks = tasks
        for scale, task in tasks.items():
            for index, (place, label) in enumerate(zip(task.places(), task.labels(wording(BASE)), strict=True)):
                field = _text(label=place or label, initial=label, max_length=100, required=False)
                self.fields[f"label-{scale}-{index}"] = field

    def label_groups(self) -> list[LabelGroup]:
        return [
            LabelGroup(scale, [self[f"label-{scale}-{index}"] for index in range(len(task.places()))])
            for scale, task in self.tasks.items()
        ]

    def typed(self, name: str) -> str:
        return (self[name].value() or "").strip()

    def labels(self, scale: str) -> list[str]:
        return [self.typed(f"label-{scale}-{index}") for index in range(len(self.tasks[scale].places()))]

    def has_own_labels(self, scale: str) -> bool:
        labels = self.labels(scale)
        return any(labels) and labels != self.tasks[scale].labels(wording(BASE))


class QuestionsForm(forms.Form):
    """Each value of `row` is the prefix of one question's fields."""

    shown_for = forms.CharField(widget=forms.HiddenInput)
    scale = forms.ChoiceField(help_text="All questions share it.")
    instructions = forms.CharField(
        required=False,
        max_length=5000,
        widget=forms.Textarea({"rows": 5, "dir": "auto"}),
        help_text="One point on each line, or empty for the built-in ones. A line on how to answer is added.",
    )
    contact = _text(
        label="Contact address",
        required=False,
        max_length=300,
        help_text="Shown at the foot of the observer's pages, such as a name and an e-mail address.",
    )

    def __init__(self, data: QueryDict | None, experiment: Experiment) -> None:
        self.experiment, self.tasks, self.frozen = experiment, _tasks(experiment), experiment.why_frozen()
        self.wordings = composing.written(experiment)
        self.method_mark = f"{experiment.method_name} {Task(experiment.method).labels_entry}"
        initial = {
            "shown_for": self.method_mark,
            "scale": _scale_name(experiment),
            "instructions": composing.own_words(experiment, self.wordings).get("instructions", ""),
            "contact": experiment.contact,
        }
        super().__init__(data, initial=initial)
        scale = self.fields["scale"]
        scale.choices = [(name, self._scale_label(task)) for name, task in self.tasks.items()]  # type: ignore[attr-defined]
        scale.error_messages["invalid_choice"] = self.frozen or "This method does not have that scale."
        if data is None:
            self.rows = self._stored_rows()
        else:
            posted = list(dict.fromkeys(data.getlist("row")))[: self.most_questions + 1]
            self.rows = [QuestionForm(data, row, self.tasks, {}) for row in posted]
        for row in self.rows:
            row.fields["name"].widget.attrs["readonly"] = bool(self.frozen)

    def _scale_label(self, task: Task) -> str:
        if not task.scale:
            return "As imported" if task.method.takes_rating_scales else f"That of {task.method.label}"
        return f"{task.scale.label} (the standard)" if task.scale.scale == task.method.scale else task.scale.label

    def _stored_rows(self) -> list[QuestionForm]:
        asked = composing.compose(self.experiment, BASE, self.wordings)["shown"]["questions"]
        rows = []
        for number, (criterion, question) in enumerate(zip(self.experiment.criteria, asked, strict=True)):
            initial = {"key": criterion.key, "name": criterion.name, "text": question["text"]}
            initial |= {f"label-{self.chosen_scale}-{index}": label for index, label in enumerate(question["labels"])}
            rows.append(QuestionForm(None, f"q{number}", self.tasks, initial))
        return rows

    def new_row(self) -> QuestionForm:
        """The page copies it, with a prefix of its own for each copy."""
        return QuestionForm(None, "__row__", self.tasks, {})

    @property
    def most_questions(self) -> int:
        return 1 if self.experiment.method.continuous else max(MOST_QUESTIONS, len(self.experiment.criteria))

    @property
    def chosen_scale(self) -> str:
        chosen = self["scale"].value()
        return chosen if chosen in self.tasks else _scale_name(self.experiment)

    def clean(self) -> None:
        if self.cleaned_data.get("shown_for") != self.method_mark:
            self.add_error(
                None, "The method has changed since this page was loaded. Copy what you need, and load it again."
            )
        if not 1 <= len(self.rows) <= self.most_questions:
            self.add_error(None, f"There must be at least one question, and at most {self.most_questions}.")
        typed = [Criterion(row.typed("key"), row.typed("name")) for row in self.rows]
        if self.frozen and typed != list(self.experiment.criteria):
            self.add_error(None, f"Questions cannot be added, removed or renamed now. {self.frozen}")
        for index, row in enumerate(self.rows):
            self._check(row, self.rows[:index])
        if any(row.errors for row in self.rows):
            self.add_error(None, "Correct what is marked below.")

    def _check(self, row: QuestionForm, earlier: list[QuestionForm]) -> None:
        for name in ("name", "text"):
            if row.typed(name) and row.typed(name).casefold() in (each.typed(name).casefold() for each in earlier):
                row.add_error(name, "Another question has the same.")
        if len(list(filter(None, row.labels(self.chosen_scale)))) < 2:
            row.add_error(None, "Give at least two labels, so that observers can tell the ends apart.")

    def questions(self) -> list[editing.Question]:
        """A key follows its name until the list is frozen."""
        stored = {each.name: each.key for each in self.experiment.criteria}
        keys: set[str] = set()
        questions = []
        for row in self.rows:
            name = row.typed("name")
            key = stored.get(name, "")
            if not key or key in keys:
                key = _free_key(name, {*keys, *stored.values()})
            keys.add(key)
            labels = row.labels(self.chosen_scale)
            questions.append(editing.Question(Criterion(key, name), row.typed("text"), labels, row.typed("key")))
        return questions

    def changed_experiment(self) -> Experiment:
        """An unsaved copy. Like `words`, it takes what is typed as it is, so that a preview needs no valid form."""
        changed = copy.copy(self.experiment)
        if rating := self.tasks[self.chosen_scale].scale:
            changed.scale_low, changed.scale_high, changed.lower_is_better = rating.scale.low, rating.scale.high, False
        changed.own_questions = editing.listed([each.criterion for each in self.questions()])
        changed.contact = (self["contact"].value() or "").strip()
        return changed

    def words(self) -> Words:
        task, instructions = self.tasks[self.chosen_scale], (self["instructions"].value() or "").strip()
        wordings = editing.with_own(self.wordings, task, self.questions(), instructions)
        return composing.compose(self.changed_experiment(), BASE, wordings)

    def unkept_labels(self) -> list[str]:
        """A note for each set that was typed for a scale which is not the chosen one."""
        return [
            editing.dropped_labels(row.typed("name"), row.labels(scale))
            for row in self.rows
            for scale in self.tasks
            if scale != self.chosen_scale and row.has_own_labels(scale)
        ]


def _free_key(name: str, taken: set[str]) -> str:
    stem = slugify(name)[:_LONGEST_KEY] or "question"
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(each for each in candidates if each not in taken)
