"""The checks are passed here as an observer passes them: by looking at the pictures."""

import base64
import io
import math

import numpy as np
import pytest
from PIL import Image

from assessments.viewing.crowd import targets
from testbed.experiments import link

# Machado, Oliveira and Fernandes (2009): a protanope's and a deuteranope's sight, in linear RGB.
DICHROMATS = (
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
)


def linear(image):
    levels = np.asarray(image) / 255
    return np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)


def gap_of(image):
    ink = 1 - linear(image)
    y, x = np.indices(ink.shape) - (len(ink) - 1) / 2
    return round(math.atan2(-(x * ink).sum(), (y * ink).sum()) / (math.pi / 4)) % 8


def digit_of(image):
    light = linear(image)
    redness = np.where(light.min(axis=2) > 0.9, 0, np.sign(light[..., 0] - light[..., 1]))
    return max(targets.DIGITS, key=lambda digit: np.sum(redness * (2 * targets.figure(digit) - 1)))


READERS = {"grey": lambda image: bool(np.ptp(np.asarray(image))), "acuity": gap_of, "colour": digit_of}


def picture_in(address):
    return Image.open(io.BytesIO(base64.b64decode(address.split(",")[1])))


def right_answer(task):
    images = map(picture_in, task["pictures"])
    return [428, 1920] if task["check"] == "card" else list(map(READERS[task["check"]], images))


def send(one, task=None, answer=None, screen="1920×1080"):
    body = {"screen": screen} | ({"check": task["check"], "round": task["round"], "answer": answer} if task else {})
    return one.client.post(f"{one.base}check", body, "application/json").json()


def test_no_trial_starts_until_every_check_is_passed(opened, viewer):
    one = viewer(opened(checks=["grey", "acuity", "colour"]))
    trial, task, asked = one.state()["trials"][0]["key"], send(one), []
    while task["check"]:
        assert one.post(trial, "start").json()["code"] == "unchecked"
        asked.append(task["check"])
        task = send(one, task, right_answer(task))
    assert (asked, task["pixelsPerMm"]) == (["grey", "card", "acuity", "colour"], pytest.approx(5))
    assert send(one, screen="1366×768")["check"] == "card", "another screen has another size"
    assert not send(one, send(one, screen="1366×768"), [], screen="1366×768")["check"], "which cannot be failed"
    assert one.rate_all(3).state()["status"] == "done"


def test_the_squares_differ_between_observers_and_rounds_and_only_their_pixels_tell(opened, viewer):
    experiment = opened()
    room = [viewer(experiment) for _ in range(6)]
    tasks = [send(one) for one in room]
    assert len({tuple(right_answer(task)) for task in tasks}) >= 4
    assert send(room[0]) == tasks[0]
    assert tasks[0]["isOptional"]
    assert len(set(map(len, tasks[0]["pictures"]))) == 1
    assert send(room[0], tasks[0], [True] * 12) == {"check": None}
    assert send(room[0])["pictures"] != tasks[0]["pictures"]
    room[0].observer.refresh_from_db()
    assert room[0].observer.entry["grey"]["words"] == "They saw 6 of 6 grey steps, and ticked 6 of the blank squares."
    assert room[0].rate_all(3).state()["status"] == "done"


@pytest.mark.parametrize(
    ("check", "wrong", "words"),
    [
        ("grey", [True] * 12, "blank squares"),
        ("card", [9000, 100], "cannot be"),
        ("colour", {"a": None}, "no diagnosis"),
    ],
)
def test_two_failures_end_the_test_with_no_code_unless_overruled(lab, opened, viewer, check, wrong, words):
    one = viewer(experiment := opened(checks=[check, "gold"], completion_code="C0DE", delivery="remote"))
    first = send(one)
    again = send(one, first, wrong)
    assert again["isAgain"], "an answer that is sent twice costs one try"
    assert send(one, first, wrong) == again, "an answer that is sent twice costs one try"
    assert send(one, again, wrong)["isDeclined"]
    assert one.state() == {"status": "declined"}
    assert one.client.get(link(experiment)).status_code == 403, "the open link gives no further tries"
    page = f"{experiment.get_absolute_url()}observers/{one.observer.pk}/"
    standing = lab.get(page).context["row"]["standing"]
    assert standing.decision == "rejected"
    assert words in standing.words
    lab.post(f"{page}change/", {"action": "accept"})
    assert one.rate_all(3).state()["code"] == "C0DE"
    assert list(lab.get(page).context["row"]["standing"].failed) == ["gold"], "the other checks still hold"


@pytest.mark.parametrize("per_inch", [50, 96, 141, 227, 460])
def test_a_rings_gap_is_a_minute_and_a_half_of_arc_and_can_be_told_on_any_screen(per_inch):
    per_mm = per_inch / 25.4
    assert [gap_of(targets.ring(each, per_mm)) for each in range(8)] == list(range(8))
    # The annulus between 1.5 and 2.5 gaps has an area of 4π gaps², less about 1 for the gap itself.
    gap_mm = math.sqrt((1 - linear(targets.ring(1, per_mm))).sum() / (4 * math.pi - 1)) / per_mm
    assert 60 * math.degrees(gap_mm / targets.ring_distance_mm(per_mm)) == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize("cone", [0, 1])
def test_a_plate_is_plain_to_normal_eyes_and_lost_on_its_dichromat(cone):
    light, inside = linear(targets.plate("8", cone, np.random.default_rng(0))), targets.figure("8")
    dots = light.min(axis=2) < 0.9

    def contrast(seen):
        """Between the figure and the ground, in the dots' own spread, by whichever cue is best."""
        logs = np.log(seen.clip(1e-3))
        cues = logs[..., 0] - logs[..., 1], logs[..., 2] - logs[..., 1], np.log(seen @ [0.2126, 0.7152, 0.0722])
        sides = [(cue[dots & inside], cue[dots & ~inside]) for cue in cues]
        return max(abs(np.median(a) - np.median(b)) / max(0.05, b.std()) for a, b in sides)

    assert contrast(light) > 3
    assert contrast(light @ np.array(DICHROMATS[cone]).T) < 0.6
