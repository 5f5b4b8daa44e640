from __future__ import annotations

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse

from assessments.analysis.panels import PanelError
from assessments.forms.panels import AnswersForm, NamedGroupsForm, OtherExperimentForm
from assessments.interchange.export import Export
from assessments.interchange.panels import check_has_ratings
from assessments.models import Experiment
from assessments.reporting import panels
from assessments.views import files
from assessments.views.access import experiment_view, page, user_of
from assessments.views.reports import study_in_address


@experiment_view(get="read")
def show(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    question = request.GET.get("question", "")
    if question not in ("", *(each.key for each in experiment.criteria)):
        raise Http404
    study = study_in_address(request, experiment)[0]
    context: dict[str, Any] = {"study": study, "questions": experiment.criteria, "question": question}
    try:
        check_has_ratings(experiment.name, study)
        context["forms"] = forms = [
            OtherExperimentForm(request.GET, experiment, study, Experiment.objects.visible_to(user_of(request))),
            NamedGroupsForm(request.GET, experiment, study),
            AnswersForm(request.GET, experiment, study),
        ]
        if chosen := next((form for form in forms if form.is_valid()), None):
            found, matching = chosen.compare()
            notes = {"notes": [*matching, *panels.notes(found)]}
            if request.GET.get("download"):
                return _download(experiment, panels.as_row(found) | {"notes": " ".join(notes["notes"])})
            context["pair"] = panels.content(found) | notes
    except PanelError as error:
        context["problem"] = str(error)
    return page(request, experiment, "reports/panels.html", "report", **context)


def _download(experiment: Experiment, row: dict[str, Any]) -> HttpResponse:
    name = f"{experiment.name[:80]}{' (simulated)' if row['simulated'] else ''} panels.csv"
    return files.csv_download(Export("Panels", list(row), [list(row.values())]), name)
