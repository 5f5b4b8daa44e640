"""A computer that is set up as a station, from its link to its observers' votes."""

import pytest
from PIL import Image
from playwright.sync_api import expect

from assessments.models import Experiment, Observer, Playback, Station, Vote
from assessments.viewing.readiness import change_state
from testbed import browser as driver
from testbed import experiments, station_setup, stations, streams
from testbed.site import wait_for

pytestmark = pytest.mark.alone  # a rehearsal that stalls turns to packed frames, which are other downloads

SHELVES = "indexedDB.databases().then((all) => all.length)"


def driven(page):
    return stations.Station(page.goto, page.evaluate, page.click, page.screenshot)


def downloads_of(page):
    asked = []

    def note(request):
        if request.method == "GET" and request.resource_type == "fetch":
            is_file = "/files/" in request.url and not request.url.split("?")[0].endswith("/")
            if is_file or "/media/" in request.url or "/rehearsal/clips/" in request.url:
                asked.append(request.url)

    page.on("request", note)
    return asked


def test_two_observers_at_a_station_download_nothing_and_their_votes_record_it(page, lab, owner, opened):
    experiment = opened("dsis", owner=owner, clips_per_observer=1, link_enabled=False)
    link, downloads = station_setup.add(experiment, distance_cm=120), downloads_of(page)
    station_setup.set_up(driven(page), link)
    assert len(downloads) == len(set(downloads)) == experiment.clips.count()
    lab.goto(f"{experiment.get_absolute_url()}stations/")
    expect(lab.locator("#board")).to_contain_text("Rehearsal passed")
    downloads.clear()
    for number in (1, 2):
        station_setup.next_observer(driven(page))
        expect(lab.locator("#board")).to_contain_text(f"observer 00{number}")
        page.click("#begin")
        expect(page.locator("#dialog")).to_contain_text("Sit about 120 cm")
        while driver.await_scale(page):
            driver.give_vote(page, 3)
        page.wait_for_selector("#to-station")
    assert downloads == []
    assert [each.rehearsals for each in Observer.objects.all()] == [{}, {}]
    assert list(Vote.objects.values_list("playback__station__name", flat=True)) == ["Booth 1"] * 2
    page.click("#to-station")
    station_setup.await_ready(driven(page))
    change_state(experiment, "closed")
    expect(page.locator("#status")).to_contain_text("have been cleared")
    assert page.evaluate(SHELVES) == 0


# A stream that is played while `dropping` is set loses all its frames.
DROPPING = """const real = HTMLVideoElement.prototype.getVideoPlaybackQuality;
  HTMLVideoElement.prototype.getVideoPlaybackQuality = function () {
    this.lost = (this.lost ?? 0) + (window.dropping && this.src ? 1000 : 0);
    return { droppedVideoFrames: real.call(this).droppedVideoFrames + this.lost };
  };"""


def test_a_station_fetches_packed_frames_only_once_a_trial_has_dropped_frames_twice(page, opened):
    page.add_init_script(DROPPING)
    experiment, downloads = opened("dsis-1", clips_per_observer=1, dropped_percent=90), downloads_of(page)
    station_setup.set_up(driven(page), station_setup.add(experiment))
    station_setup.next_observer(driven(page))
    downloads.clear()
    page.evaluate("window.dropping = true")
    page.click("#begin")
    for voided in (1, 2):
        page.click("#dialog button")
        wait_for(lambda: Playback.objects.filter(fault="dropped").count() == voided, "a voided showing")  # noqa: B023
        assert voided == 2 or downloads == []
    while driver.await_scale(page):
        driver.give_vote(page, 3)
    assert [url.split("/")[-1] for url in downloads] == ["b?as=packed"]
    assert Vote.objects.count() == 1


def stills(folder):
    (folder / "clips").mkdir()
    for level in (60, 180):
        Image.new("RGB", (160, 96), (level,) * 3).save(folder / f"clips/grey{level}.png")
    return folder


def vp9(folder):
    return streams.small_set(folder, ["vp9"])


@pytest.mark.parametrize("make", [stills, vp9])
def test_each_file_is_loaded_once_in_the_form_that_trials_ask_for(page, opened, tmp_path, make):
    experiment, downloads = opened(folder=make(tmp_path)), downloads_of(page)
    station_setup.set_up(driven(page), station_setup.add(experiment))
    page.reload()
    station_setup.next_observer(driven(page))
    driver.begin(page)
    assert driver.await_scale(page)
    assert len(downloads) == experiment.clips.filter(is_reference=False).count()


def test_a_draft_loads_through_a_lost_network_and_a_second_computer_takes_its_place(page, new_page, site, made):
    experiment = experiments.ready(made, "acr", **experiments.QUICK | {"dropped_percent": 100})
    link = station_setup.add(experiment)
    page.route("**/files/?*", lambda route: route.abort(), times=1)
    station_setup.set_up(driven(page), link)
    expect(page.locator("#next-observer")).to_be_disabled()
    change_state(experiment, Experiment.State.OPEN)
    expect(page.locator("#next-observer")).to_be_enabled()
    second = new_page(viewport={"width": 60, "height": 40})
    second.goto(link)
    expect(second.locator("#elsewhere")).to_be_visible()
    second.click("#set-up")
    wait_for(lambda: Station.objects.get().status.get("problem") == "small", "the small screen to be told of")
    expect(page.locator("#elsewhere")).to_be_visible()
    expect(page.locator("#next-observer")).to_be_hidden()


def test_a_browser_with_no_room_says_so_and_can_be_used(page, opened):
    page.add_init_script("IDBFactory.prototype.open = () => { throw new DOMException('', 'SecurityError'); }")
    station_setup.set_up(driven(page), station_setup.add(opened()))
    expect(page.locator("#trouble")).to_contain_text("no room for")
    station_setup.next_observer(driven(page))
    driver.begin(page)
    assert driver.await_scale(page)


def test_firefox_is_set_up_over_plain_http(site, opened, missing):
    experiment = opened("dsis", clips_per_observer=1)
    link = site.address.replace("127.0.0.1", stations.LAB_HOST) + station_setup.add(experiment)
    with stations.OPEN["firefox"](stations.find("firefox") or missing("Firefox"), (1100, 700)) as firefox:
        station_setup.set_up(firefox, link)
        station_setup.next_observer(firefox)
        for selector in ("#begin", "#dialog button", "#scale .grade"):
            firefox.click(selector)
        wait_for(Vote.objects.exists, "the vote")
    assert Station.objects.get().status["no_room"] == 0
    assert Observer.objects.get().rehearsals == {}
    assert Vote.objects.get().playback.station == Station.objects.get()
