from __future__ import annotations

from dataclasses import replace
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from assessments.forms.reports import ReportForm
from assessments.interchange.export import Export, to_csv, to_xlsx
from assessments.interchange.sureal import write_sureal
from assessments.models import Experiment
from assessments.reporting._artefacts import profiles
from assessments.reporting.clip_plots import estimate_summary
from assessments.results import caching, loading
from assessments.results.standalone import standalone_page
from assessments.views import files
from assessments.views.access import experiment_view, page

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TABLES = ("scores", "conditions", "observers", "correlation", "preferences")
_PARTS = {
    "summary": "Summary",
    "metrics": "Ranking",
    "metric": "Each metric",
    "estimates": "Estimates",
    "artefacts": "Artefacts",
    "scores": "Scores",
    "preferences": "Preferences",
    "observers": "Screening",
    "method": "Method",
}


def load(request: HttpRequest, experiment: Experiment) -> dict[str, Any]:
    """The report page's context. It has a `report` only if the choices are valid and the report is computed."""
    study, observer_ids = loading.load_study(experiment, with_flawed=bool(request.GET.get("flawed")))
    form = ReportForm(request.GET, study)
    context: dict[str, Any] = {"form": form, "study": study}
    context["estimates"] = estimate_summary(loading.load_estimates(experiment))
    context["artefacts"] = profiles(loading._artefacts_by_condition(experiment))
    if not form.is_valid() or not (study.observers or study.published):
        return context
    wanted = caching.describe(experiment, form.choices(), study)
    content = wanted.cached()
    if content is None and wanted.is_quick():
        wanted.keep(content := wanted.compute())
    if content is None:
        return context | {"is_computing": True, "jobs": wanted.queue()}
    for row, observer_id in zip(content["observers"], observer_ids, strict=True):
        row["id"] = observer_id
    return context | {"report": content}


def _page(request: HttpRequest, experiment: Experiment, context: dict[str, Any], part: str = "summary") -> HttpResponse:
    """`choices` is the query that every part shares."""
    report, choices = context.get("report") or {}, request.GET.copy()
    name = choices.pop("name", [""])[-1]
    details = report.get("details", [])
    has = {"metrics": report.get("metrics"), "metric": details, "estimates": context["estimates"]}
    has |= {"observers": report.get("has_votes"), "artefacts": context["artefacts"]}
    has["preferences"] = matrices = (report.get("pairs") or {}).get("matrices", [])
    context["matrix"] = next(
        (each for at, each in enumerate(matrices, 1) if str(at) == name), next(iter(matrices), None)
    )
    parts = [
        (each, label, reverse("report", args=[experiment.pk]) + ("" if each == "summary" else f"{each}/"))
        for each, label in _PARTS.items()
        if has.get(each, True)
    ]
    if report and not has.get(part, True):
        return redirect(f"{parts[0][2]}?{choices.urlencode()}")
    detail = next((each for each in details if each["name"] == name), details[0] if details else None)
    context |= {"part": part, "parts": parts, "choices": choices, "detail": detail, "asked_for": name}
    return page(request, experiment, "reports/report.html", "report", **context)


@experiment_view(get="read")
def show(request: HttpRequest, experiment: Experiment, part: str = "summary") -> HttpResponse:
    return _page(request, experiment, load(request, experiment), part)


@experiment_view(get="read")
def download(request: HttpRequest, experiment: Experiment, name: str) -> HttpResponse:
    file_name = f"{experiment.name[:80]}{' (simulated)' if experiment.simulated else ''} {name}"
    if name == "votes.csv":
        return files.download(to_csv(loading.raw_votes(experiment)), "text/csv", file_name)
    if name == "panel.csv":
        return files.download(to_csv(loading.observer_details(experiment)), "text/csv", file_name)
    if name == ("sureal.py" if experiment.method._is_paired else "sureal.json"):
        study = loading.load_study(experiment, with_flawed=bool(request.GET.get("flawed")))[0]
        study = replace(study, by_checks=frozenset(study.excluded)) if experiment.checks else study
        kind = "text/plain; charset=utf-8" if study.choices else "application/json"
        return files.download(write_sureal(study, experiment.name), kind, file_name)
    if name not in ("report.html", "report.xlsx", *(f"{each}.csv" for each in _TABLES)):
        raise Http404
    context = load(request, experiment)
    if not (report := context.get("report")):
        return _page(request, experiment, context)
    tables = {key: Export(**table) for key, table in report["exports"].items()}
    if name == "report.html":
        html = standalone_page("reports/standalone.html", experiment.name, context)
        return files.download(html, "text/html", file_name)
    if name == "report.xlsx":
        about = Export(
            "About", [experiment.name], [[line] for line in (*report["verdict"], report["paragraph"], *report["notes"])]
        )
        return files.download(to_xlsx([about, *tables.values(), loading.raw_votes(experiment)]), _XLSX, file_name)
    if not (table := tables.get(name.removesuffix(".csv"))):
        raise Http404
    return files.download(to_csv(table), "text/csv", file_name)
