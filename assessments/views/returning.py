"""The observers who began in one browser, which several people may share."""

from __future__ import annotations

import unicodedata

from django.http import HttpRequest, HttpResponse

from assessments.models import Experiment, Observer
from assessments.viewing import trials

_COOKIE_SECONDS = 30 * 86400
_MOST_REMEMBERED = 10  # a lab's browser has a cookie for each experiment, and a request's headers are limited


def _cookie(experiment: Experiment) -> str:
    return f"observer-{experiment.pk}"


def begun_here(request: HttpRequest, experiment: Experiment) -> list[Observer]:
    """The latest first."""
    tokens = request.COOKIES.get(_cookie(experiment), "").replace("\0", "").split(".")[:_MOST_REMEMBERED]
    return list(experiment.observers.filter(token__in=tokens, revoked=False).order_by("-pk"))


def remember(request: HttpRequest, response: HttpResponse, newcomer: Observer, known: list[Observer]) -> None:
    """Those who have finished are the first to be forgotten."""
    unfinished_first = sorted(known, key=lambda each: not trials.ahead(each))
    tokens = ".".join(each.token for each in [newcomer, *unfinished_first][:_MOST_REMEMBERED])
    response.set_cookie(
        _cookie(newcomer.experiment), tokens, _COOKIE_SECONDS, secure=request.is_secure(), httponly=True, samesite="Lax"
    )


def with_number(observers: list[Observer], typed: str) -> Observer | None:
    """With or without its zeros, and in full-width digits too."""
    number = unicodedata.normalize("NFKC", typed).strip().lstrip("0")
    return next((each for each in observers if each.name.removeprefix("observer ").lstrip("0") == number), None)
