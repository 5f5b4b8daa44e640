"""The decisions on a crowd, in the forms that its platforms take."""

from __future__ import annotations

import json

from django.http import HttpRequest, HttpResponse

from assessments.interchange.export import Cell, Export
from assessments.models import Experiment, Observer, Trial
from assessments.viewing.counting.standing import ACCEPTED, REJECTED, Standing, standings
from assessments.viewing.crowd.assignments import APPROVE, REJECT, Assignment, Worker, settle
from assessments.views import files
from assessments.views.access import experiment_view
from metrics.version import MADE_BY

_ACTIONS = {ACCEPTED: APPROVE, REJECTED: REJECT}
_LONGEST_FEEDBACK = 1024


def _decided(experiment: Experiment) -> list[tuple[Observer, Standing]]:
    found = standings(experiment)
    return [(each, found[each.pk]) for each in experiment.observers.defer("consent_text") if each.pk in found]


def _workers(experiment: Experiment, decided: list[tuple[Observer, Standing]]) -> list[Worker]:
    pending = Trial.objects.filter(session__observer__experiment=experiment, state=Trial.State.PENDING)
    unfinished = set(pending.values_list("session__observer", flat=True).distinct())
    return [
        Worker(observer, _ACTIONS.get(standing.decision), observer.pk not in unfinished, standing.words)
        for observer, standing in decided
    ]


def _feedback(reason: str) -> str:
    """Mechanical Turk refuses control characters, and more than 1,024 of any."""
    return "".join(each if each.isprintable() else " " for each in reason)[:_LONGEST_FEEDBACK]


def _platform_cells(worker: Worker, assignment: Assignment | None) -> list[Cell]:
    """An assignment stands only in the row of the last who held it."""
    platform = worker.observer.platform
    if not assignment:
        action, ids, note = worker.deserves, [None, platform.get("hit")], ""
    elif assignment.worker is worker:
        action, ids, note = assignment.action, [assignment.id, assignment.hit], assignment.note
    else:
        action, ids, note = None, [None, None], f"Assignment {assignment.id} went to {assignment.worker.observer.name}."
    return [*ids, "x" if action == APPROVE else "", _feedback(worker.reason) if action == REJECT else "", note]


@experiment_view(get="read")
def decisions(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """The columns with capitals are those of Mechanical Turk's file of results."""
    decided = _decided(experiment)
    workers = _workers(experiment, decided)
    settled = {each.id: each for each in settle(workers)}
    rows = []
    for (observer, standing), worker in zip(decided, workers, strict=True):
        own: list[Cell] = [observer.name, observer.participant_id, standing.decision, standing.by_hand]
        own += [" ".join(standing.failed), standing.words]
        rows.append(own + _platform_cells(worker, settled.get(observer.platform.get("assignment"))))
    headings = ["observer", "outside_id", "decision", "by_hand", "failed", "reason"]
    table = Export("Decisions", [*headings, "AssignmentId", "HITId", "Approve", "Reject", "assignment_note"], rows)
    return files.csv_download(table, f"{experiment.name[:80]} decisions.csv")


@experiment_view(get="read")
def by_assignment(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """For Mechanical Turk's API. An action holds only if the platform says that this worker handed it in."""
    listed = [
        {
            "AssignmentId": each.id,
            "HITId": each.hit,
            "WorkerId": each.worker.observer.participant_id,
            "RequesterFeedback": _feedback(each.worker.reason) if each.action == REJECT else "",
            "observer": each.worker.observer.name,
            "action": each.action,
            "note": each.note,
        }
        for each in settle(_workers(experiment, _decided(experiment)))
    ]
    content = json.dumps(
        {"format": "vqweb-assignments", "version": 1, "made_by": MADE_BY, "assignments": listed}, indent=1
    )
    return files.download(content, "application/json", f"{experiment.name[:80]} assignments.json")


@experiment_view(get="read")
def accepted(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """An id on each line, to paste into a platform's box for approving many at once.

    Observers write their own ids, so one that could be read as several is left to the table.
    """
    ids = [each.participant_id for each, standing in _decided(experiment) if standing.decision == ACCEPTED]
    lines = "".join(f"{each}\n" for each in ids if each.replace("-", "").replace("_", "").isalnum())
    return files.download(lines, "text/plain; charset=utf-8", f"{experiment.name[:80]} accepted.txt")
