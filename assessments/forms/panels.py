"""The three ways to choose two panels. Only the one that the address names is bound."""

from __future__ import annotations

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import QueryDict

from assessments.analysis.analyse import Options
from assessments.analysis.panels import PanelComparison
from assessments.analysis.scores.screening import RULES
from assessments.analysis.study import Study, some_names
from assessments.interchange.panels import between, listed_names
from assessments.models import Experiment
from assessments.results.panels import against_experiment, answers_of_observers
from metrics.words import counted

Compared = tuple[PanelComparison, list[str]]


class PanelsForm(forms.Form):
    """With an `obstacle`, this way is not open. `compare` gives further notes too."""

    way = title = obstacle = ""
    screening = forms.ChoiceField(label="Screening, within each panel", choices=RULES.items(), required=False)

    def __init__(self, query: QueryDict, experiment: Experiment, study: Study) -> None:
        super().__init__(query if query.get("by") == self.way else None, auto_id=f"{self.way}_%s", label_suffix="")
        self.experiment, self.study = experiment, study
        self.fields["screening"] = self.fields.pop("screening")  # to come last

    @property
    def options(self) -> Options:
        return Options(screening=self.cleaned_data["screening"] or Options.screening)

    def compare(self) -> Compared:
        raise NotImplementedError


class OtherExperimentForm(PanelsForm):
    way, title = "experiment", "Against another experiment"
    other: forms.ModelChoiceField[Experiment] = forms.ModelChoiceField(
        None,
        label="Experiment",
        help_text="Clips are matched by their file, or else by name.",
        error_messages={"invalid_choice": "That is not one of the other experiments that you may read."},
    )

    def __init__(self, query: QueryDict, experiment: Experiment, study: Study, readable: QuerySet[Experiment]) -> None:
        super().__init__(query, experiment, study)
        others = readable.exclude(pk=experiment.pk).order_by("name", "pk")
        self.fields["other"].queryset = others  # type: ignore[attr-defined]
        named = list(others.values_list("pk", "name"))
        self.fields["other"].choices = named  # type: ignore[attr-defined]
        if not self.is_bound and not named:
            self.obstacle = "You have no other experiment. Import the other panel's votes as one, or have it shared."

    def compare(self) -> Compared:
        return against_experiment(self.experiment, self.study, self.cleaned_data["other"], self.options)


class NamedGroupsForm(PanelsForm):
    way, title = "names", "Two groups of observers, by name"
    first = forms.CharField(label="First group")
    second = forms.CharField(label="Second group", required=False, help_text="If empty, all the others.")

    def __init__(self, query: QueryDict, experiment: Experiment, study: Study) -> None:
        super().__init__(query, experiment, study)
        names = some_names(study.observers, 3)
        self.fields["first"].help_text = f"Names with commas between; * fits any text. They are {names}."

    def clean(self) -> dict[str, Any]:
        if (first := self.cleaned_data.get("first")) and first == self.cleaned_data.get("second"):
            self.add_error("second", "This is the first group again.")
        return self.cleaned_data

    def compare(self) -> Compared:
        given = filter(None, (self.cleaned_data["first"], self.cleaned_data["second"]))
        groups = {f"observers {text}": listed_names(text, self.study) for text in given}
        return between(self.study, groups, self.options)[0], []


class AnswersForm(PanelsForm):
    way, title = "answer", "Two groups of observers, by their station or what they said of themselves"
    answer = forms.ChoiceField(
        label="Those with", help_text="Against those with another answer, or at another station."
    )

    def __init__(self, query: QueryDict, experiment: Experiment, study: Study) -> None:
        super().__init__(query, experiment, study)
        self._answers = answers_of_observers(experiment, study)
        self.fields["answer"].choices = [  # type: ignore[attr-defined]
            (f"{topic}:{answer}", f"{topic}: {answer} ({len(names)})")
            for topic, groups in self._answers.items()
            for answer, names in groups.items()
        ]
        if not self._answers:
            self.obstacle = (
                "No differences of expertise, age, vision, language or station are recorded for these observers."
            )

    def compare(self) -> Compared:
        topic, _, answer = self.cleaned_data["answer"].partition(":")
        given = self._answers[topic]
        others = [each for each in given if each != answer]
        groups = {
            f"{topic} “{answer}”": given[answer],
            f"{topic} “{'” or “'.join(others)}”": [name for each in others for name in given[each]],
        }
        notes = []
        if topic == "station" and (others_count := len(self.study.observers) - sum(map(len, given.values()))):
            notes.append(f"Left out: {counted(others_count, 'observer')} whose votes are not from one station.")
        return between(self.study, groups, self.options)[0], notes
