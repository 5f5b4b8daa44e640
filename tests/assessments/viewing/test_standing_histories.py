"""Random histories of a panel, against a plain account of them that knows nothing of the product's rule."""

import csv
import io
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import timedelta
from statistics import mean

import pytest
from django.db.models import F

from assessments.models import Clip, Observer, Trial, Vote
from assessments.viewing import enrolment
from assessments.viewing.counting import standing, tally
from testbed.panels import without_media

CHECKS = {"none": [], "entry": ["card"], "votes": ["card", "gold", "trap"]}
DESIGNS = {
    "acr": {"method": "acr", "clips_per_observer": 3},
    "acr-hr": {"method": "acr-hr", "clips_per_observer": 2},
    "pairs": {"method": "pairs", "clips_per_observer": 4},
    "active": {"method": "pairs", "clips_per_observer": 4, "pair_design": "active"},
}
STEPS, SHARE = 40, 50


@dataclass
class Person:
    """`votes` are the clean ones on test trials. `clean` counts those of every role, and `cast` the flawed too."""

    viewer: object
    is_careful: bool
    votes: list = field(default_factory=list)
    clean: Counter = field(default_factory=Counter)
    cast: int = 0
    misses: int = 0
    is_away: bool = False
    is_revoked: bool = False
    is_declined: bool = False
    is_excluded: bool = False
    is_overruled: bool = False

    @property
    def row(self):
        return Observer.objects.filter(pk=self.viewer.observer.pk)

    @property
    def trials(self):
        return Trial.objects.filter(session__observer=self.viewer.observer)

    @property
    def is_there(self):
        return not self.is_away and not self.is_revoked

    @property
    def is_finished(self):
        return not self.trials.filter(state="pending").exists()


