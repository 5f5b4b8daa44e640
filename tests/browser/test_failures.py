"""Each way in which a trial can be spoiled or a vote be lost, brought about on purpose."""

import signal

import pytest
from playwright.sync_api import expect

from assessments.models import Playback, Trial, Vote
from testbed import material
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link
from testbed.site import wait_for

PLAYING = "document.querySelector('video.shown')"
# A headless browser has no window to hide, so the page is told that it is hidden.
HIDE = """Object.defineProperty(document, 'hidden', { value: true, configurable: true });
  document.dispatchEvent(new Event('visibilitychange')); delete document.hidden;"""
SKIP_FRAMES = f"{PLAYING}.playbackRate = 16"
SPOILERS = {
    "stall": (f"{PLAYING}.pause()", "Playback stalled"),
    "dropped": (SKIP_FRAMES, "could not show every frame"),
    "hidden": (HIDE, "This page was hidden"),
    "fullscreen": ("document.exitFullscreen()", "Full screen was left"),
    "endless": (f"{PLAYING}.playbackRate = 0.25", "did not end"),
}


@pytest.fixture(scope="module")
def longer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("longer")
    for kind in ("sources", "clips"):
        (folder / kind).mkdir()
    material.lossless(folder / "sources/moss.mkv", material.panning(45), 30)
    material.coded(folder / "clips/moss_coded.mp4", material.panning(45), 20, 30)
    return folder


def spoil(page, script):
    page.wait_for_function(f"() => {PLAYING}?.currentTime > 0.1")
    page.evaluate(script)


def finish(page, grade=4):
    while await_scale(page):
        give_vote(page, grade)


def votes():
    return list(Vote.objects.order_by("pk").values_list("value", flat=True))


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_spoiled_trial_is_voided_explained_and_shown_again(page, opened, longer, fault):
    join(page, link(opened(folder=longer, dropped_percent=20)))
    begin(page)
    spoil(page, SPOILERS[fault][0])
    expect(page.locator("#dialog")).to_contain_text(SPOILERS[fault][1])
    expect(page.locator("#scale")).to_be_hidden()
    finish(page)
    assert Playback.objects.order_by("pk")[0].fault == fault
    assert votes() == [4]


HOLD_UP = """async () => { for (let n = 0; n < 5; n++) { await new Promise(requestAnimationFrame);
  for (const end = performance.now() + 190; performance.now() < end; ); } }"""


@pytest.mark.parametrize(
    ("delivery", "element", "fault", "script"),
    [
        ("exact", "video", "stall", f"{PLAYING}.pause()"),
        ("exact", "video", "dropped", HOLD_UP),
        ("packed", "canvas", "dropped", HOLD_UP),
    ],
    ids=["stalled track", "late track", "late canvas"],
)
def test_packed_frames_are_watched_as_closely(page, opened, longer, delivery, element, fault, script):
    """DSIS begins with the source, which is packed under either delivery."""
    join(page, link(opened("dsis-1", folder=longer, delivery=delivery, dropped_percent=20)))
    begin(page)
    page.wait_for_function(f"() => document.querySelector('{element}.shown')")
    page.evaluate(script)
    expect(page.locator("#dialog")).to_contain_text(SPOILERS[fault][1])
    finish(page)
    assert (Playback.objects.order_by("pk")[0].fault, votes()) == (fault, [4])


def test_a_refused_play_is_flagged_after_two_repeats(lab, page, opened, longer):
    experiment = opened(folder=longer)
    join(page, link(experiment))
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    page.evaluate(
        "() => { HTMLMediaElement.prototype.play = () => Promise.reject(new DOMException('', 'NotAllowedError')) }"
    )
    page.click("#dialog button")
    expect(page.locator("#dialog")).to_contain_text("refused to play")
    assert not await_scale(page)
    assert list(Playback.objects.values_list("fault", flat=True)) == ["refused"] * 3
    expect(page.locator("#status")).to_contain_text("You gave 0 of 1 votes")
    expect(page.locator("#status")).not_to_contain_text("all your votes")
    assert (Trial.objects.get().state, votes()) == ("flagged", [])
    lab.goto(experiment.get_absolute_url() + "observers/")
    expect(lab.locator("#panel")).to_contain_text("1 trial flagged")


def test_a_third_flawed_showing_is_voted_on_and_the_vote_marked(page, opened, longer):
    join(page, link(opened(folder=longer, dropped_percent=20)))
    page.click("#begin")
    for _ in range(3):
        page.click("#dialog button")
        spoil(page, SKIP_FRAMES)
    page.wait_for_timeout(1500)  # or the server would refuse the vote as too soon
    finish(page)
    assert Vote.objects.get().flaw == "dropped"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda route: route.abort(), "The server cannot be reached"),
        (lambda route: route.fulfill(status=500), "could not send the clip (error 500)"),
        (lambda route: route.fulfill(body="noise", content_type="video/webm"), "cannot decode the clips"),
    ],
    ids=["network", "http", "codec"],
)
def test_failures_to_load_are_told_apart(page, opened, answer, words):
    page.route("**/media/*", answer)
    join(page, link(opened(clips_per_observer=1)))
    begin(page)
    expect(page.locator("#dialog")).to_contain_text(words)
    assert not Playback.objects.exists(), "a trial starts only once it is loaded"
    page.unroute("**/media/*")
    finish(page)
    assert votes() == [4]


def test_a_reload_carries_on_from_the_same_trial(page, opened):
    join(page, link(opened(clips_per_observer=2)))
    begin(page)
    await_scale(page)
    give_vote(page, 1)
    await_scale(page)
    page.reload()
    expect(page.locator("#status")).to_contain_text("1 of 2 done")
    begin(page)
    finish(page, 2)
    assert votes() == [1, 2]


def test_a_vote_given_offline_survives_closing_the_tab(page, opened):
    experiment = opened(clips_per_observer=2)
    join(page, link(experiment))
    begin(page)
    await_scale(page)
    page.context.set_offline(True)
    give_vote(page, 1)
    expect(page.locator("#dialog")).to_contain_text("Your vote is kept on this device")
    again = page.context.new_page()
    page.close()
    assert votes() == []
    again.context.set_offline(False)
    again.goto(link(experiment))
    again.fill("[name=number]", "001")
    again.click("text=Carry on where I stopped")
    begin(again)
    finish(again, 2)
    assert votes() == [1, 2]


def test_a_vote_whose_answer_is_lost_is_not_doubled(page, opened):
    join(page, link(opened(clips_per_observer=2)))
    page.route("**/vote", lambda route: (route.fetch(), route.abort()), times=2)
    begin(page)
    finish(page)
    assert votes() == [4, 4]


def test_a_second_tab_cannot_vote_again(page, opened):
    join(page, link(opened(clips_per_observer=1)))
    begin(page)
    await_scale(page)
    second = page.context.new_page()
    second.goto(page.url)
    begin(second)
    finish(second, 2)
    give_vote(page, 5)
    expect(page.locator("#dialog")).to_contain_text("already answered")
    assert votes() == [2]


def test_a_killed_server_loses_no_vote(site, page, opened):
    join(page, link(opened(clips_per_observer=2)))
    begin(page)
    await_scale(page)
    site.stop(signal.SIGKILL)
    wait_for(lambda: not site.is_listening(), "the port to close")
    give_vote(page, 1)
    expect(page.locator("#dialog")).to_contain_text("Your vote is kept on this device")
    site.start()
    finish(page, 2)
    assert votes() == [1, 2]
