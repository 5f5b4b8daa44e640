"""The one way in to an experiment: it is loaded and the visitor's right to it checked, together."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Literal

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from assessments.material.intake import Refused
from assessments.models import Experiment, Job, Membership, Worker

Need = Literal["read", "edit", "own"]
View = Callable[..., HttpResponseBase]
_RANK = {"read": 0, "edit": 1, "own": 2}


def user_of(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


def right_of(user: User, experiment: Experiment) -> Need | None:
    if experiment.owner_id == user.pk:
        return "own"
    role = experiment.memberships.filter(user=user).values_list("role", flat=True).first()
    return None if role is None else "edit" if role == Membership.Role.EDITOR else "read"


def experiment_view(get: Need | None = None, post: Need | None = None) -> Callable[[View], View]:
    """Gives the view the experiment in place of its id. An outsider cannot tell that it exists."""

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: HttpRequest, experiment_id: int, **kwargs: Any) -> HttpResponseBase:
            experiment = get_object_or_404(Experiment, pk=experiment_id)
            right = right_of(user_of(request), experiment)
            if right is None:
                raise Http404
            needs = {"GET": get, "HEAD": get, "POST": post}
            if not (need := needs.get(request.method or "")):
                return HttpResponseNotAllowed(name for name, each in needs.items() if each)
            if _RANK[right] < _RANK[need]:
                raise PermissionDenied(f"Only its owner{' and editors' if need == 'edit' else ''} can do that.")
            request.right = right  # type: ignore[attr-defined]
            try:
                return view(request, experiment, **kwargs)
            except Refused as reason:
                messages.error(request, str(reason))
                return back(request, experiment)

        return checked

    return decorate


def for_observers(view: View) -> View:
    """No account and no cookie takes part: the token in the address is the credential."""
    return login_not_required(csrf_exempt(never_cache(view)))


def back(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """To the page that the form was on."""
    origin = request.headers.get("Referer", "")
    return redirect(origin if url_has_allowed_host_and_scheme(origin, request.get_host()) else experiment)


def page(request: HttpRequest, experiment: Experiment, template: str, tab: str, **context: Any) -> HttpResponse:
    right = request.right  # type: ignore[attr-defined]
    queues = set(Worker.objects.alive().values_list("queue", flat=True))
    shared = {"experiment": experiment, "tab": tab, "can_edit": right != "read", "is_owner": right == "own"}
    return render(request, template, shared | {"no_worker": len(queues) < len(Job.QUEUES)} | context)


def whole_address(request: HttpRequest, path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}" if settings.PUBLIC_URL else request.build_absolute_uri(path)
