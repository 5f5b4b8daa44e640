"""Both pictures at once, judged by what the screen showed."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from assessments.models import Trial, Vote
from metrics.media.picture import Picture
from testbed import material
from testbed.browser import await_scale, begin, join
from testbed.experiments import link
from tests.browser.screencast import Screencast
from tests.browser.test_methods import COLOURS, flat_set


def ramp_set(folder):
    """Each frame is 4 levels lighter than the last, so a screenshot tells its number."""
    grey = np.full((120, 160), 128, np.uint8)
    frames = [Picture((np.full((240, 320), 20 + 4 * n, np.uint8), grey, grey), material.YUV420) for n in range(24)]
    for kind in ("sources", "clips"):
        (folder / kind).mkdir()
    material.lossless(folder / "sources" / "ramp.mkv", frames, 20)
    material.coded(folder / "clips" / "ramp_crf5.mp4", frames, 5, 20)
    return folder


def still_set(folder):
    for name, level in (("sources/flat.png", 200), ("clips/flat_dark.png", 40)):
        (folder / name).parent.mkdir()
        Image.new("RGB", (320, 240), (level,) * 3).save(folder / name)
    return folder


@pytest.mark.parametrize("has_tracks", [True, False], ids=["one track", "two canvases"])
def test_side_by_side_every_screen_frame_has_the_same_video_frame_on_both_sides(page, opened, tmp_path, has_tracks):
    if not has_tracks:
        page.add_init_script("delete window.MediaStreamTrackGenerator")
    join(page, link(opened("pairs", ramp_set(tmp_path), pair_showing="ab")))
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    screen = Screencast(page)
    await_scale(page)
    page.wait_for_timeout(500)
    frames = screen.frames("L")
    sides = np.array([(each[85, 55], each[85, 165]) for each in frames])
    sides = sides[sides.min(axis=1) < 120]
    assert len(set(sides[:, 0])) >= 6
    assert np.abs(sides[:, 0] - sides[:, 1]).max() <= 2
    boxes = page.evaluate("[...pictures.children].map((each) => each.getBoundingClientRect())")
    assert (len(boxes), boxes[-1]["right"] - boxes[0]["left"]) == (1 if has_tracks else 2, 320 + 24 + 320)
    assert max(abs(each[85, 110] - 128) for each in frames[-8:]) <= 2, "the strip between them is the stage's grey"
    page.keyboard.press("ArrowRight")
    page.wait_for_selector("#scale", state="hidden")
    assert not await_scale(page)
    (phase,) = Vote.objects.get().playback.log["phases"]
    assert (Vote.objects.get().value, phase["show"], phase["frames"], phase["planned_ms"]) == (0, "ab", 24, 1200)


def test_side_by_side_each_video_keeps_its_side_and_its_colours(page, opened, tmp_path):
    join(page, link(opened("pairs", flat_set(tmp_path, still=False), pair_showing="ab", clips_per_observer=1)))
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    screen = Screencast(page)
    await_scale(page)
    page.wait_for_timeout(500)
    trial = Trial.objects.get()
    wanted = [COLOURS[str(each.condition or "reference")] for each in (trial.clip, trial.other)]
    assert min(np.abs(each[85, [55, 165]] - wanted).max() for each in screen.frames("RGB")) < 15


def test_side_by_side_a_is_on_the_left_and_a_narrow_screen_is_told_what_it_needs(new_page, opened, tmp_path):
    experiment = opened("pairs", still_set(tmp_path), pair_showing="ab", still_seconds=3)
    join(page := new_page(locale="ja-JP"), link(experiment))
    begin(page)
    page.wait_for_selector("#pictures .shown")
    screen, trial = Image.open(io.BytesIO(page.screenshot())).convert("L"), Trial.objects.get()
    assert [screen.getpixel((x, 350)) for x in (400, 550, 700)] == [200, 128, 40][
        :: 1 if trial.clip.is_reference else -1
    ]
    await_scale(page)
    page.click("#scale >> text=左")
    page.wait_for_selector("#scale", state="hidden")
    assert not await_scale(page)
    assert Vote.objects.get().value == 1
    join(narrow := new_page(viewport={"width": 600, "height": 700}), link(experiment))
    narrow.click("#begin")
    expect(narrow.locator("#dialog")).to_contain_text("need 640×240 pixels")


def test_stills_flip_by_themselves_until_the_observer_takes_over(page, opened, tmp_path):
    join(page, link(opened("pairs", still_set(tmp_path), pair_showing="flip", still_seconds=5)))
    begin(page)
    levels = [200, 40] if Trial.objects.get().clip.is_reference else [40, 200]

    def seen():
        return page.inner_text("#which"), Image.open(io.BytesIO(page.screenshot())).convert("L").getpixel((550, 350))

    page.wait_for_function("() => document.querySelector('#which')?.textContent === '2'")
    page.keyboard.press("Space")
    page.wait_for_timeout(1300)
    assert seen() == ("1", levels[0])
    page.mouse.click(400, 370)
    page.wait_for_timeout(100)
    assert seen() == ("2", levels[1])
    click_as_the_pictures_go = """() => new Promise((done) => new MutationObserver(
        () => done(scale.querySelector("button")?.click())).observe(scale, { attributes: true }))"""
    page.evaluate(click_as_the_pictures_go)
    page.wait_for_timeout(600)
    page.keyboard.press("2")
    page.wait_for_selector("#scale", state="hidden")
    assert not await_scale(page)
    (phase,) = Vote.objects.get().playback.log["phases"]
    assert (Vote.objects.get().value, phase["flips"], phase["ms"]) == (0, 3, pytest.approx(5000, abs=100))
