"""Mechanical Turk's assignments, as they pass from one simulated worker to the next."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta

import pytest
from django.test import Client

from assessments.models import Observer, Trial
from assessments.viewing.crowd.assignments import APPROVE, REJECT, Worker, settle
from testbed.experiments import link

NOON = datetime(2025, 1, 1, 12, tzinfo=UTC)


def released(number, assignment, deserves, has_finished=True, left_at=None):
    """As the release stored one: with their first assignment alone. Times are in hours."""
    began, left = NOON + timedelta(hours=number), NOON + timedelta(hours=left_at or number + 0.5)
    platform = {"assignment": assignment, "hit": "H"}
    observer = Observer(pk=number, name=f"o{number}", consented_at=began, seen_at=left, platform=platform)
    return Worker(observer, deserves, has_finished)


@pytest.mark.parametrize(
    ("workers", "expected"),
    [
        ([released(1, "A", APPROVE), released(2, "B", REJECT)], {"A": APPROVE, "B": REJECT}),
        ([released(1, "A", REJECT, False), released(2, "A", APPROVE)], {"A": APPROVE}),
        ([released(1, "A", None, False), released(2, "A", REJECT)], {"A": REJECT}),
        ([released(1, "A", APPROVE), released(2, "A", REJECT)], {"A": None}),
        ([released(1, "A", REJECT), released(2, "A", None, False)], {"A": None}),
        ([released(1, "A", REJECT, False)], {"A": None}),
        (
            [released(1, "A", APPROVE, left_at=5), released(2, "A", APPROVE), released(3, "B", REJECT)],
            {"A": APPROVE, "B": None},
        ),
    ],
)
def test_what_the_release_stored_gives_one_action_for_an_id_and_none_in_doubt(workers, expected):
    assert [(each.id, each.action) for each in settle(workers)] == list(expected.items())


class Platform:
    """A stand-in, which knows who really holds what."""

    def __init__(self, experiment):
        self.link, self.holders, self.browsers = link(experiment), {}, {}

    def accept(self, worker, assignment):
        self.holders = {key: each for key, each in self.holders.items() if each != worker} | {assignment: worker}
        frame = Client().get(self.link, {"workerId": worker, "assignmentId": assignment, "hitId": "H"})
        return frame.context["test_address"]

    def begin(self, worker, assignment):
        self.browsers.setdefault(worker, Client()).post(self.accept(worker, assignment), {"agree": "on"})

    def finish(self, worker, verdict):
        Trial.objects.filter(session__observer__participant_id=worker).update(state=Trial.State.DONE)
        Observer.objects.filter(participant_id=worker).update(verdict=verdict, failed={})


def listed(lab, experiment):
    found = lab.get(f"{experiment.get_absolute_url()}observers/assignments.json").json()["assignments"]
    return {each["AssignmentId"]: (each["WorkerId"], each["action"]) for each in found}


def test_a_returned_id_and_a_new_one_each_follow_their_last_holder(lab, opened):
    platform = Platform(experiment := opened(checks=["haste"]))
    platform.begin("BAD", "A")
    platform.finish("BAD", "rejected")
    assert listed(lab, experiment) == {"A": ("BAD", REJECT)}
    old_link = platform.accept("GOOD", "A")
    assert listed(lab, experiment) == {"A": ("BAD", None)}, "even before the next worker consents"
    platform.begin("GOOD", "A")
    platform.finish("GOOD", "accepted")
    assert listed(lab, experiment) == {"A": ("GOOD", APPROVE)}
    platform.accept("GOOD", "B")
    platform.browsers["GOOD"].get(old_link)
    assert listed(lab, experiment) == {"A": ("GOOD", None), "B": ("GOOD", APPROVE)}
    platform.accept("BAD", "A")
    Observer.objects.filter(participant_id="BAD").update(exclusion_reason="too\x0bfast")
    table = lab.get(f"{experiment.get_absolute_url()}observers/decisions.csv").content.decode("utf-8-sig")
    rows = [(row["AssignmentId"], row["Approve"], row["Reject"]) for row in csv.DictReader(io.StringIO(table))]
    assert rows == [("A", "", "too fast"), ("B", "x", "")]


def test_in_a_random_history_no_action_falls_on_another_than_the_holder(lab, opened):
    platform, rng, actions = Platform(experiment := opened(checks=["haste"])), random.Random(0), set()
    verdicts = {f"W{number}": ("accepted", "rejected")[number % 2] for number in range(6)}
    for _ in range(40):
        worker = rng.choice(list(verdicts))
        rng.choice([platform.accept, platform.begin])(worker, rng.choice("ABCD"))
        if rng.random() < 0.6:
            platform.finish(worker, verdicts[worker])
        found = listed(lab, experiment)
        acted = {key: named for key, (named, action) in found.items() if action}
        assert acted.items() <= platform.holders.items()
        actions |= {(verdicts[named], action) for named, action in found.values() if action}
    assert actions == {("accepted", APPROVE), ("rejected", REJECT)}
