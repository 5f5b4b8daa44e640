from __future__ import annotations

from collections.abc import Collection
from http import HTTPStatus
from typing import Any

from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from assessments.analysis.study import Study
from assessments.forms.reports import ReportForm
from assessments.interchange.export import Export, to_xlsx
from assessments.interchange.sureal.writing import write_sureal
from assessments.models import Experiment, Job
from assessments.reporting.artefacts import profiles
from assessments.reporting.clip_plots import estimate_summary
from assessments.results import caching, loading, stations
from assessments.results.standalone import standalone_page
from assessments.views import files
from assessments.views.access import experiment_view, page

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TABLES = ("scores", "conditions", "observers", "correlation", "preferences", "pinson", "krasula")
_CLIPS_ON_A_PAGE = 500
PARTS = {
    "summary": "Summary",
    "metrics": "Ranking",
    "metric": "Each metric",
    "estimates": "Estimates",
    "artefacts": "Artefacts",
    "scores": "Scores",
    "questions": "Questions",
    "preferences": "Preferences",
    "observers": "Screening",
    "method": "Method",
}


def study_in_address(request: HttpRequest, experiment: Experiment, at: Collection[int] = ()) -> tuple[Study, list[int]]:
    question = request.GET.get("question", "")
    return loading.load_study(experiment, with_flawed=bool(request.GET.get("flawed")), question=question, stations=at)


def study_and_form(request: HttpRequest, experiment: Experiment) -> tuple[Study, list[int], ReportForm]:
    """The study of the stations in the address, its observers' ids, and the form that checks the address."""
    offered = stations.offered(experiment)
    chosen = [pk for pk in offered if str(pk) in request.GET.getlist("station")]
    study, observer_ids = study_in_address(request, experiment, chosen)
    return study, observer_ids, ReportForm(request.GET, study, experiment.criteria, offered)


def load(request: HttpRequest, experiment: Experiment) -> dict[str, Any]:
    """The report page's context. It has a `report` only if the choices are valid and the report is up to date.

    While that is computed, `last` is the one before it, if there is one.
    """
    study, observer_ids, form = study_and_form(request, experiment)
    context: dict[str, Any] = {"form": form, "study": study, "questions": experiment.criteria}
    context["estimates"] = estimate_summary(loading.load_estimates(experiment))
    context["artefacts"] = profiles(loading.artefacts_by_condition(experiment))
    if not form.is_valid() or not (study.observers or study.published):
        return context
    wanted, ids = (
        caching.describe(experiment, form.choices(), study),
        dict(zip(study.observers, observer_ids, strict=True)),
    )
    content = wanted.cached()
    if content is None and wanted.is_quick():
        wanted.keep(content := wanted.compute())
    if content is not None:
        _link_observers(content, ids)
        return context | {"report": content}
    if last := wanted.last():
        _link_observers(last.content, ids)
    return context | {"is_computing": True, "jobs": wanted.queue(), "last": last}


def _link_observers(content: dict[str, Any], ids: dict[str, int]) -> None:
    for row in content["observers"]:
        row["id"] = ids[row["name"]]


def _or_last(context: dict[str, Any]) -> dict[str, Any]:
    """For what warns the reader whenever there is a `last`."""
    return context | {"report": context["last"].content} if context.get("last") else context


