from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.analyse import INTERVALS, Options
from assessments.analysis.opinions import offered
from assessments.analysis.scores.models import MODELS
from assessments.analysis.scores.screening import RULES
from assessments.analysis.study import Study
from assessments.interchange.names import natural_key
from assessments.methods import Criterion
from assessments.reporting.plots import usual_colour
from assessments.results.caching import Choices

_COLOURS = ("source", "condition", "codec")


def _many(label: str) -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(label=label, required=False, widget=forms.CheckboxSelectMultiple)


class ReportForm(forms.Form):
    """The choices in a report's address. One that is absent has its default."""

    question = forms.ChoiceField(required=False, widget=forms.HiddenInput)
    screening = forms.ChoiceField(choices=RULES.items(), required=False)
    model = forms.ChoiceField(choices=MODELS.items(), required=False)
    mapping = forms.ChoiceField(choices=[(name, form.label) for name, form in FORMS.items()], required=False)
    interval = forms.ChoiceField(label="Scores' intervals", choices=INTERVALS.items(), required=False)
    colour = forms.ChoiceField(
        label="Colour by",
        choices=[(by, by.capitalize()) for by in _COLOURS],
        required=False,
    )
    flawed = forms.BooleanField(label="Include votes from flawed playback", required=False)
    fit_references = forms.BooleanField(label="Keep hidden references in the fit", required=False)
    crush = forms.BooleanField(required=False)
    source = _many("Only these sources")
    condition = _many("Only these conditions")
    metric = _many("Only these metrics")
    station = _many("Only votes from these stations")

    def __init__(
        self, query: Any, study: Study, criteria: Sequence[Criterion] = (), stations: Mapping[int, str] | None = None
    ) -> None:
        data = query.copy()
        rules, models = offered(study.method)
        data["model"] = data.get("model") or next(iter(models))
        for name in ("screening", "mapping", "interval"):
            data[name] = data.get(name) or getattr(Options, name)
        data["colour"] = data.get("colour") or usual_colour(study)
        super().__init__(data, label_suffix="")
        self._first_question = criteria[0].key if criteria else ""
        self._offer("question", [(each.key, each.name) for each in criteria])
        self.fields["crush"].label = f"Crush differential votes above {study.scale.high:g} (ACR-HR)"
        self._offer("screening", list(rules.items()))
        self._offer("model", list(models.items()))
        self._offer("metric", [(metric.name, metric.label) for metric in study.metrics])
        self._offer("station", [(str(pk), name) for pk, name in (stations or {}).items()])
        for name in ("source", "condition"):
            names = sorted({getattr(clip, name) for clip in study.clips} - {""}, key=natural_key)
            self._offer(name, [(each, each) for each in names])
        colours = [by for by in _COLOURS if by == data["colour"] or any(getattr(clip, by) for clip in study.clips)]
        self._offer("colour", [(by, by.capitalize()) for by in colours])
        if study.method.reference != "hidden":
            del self.fields["crush"]
        if not any(clip.is_reference for clip in study.clips):
            del self.fields["fit_references"]

    def _offer(self, name: str, choices: Sequence[tuple[str, str]]) -> None:
        self.fields[name].choices = choices  # type: ignore[attr-defined]

    def is_filtered(self) -> bool:
        names = ("source", "condition", "metric", "station", "flawed", "fit_references", "crush")
        return any(self.data.get(name) for name in names)

    def choices(self) -> Choices:
        data = self.cleaned_data
        sources, conditions, metrics = (tuple(data[name]) for name in ("source", "condition", "metric"))
        crush, references = (data.get(name, False) for name in ("crush", "fit_references"))
        chosen = data["screening"], data["model"], data["mapping"]
        options = Options(*chosen, crush, references, sources, conditions, metrics, data["interval"])
        question = "" if data["question"] == self._first_question else data["question"]
        return Choices(options, data["flawed"], data["colour"], question, tuple(sorted(set(map(int, data["station"])))))
