"""Who may keep files, what their names tell, and when a shelf is over."""

import re

import pytest
from django.db.models import F
from django.test import Client

from assessments.analysis.scores.crowd_checks import FOR_A_CROWD
from assessments.material import storage
from assessments.methods import METHODS
from assessments.models import Experiment, Observer, Station, Trial
from assessments.viewing import keeping, messages
from assessments.viewing.keeping import NAME_HEADER
from assessments.views import files


def first_url(viewer):
    return viewer.state()["trials"][0]["media"]["a"]["url"]


@pytest.mark.parametrize(
    ("settings", "own"),
    [
        ({"delivery": "remote"}, {}),
        ({"delivery": "packed"}, {}),
        ({"completion_code": "C1"}, {}),
        ({"return_url": "https://example.org/done"}, {}),
        ({"checks": list(FOR_A_CROWD)}, {}),
        ({}, {"participant_id": "p-1"}),
        ({}, {"platform": {"hit": "h"}}),
        ({}, {"kind": "preview"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("station", [None, 1])
def test_only_a_station_keeps_files_for_a_crowd_a_preview_or_clips_packed_alike(settings, own, station):
    observer = Observer(experiment=Experiment(**settings), station_id=station, **own)
    assert keeping.may_keep(observer) == bool(station)


def test_a_file_is_named_only_to_one_who_may_keep_it(opened, viewer):
    person = viewer(opened(delivery="packed"))
    assert NAME_HEADER not in person.client.head(first_url(person))
    assert person.client.get(f"{person.base}inventory").status_code == 404
    person.observer.station = Station.objects.create(experiment=person.observer.experiment, name="Booth")
    person.observer.save()
    assert NAME_HEADER in person.client.head(first_url(person))


@pytest.mark.parametrize("query", ["", "?as=packed"])
def test_head_says_what_get_would_and_touches_no_file(opened, viewer, monkeypatch, query):
    person = viewer(opened())
    whole = person.client.get(first_url(person) + query)
    whole.getvalue()
    for module, name in ((storage, "open_stored"), (files, "_downloads"), (files, "_repackings")):
        monkeypatch.setattr(module, name, None)
    head = person.client.head(first_url(person) + query)
    for header in (NAME_HEADER, "Content-Length", "Content-Type", "Cache-Control"):
        assert head.get(header) == whole.get(header)


def test_names_tell_no_more_than_lengths_do_even_of_gold_and_traps(opened, viewer):
    experiment = opened("dscqs", checks=["gold", "trap"])
    person, seen = viewer(experiment), set()
    while (state := person.state())["status"] == "trial":
        assert keeping.shelf(experiment) not in str(state)
        for each in state["trials"][0]["media"].values():
            for query in ("", "?as=packed"):
                response = person.client.get(each["url"] + query)
                seen.add((response[NAME_HEADER], response.getvalue()))
        person.vote(person.play(), 50, 50)
    assert {"gold", "trap"} <= set(Trial.objects.values_list("role", flat=True))
    names = {name for name, _ in seen}
    listed = [person.client.get(f"{person.base}inventory{query}").json()["names"] for query in ("", "?as=packed")]
    assert listed[0] == sorted(listed[0])
    assert names <= {*listed[0], *listed[1]}
    assert messages.configuration(person.observer)["evensWaits"]
    assert len(names) == len(seen), "one name never stands for two files"
    assert len(names) == len({len(content) for _, content in seen}), "names are equal just where lengths are"
    assert all(re.fullmatch(rf"{keeping.shelf(experiment)}\.[0-9a-f]{{32}}", name) for name in names)


def test_a_name_cannot_be_known_from_another_experiment_or_without_the_key(opened, viewer, settings):
    one, other = (viewer(opened(seed=1)) for _ in range(2))
    assert one.client.get(first_url(one)).getvalue() == other.client.get(first_url(other)).getvalue()
    names = [each.client.head(first_url(each))[NAME_HEADER] for each in (one, other)]
    settings.SECRET_KEY = "another"
    names.append(one.client.head(first_url(one))[NAME_HEADER])
    assert len({part for name in names for part in name.split(".")}) == 6


def test_a_shelf_is_over_once_its_experiment_is_closed_or_gone(db):
    made = {state: Experiment.objects.start(state, METHODS["acr"], None) for state in ("draft", "open", "closed")}
    Experiment.objects.update(state=F("name"))
    shelves = {state: keeping.shelf(experiment) for state, experiment in made.items()} | {"gone": "\0é"}
    answer = Client().get("/shelves/", {"shelf": list(shelves.values())}).json()
    assert answer == {"over": sorted([shelves["closed"], shelves["gone"]])}
