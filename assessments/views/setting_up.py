"""A station's own page and routes. Its link lets a browser set up; the rest is for the browser that did so last."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed, JsonResponse
from django.views.decorators.http import require_POST, require_safe

from assessments.models import Experiment, Observer, Station
from assessments.operations import throttle
from assessments.queue import yielding
from assessments.viewing import keeping, messages, readiness, rehearsal, station_files, stations, turns
from assessments.viewing.trials import Rejected
from assessments.views import joining, station_cookie
from assessments.views.access import View, for_observers
from assessments.views.viewing import parsed, send_copy

_REHEARSAL_SECONDS = 60


def _own_station(request: HttpRequest, token: str) -> Station:
    if not (station := stations.find(token)):
        raise Rejected("unknown", "This link is not, or no longer, valid.", 404)
    if station_cookie.station_of(request, station.experiment) != station:
        raise Rejected("replaced", "This browser is not the one that was last set up as the station.")
    return station


def _route(method: str) -> Callable[[Callable[[HttpRequest, Station], dict[str, Any]]], View]:
    def decorate(handle: Callable[[HttpRequest, Station], dict[str, Any]]) -> View:
        @for_observers
        @wraps(handle)
        def view(request: HttpRequest, token: str) -> HttpResponseBase:
            if request.method != method:
                return HttpResponseNotAllowed([method])
            try:
                return JsonResponse(handle(request, _own_station(request, token)))
            except Rejected as rejection:
                return JsonResponse({"code": rejection.code, "error": str(rejection)}, status=rejection.status)

        return view

    return decorate


def _standing(experiment: Experiment) -> dict[str, Any]:
    return {"state": experiment.state, "material": stations.material(experiment)}


@for_observers
@require_safe
def show(request: HttpRequest, token: str) -> HttpResponse:
    if not (station := stations.find(token)):
        return joining.notice(request, None, "unknown", 404)
    experiment, reading = station.experiment, joining.reading_of(request, station.experiment)
    is_here = station_cookie.station_of(request, experiment) == station
    is_unready = experiment.state == Experiment.State.DRAFT and bool(readiness.assess(experiment).problems)
    # The rehearsal must show the pictures just as an observer's player would.
    configuration = messages.configuration(Observer(experiment=experiment, station=station)) | {
        "base": station.get_absolute_url(),
        "words": reading.words["player"],
        "station": stations.for_player(station if is_here else None),
        "inventory": None,
        "longestWaitMs": 2**53,
        "setUp": _standing(experiment)
        | {"isHere": is_here, "isUnready": is_unready, "shelf": keeping.shelf(experiment)},
    }
    return joining.render_in(
        request,
        "viewing/station.html",
        reading.language,
        reading.words,
        station=station,
        is_elsewhere=bool(station.browser_key) and not is_here,
        configuration=configuration,
    )


@for_observers
@require_POST
def claim(request: HttpRequest, token: str) -> HttpResponse:
    if not (station := stations.find(token)):
        return JsonResponse({"code": "unknown", "error": "This link is not, or no longer, valid."}, status=404)
    key = stations.claim(station, station_cookie.station_of(request, station.experiment))
    response = JsonResponse({"stored": True})
    station_cookie.leave(request, response, station.experiment, key)
    return response


@_route("POST")
def status(request: HttpRequest, station: Station) -> dict[str, Any]:
    stations.hear(station, parsed(request.body))
    return _standing(station.experiment)


@_route("GET")
def rehearsal_plan(request: HttpRequest, station: Station) -> dict[str, Any]:
    experiment = station.experiment
    if yielding.is_this_machine(throttle.address_of(request)):
        yielding.hold(_REHEARSAL_SECONDS)
    copies, possible = rehearsal.copies_of(experiment), rehearsal.possible_trials(experiment)
    return rehearsal.plan_of(experiment, possible, lambda slot: station_files.address(station, copies[slot]))


@_route("POST")
def rehearsal_result(request: HttpRequest, station: Station) -> dict[str, Any]:
    stations.record_rehearsal(station, parsed(request.body))
    return {"stored": True}


@_route("POST")
def settle(request: HttpRequest, station: Station) -> dict[str, Any]:
    stations.settle(station, parsed(request.body))
    return {"stored": True}


@_route("GET")
def file_list(request: HttpRequest, station: Station) -> dict[str, Any]:
    return {"files": station_files.listing(station, request.GET)}


@login_not_required
@require_safe
def file(request: HttpRequest, token: str, sha256: str) -> HttpResponseBase:
    with turns.RATING.take():
        try:
            experiment = _own_station(request, token).experiment
        except Rejected:
            raise Http404 from None
        if experiment.state == Experiment.State.CLOSED or not (copy := station_files.find(experiment, sha256)):
            raise Http404
    return send_copy(request, experiment, copy, is_kept=True)
