"""Importing votes and metric values: the files wait while their owner checks and corrects how they are read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments import importing
from assessments.forms.importing import FileForm, VotesForm, role_choices
from assessments.intake import Refused
from assessments.interchange.columns import Role, Sheet, guess_metric_roles, guess_vote_roles
from assessments.interchange.files import open_file
from assessments.interchange.metric_values import MetricTable, merge
from assessments.interchange.table import TableError, check_size
from assessments.interchange.votes import Question, VoteTable
from assessments.models import Experiment, Measurement, PendingImport
from assessments.models.clips import NAME_LENGTH
from assessments.models.experiments import new_token
from assessments.views.access import experiment_view, page
from metrics._words import counted

# Of a very wide table only the ends are offered for correction, which is where names and summaries stand.
_FIRST_COLUMNS, _LAST_COLUMNS, _ROWS = 60, 10, 5


def _imported(experiment: Experiment) -> QuerySet[Measurement]:
    return Measurement.objects.filter(clip__experiment=experiment, imported=True)


@experiment_view(get="edit", post="edit")
def choose(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method != "POST":
        held = _imported(experiment).values_list("metric").annotate(Count("pk")).order_by("metric")
        return page(
            request, experiment, "imports/choose.html", "import", has_clips=experiment.clips.exists(), held=held
        )
    if "remove" in request.POST:
        _imported(experiment).filter(metric__in=request.POST.getlist("metric")).delete()
        return redirect("import", experiment.pk)
    kind = "votes" if "votes" in request.FILES else "metrics"
    uploads, batch = request.FILES.getlist(kind), new_token()
    if not uploads or (kind == "votes" and len(uploads) > 1):
        raise Refused("Choose one file of votes, or files of metric values.")
    try:
        for each in uploads:
            check_size(each.name or "", each.size or 0)
    except TableError as error:
        raise Refused(str(error)) from None
    with transaction.atomic():
        for each in uploads:
            experiment.pending_imports.create(batch=batch, name=(each.name or "")[:NAME_LENGTH], content=each.read())
    return redirect("import-check", experiment.pk, kind, batch)


@dataclass
class _Reading:
    """As far as the files could be read. `columns` is for the preview."""

    table: VoteTable | MetricTable | None = None
    columns: list[dict[str, Any]] = field(default_factory=list)


def _roles(request: HttpRequest, sheet: Sheet, of_votes: bool, reading: _Reading) -> list[Role]:
    """The guess, with the corrections that were made to this very sheet."""
    roles, offered = (guess_vote_roles if of_votes else guess_metric_roles)(sheet), dict(role_choices(of_votes))
    for column in range(sheet.width):
        if column < _FIRST_COLUMNS or column >= sheet.width - _LAST_COLUMNS:
            given, title = request.POST.get(f"role-{column}", ""), sheet.title(column)
            if given in offered and request.POST.get(f"title-{column}", "").split() == title.split():
                roles[column] = Role(given)
            cells = [row[column][:40] for row in sheet.body[:_ROWS]]
            reading.columns.append({"index": column, "title": title, "role": roles[column], "cells": cells})
    return roles


def _read(
    request: HttpRequest, experiment: Experiment, files: list[PendingImport], form: FileForm, reading: _Reading
) -> None:
    opened = [
        open_file(bytes(each.content), each.name, form.cleaned_data["encoding"], form.cleaned_data["sheet"])
        for each in files
    ]
    sheet = opened[0].sheet if len(opened) == 1 else None
    roles = _roles(request, sheet, isinstance(form, VotesForm), reading) if sheet else None
    if isinstance(form, VotesForm):
        reading.table = opened[0].votes(form.answers(experiment.method), roles)
    else:
        reading.table = merge([each.metrics(roles) for each in opened])


@transaction.atomic
def _store(experiment: Experiment, batch: str, form: FileForm, table: VoteTable | MetricTable) -> list[str]:
    experiment.lock()
    if not experiment.pending_imports.filter(batch=batch).delete()[0]:
        raise Refused("That file was imported already.")
    if isinstance(table, MetricTable):
        return [f"Imported {counted(len(table.values), 'metric')}.", *importing.import_metrics(experiment, table)]
    assert isinstance(form, VotesForm)
    count = f"{len(table.votes):,} votes" if table.votes else f"{len(table.scores):,} scores"
    return [f"Imported {count}.", *importing.import_votes(experiment, table, form.answers(experiment.method))]


@experiment_view(get="edit", post="edit")
def check(request: HttpRequest, experiment: Experiment, kind: str, batch: str) -> HttpResponse:
    if kind not in ("votes", "metrics"):
        raise Http404
    if not (files := list(experiment.pending_imports.filter(batch=batch).order_by("pk"))):
        return redirect("import", experiment.pk)
    scale = {"low": f"{experiment.scale_low:g}", "high": f"{experiment.scale_high:g}"}
    form = (VotesForm if kind == "votes" else FileForm)(
        request.POST or scale | {"lower_is_better": experiment.lower_is_better}
    )
    reading, context = _Reading(), {}
    try:
        if form.is_valid():
            _read(request, experiment, files, form, reading)
        if reading.table and "import" in request.POST:
            notes = _store(experiment, batch, form, reading.table)
            messages.success(request, " ".join(notes)[:1500])
            return redirect("import" if kind == "votes" else "report", experiment.pk)
    except Question as question:
        form.add_error(question.about, "Answer here, then check again.")
        context["problem"] = str(question)
    except TableError as error:
        context["problem"] = str(error)
    experiment.refresh_from_db()  # an import that failed may have changed it in memory
    matched, unmatched = importing.find_clips(experiment, reading.table.clips if reading.table else {})
    return page(
        request,
        experiment,
        "imports/check.html",
        "import",
        **context,
        files=files,
        form=form,
        of_votes=kind == "votes",
        reading=reading,
        roles=role_choices(kind == "votes"),
        metric_names=list(reading.table.values) if isinstance(reading.table, MetricTable) else [],
        has_clips=experiment.clips.exists(),
        matched=len(matched),
        loose=importing.loose_match_notes(matched),
        unmatched=unmatched,
    )
