"""Each method, judged by what the screen showed. Every clip here is one flat colour, which tells it on a screencast."""

from itertools import groupby

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from assessments.analysis.analyse import analyse
from assessments.models import Playback, Trial, Vote
from assessments.results.loading import load_study
from assessments.results.method_facts import load_record
from metrics.media.convert import convert
from metrics.media.picture import Picture
from testbed import material
from testbed.browser import await_scale, begin, give_vote, join
from testbed.experiments import link
from testbed.site import wait_for
from tests.browser.screencast import Screencast

COLOURS = {"reference": (200, 40, 40), "good": (40, 200, 40), "poor": (40, 40, 200)}
STALL = "() => { for (const end = performance.now() + 1200; performance.now() < end; ); }"


def flat_set(folder, still):
    for name, colour in COLOURS.items():
        path = folder / ("sources/flat" if name == "reference" else f"clips/flat_{name}")
        path.parent.mkdir(exist_ok=True)
        pixels = np.full((240, 320, 3), colour, np.uint8)
        if still:
            Image.fromarray(pixels).save(path.with_suffix(".png"))
        else:
            material.lossless(path.with_suffix(".mkv"), [convert(Picture.from_array(pixels), material.YUV420)] * 14, 20)
    return folder


def name_of(frame, grey):
    """Of what is at the left of the picture's place, where no scale is drawn."""
    seen, colours = np.median(frame[52:88, 82:138], axis=(0, 1)), COLOURS | {"grey": (grey,) * 3}
    return next((name for name, colour in colours.items() if np.abs(seen - colour).max() < 25), str(seen))


def names_since_last(page, screen, grey):
    """On a busy machine the frames come late."""
    for _ in range(12):
        page.wait_for_timeout(250)
        names = [name for name, _ in groupby(name_of(frame, grey) for frame in screen.frames("RGB"))]
        if len(names) > 1 and names[-1] == "grey":
            break
    screen.taken.clear()
    return names[names[0] == "grey" :]


def rate(page, experiment, choose, at_first_picture=None):
    """Returns, for each trial, what the screen showed."""
    join(page, link(experiment))
    page.click("#begin")
    page.wait_for_selector("#dialog button")
    screen, shown = Screencast(page), []
    if at_first_picture:
        page.click("#dialog button")
        page.wait_for_function("() => document.querySelector('#pictures .shown')")
        page.evaluate(at_first_picture)
    while await_scale(page):
        if experiment.method.continuous and not mark_early(page):
            continue
        shown.append(names_since_last(page, screen, experiment.grey_level))
        give_vote(page, *choose(shown[-1]))
    return shown


def mark_early(page, keys=("ArrowUp", "ArrowRight", "ArrowUp")):
    """Marks both scales, and waits until the marks can be confirmed. False if the showing is voided first."""
    for key in keys:
        page.keyboard.press(key)
    outcomes = "#scale button:enabled, #dialog:not([hidden]) button, #scale:not([hidden]) .mark[hidden]"
    page.wait_for_selector(outcomes, state="attached")
    return page.is_visible("#scale button:enabled")


def scores(experiment):
    study = load_study(experiment)[0]
    return {clip.condition: score for clip, score in zip(study.clips, analyse(study).scores.score, strict=True)}


def with_grey(*names):
    return [each for name in names for each in (name, "grey")]


@pytest.mark.parametrize("still", [False, True], ids=["video", "still"])
@pytest.mark.parametrize(
    ("method", "order", "expected"),
    [
        ("acr", ["clip"], {"good": 3, "poor": 1}),
        ("acr-hr", ["clip"], {"reference": 5, "good": 3 - 4 + 5, "poor": 1 - 4 + 5}),
        ("dsis-1", ["reference", "clip"], {"good": 3, "poor": 1}),
        ("dsis", ["reference", "clip"] * 2, {"good": 3, "poor": 1}),
    ],
)
def test_graded_methods(page, opened, tmp_path, method, order, expected, still):
    experiment = opened(method, flat_set(tmp_path, still))
    shown = rate(page, experiment, lambda seen: [{"reference": 4, "good": 3, "poor": 1}[seen[-2]]])
    assert sorted(shown) == sorted(with_grey(*(name.replace("clip", clip) for name in order)) for clip in expected)
    assert scores(experiment) == expected


