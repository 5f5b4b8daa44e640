"""Footage whose frames are hard to tell apart, from upload to report: observers and the report get the plain pairs."""

import csv
import hashlib
import io

import numpy as np
import pytest
from playwright.sync_api import expect
from skimage.metrics import peak_signal_noise_ratio

from assessments.models import Experiment, Trial
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from testbed import experiments, footage, material
from testbed.browser import await_scale, begin, give_vote, join
from testbed.panel import send_observers_home
from tests.browser.test_picture import HASH_FRAMES

pytestmark = pytest.mark.with_workers

FRAMES, FPS = 32, 25


def decoded(path):
    return list(read_pictures(MediaFile.of(path)))


def true_psnr(sources, clips):
    with np.errstate(divide="ignore"):
        each = [peak_signal_noise_ratio(a.luma, b.luma) for a, b in zip(sources, clips, strict=True)]
    return np.minimum(each, 60).mean()


def test_observers_and_the_report_get_the_plain_pairs(lab, new_page, tmp_path):
    stock, files = [list(material.panning(4, (208, 120), seed)) for seed in (1, 2)], {}
    for scene in ("fade", "dissolve", "fixed camera"):
        pictures = footage.shoot(scene, footage.Studio(stock, (208, 120), FRAMES, np.random.default_rng(3)))
        source = material.lossless(tmp_path / f"{scene[:4]}.y4m", pictures, FPS)
        files[material.coded(tmp_path / f"{scene[:4]}_crf26.mp4", pictures, 26, FPS)] = source
    lab.click("text=New experiment")
    lab.fill("[name=name]", "Slow scenes")
    lab.click("text=Create, and add clips")
    lab.set_input_files("[data-role=clip]", list(files))
    lab.set_input_files("[data-role=source]", list(files.values()))
    expect(lab.locator("#clips .good")).to_have_count(3, timeout=240_000)
    expect(lab.get_by_text("Pairing in doubt")).to_have_count(0)
    Experiment.objects.update(**experiments.QUICK | {"dropped_percent": 100})
    lab.click("nav >> text=Overview")
    lab.click("button:text('Open the experiment')")

    observer, seen = new_page(), {}
    join(observer, lab.input_value(".address"))
    begin(observer)
    while await_scale(observer):
        trial = observer.request.get(observer.url + "state").json()["trials"][0]
        name = Trial.objects.get(key=trial["key"]).clip.name
        seen[name] = observer.evaluate(HASH_FRAMES, [trial["media"]["a"]["url"], FRAMES, FPS])
        give_vote(observer, 2 + len(seen))
    send_observers_home()

    lab.click("nav >> text=Report")
    lab.click("nav >> text=Scores")
    with lab.expect_download() as download:
        lab.click("text=Scores of clips (CSV)")
    rows = {row["clip"]: row for row in csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))}
    for clip, source in files.items():
        frames = decoded(clip)
        hashes = [hashlib.sha256(b"".join(plane.tobytes() for plane in each.planes)).hexdigest() for each in frames]
        assert [each[3] for each in seen[clip.name]] == hashes
        assert float(rows[clip.name]["PSNR"]) == pytest.approx(true_psnr(decoded(source), frames))
