"""From an empty site to a report, as an experimenter and observers go."""

import csv
import io
import statistics

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats
from skimage.metrics import peak_signal_noise_ratio

from assessments.models import Experiment, Observer, Trial
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from testbed import material
from testbed.browser import await_scale, begin, give_vote, join
from testbed.panel import send_observers_home

pytestmark = pytest.mark.with_workers

GRADES = {20: (5, 5, 4), 32: (4, 3, 3), 44: (2, 1, 1)}


def current_clip():
    trials = Trial.objects.filter(session__observer=Observer.objects.last(), state="pending")
    return trials.order_by("order")[0].clip.name


def table(page, selector):
    rows = [row.locator("th, td").all_inner_texts() for row in page.locator(f"{selector} tbody tr").all()]
    return {row[0]: row[1:] for row in rows}


def test_upload_measure_rate_and_report(site, new_page, tmp_path):
    material.small_set(tmp_path, GRADES)
    (tmp_path / "clips/moss_notes.mp4").write_text("These are notes, not a video.")
    whole = (tmp_path / "clips/sand_crf20.mp4").read_bytes()
    (tmp_path / "clips/sand_cut.mp4").write_bytes(whole[: len(whole) // 2])

    lab = new_page()
    lab.goto(next(word for word in site.log.read_text().split() if "first-account" in word))
    for name, value in (("username", "lab"), ("password1", "a long password"), ("password2", "a long password")):
        lab.fill(f"[name={name}]", value)
    lab.click("text=Create the account")
    lab.click("text=New experiment")
    lab.fill("[name=name]", "Two scenes")
    lab.click("text=Create, and add clips")
    lab.set_input_files("[data-role=clip]", sorted(tmp_path.glob("clips/*")))
    lab.set_input_files("[data-role=source]", sorted(tmp_path.glob("sources/*")))

    expect(lab.get_by_text("moss_notes.mp4: it is not a video or picture")).to_be_visible()
    expect(lab.get_by_text("sand_cut.mp4: the video is cut short")).to_be_visible()
    expect(lab.locator("#clips .good")).to_have_count(6)
    expect(lab.get_by_label("Condition of moss_crf32.mp4")).to_have_value("crf32")
    expect(lab.get_by_label("Source of moss_crf32.mp4").locator(":checked")).to_have_text("moss.mkv")
    lab.on("dialog", lambda dialog: dialog.accept())
    for name in ("moss_notes.mp4", "sand_cut.mp4"):
        with lab.expect_navigation():
            lab.get_by_label(f"Remove {name}").click()

    lab.click("nav >> text=Settings")
    lab.click("#order-of-trials summary")
    lab.click("#playback-checks summary")
    for name, value in (("training_trials", "0"), ("stabilising_trials", "0"), ("dropped_percent", "100")):
        lab.fill(f"[name={name}]", value)
    lab.click("text=Save the settings")
    lab.click("nav >> text=Overview")
    lab.click("button:text('Open the experiment')")
    link = lab.input_value(".address")

    cast = {}
    for turn in range(3):
        observer = new_page()
        join(observer, link)
        begin(observer)
        while await_scale(observer):
            name = current_clip()
            grade = GRADES[int(name[8:10])][(turn + 1) % 2 if name.startswith("moss") else turn]
            cast.setdefault(name, []).append(grade)
            give_vote(observer, grade)
        expect(observer.get_by_text("all your votes are saved")).to_be_visible()
        observer.close()
    send_observers_home()

    lab.click("nav >> text=Report")
    lab.click("nav >> text=Scores")
    lab.wait_for_selector("#clip-scores")
    scores = table(lab, "#clip-scores")
    assert len(scores) == 6
    for name, votes in cast.items():
        half_width = stats.t.ppf(0.975, 2) * stats.sem(votes) or 1 - 0.05 ** (1 / 3)
        assert scores[name][2:5] == ["3", f"{statistics.mean(votes):.2f}", f"{half_width:.2f}"]

    def true_psnr(name):
        files = tmp_path / "sources" / f"{name[:4]}.mkv", tmp_path / "clips" / name
        pairs = zip(*(read_pictures(MediaFile.of(each)) for each in files), strict=True)
        return np.mean([peak_signal_noise_ratio(first.luma, second.luma) for first, second in pairs])

    with lab.expect_download() as download:
        lab.click("text=Scores of clips (CSV)")
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    mos, psnr = [statistics.mean(cast[row["clip"]]) for row in rows], [true_psnr(row["clip"]) for row in rows]
    predicted = np.array([float(row["predicted from PSNR"]) for row in rows])
    assert [float(row["score"]) for row in rows] == pytest.approx(mos)
    assert [float(row["PSNR"]) for row in rows] == pytest.approx(psnr)
    lab.click("nav >> text=Ranking")
    lab.wait_for_selector("#ranking")
    _, plcc, _, _, srocc, _, rmse, *_ = (cell.split()[0] for cell in table(lab, "#ranking")["PSNR"])
    assert plcc == f"{stats.pearsonr(predicted, mos).statistic:.3f}"
    assert srocc == f"{stats.spearmanr(psnr, mos).statistic:.3f}"
    assert rmse == f"{np.sqrt(np.sum((predicted - mos) ** 2) / (6 - 4)):.3f}"
    lab.click("#ranking >> text=PSNR")
    lab.locator("#metric-1 .plot").first.scroll_into_view_if_needed()
    expect(lab.locator("#metric-1 .plot").first.locator(".errorbar")).to_have_count(6)
    assert Experiment.objects.get().why_frozen()


def test_real_video_goes_the_same_way_and_plays(data, opened, page, tmp_path):
    for kind in ("sources", "clips"):
        (tmp_path / kind).mkdir()
    for name in ("foreman_cif", "park_joy"):
        path = next((data / "video").glob(f"{name}*"))
        (tmp_path / "sources" / path.name).symlink_to(path)
        material.coded(tmp_path / "clips" / f"{path.stem}_crf35.mp4", read_pictures(MediaFile.of(path)), 35)
    experiment = opened(folder=tmp_path)
    join(page, f"/join/{experiment.link_token}/")
    begin(page)
    while await_scale(page):
        give_vote(page, 3)
    for trial in Trial.objects.all():
        assert trial.vote.playback.log["phases"][0]["frames"] == trial.clip.source.info.frames
        assert 20 < trial.clip.measurements.get(metric="psnr").score < 40
    assert Trial.objects.count() == 2
