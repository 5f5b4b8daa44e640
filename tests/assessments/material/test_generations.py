"""An experiment has one generation of numbers in use, whole, whatever happens while it is measured again."""

import csv
import io
import random
from dataclasses import replace

import pytest

from assessments.jobs import running, steps
from assessments.material import generations, intake, storage
from assessments.models import Experiment, Job, Measurement, PlaybackCopy
from assessments.queue.scheduling import schedule
from assessments.results.loading import load_study
from metrics.media import pairing
from metrics.media.files import MediaError
from metrics.media.playback import delivery
from metrics.registry import METRICS


class Releases:
    """Stands for a run of releases, whose every value says what it was measured with."""

    def __init__(self, monkeypatch):
        self.patch, self.refused, self.failing, self.shifted = monkeypatch, set(), set(), set()
        monkeypatch.setattr(steps, "_aligned", self.aligned)
        monkeypatch.setattr(steps, "_measurements", self.measurements)

    def upgrade(self, what="pairing"):
        if what == "pairing":
            self.patch.setattr(pairing, "VERSION", pairing.VERSION + 1)
        else:
            self.patch.setitem(METRICS, what, replace(METRICS[what], version=METRICS[what].version + 1))

    def aligned(self, clip, source, info, as_stored, context):
        if clip.name in self.refused:
            raise MediaError(clip.name, "it is PQ and its source is HLG.")
        offset = 2 if clip.name in self.shifted and not as_stored else 0
        facts = {"notes": (f"as_stored={as_stored}",), "version": pairing.VERSION}
        facts["corrections"] = ("time",) if offset else ()
        return pairing.Alignment(info.layout, info.layout, info.frames - offset, offset, **facts)

    def measurements(self, context, pair, metrics):
        if context.clip.name in self.failing:
            raise MemoryError
        eye, found = context.job.experiment.pixels_per_degree, pair.alignment
        return {
            metric.name: {
                "version": metric.version,
                "score": 1000 * found.version + 100 * metric.version + found.offset + (eye if metric.settings else 0),
                "series": {},
                "details": {"paired": found.version, "how": found.notes[0], "eye": eye},
                "note": "",
            }
            for metric in metrics
        }


@pytest.fixture
def releases(monkeypatch):
    return Releases(monkeypatch)


class Owner:
    def __init__(self, client, experiment):
        self.client, self.experiment = client, experiment
        self.address = f"{experiment.get_absolute_url()}clips/again/"

    def post(self, **wish):
        response = self.client.post(self.address, wish, follow=True)
        self.experiment.refresh_from_db()
        return response.text

    def measure_again(self, **wish):
        self.post(**wish)
        running.work_through(self.experiment)

    def use(self, number):
        return self.post(use=number, turn=self.experiment.generations.in_use().turn)

    def set(self, **changes):
        address = f"{self.experiment.get_absolute_url()}settings/"
        form = self.client.get(address).context["form"]
        values = {field.name: field.value() for field in form if field.value() is not None}
        assert self.client.post(address, values | changes).status_code == 302
        self.experiment.refresh_from_db()

    def read(self, page=""):
        return self.client.get(self.experiment.get_absolute_url() + page).text

    def numbers(self):
        rows = Measurement.objects.filter(clip__experiment=self.experiment)
        return {(clip, metric): score for clip, metric, score in rows.values_list("clip__name", "metric", "score")}

    def table(self):
        return list(csv.DictReader(io.StringIO(self.client.get(self.address + "?csv").content.decode("utf-8-sig"))))


@pytest.fixture
def voted(lab, opened, viewer, releases):
    def make(method="acr", vote=3, **settings):
        experiment = opened(method, **settings)
        for _ in range(2):
            viewer(experiment).rate_all(vote)
        return Owner(lab, experiment)

    return make


def test_one_failed_job_holds_up_the_whole_exchange(voted, releases):
    owner = voted()
    published = owner.numbers()
    releases.upgrade()
    releases.failing = {"sand_crf24.mp4"}
    owner.measure_again()
    assert "1 job failed" in owner.use(2)
    assert owner.numbers() == published
    releases.failing = set()
    owner.client.post(f"{owner.experiment.get_absolute_url()}jobs/retry/")
    running.work_through(owner.experiment)
    owner.use(2)
    assert owner.numbers() == {key: score + 1000 for key, score in published.items()}


def test_a_repeated_or_stale_request_changes_nothing(voted, releases):
    owner = voted()
    published = owner.numbers()
    releases.upgrade()
    owner.measure_again(begin=2)
    owner.use(2)
    new = owner.numbers()
    for wish in ({"use": 2, "turn": 1}, {"begin": 2}, {"exchange": ""}, {}, {"stop": 2}, {"use": 9}, {"use": "x"}):
        owner.measure_again(**wish)
        assert owner.numbers() == new, wish
    owner.use(1)
    assert "out of date" in owner.post(use=2, turn=1)
    assert owner.numbers() == published
    assert owner.experiment.generations.count() == 2


