"""Importing votes and metric values: the files wait while their owner checks and corrects how they are read."""

from __future__ import annotations

import re
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments.forms.importing import ENCODINGS, FileForm, PairsForm, VotesForm, role_choices
from assessments.interchange.building import scores
from assessments.interchange.building.further import further_answers
from assessments.interchange.files import open_file
from assessments.interchange.metric_values import MetricTable, merge
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Question, Sheet, TableError, check_size
from assessments.interchange.votes import Answers, VoteTable
from assessments.material.intake import Refused
from assessments.methods import METHODS, Method
from assessments.models import Experiment, Measurement, PendingImport
from assessments.models.clips import NAME_LENGTH
from assessments.models.experiments import new_token
from assessments.results import importing
from assessments.results.loading import label_and_direction
from assessments.views.access import experiment_view, page
from metrics.words import counted

# Of a very wide table only the ends are offered for correction, which is where names and summaries stand.
_FIRST_COLUMNS, _LAST_COLUMNS, _ROWS = 60, 10, 5
_DIRECTIONS = {"Not known": None, "Higher is better": True, "Lower is better": False}


def _imported(experiment: Experiment) -> QuerySet[Measurement]:
    return Measurement.objects.filter(clip__experiment=experiment, imported=True)


def _describe(request: HttpRequest, experiment: Experiment, held: set[str]) -> None:
    """A metric keeps its own name beneath its label, since saved mappings and later imports go by that."""
    rows = zip(*(request.POST.getlist(key) for key in ("name", "label", "direction")), strict=False)
    described = experiment.imported_metrics | {
        name: {"label": label.replace("\0", "").strip()[:NAME_LENGTH] or name, "higher_is_better": _DIRECTIONS.get(way)}
        for name, label, way in rows
        if name in held
    }
    labels = [described.get(name, {}).get("label", name).casefold() for name in held]
    if len(set(labels)) < len(labels):
        raise Refused("Two metrics cannot have the same name. Nothing was saved.")
    Experiment.objects.filter(pk=experiment.pk).update(imported_metrics=described)


