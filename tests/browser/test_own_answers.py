"""Other scales, several questions and captions, as an observer meets them."""

import json

import pytest
from playwright.sync_api import expect

from assessments.models import Experiment, Playback, Trial, Vote, Wording
from assessments.viewing.readiness import change_state
from testbed.browser import await_scale, begin, join
from testbed.experiments import link
from testbed.questions import THREE, on_scale, small_stills

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
DRAW = """async ([low, high]) => {
  const { drawAnswers } = await import("/static/js/player/answers.js");
  const labels = Array.from({ length: high - low + 1 }, (_, index) => `<label ${high - index}>`);
  const asked = { questions: [{ key: "quality", text: "How good?", labels }], scale: { low, high }, words: {} };
  window.given = [];
  drawAnswers(document.body, asked, ([value]) => given.push(value));
}"""
# Notes the boxes of the picture and its caption at the first frame that shows a picture.
WATCH_CAPTION = """() => {
  const look = () => {
    const boxes = ["#pictures .shown", "#caption.shown"].map((each) => document.querySelector(each));
    if (boxes[0]) window.boxes = boxes.map((each) => each?.getBoundingClientRect().toJSON());
    else requestAnimationFrame(look);
  };
  look();
}"""


@pytest.fixture
def stills(opened, tmp_path):
    def open_one(method="acr", size=(320, 240), **chosen):
        return opened(method, small_stills(tmp_path, size), **{"still_seconds": 0.2} | chosen)

    return open_one


def start(page, experiment):
    join(page, link(experiment))
    page.evaluate(WATCH_CAPTION)
    begin(page)
    await_scale(page)


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def next_scale(page):
    page.wait_for_function("() => document.querySelector('#scale').hidden", polling=30)
    return await_scale(page)


def stored():
    return list(Vote.objects.order_by("pk").values_list("value", "further"))


@pytest.mark.parametrize("size", [(1280, 640), (360, 740), (740, 360)])
def test_every_grade_is_on_the_screen_and_gives_its_own_number(new_page, size):
    """On a page that is not the player's, as the editor's preview is."""
    page = new_page(viewport={"width": size[0], "height": size[1]})
    page.goto("/")
    for low, high in ((1, 7), (1, 9), (0, 10)):
        page.evaluate(DRAW, [low, high])
        for grade in range(low, high + 1):
            box = page.locator(".grade", has_text=f"<label {grade}>").bounding_box()
            page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        assert page.evaluate("given") == list(range(low, high + 1))


def test_a_typed_1_is_no_vote_where_it_may_be_the_start_of_10(page, stills):
    start(page, stills("acr-hr", **on_scale("11")))
    for keys in ("1 0 Enter", "0 Enter", "1 Enter"):
        press(page, keys)
        next_scale(page)
    assert stored() == [(10, {}), (0, {}), (1, {})]


def test_several_answers_can_be_changed_and_are_sent_together_even_after_a_reload(page, stills):
    start(page, stills(own_questions=THREE, **on_scale("11")))
    expect(page.locator("[aria-checked=true]")).to_have_count(0)
    press(page, "1 Enter 0 Enter")
    expect(page.locator(".confirm")).to_be_disabled()
    press(page, "1 0 ArrowUp ArrowUp ArrowRight Enter")
    next_scale(page)
    for row, grade in ((0, 3), (2, 9), (1, 4), (0, 7)):
        page.locator(".question").nth(row).locator(f"[value='{grade}']").click()
    page.route("**/vote", lambda route: route.abort())
    with page.expect_request("**/vote"):
        page.click(".confirm")
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    page.unroute("**/vote")
    expect(page.locator("#status")).to_contain_text("all your votes are saved")
    assert stored() == [(2, {"realism": 0, "match": 10}), (7, {"realism": 4, "match": 9})]


def test_lines_are_marked_by_touch_and_keyboard_on_a_phone(new_page, stills):
    start(page := new_page(**PHONE), stills(own_questions=THREE, **on_scale("continuous")))
    expect(page.locator(".mark:visible")).to_have_count(0)
    for track, share in zip(page.locator(".track").all(), (0.25, 0.5, 0.9), strict=True):
        box = track.bounding_box()
        page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] * (1 - share))
    expect(page.locator(".confirm")).to_be_in_viewport(ratio=1)
    page.tap(".confirm")
    next_scale(page)
    press(page, "Home Enter End ArrowRight PageUp ArrowDown Enter")
    next_scale(page)
    touched, typed = stored()
    assert [touched[0], touched[1]["realism"], touched[1]["match"]] == pytest.approx([25, 50, 90], abs=0.5)
    assert typed == (100, {"realism": 0, "match": 59})