@pytest.mark.parametrize("still", [False, True], ids=["video", "still"])
def test_dscqs(page, opened, tmp_path, still):
    experiment = opened("dscqs", flat_set(tmp_path, still))
    marks = {"reference": 80, "good": 90, "poor": 25}
    shown = rate(page, experiment, lambda seen: [marks[seen[0]], marks[seen[2]]])
    assert [seen == with_grey(seen[0], seen[2]) * 2 for seen in shown] == [True, True]
    assert sorted(seen.index("reference") for seen in shown) == [0, 2], "the reference comes once on each side"
    assert scores(experiment) == pytest.approx({"good": -10, "poor": 55}, abs=0.6)


def test_ccr_can_put_a_clip_above_its_source_and_a_repeated_trial_keeps_its_sign(page, opened, tmp_path):
    experiment, worth = opened("ccr", flat_set(tmp_path, still=False)), {"reference": 0, "good": 1, "poor": -3}
    shown = rate(page, experiment, lambda seen: [worth[seen[2]] - worth[seen[0]]], at_first_picture=STALL)
    assert Playback.objects.earliest("pk").fault == "stall"
    assert all(seen == with_grey(seen[0], seen[2]) for seen in shown)
    assert sorted(seen.index("reference") for seen in shown) == [0, 2]
    assert scores(experiment) == {"good": 1, "poor": -3}


def test_pairs_one_after_the_other(page, opened, tmp_path):
    experiment, worth = opened("pairs", flat_set(tmp_path, still=False)), {"reference": 2, "good": 1, "poor": 0}
    shown = rate(page, experiment, lambda seen: [int(worth[seen[0]] > worth[seen[2]])])
    assert len({frozenset(seen) for seen in shown}) == 3
    assert all(seen == with_grey(*seen[::2]) for seen in shown)
    found = scores(experiment)
    assert 0 == found["reference"] > found["good"] > found["poor"]


def test_dscqs_scales_start_unmarked_beside_the_picture_and_work_by_keyboard(page, opened):
    join(page, link(opened("dscqs", clips_per_observer=1)))
    begin(page)
    look = """[scale.className, scale.innerText,
        [...scale.querySelectorAll('.mark')].filter((each) => each.checkVisibility()).length,
        scale.getBoundingClientRect().left - document.querySelector('video').getBoundingClientRect().right]"""
    while await_scale(page):
        place, words, marks, gap = page.evaluate(look)
        if mark_early(page, ("PageUp", "ArrowUp", "ArrowRight", "PageDown", "Enter")):
            break
    assert (place, marks) == ("beside", 0)
    assert gap >= 0
    assert "Excellent" in words
    assert not any(character.isdigit() for character in words)
    assert not Vote.objects.exists(), "marks cannot be confirmed while the pictures play"
    page.keyboard.press("Enter")
    page.wait_for_selector("#scale", state="hidden")
    assert not await_scale(page)
    assert Vote.objects.values_list("value", "value_b").get() == (61, 40)


def test_touch_in_japanese_with_training_and_a_completion_code(new_page, opened):
    experiment = opened(training_trials=1, clips_per_observer=1, completion_code="C0DE")
    page = new_page(has_touch=True, locale="ja-JP", viewport={"width": 820, "height": 1100})
    join(page, link(experiment) + "?PROLIFIC_PID=p-17")
    begin(page)
    while await_scale(page):
        page.tap("#scale >> text=非常によい")
        page.wait_for_selector("#scale", state="hidden")
    expect(page.locator("#code")).to_have_text("C0DE")
    assert list(Vote.objects.order_by("pk").values_list("trial__role", "value")) == [("training", 5), ("test", 5)]
    observer = experiment.observers.get()
    assert (observer.participant_id, observer.language) == ("p-17", "ja")


