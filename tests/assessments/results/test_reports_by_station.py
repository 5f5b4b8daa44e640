"""Stations in the report, its filter and its files. The votes are made up."""

import csv
import io
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from assessments.jobs.running import work_through
from assessments.models import Experiment, Playback
from assessments.reporting.stations import NO_STATION, StationFacts, asked_distance, sentences
from assessments.results import caching

ODD = "=1+<b>2</b>"


def seat(one, station, **which):
    Playback.objects.filter(trial__session__observer=one.observer, **which).update(station=station)


@pytest.fixture
def room(opened, viewer):
    """Two observers vote 5 at the first station, one votes 2 at the second, and one votes 1 elsewhere."""
    experiment = opened()
    first = experiment.stations.create(name=ODD, display="OLED 55", luminance=200, distance_cm=150)
    second = experiment.stations.create(name="Booth")
    experiment.stations.create(name="Unused", display="CRT")
    for station, value in ((first, 5), (first, 5), (second, 2), (None, 1)):
        one = viewer(experiment)
        while one.state()["status"] == "trial":
            one.vote(one.play(), value, log=one.LOG | {"rest_ms": 3000 + value, "vote_ms": 2000})
        seat(one, station)
    return experiment, first, second


def get(lab, experiment, path="report/", **query):
    return lab.get(experiment.get_absolute_url() + path, query)


def scores(response):
    return {row["score"] for row in response.context["report"]["clips"]}


def test_alike_stations_are_described_together_and_only_as_recorded():
    stations = {1: StationFacts("A", "LCD", 120, 90), 2: StationFacts("B"), 3: StationFacts("C", "LCD", 120, 90)}
    assert list(sentences(stations, {1: 4, 2: 4, 3: 4, NO_STATION: 3})) == [
        "Votes were given at 3 stations, recorded by the experimenter as follows: “A” and “C” (display “LCD”, white "
        "at 120 cd/m², viewed from 90 cm); “B” (nothing recorded).",
        "Of 15 votes, 3 came from no set-up station.",
    ]
    assert not list(sentences(stations, {NO_STATION: 3}))
    assert asked_distance(stations, {1: 4, 3: 4}, 3) == ""
    assert asked_distance(stations, {1: 4, NO_STATION: 1}, 3).startswith("; where no distance was recorded")
    assert asked_distance(stations, {2: 4}, 3) == "; observers were asked to sit 3 picture heights away"


def test_the_filter_chooses_the_votes_and_every_page_and_file_says_so(lab, room, monkeypatch):
    experiment, first, second = room
    whole = get(lab, experiment, "report/method/")
    assert scores(whole) == {13 / 4}
    assert "Of 16 votes, 4 came from no set-up station." in whole.text
    assert "Unused" not in whole.text
    assert ODD not in whole.text
    assert scores(get(lab, experiment, station=[second.pk, NO_STATION])) == {1.5}
    assert "report" not in get(lab, experiment, station="99x").context
    assert get(lab, experiment, "report/sureal.json", station="99x").status_code == 404

    monkeypatch.setattr(caching.Request, "is_quick", lambda _: False)
    assert get(lab, experiment, station=first.pk).context["is_computing"]
    work_through(experiment)
    filtered = get(lab, experiment, station=first.pk)
    assert scores(filtered) == {5}
    paragraph = filtered.context["report"]["paragraph"]
    assert f"1 station, recorded by the experimenter as follows: “{ODD}” (display “OLED 55”" in paragraph
    assert "(6 waits," in paragraph
    assert "picture heights" not in paragraph
    assert "imported" not in paragraph
    for path in ("report/", "report/report.html", "codecs/"):
        assert "at station “=1+&lt;b&gt;2&lt;/b&gt;” are used" in get(lab, experiment, path, station=first.pk).text
    assert "filtered" in get(lab, experiment, "report/scores.csv", station=first.pk)["Content-Disposition"]
    sureal = json.loads(get(lab, experiment, "report/sureal.json", station=first.pk).content)
    assert {vote for clip in sureal["dis_videos"] for vote in clip["os"].values()} == {5}

    experiment.observers.filter(name=Playback.objects.filter(station=second)[0].trial.session.observer.name).update(
        exclusion_reason="Asleep"
    )
    monkeypatch.undo()
    assert "Booth" not in get(lab, experiment).context["report"]["paragraph"]


def test_a_vote_whose_hidden_reference_was_rated_at_another_station_is_left_out(lab, opened, viewer):
    experiment = opened("acr-hr")
    here, there = (experiment.stations.create(name=name) for name in ("Here", "There"))
    stayed, moved = viewer(experiment).rate_all(4), viewer(experiment).rate_all(2)
    seat(stayed, here)
    seat(moved, here)
    seat(moved, there, trial__clip__is_reference=True)
    for chosen, count in (([here.pk], 1), ([here.pk, there.pk], 2)):
        assert {row["n"] for row in get(lab, experiment, station=chosen).context["report"]["clips"]} == {count}
    assert get(lab, experiment, station=there.pk).status_code == 200


def test_raw_votes_end_in_the_station_and_import_with_the_same_scores(lab, room):
    experiment, *_ = room
    content = get(lab, experiment, "report/votes.csv").content
    headings, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig")))
    assert headings[-4:] == ["lower_is_better", "station", "wait_seconds", "made_by"]
    assert {row[-3] for row in rows} == {f"'{ODD}", "Booth", ""}
    again = Experiment.objects.start("Again", experiment.method, lab.user)
    address = lab.post(f"{again.get_absolute_url()}import/", {"votes": SimpleUploadedFile("votes.csv", content)}).url
    assert lab.post(address, {"low": 1, "high": 5, "import": ""}).status_code == 302
    imported = get(lab, again)
    assert scores(imported) == {13 / 4}
    assert not imported.context["report"]["metrics"]


def test_panels_are_grouped_by_station_without_those_who_moved(lab, room, viewer):
    experiment, first, second = room
    moved = viewer(experiment).rate_all(3)
    seat(moved, first)
    seat(moved, second, trial__order=1)
    form = get(lab, experiment, "report/panels/").context["forms"][-1]
    labels = [label for _, label in form.fields["answer"].choices]
    assert labels == [f"station: {ODD} (2)", "station: Booth (1)", "station: No set-up station (1)"]