def test_when_a_strict_window_closes_only_a_whole_answer_is_stored(page, stills):
    start(page, stills(own_questions=THREE[:2], strict_timing=True, vote_max_seconds=1.5))
    press(page, "4 Enter 2")
    next_scale(page)
    press(page, "5")
    next_scale(page)
    assert stored() == [(4, {"realism": 2})]
    assert Trial.objects.filter(state=Trial.State.MISSED).count() == 1


def test_a_page_from_before_the_scale_was_changed_is_loaded_again(page, stills):
    join(page, link(experiment := stills()))
    expect(page.locator("#begin")).to_be_visible()
    change_state(experiment, Experiment.State.DRAFT)
    Experiment.objects.update(**on_scale("7"))
    experiment.refresh_from_db()
    change_state(experiment, Experiment.State.OPEN)
    page.request.get(page.url)  # as a second tab would, which draws the new plan
    page.click("#begin")
    expect(page.locator("#scale-words")).to_have_text("Excellent · Fair · Bad")


def test_a_vote_that_the_last_release_left_in_the_browser_is_stored(page, stills):
    start(page, stills(clips_per_observer=1))
    playback = Playback.objects.get()
    key = f"vqweb/1{playback.trial.session.observer.get_absolute_url()}{playback.key}"
    left = {"path": f"trials/{playback.trial.key}/vote", "body": {"playback": playback.key, "values": [3], "log": {}}}
    page.evaluate("([key, left]) => localStorage.setItem(key, left)", [key, json.dumps(left)])
    page.reload()
    expect(page.locator("#status")).to_contain_text("all your votes are saved")
    assert stored() == [(3, {})]


@pytest.mark.parametrize(("size", "is_beside"), [((320, 240), True), ((600, 700), True), ((1100, 700), False)])
def test_a_caption_stays_text_and_clear_of_the_picture_and_is_read_with_the_question(page, stills, size, is_beside):
    experiment, text = stills(size=size, clips_per_observer=1), "<b>A fox</b> & " + "a very long prompt " * 12
    experiment.clips.update(caption=text)
    start(page, experiment)
    picture, caption = page.evaluate("boxes")
    assert (picture["width"], picture["height"]) == size
    assert bool(caption) == is_beside
    if caption:
        assert caption["top"] >= picture["bottom"] or caption["right"] <= picture["left"]
        assert caption["bottom"] <= 700
    expect(page.locator("#scale .caption")).to_have_text(text)
    press(page, "3")
    next_scale(page)
    assert Playback.objects.get().log["caption_beside"] == is_beside


def test_a_picture_that_is_fitted_to_the_screen_leaves_room_for_its_caption(page, stills):
    experiment = stills(size=(1650, 1050), fits_screen=True)
    experiment.clips.update(caption="雪の朝、凍った小川を跳び越える赤い狐。" * 10)
    start(page, experiment)
    picture, caption = page.evaluate("boxes")
    assert picture["height"] > 550
    assert picture["bottom"] <= caption["top"]
    assert caption["bottom"] <= 700


@pytest.mark.parametrize("is_fitted", [True, False])
def test_the_number_of_a_flipped_picture_is_clear_of_it(page, stills, is_fitted):
    experiment = stills("pairs", (600, 700), fits_screen=is_fitted, pair_showing="flip", still_seconds=30)
    join(page, link(experiment))
    begin(page)
    label, picture = page.locator("#which").bounding_box(), page.locator("#pictures .shown").bounding_box()
    assert label["y"] + label["height"] <= picture["y"] or label["x"] >= picture["x"] + picture["width"]


def test_right_to_left_words_leave_the_sides_where_they_are(page, stills):
    chosen = {"own_questions": THREE[:2], "pair_showing": "ab", "language": "ar", "contact": "<i>a@b.example"}
    experiment = stills("pairs", **chosen)
    Wording.objects.create(experiment=experiment, language="ar", words={"name": "العربية", "direction": "rtl"})
    start(page, experiment)
    expect(page.locator("html")).to_have_attribute("dir", "rtl")
    left, right = (page.locator(".grade", has_text=side).first.bounding_box() for side in ("The left", "The right"))
    assert left["x"] < right["x"]
    page.route("**/vote", lambda route: route.abort())
    press(page, "ArrowLeft Enter ArrowRight Enter")
    expect(page.locator("#dialog")).to_contain_text("<i>a@b.example")
    page.unroute("**/vote")
    await_scale(page)
    assert stored() == [(1, {"realism": 0})]
