"""A report that is too large to compute at once, while simulated observers vote."""

import csv
import io
from dataclasses import dataclass, replace

import numpy as np
import openpyxl
import pytest

from assessments.jobs.running import work_through
from assessments.models import Job, Observer, SavedMapping, ViewingSession
from assessments.results import caching
from assessments.results.fingerprint import fingerprint
from assessments.results.loading import load_study


@pytest.fixture
def experiment(opened, viewer, monkeypatch):
    monkeypatch.setattr(caching, "_QUICK_SECONDS", 0)
    experiment = opened()
    viewer(experiment).rate_all(2)
    return experiment


@pytest.fixture
def address(experiment):
    return f"{experiment.get_absolute_url()}report/"


@pytest.fixture
def outdated(lab, experiment, address, viewer):
    """The last report has scores of 2, and the votes now give 3."""
    lab.get(address)
    work_through(experiment)
    return viewer(experiment).rate_all(4)


def wanted(experiment):
    return caching.describe(experiment, caching.Choices(), load_study(experiment)[0])


def scores(response):
    return {row["score"] for row in response.context["report"]["clips"]}


def rows(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_there_is_one_job_for_each_set_of_choices_and_it_takes_the_latest_votes(lab, experiment, address, viewer):
    one = viewer(experiment)
    while one.state()["status"] == "trial":
        one.vote(one.play(), 4)
        lab.get(address)
        lab.get(f"{address}scores/?mapping=linear")
    assert experiment.jobs.count() == 2
    work_through(experiment)
    page = lab.get(address)
    assert scores(page) == {3}
    assert "not yet in it" not in page.text


def test_the_last_report_is_shown_with_its_time_until_the_next_is_there(lab, experiment, address, outdated):
    page = lab.get(f"{address}observers/")
    assert scores(page) == {2}
    assert f"as of {page.context['last'].as_of:%Y-%m-%d %H:%M:%S} UTC. 4 newer votes" in page.text
    assert page.context["last"].as_of < outdated.observer.consented_at
    polled = f"{address}jobs/{experiment.jobs.get().pk}/?has_last"
    assert polled in page.text
    assert "A newer report is ready" not in lab.get(polled).text
    work_through(experiment)
    assert "A newer report is ready" in lab.get(polled).text
    assert scores(lab.get(address)) == {3}
    assert experiment.cached_reports.count() == 1


def test_the_last_report_of_other_choices_is_not_shown(lab, address, outdated):
    assert "report" not in lab.get(f"{address}?mapping=linear").context


@pytest.mark.parametrize("name", ["scores.csv", "report.xlsx", "report.html"])
def test_a_download_is_out_of_date_only_if_that_is_allowed_and_then_its_name_says_so(lab, address, outdated, name):
    waiting = lab.get(address + name)
    assert (waiting.status_code, waiting.get("Content-Disposition")) == (202, None)
    assert "out of date" in lab.get(f"{address}{name}?or_last=1")["Content-Disposition"].replace("%20", " ")


def test_an_outdated_file_says_so_inside_and_a_current_one_does_not(lab, experiment, address, outdated):
    assert all(row["out_of_date_as_of"] for row in rows(lab.get(f"{address}scores.csv?or_last=1")))
    assert "4 newer votes" in lab.get(f"{address}report.html?or_last=1").text
    book = openpyxl.load_workbook(io.BytesIO(lab.get(f"{address}report.xlsx?or_last=1").content))
    assert "4 newer votes" in book["About"]["A2"].value
    assert {sheet[1][-1].value for sheet in book.worksheets[1:]} == {"out_of_date_as_of"}
    work_through(experiment)
    current = rows(lab.get(f"{address}scores.csv?or_last=1"))
    assert [(float(row["score"]), row.get("out_of_date_as_of")) for row in current] == [(3, None)] * 4


def test_no_mapping_is_saved_from_an_outdated_report(lab, address, outdated):
    refused = lab.post(f"{address}mappings/", {"metric": "psnr"}, follow=True)
    assert "The report has changed" in refused.text
    assert not SavedMapping.objects.exists()


def test_joining_and_playing_without_a_vote_change_no_key(experiment, viewer):
    before = wanted(experiment).key
    viewer(experiment).play()
    assert wanted(experiment).key == before


def note_a_pairing(experiment):
    clip = experiment.clips.filter(is_reference=False).first()
    clip.aligned["notes"] = ["The range was converted."]
    clip.save()


@pytest.mark.parametrize(
    "change",
    [
        note_a_pairing,
        lambda _: Observer.objects.update(age_band="60+"),
        lambda _: ViewingSession.objects.update(display={"width": 800, "height": 600, "refresh_hz": 60}),
    ],
)
def test_what_changes_a_report_changes_its_key(experiment, change):
    before = wanted(experiment)
    change(experiment)
    after = wanted(experiment)
    assert after.key != before.key
    assert after.compute() != before.compute()


def test_computing_reads_nothing_that_the_key_has_not_seen(experiment, django_assert_num_queries):
    request = wanted(experiment)
    with django_assert_num_queries(0):
        request.compute()


def test_a_failed_job_is_tried_again_only_on_other_votes(lab, experiment, address, viewer):
    lab.get(address)
    experiment.jobs.update(state=Job.State.FAILED, error="It ran out of memory.")
    assert "It ran out of memory." in lab.get(address).text
    viewer(experiment).rate_all(4)
    lab.get(address)
    assert experiment.jobs.get().state == Job.State.QUEUED


def test_the_pile_of_jobs_of_an_earlier_release_is_dropped(lab, experiment, address):
    for key in "abc":
        experiment.jobs.create(kind=Job.Kind.REPORT, key=key, arguments={"options": {}})
    lab.get(address)
    assert experiment.jobs.count() == 1


def test_one_who_is_erased_while_a_report_is_computed_is_not_kept_in_it(lab, experiment, address, viewer, monkeypatch):
    leaving, compute = viewer(experiment).rate_all(4).observer, caching.Request.compute

    def erase_and_compute(request, progress):
        leaving.delete()
        return compute(request, progress)

    monkeypatch.setattr(caching.Request, "compute", erase_and_compute)
    lab.get(address)
    work_through(experiment)
    assert not experiment.cached_reports.exists()


def test_a_fingerprint_sees_every_field_and_refuses_what_it_cannot_see_into():
    @dataclass
    class Data:
        values: np.ndarray
        names: object = ("a", "b")

    data, far_inside = Data(np.zeros(5000)), np.zeros(5000)
    far_inside[2500] = 1e-300
    others = [Data(far_inside), *(replace(data, names=each) for each in (("ab",), {"a": "b"}, (("a",), "b"), {"a"}))]
    assert len({fingerprint(each) for each in [data, *others]}) == 6
    assert fingerprint(data) == fingerprint(Data(np.zeros(5000)))
    with pytest.raises(TypeError, match="not plain data"):
        fingerprint(replace(data, names=object()))
