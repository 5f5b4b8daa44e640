"""The experimenter's stations: describing them, their links, and the live page."""

from __future__ import annotations

from django.contrib import auth, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from assessments.forms.stations import StationForm
from assessments.material.intake import Refused
from assessments.models import Experiment, Station
from assessments.viewing import station_board, stations
from assessments.views import files
from assessments.views.access import experiment_view, page, whole_address
from assessments.views.experiments import link_context


def _form(request: HttpRequest, station: Station) -> StationForm:
    """What it was sent is saved, if it is valid."""
    if request.method != "POST":
        return StationForm(instance=station)
    with transaction.atomic():
        station.experiment.lock()
        form = StationForm(request.POST, instance=station)
        if form.is_valid():
            # Its browser may be writing the other fields.
            station.save(update_fields=list(form.fields) if station.pk else None)
    return form


@experiment_view(get="read", post="edit")
def index(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    form = _form(request, Station(experiment=experiment))
    if form.is_valid():
        return redirect("station", experiment.pk, form.instance.pk)
    return page(request, experiment, "stations/index.html", "stations", form=form, rows=station_board.rows(experiment))


@experiment_view(get="edit", post="edit")
def show(request: HttpRequest, experiment: Experiment, station_id: int) -> HttpResponse:
    station = get_object_or_404(experiment.stations, pk=station_id)
    name, form = station.name, _form(request, station)
    if form.is_valid():
        messages.success(request, "The station's description is saved.")
        return redirect("stations", experiment.pk)
    links = link_context(request, experiment) | {"link": whole_address(request, station.get_absolute_url())}
    return page(
        request, experiment, "stations/station.html", "stations", station=station, name=name, form=form, **links
    )


@experiment_view(get="edit")
def qr_code(request: HttpRequest, experiment: Experiment, station_id: int) -> HttpResponse:
    station = get_object_or_404(experiment.stations, pk=station_id)
    return files.qr_code(whole_address(request, station.get_absolute_url()))


@experiment_view(post="edit")
def change(request: HttpRequest, experiment: Experiment, station_id: int) -> HttpResponse:
    station, action = get_object_or_404(experiment.stations, pk=station_id), request.POST.get("action")
    if action == "set-up":
        if station.revoked:
            raise Refused("This station's link is revoked. Give it a new one first.")
        if "sign_out" in request.POST:
            auth.logout(request)
        return redirect(station)
    if action == "delete":
        stations.delete(station)
        messages.success(request, f"“{station.name}” is deleted.")
        return redirect("stations", experiment.pk)
    if action in ("revoke", "renew"):
        stations.change_link(station, is_revoked=action == "revoke")
    return redirect("station", experiment.pk, station.pk)
