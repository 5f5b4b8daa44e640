"""The decisions on a crowd, in the forms that its platforms take."""

from __future__ import annotations

from django.http import HttpRequest, HttpResponse

from assessments.interchange.export import Export, to_csv
from assessments.models import Experiment, Observer
from assessments.viewing import _acceptance
from assessments.viewing._acceptance import ACCEPTED, REJECTED
from assessments.views import files
from assessments.views.access import experiment_view


def _decided(experiment: Experiment) -> list[tuple[Observer, _acceptance.Standing]]:
    found = _acceptance.standings(experiment)
    return [(each, found[each.pk]) for each in experiment.observers.defer("consent_text") if each.pk in found]


@experiment_view(get="read")
def decisions(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """The last four columns are those of Mechanical Turk's file of results."""
    headings = ["observer", "outside_id", "decision", "by_hand", "failed", "reason"]
    rows = [
        [
            *(
                each.name,
                each.participant_id,
                standing.decision,
                standing.by_hand,
                " ".join(standing.failed),
                standing.words,
            ),
            *(each.platform.get("assignment"), each.platform.get("hit")),
            *("x" * (standing.decision == ACCEPTED), standing.words * (standing.decision == REJECTED)),
        ]
        for each, standing in _decided(experiment)
    ]
    table = Export("Decisions", [*headings, "AssignmentId", "HITId", "Approve", "Reject"], rows)
    return files.download(to_csv(table), "text/csv", f"{experiment.name[:80]} decisions.csv")


@experiment_view(get="read")
def accepted(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """An id on each line, to paste into a platform's box for approving many at once.

    Observers write their own ids, so one that could be read as several is left to the table.
    """
    ids = [each.participant_id for each, standing in _decided(experiment) if standing.decision == ACCEPTED]
    lines = "".join(f"{each}\n" for each in ids if each.replace("-", "").replace("_", "").isalnum())
    return files.download(lines, "text/plain; charset=utf-8", f"{experiment.name[:80]} accepted.txt")
