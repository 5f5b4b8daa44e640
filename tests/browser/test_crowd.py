"""A crowd worker's whole visit, by what is on the screen."""

import io

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from playwright.sync_api import expect

from assessments.analysis.scores.crowd_checks import FOR_A_CROWD
from assessments.models import Observer, Trial
from testbed.browser import await_scale, give_vote
from testbed.experiments import link
from tests.assessments.viewing.test_entry_checks import digit_of, gap_of, picture_in

ARROWS = "↑↗→↘↓↙←↖"


def shot(locator, mode):
    return Image.open(io.BytesIO(locator.screenshot())).convert(mode)


def as_shown(image):
    """A screenshot has a margin, up to whole CSS pixels. Within it, the screen must hold just what was sent."""
    sent = np.asarray(picture_in(image.get_attribute("src")), int)
    windows = sliding_window_view(np.asarray(shot(image, "L")), sent.shape).reshape(-1, *sent.shape)
    (shown,) = windows[np.abs(windows - sent).max(axis=(1, 2)) <= 1]
    return shown


def arrive(page, experiment):
    page.goto(link(experiment))
    page.check("[name=agree]")
    page.click("form button")


def test_a_careful_worker_passes_every_check_and_is_accepted(new_page, opened):
    experiment = opened(checks=list(FOR_A_CROWD), clips_per_observer=1, delivery="remote", viewing_distance=20)
    arrive(page := new_page(device_scale_factor=2), experiment)
    page.wait_for_selector("#grey-steps img")
    for square in page.locator("#grey-steps label").all():
        if np.ptp(np.asarray(shot(square.locator("img"), "L"))[10:-10, 10:-10]):
            square.click()
    page.click("#check button")
    expect(page.locator("#check:has(.bank-card) button")).to_be_disabled()
    page.fill("#check input", "428")
    page.click("#check button")
    for number in range(1, 6):
        expect(page.locator("#check")).to_contain_text(f"({number} of 5)")
        ring = as_shown(page.locator(".compass img"))
        rows, _ = np.nonzero(ring < 200)
        assert 12 <= np.ptp(rows) <= 14, "at 10 pixels to the mm and 60 cm, five times 1.5′ is 13 pixels"
        page.click(f"#check button:has-text('{ARROWS[gap_of(ring)]}')")
    for _ in range(2):
        page.click(f"#check button:text-is('{digit_of(shot(page.locator('.plate'), 'RGB').resize((480, 480)))}')")
    expect(page.locator("#introduction")).to_contain_text("a large number appears")
    page.click("#begin")
    expect(page.locator("#dialog")).to_contain_text("Sit about 19 cm")  # 20 × 96 lines, 10 to the mm
    while await_scale(page):
        trial = Trial.objects.filter(state="pending").earliest("order")
        give_vote(page, (trial.check_copy and trial.check_copy.named) or 1)
    assert "5 of 5 rings" in Observer.objects.get().entry["acuity"]["words"]
    assert (Observer.objects.get().verdict, Trial.objects.filter(vote__isnull=False).count()) == ("accepted", 5)


def test_one_who_fails_twice_is_told_so_in_japanese_and_a_reload_changes_nothing(new_page, opened):
    arrive(page := new_page(locale="ja-JP"), opened(checks=["grey"]))
    page.click("#check button")
    expect(page.locator("#check")).to_contain_text("もう一度お試しください")
    page.click("#check button")
    expect(page.locator("#status")).to_contain_text("実験を続けられません")
    page.reload()
    expect(page.locator("#status")).to_contain_text("実験を続けられません")
