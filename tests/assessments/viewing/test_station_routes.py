"""Stations: which browser is one, what it is sent, and who may go on at it."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from assessments.models import Experiment, Observer, Playback, Station, Trial, WordingVersion
from assessments.viewing import keeping, stations
from assessments.viewing.enrolment import invite
from testbed import station_setup

AGREE = {"agree": "on"}


class Booth:
    """A browser that has been set up."""

    def __init__(self, link):
        self.link, self.client = link, Client()
        self.post("claim")

    def post(self, route, **body):
        return self.client.post(self.link + route, body, "application/json")

    def seat(self):
        return self.client.post(f"{self.link}next/", AGREE, follow=True).redirect_chain[0][0]

    def show(self, base):
        trial = self.client.get(f"{base}state").json()["trials"][0]["key"]
        started = self.client.post(f"{base}trials/{trial}/start", {}, "application/json").json()
        return Playback.objects.get(key=started["playback"])

    def resume(self, number):
        return self.client.post(f"{self.link}next/", {"number": number})


def booth(experiment, name="Booth 1"):
    return Booth(station_setup.add(experiment, name))


@pytest.mark.parametrize(("method", "checks"), [("acr", ["gold", "trap"]), ("dsis", [])])
def test_the_list_has_every_file_that_trials_show_and_names_no_clip(opened, method, checks):
    here = booth(experiment := opened(method, checks=checks, training_trials=1))
    answer = here.client.get(f"{here.link}files/")
    listed = {each["name"]: each["url"] for each in answer.json()["files"]}
    assert list(listed) == sorted(listed)
    assert not [name for name in experiment.clips.values_list("name", flat=True) if name in answer.text]
    assert [here.client.head(url)[keeping.NAME_HEADER] for url in listed.values()] == list(listed)
    base, shown = here.seat(), set()
    assert set(checks) <= set(Trial.objects.values_list("role", flat=True))
    while Trial.objects.filter(state="pending").exists():
        trial = here.client.get(f"{base}state").json()["trials"][0]
        shown |= {here.client.head(each["url"])[keeping.NAME_HEADER] for each in trial["media"].values()}
        Trial.objects.filter(key=trial["key"]).update(state="done")
    assert shown
    assert shown <= set(listed)
    address = next(iter(listed.values()))
    assert Client().head(address).status_code == 404
    Experiment.objects.update(state="closed")
    assert here.client.head(address).status_code == 404


def test_only_the_browser_that_was_set_up_last_is_the_station(opened):
    first = booth(experiment := opened())
    base = first.seat()
    assert first.show(base).station.name == "Booth 1"
    second = Booth(first.link)
    assert first.show(base).station is None
    assert first.post("status", state="ready").json()["code"] == "replaced"
    assert first.client.post(f"{first.link}next/", AGREE).url == first.link
    personal = invite(experiment, 1)[0].get_absolute_url()
    second.client.post(personal, AGREE, follow=True)
    assert second.show(personal).station.name == "Booth 1"
    Client().get(personal)
    assert second.show(personal).station is None


def test_a_number_goes_on_at_any_station_unless_its_owner_is_rating_or_has_finished(opened, viewer, settings):
    settings.ENROLMENTS_PER_ADDRESS = 1
    one, two = booth(experiment := opened()), booth(experiment, "Booth 2")
    base = one.seat()
    two.seat()
    viewer(experiment)
    assert base not in two.client.get(f"{two.link}next/").text
    assert "No unfinished test" in two.resume("1").text
    assert one.resume("1").url == base
    Observer.objects.update(seen_at=timezone.now() - timedelta(minutes=2))
    assert two.resume("1").url == base
    assert two.resume("3").status_code == 200, "they began by the open link, at no station"
    Trial.objects.update(state="done")
    assert two.resume("1").status_code == 200


def test_a_rehearsal_holds_until_the_material_changes(opened):
    here = booth(experiment := opened())
    sent = {"delivery": {"allPacked": True}, "loadMs": 5, "surroundings": "s"}
    assert here.post("settled", **sent).status_code == 400
    here.post("settled", **sent, material=here.post("status", state="ready").json()["material"])
    assert stations.settled(Station.objects.get())["delivery"] == {"allPacked": True}
    experiment.clips.filter(is_reference=False).first().playback_copy.delete()
    assert stations.settled(Station.objects.get()) is None


def test_the_live_page_tells_each_state_with_no_more_queries_for_more_stations(opened, lab):
    def board():
        with CaptureQueriesContext(connection) as queries:
            return lab.get(f"{experiment.get_absolute_url()}stations/").text, len(queries)

    booth(experiment := opened()).seat()
    few = board()[1]
    station_setup.add(experiment, "<b>New")
    booth(experiment, "B").post("status", state="loading", percent=42)
    booth(experiment, "C").post("status", state="ready", files=9, no_room=2)
    (weak := booth(experiment, "D")).post("status", state="rehearsing")
    weak.post("rehearsal/result", problem="weak")
    assert weak.post("status", state=["ready"]).status_code == 400
    booth(experiment, "E").seat()
    Station.objects.filter(name="C").update(seen_at=timezone.now() - timedelta(minutes=3))
    text, many = board()
    told = ("&lt;b&gt;New", "Loading, 42 %", "no room for 2 of 9", "Failed: ", "Silent for 3", "observer 002", "0 of 4")
    assert [each for each in told if each not in text] == []
    assert many == few


def test_the_experimenter_adds_sets_up_revokes_and_deletes(opened, lab):
    index = f"{(experiment := opened()).get_absolute_url()}stations/"
    page = lab.post(index, {"name": "Booth", "luminance": "200"}).url
    assert "already has a station" in lab.post(index, {"name": "Booth"}).text
    assert lab.post(page, {"name": "Booth", "luminance": "nan"}).status_code == 200
    lab.post(page, {"name": "Booth", "distance_cm": "90"})
    here = Booth(Station.objects.get(distance_cm=90).get_absolute_url())
    here.show(here.seat())
    lab.post(f"{page}change/", {"action": "delete"})
    lab.post(f"{page}change/", {"action": "revoke"})
    assert here.client.get(here.link).status_code == 404
    lab.post(f"{page}change/", {"action": "renew"})
    assert "You are signed in" in lab.get(Station.objects.get().get_absolute_url()).text
    own = lab.post(f"{page}change/", {"action": "set-up", "sign_out": "on"}).url
    assert own == Station.objects.get().get_absolute_url()
    assert lab.get(index).url.startswith("/sign-in/")
    again = Booth(own)
    again.show(again.seat())
    Observer.objects.first().delete()
    experiment.delete()
    assert not Station.objects.exists()


def test_words_that_were_stored_before_there_were_stations_still_serve(opened):
    here = booth(experiment := opened(language="de"))
    experiment.wordings.create(language="de", words={"name": "Deutsch", "page": {"title": "Bildtest"}})
    assert "Next observer" in here.client.get(here.link).text
    base = here.seat()
    version = WordingVersion.objects.get()
    del version.words["page"]["to_station"]
    WordingVersion.objects.update(words=version.words)
    assert "Back to the start" in here.client.get(base).text