def _page(request: HttpRequest, experiment: Experiment, context: dict[str, Any], part: str = "summary") -> HttpResponse:
    """`choices` is the query that every part shares."""
    context = _or_last(context)
    report, choices = context.get("report") or {}, request.GET.copy()
    choices.pop("or_last", None)
    choices.pop("page", None)
    name = choices.pop("name", [""])[-1]
    details = report.get("details", [])
    has = {"metrics": report.get("metrics"), "metric": details, "estimates": context["estimates"]}
    has |= {"observers": report.get("has_votes"), "artefacts": context["artefacts"]}
    has["questions"] = report.get("question_pairs")
    context["clip_page"] = Paginator(report.get("clips", []), _CLIPS_ON_A_PAGE).get_page(request.GET.get("page"))
    has["preferences"] = matrices = (report.get("pairs") or {}).get("matrices", [])
    context["matrix"] = next(
        (each for at, each in enumerate(matrices, 1) if str(at) == name), next(iter(matrices), None)
    )
    parts = [
        (each, label, reverse("report", args=[experiment.pk]) + ("" if each == "summary" else f"{each}/"))
        for each, label in PARTS.items()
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
def progress(request: HttpRequest, experiment: Experiment, job_id: int) -> HttpResponse:
    """What a waiting page polls. It reads no votes and queues nothing."""
    jobs = experiment.jobs.filter(pk=job_id, kind=Job.Kind.REPORT).exclude(state=Job.State.STORED)
    has_last = "has_last" in request.GET
    return page(request, experiment, "reports/progress.html", "report", jobs=list(jobs), has_last=has_last)


@experiment_view(get="read")
def download(request: HttpRequest, experiment: Experiment, name: str) -> HttpResponse:
    file_name = _file_name(experiment, name)
    if name == "votes.csv":
        return files.csv_download(loading.raw_votes(experiment), file_name)
    if name == "panel.csv":
        return files.csv_download(loading.observer_details(experiment), file_name)
    if name == ("sureal.py" if experiment.method.is_paired else "sureal.json"):
        if request.GET.get("question", "") not in ("", *(each.key for each in experiment.criteria)):
            raise Http404
        study, _, form = study_and_form(request, experiment)
        if "station" in form.errors:
            raise Http404
        kind = "text/plain; charset=utf-8" if study.choices else "application/json"
        text = write_sureal(study, experiment.name)
        return files.download(text, kind, _file_name(experiment, _marked(name, study.selection), study.question))
    if name not in ("report.html", "report.xlsx", *(f"{each}.csv" for each in _TABLES)):
        raise Http404
    context = load(request, experiment)
    if "report" in context or (context.get("last") and request.GET.get("or_last") == "1"):
        return _report_file(experiment, name, _or_last(context))
    response = _page(request, experiment, context)
    if context.get("is_computing") and response.status_code == HTTPStatus.OK:
        response.status_code = HTTPStatus.ACCEPTED
    return response


def _file_name(experiment: Experiment, name: str, question: str = "") -> str:
    return f"{_title(experiment.name[:80], question[:40])}{' (simulated)' if experiment.simulated else ''} {name}"


def _marked(name: str, selection: str) -> str:
    return f"(filtered by station) {name}" if selection else name


def _title(name: str, question: str) -> str:
    return f"{name}, {question}" if question else name


def _report_file(experiment: Experiment, name: str, context: dict[str, Any]) -> HttpResponse:
    """One that is out of date says so in its name and inside."""
    report, last = context["report"], context.get("last")
    dated = f"(out of date, as of {last.as_of:%Y-%m-%d %H.%M} UTC) {name}" if last else name
    file_name = _file_name(experiment, _marked(dated, report["selection"]), report["question"])
    title = _title(experiment.name, report["question"])
    if name == "report.html":
        html = standalone_page("reports/standalone.html", title, context)
        return files.download(html, "text/html", file_name)
    tables = {key: Export(**table) for key, table in report["exports"].items()}
    if last:
        as_of = last.as_of.isoformat(timespec="seconds")
        tables = {key: table.with_column("out_of_date_as_of", as_of) for key, table in tables.items()}
    if name == "report.xlsx":
        lines = [*report["verdict"], report["paragraph"], *report["notes"]]
        if last:
            lines.insert(0, f"{last.warning} The raw votes are left out, since today's would not give these scores.")
        about = Export("About", [title], [[line] for line in lines])
        votes = [] if last else [loading.raw_votes(experiment)]
        return files.download(to_xlsx([about, *tables.values(), *votes]), _XLSX, file_name)
    if not (table := tables.get(name.removesuffix(".csv"))):
        raise Http404
    return files.csv_download(table, file_name)