def test_each_upgrade_is_offered_and_the_first_numbers_outlast_them_all(voted, releases):
    owner = voted()
    published = owner.numbers()
    for number, what in enumerate(("pairing", "psnr", "pairing"), 2):
        releases.upgrade(what)
        assert "Measure again, and compare" in owner.read("clips/again/")
        owner.measure_again(begin=number)
        owner.use(number)
        assert not generations.is_outdated(owner.experiment)
    owner.use(1)
    assert owner.numbers() == published


def test_a_refused_clip_has_no_number_and_says_why_and_keeps_what_observers_saw(voted, releases):
    owner = voted()
    copies, clip = list(PlaybackCopy.objects.values()), owner.experiment.clips.get(name="moss_crf40.mp4")
    releases.upgrade()
    releases.refused = {clip.name}
    owner.measure_again()
    owner.use(2)
    owner.client.post(clip.get_absolute_url(), {"given_offset": 1})
    assert (clip.name, "psnr") not in owner.numbers()
    assert not Job.objects.exists()
    assert list(PlaybackCopy.objects.values()) == copies
    for page in ("", "clips/", "clips/again/", f"clips/{clip.pk}/", "report/"):
        assert "it is PQ and its source is HLG" in owner.read(page), page


def test_a_file_that_is_missing_is_a_failure_and_no_refusal(voted, releases):
    owner = voted()
    releases.upgrade()
    with storage.local_path(owner.experiment.clips.get(name="moss_crf40.mp4").file_id) as path:
        away = path.rename(path.with_suffix(".away"))
        owner.measure_again()
        away.rename(path)
    assert "1 job failed" in owner.use(2)


def test_published_values_come_back_with_their_settings(voted, releases):
    owner = voted(metrics=["wsnr"])
    published = owner.numbers()
    releases.upgrade("wsnr")
    owner.set(pixels_per_degree=30)
    running.work_through(owner.experiment)
    assert owner.numbers() == {key: score + 100 - 30 for key, score in published.items()}
    owner.set(pixels_per_degree=60)
    assert owner.numbers() == published


@pytest.mark.parametrize(("method", "vote", "votes"), [("acr", 3, 2), ("pairs", 1, 4)])
def test_a_false_pairing_is_told_with_its_votes_before_and_after_the_exchange(voted, releases, method, vote, votes):
    releases.shifted = {"moss_crf24.mp4"}
    owner = voted(method, vote)
    releases.upgrade()
    releases.shifted = set()
    assert "corrected the pairing of <b>1 clip</b>" in owner.read()
    owner.measure_again()
    clip = owner.experiment.clips.get(name="moss_crf24.mp4")
    for number, numbers in ((1, "rest on that for 1 clip"), (2, "No value in use rests on that")):
        owner.use(number)
        for page in ("", "clips/", "clips/again/", "report/", "report/method/"):
            text = owner.read(page)
            assert f"Observers saw moss_crf24.mp4 ({votes} votes) paired so" in text, page
            assert numbers in text, page
        assert f"Observers saw it so, and gave {votes} votes" in owner.read(f"clips/{clip.pk}/")
    eighth, ninth = (f"{clip.get_absolute_url()}frames/{number}/clip.png" for number in (8, 9))
    answers = [owner.client.get(each).status_code for each in (ninth, f"{eighth}?shown", f"{ninth}?shown")]
    assert answers == [200, 200, 404]


def test_asking_for_as_stored_calls_no_pairing_false(voted, releases):
    releases.shifted = {"moss_crf24.mp4"}
    owner = voted()
    owner.measure_again(begin=2, as_stored=True)
    owner.use(2)
    assert load_study(owner.experiment)[0].notes == (
        "Observers saw 1 clip paired otherwise than for the metrics: moss_crf24.mp4 (2 votes).",
    )
    assert "Every clip was compared with its source as stored" in owner.read("report/method/")
    owner.use(1)
    assert not owner.experiment.as_stored


def test_later_copies_are_made_as_observers_saw_them_and_a_copied_experiment_as_it_is_measured(
    voted, releases, monkeypatch
):
    releases.shifted = {"moss_crf24.mp4"}
    owner = voted(delivery="packed")
    releases.shifted = set()
    for number in (2, 3):
        releases.upgrade()
        owner.measure_again()
        owner.use(number)
    offsets, write_lossy = [], delivery.write_lossy

    def noting(pair, *rest):
        offsets.append((pair.clip.name, pair.alignment.offset))
        return write_lossy(pair, *rest)

    monkeypatch.setattr(delivery, "write_lossy", noting)
    Experiment.objects.update(allow_near_lossless=True, checks=["gold"])
    owner.experiment.refresh_from_db()
    schedule(owner.experiment)
    running.work_through(owner.experiment)
    assert [offset for name, offset in offsets if name == "moss_crf24.mp4"] == [2, 2]
    running.work_through(copy := intake.copy_experiment(owner.experiment, "Copy", None))
    assert copy.clips.get(name="moss_crf24.mp4").playback_copy.frames == 10


