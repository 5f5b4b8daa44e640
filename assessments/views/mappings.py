"""Saved mappings, which belong to whoever saved them."""

from __future__ import annotations

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from assessments.analysis.agreement.mappings import FORMS, Fit
from assessments.forms.clips import ParsedField
from assessments.forms.making import parse_numbers
from assessments.interchange.export import Export
from assessments.material import findings
from assessments.material.intake import Refused
from assessments.models import Experiment, SavedMapping
from assessments.models.clips import NAME_LENGTH
from assessments.results import predictions
from assessments.views import files, reports
from assessments.views.access import experiment_view, user_of


class ApplyForm(forms.Form):
    experiment = forms.ModelChoiceField(Experiment.objects.none(), label="The clips of", required=False)
    values = ParsedField(
        parse_numbers, label="Or these values of the metric", help_text="With spaces between.", required=False
    )


def _score_name(report: dict[str, Any]) -> str:
    return f"{report['question'][:28]} {report['score_name']}".strip()


@experiment_view(post="read")
def save(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """The report's choices are in the address, as on its page."""
    report = reports.load(request, experiment).get("report", {})
    detail = next((each for each in report.get("details", ()) if each["name"] == request.POST.get("metric")), None)
    if not detail:
        raise Refused("The report has changed, and is being computed again. Save the mapping once it is shown.")
    mapping = SavedMapping.objects.create(
        owner=user_of(request),
        name=f"{report['score_title']} from {detail['label']}, fitted on {experiment.name}"[:NAME_LENGTH],
        metric=detail["name"],
        metric_label=detail["label"],
        metric_version=detail["version"],
        score_name=_score_name(report),
        fit=detail["fit"],
        simulated=report["simulated"],
    )
    return redirect(mapping)


def index(request: HttpRequest) -> HttpResponse:
    return render(request, "mappings/index.html", {"mappings": user_of(request).mappings.all()})


def show(request: HttpRequest, mapping_id: int) -> HttpResponse:
    mapping, form = get_object_or_404(user_of(request).mappings, pk=mapping_id), ApplyForm(request.GET)
    form.fields["experiment"].queryset = Experiment.objects.visible_to(request.user).order_by("-pk")  # type: ignore[attr-defined]
    values: list[tuple[str, float]] = []
    chosen = None
    if form.is_valid():
        values = [("(typed in)", value) for value in form.cleaned_data["values"] or ()]
        try:
            values += (
                predictions.measured_values(mapping, chosen) if (chosen := form.cleaned_data["experiment"]) else []
            )
        except Refused as reason:
            form.add_error("experiment", str(reason))
    rows = predictions.predict(mapping, values) if values else []
    if "csv" in request.GET:
        headings = ["clip", mapping.metric_label, f"predicted {mapping.score_name}", "ci95", "outside_fitted_range"]
        table = Export("Predictions", headings, [list(vars(row).values()) for row in rows]).marked(mapping.simulated)
        return files.csv_download(table, "predictions.csv")
    fit = Fit.from_json(mapping.fit)
    context: dict[str, Any] = {
        "mapping": mapping,
        "fit": vars(fit),
        "curve": FORMS[fit.form],
        "form": form,
        "rows": rows,
        "warnings": findings.warnings(chosen) if chosen else [],
    }
    return render(request, "mappings/mapping.html", context | {"parameters": fit.named_parameters()})


@require_POST
def delete(request: HttpRequest, mapping_id: int) -> HttpResponse:
    get_object_or_404(user_of(request).mappings, pk=mapping_id).delete()
    messages.success(request, "The mapping is deleted.")
    return redirect("mappings")