class History:
    def __init__(self, experiment, lab, viewer, seed):
        self.experiment, self.lab, self.viewer, self.rng = experiment, lab, viewer, random.Random(seed)
        self.base, self.people = experiment.get_absolute_url(), []
        self.judges_votes, self.is_paired = "gold" in experiment.checks, experiment.method_name == "pairs"
        self.clips = {clip.pk: clip for clip in Clip.objects.all()}
        self.references = {clip.source_id: pk for pk, clip in self.clips.items() if clip.is_reference}

    def step(self):
        present = [each for each in self.people if not (each.is_revoked or each.is_declined or each.is_finished)]
        if not present or self.rng.random() < 0.12:
            self.join()
        elif self.rng.random() < 0.65:
            person = self.rng.choice(present)
            for _ in range(self.rng.randint(1, 5)):
                self.play(person)
        else:
            deeds = [self.leave] * 5 + [self.exclude, self.include, self.accept] * 2 + [self.revoke, self.erase]
            self.rng.choice(deeds)(self.rng.choice(self.people))

    def join(self):
        self.people.append(person := Person(self.viewer(self.experiment), self.rng.random() < 0.7))
        person.row.update(age_band=f"age{person.viewer.observer.pk}x")
        person.is_declined = bool(self.experiment.checks) and self.rng.random() < 0.2
        for number in range(2):
            answer = {"check": "card", "round": number, "answer": [] if person.is_declined else [320, 1920]}
            person.viewer.client.post(f"{person.viewer.base}check", answer, "application/json")

    def answer(self, person, trial):
        """Any vote for a test trial. For a gold or trap, the right one or its opposite."""
        if not trial.check_copy:
            return self.rng.randint(0, 1) if self.is_paired else self.rng.randint(1, 5), False
        is_miss = self.rng.random() < (0.1 if person.is_careful else 0.7)
        if self.is_paired:
            right = trial.check_copy.named if trial.role == "trap" else int(trial.reference_side != "b")
            return (1 - right if is_miss else right), is_miss
        right = trial.check_copy.named or 1
        return ((5 if right < 5 else 1) if is_miss else right), is_miss

    def play(self, person):
        if person.is_finished:
            return
        played, fate = person.viewer.play(), self.rng.random()
        person.is_away, trial = False, Trial.objects.get(key=played[0])
        if fate < 0.15:
            person.viewer.post(played[0], "void", playback=played[1], fault="missed" if fate < 0.08 else "hidden")
            return
        (value, is_miss), is_flawed = self.answer(person, trial), fate > 0.92
        log = {"phases": [person.viewer.LOG["phases"][0] | {"dropped": 5 if is_flawed else 0}]}
        assert person.viewer.vote(played, value, log=log).status_code == 200
        person.cast += 1
        if not is_flawed:
            person.clean[trial.role] += 1
            person.misses += is_miss
            if trial.role == "test":
                person.votes.append((trial.clip_id, trial.other_id or 0, value))

    def change(self, person, action, **more):
        self.lab.post(f"{self.base}observers/{person.viewer.observer.pk}/change/", {"action": action} | more)

    def leave(self, person):
        person.row.update(seen_at=F("seen_at") - timedelta(minutes=61))
        person.is_away = True

    def exclude(self, person):
        self.change(person, "exclude", reason="a colleague")
        person.is_excluded = True

    def include(self, person):
        self.change(person, "include")
        person.is_excluded = person.is_overruled = False

    def accept(self, person):
        self.change(person, "accept")
        person.is_overruled = person.is_overruled or not person.is_declined
        person.is_excluded = person.is_declined = False

    def revoke(self, person):
        self.change(person, "revoke")
        person.is_revoked = True

    def erase(self, person):
        self.change(person, "erase", sure="on")
        self.people.remove(person)

    def decision(self, person):
        if person.is_excluded or person.is_declined:
            return "rejected"
        if person.is_overruled:
            return "accepted"
        if not person.is_finished:
            return "under way" if person.is_there else "abandoned"
        planned = Counter(person.trials.values_list("role", flat=True))
        is_scant = any(2 * person.clean[role] < count for role, count in planned.items())
        return "rejected" if self.judges_votes and (is_scant or person.misses > 1) else "accepted"

    def counts(self, person):
        return self.decision(person) == "accepted" if self.judges_votes else self.decision(person) != "rejected"

    def scoring(self, rows):
        """In ACR-HR, only the rows whose hidden reference is among them."""
        if self.experiment.method_name != "acr-hr":
            return rows
        return [row for row in rows if self.references[self.clips[row[0]].source_id] in {each[0] for each in rows}]

    def places(self):
        held = Counter()
        for person in self.people:
            if self.counts(person) or self.decision(person) == "under way":
                pending = person.trials.filter(state="pending", role="test").values_list("clip", "other")
                awaited = [(clip, other or 0) for clip, other in pending if person.is_there]
                held.update(row[:2] for row in self.scoring(person.votes + awaited))
        return held

    def places_left(self):
        taken = sum(
            count
            for (clip, other), count in self.places().items()
            if self.is_paired or not self.clips[clip].is_reference
        )
        is_complete = self.is_paired and self.experiment.pair_design == "complete"
        return SHARE * (6 if is_complete else 4) - taken

    def ratings(self):
        """By clip, the values behind its score."""
        values = defaultdict(list)
        for person in filter(self.counts, self.people):
            own = {clip: value for clip, _, value in person.votes}
            for clip, _, value in self.scoring(person.votes):
                if self.experiment.method_name == "acr-hr":
                    value += 5 - own[self.references[self.clips[clip].source_id]]
                values[self.clips[clip].name].append(value)
        return values

    def panel(self):
        return [each for each in self.people if self.counts(each) and self.scoring(each.votes)]

    def recruit_until_there_are_scores(self):
        while len(self.panel()) < 2:
            self.join()
            while not (self.people[-1].is_declined or self.people[-1].is_finished):
                self.play(self.people[-1])

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.lab.get(self.base + name).content.decode("utf-8-sig"))))


