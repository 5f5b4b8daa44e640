"""The mark that setting up leaves in a browser, by which it is known as a station."""

from __future__ import annotations

from django.http import HttpRequest, HttpResponse

from assessments.models import Experiment, Station

_COOKIE_SECONDS = 400 * 86400  # the most that browsers allow


def _name(experiment: Experiment) -> str:
    return f"station-{experiment.pk}"


def station_of(request: HttpRequest, experiment: Experiment) -> Station | None:
    key = request.COOKIES.get(_name(experiment), "").replace("\0", "")
    return experiment.stations.filter(browser_key=key, revoked=False).first() if key else None


def leave(request: HttpRequest, response: HttpResponse, experiment: Experiment, key: str) -> None:
    response.set_cookie(
        _name(experiment), key, _COOKIE_SECONDS, secure=request.is_secure(), httponly=True, samesite="Lax"
    )
