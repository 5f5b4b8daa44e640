"""A station that cannot show the test learns so before its first trial, and so does the experimenter."""

import csv
import io

import pytest
from playwright.sync_api import expect

from assessments.jobs.running import work_through
from assessments.models import Observer, Playback, Vote
from assessments.queue import yielding
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link

# Frames come from the worker at under a quarter of the clip's pace.
SLOW_UNPACKING = """const post = postMessage.bind(self); let queue = Promise.resolve();
const pause = () => new Promise((go) => setTimeout(go, 220));
self.postMessage = (...sent) => { queue = queue.then(pause).then(() => post(...sent)); };
"""
NO_ROOM = """Uint8Array = new Proxy(Uint8Array, { construct(kind, given) {
  if (given[0] > 1000) throw new RangeError("Array buffer allocation failed");
  return new kind(...given);
} })"""
NO_ROOM_FOR_BLOBS = "Blob.prototype.arrayBuffer = () => Promise.reject(new DOMException('', 'NotReadableError'))"


def slow_down(page):
    """Only four frames are unpacked ahead, and the rest too slowly."""
    page.route("**/unpacking_worker.js", lambda route: route.fulfill(**changed(route, lambda js: js + SLOW_UNPACKING)))
    page.route("**/reel.js", lambda route: route.fulfill(**changed(route, lambda js: js.replace("frames, 100", "4"))))


def changed(route, change):
    response = route.fetch()
    return {"response": response, "body": change(response.text())}


def finish(page):
    while await_scale(page):
        give_vote(page, 4)


def test_a_slow_station_is_told_at_once_and_goes_on_once_near_lossless_is_allowed(lab, page, opened):
    experiment = opened("dsis-1", clips_per_observer=1, dropped_percent=20)
    slow_down(page)
    join(page, link(experiment))
    page.click("#begin")
    expect(page.locator("#dialog")).to_contain_text("cannot keep up with the clips, which are 160×96")
    assert not Playback.objects.exists()
    lab.goto(experiment.get_absolute_url() + "observers/")
    expect(lab.locator("#panel")).to_contain_text("Rehearsal failed, as the machine cannot keep up")

    lab.goto(experiment.get_absolute_url() + "settings/#playback-checks")
    lab.check("[name=allow_near_lossless]")
    lab.click("text=Save the settings")
    yielding.release()
    work_through(experiment)
    lab.goto(experiment.get_absolute_url())
    expect(lab.locator("#costs")).to_contain_text("Near-lossless")
    finish(page)
    playback = Vote.objects.get().playback
    assert playback.delivery == "near-lossless"
    assert 35 < playback.psnr < 60
    assert playback.psnr == playback.trial.clip.source.clips.get(is_reference=True).playback_copy.near_psnr
    lab.goto(experiment.get_absolute_url() + "report/")
    expect(lab.locator("main")).to_contain_text("1 vote from 1 observer came from near-lossless copies")
    (row,) = csv.DictReader(io.StringIO(lab.request.get(lab.url + "votes.csv").text()))
    assert (row["delivery"], float(row["delivery_psnr"])) == ("near-lossless", pytest.approx(playback.psnr))


def test_a_station_that_keeps_up_gets_the_exact_copy_though_another_is_allowed(page, opened):
    join(page, link(opened("dsis-1", clips_per_observer=1, allow_near_lossless=True)))
    begin(page)
    assert yielding.is_held(), "workers wait while someone watches on their machine"
    finish(page)
    assert Playback.objects.values_list("delivery", "psnr").get(fault="") == ("exact", None)
    assert not yielding.is_held()


@pytest.mark.parametrize("script", [NO_ROOM, NO_ROOM_FOR_BLOBS], ids=["frames", "blob"])
def test_running_out_of_memory_is_called_that(page, opened, script):
    join(page, link(opened("dsis-1")))
    page.evaluate(f"() => {{ {script} }}")
    page.click("#begin")
    expect(page.locator("#dialog")).to_contain_text("ran short of memory")
    assert Observer.objects.get().problem == "memory"


def test_a_line_that_is_too_slow_is_refused_before_the_load_ends(page, opened):
    join(page, link(opened("dsis-1", longest_wait_seconds=10)))
    session = page.context.new_cdp_session(page)
    session.send("Network.enable")
    slow = {"offline": False, "latency": 0, "downloadThroughput": 3000, "uploadThroughput": -1}
    session.send("Network.emulateNetworkConditions", slow)
    page.click("#begin")
    expect(page.locator("#dialog")).to_contain_text("This connection is too slow", timeout=20_000)
    assert Observer.objects.get().problem == "line"


def test_a_browser_with_no_h264_is_sent_the_same_frames_packed(page, opened):
    page.add_init_script("HTMLMediaElement.prototype.canPlayType = () => ''")
    join(page, link(opened(clips_per_observer=1)))
    with page.expect_response("**/media/a?as=packed") as sent:
        begin(page)
    finish(page)
    assert sent.value.ok
    assert Vote.objects.get().playback.delivery == "exact"


def test_a_browser_with_no_full_screen_is_told_before_consent_and_keeps_its_id(new_page, opened):
    address, phone, computer = link(opened()) + "?participant=p-1", new_page(), new_page()
    phone.add_init_script("delete Document.prototype.fullscreenEnabled")
    phone.goto(address)
    expect(phone.get_by_role("alert")).to_contain_text("cannot show a page in full screen")
    expect(phone.locator("form")).to_be_hidden()
    join(computer, address)
    assert Observer.objects.get().participant_id == "p-1"


def test_a_zoomed_safari_is_told_to_undo_it(new_page, opened):
    page = new_page(screen={"width": 1375, "height": 875})
    page.add_init_script("Object.defineProperty(navigator, 'vendor', { value: 'Apple Computer, Inc.' })")
    join(page, link(opened()))
    page.click("#begin")
    expect(page.locator("#dialog")).to_contain_text("This page is zoomed")


def test_a_hidden_source_is_not_given_away_by_its_longer_load(page, opened):
    def delay_packed(route):
        response = route.fetch()
        if response.body().startswith(b"VQPF"):
            page.wait_for_timeout(2000)
        route.fulfill(response=response)

    for pattern in ("**/rehearsal/clips/*", "**/media/*"):
        page.route(pattern, delay_packed)
    join(page, link(opened("acr-hr", clips_per_observer=2)))
    begin(page)
    finish(page)
    later = Vote.objects.order_by("pk")[1:]
    assert any(not vote.trial.clip.is_reference for vote in later)
    assert all(vote.playback.log["rest_ms"] > 2000 for vote in later)


def test_a_packed_copy_plays_on_the_clips_page(lab, opened):
    lab.goto(opened().clips.filter(is_reference=True)[0].get_absolute_url())
    lab.click("[data-packed]")
    lab.wait_for_function("() => document.querySelector('video')?.getVideoPlaybackQuality().totalVideoFrames > 3")
    assert lab.evaluate("document.querySelector('video').videoWidth") == 160