def check_places(history):
    experiment = history.experiment
    assert enrolment.places_left(experiment) == history.places_left()
    recount = sum(standing.places(experiment, standing.observers(experiment)).values(), Counter())
    assert recount == history.places()
    totals = tally.totals(experiment)
    assert totals.places == recount
    given = list(Vote.objects.filter(trial__role="test").values_list("trial__session__observer", flat=True))
    counted = sum(len(each.votes) for each in history.people if history.counts(each))
    assert (totals.votes, totals.voters, totals.counted) == (len(given), len(set(given)), counted)
    rating = [each for each in history.people if each.is_there and not each.is_declined and not each.is_finished]
    assert set(standing.still_rating(experiment)) == {each.viewer.observer for each in rating}
    assert totals.awaited == sum(not each.is_excluded for each in rating)


def check_tables(history):
    names = {each.viewer.observer.name: each for each in history.people}
    decisions = {name: history.decision(each) for name, each in names.items() if history.experiment.checks}
    assert {row["observer"]: row["decision"] for row in history.table("observers/decisions.csv")} == decisions
    marks = {name: str(not history.counts(each)) for name, each in names.items()}
    assert {row["observer"]: row["not_accepted"] for row in history.table("report/panel.csv")} == marks
    exported = Counter((row["observer"], row["not_accepted"]) for row in history.table("report/votes.csv"))
    assert exported == Counter({(name, marks[name]): each.cast for name, each in names.items()})
    counted = sum(len(each.votes) for each in history.people if history.counts(each))
    assert standing.counted_votes(history.experiment).count() == counted


def scores_in(rows):
    return {row["name"]: (row["n"], pytest.approx(row["score"], abs=1e-6)) for row in rows if row["n"]}


def check_report(history, cli, folder):
    panel = history.panel()
    report = history.lab.get(f"{history.base}report/").context["report"]
    scores = {row["name"]: (row["n"], row["score"]) for row in report["clips"] if row["n"]}
    if not history.is_paired:
        expected = {name: (len(values), pytest.approx(mean(values))) for name, values in history.ratings().items()}
        assert scores == expected
    ages = {int(each) for each in re.findall(r"age(\d+)x", report["paragraph"])}
    assert ages == {each.viewer.observer.pk for each in panel}
    assert f"from {len(panel)} observers, with" in report["paragraph"]
    references = {clip.name for clip in history.clips.values() if clip.is_reference}
    widths = [row["ci95_t"] for row in report["clips"] if row["name"] not in references and row["ci95_t"] is not None]
    overview = history.lab.get(history.base).context["standing"]
    assert overview.widest == pytest.approx(max(widths, default=None))
    for name in ("votes.csv", "report.xlsx", "sureal.py" if history.is_paired else "sureal.json"):
        (folder / name).write_bytes(history.lab.get(f"{history.base}report/{name}").content)
        sheet = ["--sheet", "Votes"] if name == "report.xlsx" else []
        read = cli("analyse", folder / name, "--method", history.experiment.method_name, *sheet, "--json")
        assert scores == scores_in(read["stimuli"]), name


@pytest.mark.parametrize("checks", CHECKS)
@pytest.mark.parametrize("design", DESIGNS)
def test_places_the_aim_the_report_and_the_exports_agree(lab, viewer, cli, tmp_path, settings, design, checks):
    settings.ENROLMENTS_PER_ADDRESS = 1000
    experiment = without_media(
        lab.user, **DESIGNS[design], checks=CHECKS[checks], votes_per_clip=SHARE, strict_timing=True, seed=7
    )
    history = History(experiment, lab, viewer, f"{design}/{checks}")
    for step in range(1, STEPS + 1):
        history.step()
        if history.rng.random() < 0.5:  # not always, so that several changes fall between two readings
            check_places(history)
        if step % (STEPS // 2) == 0:
            history.recruit_until_there_are_scores()
            check_tables(history)
            check_report(history, cli, tmp_path)
    assert Vote.objects.count() == sum(each.cast for each in history.people)
