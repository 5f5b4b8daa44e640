"""The player's JSON routes, and its media."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponseBase, HttpResponseNotAllowed, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from assessments.models import Observer
from assessments.viewing import messages, trials, turns
from assessments.viewing.logs import LOAD_PROBLEMS
from assessments.views import files
from assessments.views.access import View


def _parsed(sent: bytes) -> dict[str, Any]:
    try:
        data = json.loads(sent or "{}")
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise trials.Rejected("malformed", "The request is not a JSON object.", 400)
    return data


def _route(method: str) -> Callable[[Callable[..., dict[str, Any]]], View]:
    def decorate(handle: Callable[..., dict[str, Any]]) -> View:
        @login_not_required
        @csrf_exempt  # no cookie takes part: the token in the address is the credential
        @never_cache
        @wraps(handle)
        def view(request: HttpRequest, token: str, **kwargs: str) -> HttpResponseBase:
            sent = request.body  # first, so that a slow sender holds no turn
            try:
                with turns.RATING.take():
                    if not (observer := trials.find_observer(token)):
                        raise trials.Rejected("unknown", "This link is not, or no longer, valid.", 404)
                    if request.method != method:
                        return HttpResponseNotAllowed([method])
                    return JsonResponse(handle(observer, _parsed(sent), **kwargs))
            except trials.Rejected as rejection:
                return JsonResponse({"code": rejection.code, "error": str(rejection)}, status=rejection.status)

        return view

    return decorate


@_route("GET")
def state(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    return messages.state(observer)


@_route("POST")
def start(observer: Observer, body: dict[str, Any], key: str) -> dict[str, Any]:
    playback, is_last_chance = trials.start(observer, key, body.get("display"))
    return {"playback": playback.key, "lastChance": is_last_chance}


@_route("POST")
def vote(observer: Observer, body: dict[str, Any], key: str) -> dict[str, Any]:
    trials.vote(observer, key, body.get("playback"), body.get("values"), body.get("log"))
    return {"stored": True, "state": messages.state(observer)}


@_route("POST")
def void(observer: Observer, body: dict[str, Any], key: str) -> dict[str, Any]:
    trials.void(observer, key, body.get("playback"), body.get("fault"), body.get("log"))
    return {"stored": True}


@_route("POST")
def problem(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    """Why the player cannot begin a trial, for the experimenter's live page."""
    kind = body.get("problem")
    if is_known := isinstance(kind, str) and kind in LOAD_PROBLEMS:
        Observer.objects.filter(pk=observer.pk).update(problem=kind, seen_at=timezone.now())
    return {"stored": is_known}


@login_not_required
def media(request: HttpRequest, token: str, key: str, slot: str) -> HttpResponseBase:
    """Only for the current trial and the one after it."""
    with turns.RATING.take():
        observer = trials.find_observer(token)
        if not observer or not observer.may_view():
            raise Http404
        trial = next((each for each in trials.ahead(observer) if each.key == key), None)
        if not trial or not (copy := trials.copies(observer, trial).get(slot)):
            raise Http404
    return files.stored_file(request, copy.file, copy.content_type)
