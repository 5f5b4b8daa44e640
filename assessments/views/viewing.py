"""The player's JSON routes, and its media."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import (
    Http404,
    HttpRequest,
    HttpResponseBase,
    HttpResponseNotAllowed,
    JsonResponse,
    StreamingHttpResponse,
)
from django.utils import timezone
from django.views.decorators.http import require_GET

from assessments.models import Experiment, Observer, PlaybackCopy
from assessments.operations import throttle
from assessments.queue import yielding
from assessments.viewing import keeping, messages, rehearsal, sending, trials, turns
from assessments.viewing.crowd import entry
from assessments.viewing.logs import LOAD_PROBLEMS
from assessments.views import files
from assessments.views.access import View, for_observers

_HOLD_AFTER_SECONDS = 30


def parsed(sent: bytes) -> dict[str, Any]:
    try:
        data = json.loads(sent or "{}")
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise trials.Rejected("malformed", "The request is not a JSON object.", 400)
    return data


def _yield_to(request: HttpRequest, answer: dict[str, Any]) -> None:
    """Holds the workers from a rehearsal or a showing on this machine's screen until a while after it."""
    seconds = answer.pop("watchSeconds", 0)
    is_over = answer.get("state", answer).get("status") in ("done", "closed")
    if (seconds or is_over) and yielding.is_this_machine(throttle.address_of(request)):
        yielding.release() if is_over else yielding.hold(seconds + _HOLD_AFTER_SECONDS)


def _route(method: str) -> Callable[[Callable[..., dict[str, Any]]], View]:
    def decorate(handle: Callable[..., dict[str, Any]]) -> View:
        @for_observers
        @wraps(handle)
        def view(request: HttpRequest, token: str, **kwargs: str) -> HttpResponseBase:
            sent = request.body  # first, so that a slow sender holds no turn
            try:
                with turns.RATING.take():
                    if not (observer := trials.find_observer(token)):
                        raise trials.Rejected("unknown", "This link is not, or no longer, valid.", 404)
                    if request.method != method:
                        return HttpResponseNotAllowed([method])
                    answer = handle(observer, parsed(sent), **kwargs)
                    _yield_to(request, answer)
                    return JsonResponse(answer)
            except trials.Rejected as rejection:
                return JsonResponse({"code": rejection.code, "error": str(rejection)}, status=rejection.status)

        return view

    return decorate


@_route("GET")
def state(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    return messages.state(observer)


@_route("POST")
def start(observer: Observer, body: dict[str, Any], key: str) -> dict[str, Any]:
    playback, is_last_chance = trials.start(observer, key, body.get("display"), body.get("nearLossless") is True)
    seconds = trials.seconds_of_trial(observer, playback.trial) if body.get("display") else 0
    return {"playback": playback.key, "lastChance": is_last_chance, "watchSeconds": seconds}


@_route("POST")
def entry_check(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    """Takes an answer, if there is one, and gives the check that is due."""
    screen = "".join(filter(str.isprintable, str(body.get("screen", ""))))[:30]
    entry.answer(observer, screen, body.get("check"), body.get("round"), body.get("answer"))
    is_last = body.get("check") == "grey" and "grey" not in entry.required(observer.experiment)
    return {"check": None} if is_last else entry.task(observer, screen)


@_route("GET")
def rehearsal_plan(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    plan = rehearsal.plan(observer)
    return plan | {"watchSeconds": 4 * sum(each["frames"] / each["fps"] for each in plan["media"].values())}


@_route("POST")
def rehearsal_result(observer: Observer, body: dict[str, Any]) -> dict[str, Any]:
    rehearsal.record(observer, body)
    return {"stored": True}


@_route("POST")
def vote(observer: Observer, body: dict[str, Any], key: str) -> dict[str, Any]:
    trials.vote(observer, key, body.get("playback"), body.get("values"), body.get("log"), body.get("further"))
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


@for_observers
@require_GET
def inventory(request: HttpRequest, token: str) -> HttpResponseBase:
    with turns.RATING.take():
        observer = trials.find_observer(token)
        if not observer or not observer.may_view() or not keeping.may_keep(observer):
            return JsonResponse({"code": "unknown", "error": "No files are kept for this link."}, status=404)
        return JsonResponse(keeping.inventory(observer.experiment, request.GET))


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
    return send_copy(request, observer.experiment, copy, keeping.may_keep(observer))


@login_not_required
def rehearsal_media(request: HttpRequest, token: str, slot: str) -> HttpResponseBase:
    with turns.RATING.take():
        if not (observer := trials.find_observer(token)) or not (copy := rehearsal.copies(observer).get(slot)):
            raise Http404
    return send_copy(request, observer.experiment, copy, keeping.may_keep(observer))


def send_copy(
    request: HttpRequest, experiment: Experiment, copy: PlaybackCopy, is_kept: bool = False
) -> HttpResponseBase:
    """If it `is_kept`, the answer names the file, and the browser may keep it under that name."""
    if not (carrier := sending.carrier(experiment, copy, request.GET)):
        raise Http404
    if request.method == "HEAD":
        response = _headers_alone(carrier)
    elif carrier.is_repacked:
        sending.store_packed_later(experiment, copy)
        response = files.packed_frames(copy)
    else:
        response = files.stored_file(request, carrier.file, carrier.content_type)
    if is_kept and response.status_code == 200:
        response[keeping.NAME_HEADER] = keeping.file_name(experiment, carrier)
    return response


def _headers_alone(carrier: sending.Carrier) -> HttpResponseBase:
    """It streams, or Django would give a length of 0 to frames that are yet to be packed."""
    response = StreamingHttpResponse((), carrier.content_type, headers={"Cache-Control": "no-store"})
    if carrier.size is not None:
        response["Content-Length"] = carrier.size
    if not carrier.is_repacked:
        response["Accept-Ranges"] = "bytes"
    return response


@for_observers
@require_GET
def shelves(request: HttpRequest) -> HttpResponseBase:
    """Which of a browser's shelves it may clear."""
    with turns.RATING.take():
        return JsonResponse({"over": keeping.over(request.GET.getlist("shelf"))})