def test_a_quick_vote_does_not_shorten_the_grey_and_a_late_one_is_waited_for(page, opened):
    join(page, link(opened(clips_per_observer=2, vote_min_seconds=2, vote_max_seconds=2)))
    begin(page)
    await_scale(page)
    page.keyboard.press("4")
    page.wait_for_selector("#scale", state="hidden")
    await_scale(page)
    page.wait_for_timeout(2300)
    give_vote(page, 2)
    assert not await_scale(page)
    first, second = (vote.playback.log for vote in Vote.objects.order_by("pk"))
    assert first["vote_ms"] < 2000 <= second["rest_ms"] + 20
    assert (first["late_ms"], second["late_ms"] >= 300) == (0, True)


def test_a_pause_between_trials_is_not_counted_as_a_wait(page, opened):
    join(page, link(experiment := opened(clips_per_observer=3)))
    begin(page)
    await_scale(page)
    page.evaluate("document.exitFullscreen()")
    give_vote(page, 4)
    while await_scale(page):
        give_vote(page, 3)
    logs = [vote.playback.log for vote in Vote.objects.order_by("pk")]
    assert [log.get("paused") for log in logs] == [None, 1, 0]
    waits = load_record(experiment).waits
    assert (waits.count, waits.longest) == (1, pytest.approx(logs[2]["rest_ms"] / 1000))


def test_the_strict_window_closes_without_a_vote(page, opened):
    join(page, link(opened(clips_per_observer=1, vote_max_seconds=1, strict_timing=True)))
    begin(page)
    await_scale(page)
    expect(page.get_by_text("That was the last trial")).to_be_visible()
    assert (Trial.objects.get().state, Vote.objects.count()) == ("missed", 0)


def test_sittings_have_a_break_between_them(page, opened):
    chosen = {"sitting_minutes": 0.12, "vote_max_seconds": 2, "later_stabilising_trials": 0, "break_minutes": 0.03}
    join(page, link(opened(**chosen)))
    begin(page)
    for _ in range(2):
        await_scale(page)
        give_vote(page, 3)
    expect(page.get_by_text("You can go on in")).to_be_visible()
    while await_scale(page):
        give_vote(page, 3)
    assert list(Vote.objects.order_by("pk").values_list("trial__session__number", flat=True)) == [1, 1, 2, 2]


SHOW_A_TRACK = """async () => {
  window.outlet = (await import("/static/js/player/outlets.js")).trackOutlet();
  const ground = document.createElement("div");
  ground.style.cssText = "position: fixed; inset: 0; background: #808080";
  outlet.picture.style.cssText = "position: fixed; inset: 0; width: 100vw; height: 100vh; object-fit: fill";
  document.body.replaceChildren(ground, outlet.picture);
  let isPlaying = false;
  outlet.picture.play().then(() => { isPlaying = true; });
  for (let timestamp = 0; !isPlaying; timestamp += 50_000) {
    const form = { format: "I420", codedWidth: 64, codedHeight: 64, timestamp };
    outlet.paint(new VideoFrame(new Uint8Array(64 * 96).fill(128).fill(180, 0, 64 * 64), form));
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}"""


def test_a_packed_clip_that_is_freed_on_a_busy_page_does_not_flash_black(page, opened):
    join(page, link(opened()))
    page.evaluate(SHOW_A_TRACK)
    screen = Screencast(page)

    def levels():
        page.wait_for_timeout(50)
        return [int(np.median(frame)) for frame in screen.frames("L")]

    wait_for(lambda: any(185 < level < 197 for level in levels()[-1:]), "the picture", 10)
    del screen.taken[:-1]
    page.evaluate(f"() => {{ outlet.picture.style.opacity = 0; outlet.stop(); ({STALL})(); }}")
    wait_for(lambda: levels()[-1] == 128, "the grey", 10)
    assert min(levels()) == 128
