from __future__ import annotations

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse

from assessments import reports, studies
from assessments.forms.reports import ReportForm
from assessments.interchange.export import Export, to_csv, to_xlsx
from assessments.interchange.sureal import write_sureal
from assessments.models import Experiment
from assessments.reporting.clip_plots import estimate_summary
from assessments.standalone import standalone_page
from assessments.views import files
from assessments.views.access import experiment_view, page

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TABLES = ("scores", "conditions", "observers", "correlation")


def load(request: HttpRequest, experiment: Experiment) -> dict[str, Any]:
    """The report page's context. It has a `report` only if the choices are valid and the report is computed."""
    study, observer_ids = studies.load_study(experiment, with_flawed=bool(request.GET.get("flawed")))
    form = ReportForm(request.GET, study)
    context: dict[str, Any] = {"form": form, "study": study}
    context["estimates"] = estimate_summary(studies.load_estimates(experiment))
    if not form.is_valid() or not (study.observers or study.published):
        return context
    wanted = reports.describe(experiment, form.choices(), study)
    content = wanted.cached()
    if content is None and wanted.is_quick():
        wanted.keep(content := wanted.compute())
    if content is None:
        return context | {"is_computing": True, "jobs": wanted.queue()}
    for row, observer_id in zip(content["observers"], observer_ids, strict=True):
        row["id"] = observer_id
    return context | {"report": content}


@experiment_view(get="read")
def show(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    return page(request, experiment, "reports/report.html", "report", **load(request, experiment))


@experiment_view(get="read")
def download(request: HttpRequest, experiment: Experiment, name: str) -> HttpResponse:
    file_name = f"{experiment.name[:80]}{' (simulated)' if experiment.simulated else ''} {name}"
    if name == "votes.csv":
        return files.download(to_csv(studies.raw_votes(experiment)), "text/csv", file_name)
    if name == "panel.csv":
        return files.download(to_csv(studies.observer_details(experiment)), "text/csv", file_name)
    if name == "sureal.json":
        study = studies.load_study(experiment, with_flawed=bool(request.GET.get("flawed")))[0]
        return files.download(write_sureal(study, experiment.name), "application/json", file_name)
    if name not in ("report.html", "report.xlsx", *(f"{each}.csv" for each in _TABLES)):
        raise Http404
    context = load(request, experiment)
    if not (report := context.get("report")):
        return page(request, experiment, "reports/report.html", "report", **context)
    tables = {key: Export(**table) for key, table in report["exports"].items()}
    if name == "report.html":
        html = standalone_page("reports/standalone.html", experiment.name, context)
        return files.download(html, "text/html", file_name)
    if name == "report.xlsx":
        about = Export(
            "About", [experiment.name], [[line] for line in (*report["verdict"], report["paragraph"], *report["notes"])]
        )
        return files.download(to_xlsx([about, *tables.values(), studies.raw_votes(experiment)]), _XLSX, file_name)
    return files.download(to_csv(tables[name.removesuffix(".csv")]), "text/csv", file_name)
