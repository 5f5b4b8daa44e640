"""Who may see an experiment."""

from __future__ import annotations

from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments.material.intake import Refused
from assessments.models import Experiment, Membership
from assessments.views.access import experiment_view, page


@experiment_view(get="read", post="own")
def index(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method != "POST":
        members = experiment.memberships.select_related("user").order_by("user__username")
        return page(request, experiment, "experiments/people.html", "people", members=members)
    name, role = request.POST.get("username", "").replace("\0", "").strip(), request.POST.get("role")
    if not (user := User.objects.filter(username__iexact=name).first()):
        raise Refused(f"There is no account “{name[:150]}”. An administrator can add one.")
    if user.pk == experiment.owner_id:
        raise Refused(f"{user.username} is the owner.")
    if role in Membership.Role.values:
        experiment.memberships.update_or_create(user=user, defaults={"role": role})
    else:
        experiment.memberships.filter(user=user).delete()
    return redirect("people", experiment.pk)
