"""The one page that may be framed: Mechanical Turk's, which opens the test in a tab and hands the task back.

The test itself cannot run in that frame, which may not fill the screen.
"""

from __future__ import annotations

from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.clickjacking import xframe_options_exempt

from assessments.models import Experiment
from assessments.viewing.wording import composing

PREVIEW = "ASSIGNMENT_ID_NOT_AVAILABLE"
_SITES = ("https://www.mturk.com", "https://workersandbox.mturk.com")
_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; "
    "form-action https://*.mturk.com; frame-ancestors https://*.mturk.com"
)


def is_framed(request: HttpRequest) -> bool:
    is_own_tab = request.headers.get("Sec-Fetch-Dest") == "document"
    return request.method == "GET" and {"assignmentId", "hitId"} <= set(request.GET) and not is_own_tab


@xframe_options_exempt
def page(request: HttpRequest, experiment: Experiment, language: str) -> HttpResponse:
    assignment, worker, site = (request.GET.get(name, "") for name in ("assignmentId", "workerId", "turkSubmitTo"))
    is_accepted = bool(worker) and assignment != PREVIEW
    task = {"workerId": worker, "lang": language, "assignment": assignment, "hit": request.GET["hitId"]}
    words = composing.compose(experiment, language, composing.written(experiment))
    context = {
        "language": language,
        "words": words["page"],
        "direction": words["direction"],
        "shown": words["shown"],
        "is_open": experiment.state == Experiment.State.OPEN,
        "test_address": f"{request.path}?{urlencode(task)}" if is_accepted else "",
        "submit_address": f"{site}/mturk/externalSubmit" if is_accepted and site in _SITES else "",
        "assignment": assignment,
        "has_code": bool(experiment.completion_code),
    }
    response = render(request, "viewing/mturk.html", context)
    response.headers["Content-Security-Policy"] = _POLICY
    return response