class History:
    """Random things that owners, workers and upgrades do."""

    def __init__(self, owner, releases, seed):
        self.owner, self.releases, self.random, self.sent = owner, releases, random.Random(seed), []
        self.experiment = owner.experiment
        self.names = [clip.name for clip in self.experiment.clips.filter(is_reference=False)]
        self.published = {}

    def send(self, **wish):
        self.sent.append(wish)
        self.owner.client.post(self.owner.address, wish)

    def upgrade(self):
        self.releases.upgrade(self.random.choice(["pairing", "pairing", "psnr"]))
        self.releases.refused = set(self.random.sample(self.names, self.random.randrange(2)))
        self.releases.shifted = set(self.random.sample(self.names, 2))
        if self.random.random() < 0.7:  # upkeep may not have come round yet
            schedule(self.experiment)

    def begin(self):
        self.send(begin=generations.next_number(self.experiment), as_stored=self.random.random() < 0.3)

    def work_a_little(self):
        self.releases.failing = set(self.random.sample(self.names, 1))
        jobs = list(self.experiment.jobs.filter(state="queued").order_by("pk"))
        for job in self.random.sample(jobs, min(len(jobs), 3)):
            running.run(job.pk)
        self.releases.failing = set()

    def retry_and_finish(self):
        self.owner.client.post(f"{self.experiment.get_absolute_url()}jobs/retry/")
        schedule(self.experiment)
        running.work_through(self.experiment)

    def use(self):
        if in_use := self.experiment.generations.in_use():
            newest = generations.next_number(self.experiment) - 1
            was_busy = self.experiment.jobs.filter(kind__in=("again", "measure")).exists()
            self.send(use=self.random.choice([newest, self.random.randint(1, newest)]), turn=in_use.turn)
            assert not was_busy or self.experiment.generations.in_use() == in_use

    def give_up(self):
        self.send(stop=generations.next_number(self.experiment) - 1)

    def repeat_a_request(self):
        in_use, before = self.experiment.generations.in_use(), self.owner.numbers()
        spent = [wish for wish in self.sent if "use" not in wish or wish["turn"] < in_use.turn]
        for wish in self.random.sample(spent, min(len(spent), 3)):
            self.owner.client.post(self.owner.address, wish)
        assert self.owner.numbers() == before

    def change_settings(self):
        metrics = ["psnr", *self.random.sample(["wsnr", "ssim"], self.random.randrange(3))]
        self.owner.set(metrics=metrics, pixels_per_degree=self.random.choice([30, 60]))

    def restore_a_backup(self):
        """It holds no jobs."""
        self.experiment.jobs.all().delete()

    def step(self):
        weights = {self.upgrade: 2, self.begin: 4, self.work_a_little: 3, self.retry_and_finish: 5, self.use: 7}
        weights |= {self.give_up: 0.5, self.repeat_a_request: 2, self.change_settings: 1.5, self.restore_a_backup: 1}
        self.random.choices(list(weights), list(weights.values()))[0]()
        self.experiment.refresh_from_db()

    def check_that_it_is_whole(self):
        clips = list(self.experiment.clips.all())
        made = {(clip.aligned["version"], clip.aligned["notes"][0]) for clip in clips if clip.aligned}
        assert len(made) == 1
        ((_, how),) = made
        assert how == f"as_stored={self.experiment.as_stored}"
        assert all(bool(clip.aligned) != bool(clip.refusal) for clip in clips)
        rows = list(Measurement.objects.select_related("clip"))
        assert {(row.details["paired"], row.details["how"]) for row in rows} == made
        assert {row.details["eye"] for row in rows if row.metric == "wsnr"} <= {self.experiment.pixels_per_degree}
        assert len({row.version for row in rows if row.metric == "psnr"}) == 1
        assert {row.clip for row in rows if row.metric == "psnr"} == {
            clip for clip in clips if clip.aligned and not clip.is_reference
        }

    def check_that_nothing_is_lost(self):
        table = self.owner.table()
        held = {(row["generation"], row["clip"], row["metric"], row["settings"]): row for row in table}
        assert {key: held[key]["value"] for key in self.published} == self.published
        self.published |= {key: row["value"] for key, row in held.items() if row["in_use"] == "True"}


@pytest.mark.parametrize("seed", range(6))
def test_no_history_mixes_generations_or_loses_a_number(voted, releases, seed):
    owner = voted(metrics=["psnr", "wsnr"])
    history, first, copies = History(owner, releases, seed), owner.numbers(), list(PlaybackCopy.objects.values())
    history.check_that_nothing_is_lost()
    for _ in range(50):
        history.step()
        history.check_that_it_is_whole()
        history.check_that_nothing_is_lost()
    owner.set(metrics=["psnr", "wsnr"], pixels_per_degree=60)
    releases.upgrade()
    owner.post()
    history.retry_and_finish()
    owner.use(generations.next_number(owner.experiment) - 1)
    assert not generations.is_outdated(owner.experiment)
    history.retry_and_finish()
    owner.use(1)
    for wish in history.sent:
        if "use" in wish:
            owner.client.post(owner.address, wish)
            assert owner.experiment.generations.in_use().number == 1
    assert first.items() <= owner.numbers().items()
    assert list(PlaybackCopy.objects.values()) == copies