@experiment_view(get="edit", post="edit")
def choose(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    held = _imported(experiment).values_list("metric").annotate(Count("pk")).order_by("metric")
    if request.method != "POST":
        context: dict[str, Any] = {"has_clips": experiment.clips.exists(), "held": held, "directions": _DIRECTIONS}
        context["described"] = [(name, count, *label_and_direction(experiment, name)) for name, count in held]
        return page(request, experiment, "imports/choose.html", "import", **context)
    if "describe" in request.POST:
        _describe(request, experiment, {name for name, _ in held})
        messages.success(request, "The metrics' names and directions are saved.")
        return redirect("import", experiment.pk)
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
    """As far as the files could be read. `given` holds the roles that the owner has chosen for this very `sheet`."""

    table: VoteTable | MetricTable | None = None
    answers: Answers | None = None
    sheet: Sheet | None = None
    roles: list[Role] = field(default_factory=list)
    given: dict[int, Role] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    question: str = ""

    @property
    def key(self) -> str:
        return str(zlib.crc32(ascii(self.sheet and (self.sheet.headings, self.sheet.width)).encode()))

    @property
    def chosen(self) -> str:
        return _written(self.given)

    @property
    def table_notes(self) -> list[str]:
        """Without the one that only says in words what the table of roles shows."""
        if not self.table:
            return []
        shown = tuple(f"{each.name} was read as " for each in self.table.how_read if len(self.table.how_read) == 1)
        return [note for note in self.table.notes if not note.startswith(shown)]

    @property
    def columns(self) -> list[dict[str, Any]]:
        """For the preview."""
        if not (sheet := self.sheet):
            return []
        roles = self.roles or [self.given.get(each, Role.IGNORE) for each in range(sheet.width)]
        return [
            {"index": each, "title": sheet.title(each), "role": roles[each]}
            | {"cells": [row[each][:40] for row in sheet.body[:_ROWS]]}
            for each in range(sheet.width)
            if each < _FIRST_COLUMNS or each >= sheet.width - _LAST_COLUMNS
        ]


def _written(roles: Mapping[int, Role]) -> str:
    return " ".join(f"{column}={role}" for column, role in roles.items())


def _given(request: HttpRequest, reading: _Reading, offered: Collection[str]) -> dict[int, Role]:
    """Earlier choices, the answer to a question, and each list that was changed. One left alone settles nothing."""
    assert reading.sheet
    sent, sheet = request.POST, reading.sheet
    written = f"{sent.get('chosen', '')} {sent.get('answer', '')}" if sent.get("key") == reading.key else ""
    said = [(int(column), role) for column, role in re.findall(r"\b([0-9]{1,6})=(\w+)", written)]
    said += [
        (each, role)
        for each in range(sheet.width)
        if (role := sent.get(f"role-{each}")) not in (None, sent.get(f"shown-{each}"))
        and sent.get(f"title-{each}", "").split() == sheet.title(each).split()
    ]
    return {column: Role(str(role)) for column, role in said if role in offered and column < sheet.width}


def _method(experiment: Experiment, name: str | None) -> Method:
    """That of the name, if the experiment's can still change."""
    return METHODS[name] if name in METHODS and name and not experiment.why_frozen() else experiment.method


def _first_answers(experiment: Experiment, file: PendingImport | None) -> dict[str, Any]:
    """The form as it is first shown: with what a file of votes states, and else with the experiment's own."""
    try:
        test = open_file(bytes(file.content), file.name).test if file else None
    except TableError:
        test = None  # the reading itself will say why
    method = _method(experiment, test.method.name if test else None)
    scale = test.scale_for(method) if test else experiment.scale
    answers = {"low": f"{scale.low:g}", "high": f"{scale.high:g}", "lower_is_better": scale.lower_is_better}
    return answers if method.name == experiment.method_name else answers | {"method": method.name}


def _read(
    request: HttpRequest, experiment: Experiment, files: list[PendingImport], form: FileForm, reading: _Reading
) -> None:
    from assessments.interchange.roles import curves, layouts  # loads pandas

    opened = [
        open_file(bytes(each.content), each.name, form.cleaned_data["encoding"], form.cleaned_data["sheet"])
        for each in files
    ]
    reading.sheet = sheet = opened[0].sheet if len(opened) == 1 else None
    method = _method(experiment, form.cleaned_data.get("method"))
    offered = dict(role_choices(isinstance(form, VotesForm | PairsForm), method))
    reading.given = _given(request, reading, offered) if sheet else {}
    columns = tuple((str(column + 1), role) for column, role in reading.given.items())
    if not isinstance(form, VotesForm | PairsForm):
        of_curves = curves.of_contest(sheet, reading.given) if sheet and not experiment.clips.exists() else {}
        reading.roles = layouts.of_metrics(sheet, of_curves | reading.given) if sheet else []
        read = merge([each.metrics(reading.roles, columns) for each in opened])
        reading.table = importing.drop_copies_of_scores(experiment, read)
        return
    is_shown = "direction_shown" in request.POST
    answers = replace(form.answers(method), columns=columns, is_direction_given=is_shown)
    if (test := opened[0].test) and test.method.name != method.name:
        reading.notes.append(f"The file is of a test by {test.method.label}, and is read here as {method.label}.")
    if method.name != experiment.method_name:
        reading.notes.append(f"The experiment's method will change from {experiment.method.label} to {method.label}.")
    reading.roles = opened[0].guessed_roles(replace(answers, question=""))[0] if sheet else []
    table = opened[0].first_votes(answers, reading.roles)
    reading.questions, reading.question = table.questions, answers.question
    if not answers.question:
        table = opened[0].with_other_questions(table, answers, reading.roles)
        further_answers(table, method)  # so that what cannot be stored is told before the import
    reading.table, reading.answers = table, answers
    table.metrics = table.metrics and scores.without_copies(table.metrics, scores.mean_by_clip(table))
    scale = scores.settled_scale(table, answers, table.metrics or MetricTable(), reading.notes)
    form.data = form.data.copy()  # type: ignore[attr-defined]
    form.data["lower_is_better"] = scale.lower_is_better  # type: ignore[index]
    reading.notes += table.metrics.notes if table.metrics else []


@transaction.atomic
def _store(experiment: Experiment, batch: str, table: VoteTable | MetricTable, answers: Answers | None) -> list[str]:
    experiment.lock()
    if not experiment.pending_imports.filter(batch=batch).delete()[0]:
        raise Refused("That file was imported already.")
    if isinstance(table, MetricTable):
        return [f"Imported {counted(len(table.values), 'metric')}.", *importing.import_metrics(experiment, table)]
    assert answers
    if answers.method.name != experiment.method_name:
        if reason := experiment.why_frozen():
            raise Refused(reason)
        experiment.adopt(answers.method)
        experiment.save()
    votes = table.votes or table.choices
    count = counted(len(votes), "vote") if votes else counted(len(table.scores), "score")
    count += f" with the answers to {len(table.others) + 1} questions" if table.others else ""
    count += f" and {counted(len(table.metrics.values), 'metric')}" if table.metrics else ""
    return [f"Imported {count}.", *importing.import_votes(experiment, table, answers)]


def _ask(question: Question, form: FileForm, reading: _Reading) -> dict[str, Any]:
    """Its answers as (field, value, words), or else the field that takes the answer is marked."""
    reading.roles = question.roles or reading.roles
    if question.about == "columns":
        choices = [("answer", _written(each.roles), each.meaning) for each in question.readings]
        return {"asked": f"{question.name}: {question.cause}", "choices": choices}
    if question.about == "method":
        return {"problem": f"{question.name}: {question.cause} If it holds ratings, give the votes their role below."}
    if question.about == "scale":
        form.add_error("high", f"It may be that {question.readings[0].meaning}. Set both ends, then check again.")
        return {"problem": f"{question.name}: {question.cause}"}
    form.add_error(question.about, "Answer here, then check again.")
    encodings = question.readings if question.about == "encoding" else ()
    ways = "".join(f" With {ENCODINGS[each.option.split()[-1]]}, {each.meaning}." for each in encodings)
    return {"problem": f"{question.name}: {question.cause}{ways}"}


@experiment_view(get="edit", post="edit")
def check(request: HttpRequest, experiment: Experiment, kind: str, batch: str) -> HttpResponse:
    if kind not in ("votes", "metrics"):
        raise Http404
    if not (files := list(experiment.pending_imports.filter(batch=batch).order_by("pk"))):
        return redirect("import", experiment.pk)
    said = request.POST or _first_answers(experiment, files[0] if kind == "votes" else None)
    method = _method(experiment, said.get("method"))
    form = (FileForm if kind != "votes" else PairsForm if method.is_paired else VotesForm)(said)
    reading, context = _Reading(), dict[str, Any]()
    try:
        if form.is_valid():
            _read(request, experiment, files, form, reading)
        if isinstance(reading.table, VoteTable) and reading.answers and "import" not in request.POST:
            importing.check_votes(experiment, reading.table, reading.answers)
        if reading.table and "import" in request.POST:
            has_curves = isinstance(reading.table, MetricTable) and importing.makes_clips(experiment, reading.table)
            notes = _store(experiment, batch, reading.table, reading.answers)
            messages.success(request, " ".join(notes)[:1500])
            if has_curves:
                return redirect("codecs", experiment.pk)
            return redirect(
                "import" if isinstance(reading.table, VoteTable) and not reading.table.metrics else "report",
                experiment.pk,
            )
    except Question as question:
        context = _ask(question, form, reading)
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
        method=method,
        roles=role_choices(kind == "votes", method),
        metric_names=list(reading.table.values) if isinstance(reading.table, MetricTable) else [],
        has_clips=experiment.clips.exists(),
        makes_clips=isinstance(reading.table, MetricTable) and importing.makes_clips(experiment, reading.table),
        matched=len(matched),
        loose=importing.loose_match_notes(matched),
        unmatched=unmatched,
    )
