import io
import json
from urllib.parse import urlencode

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from assessments.jobs.running import work_through
from assessments.material import intake
from metrics.conditions.recipes import make_clip
from metrics.conditions.steps import Step
from metrics.engine import measure
from metrics.media.convert import to_rgb8
from metrics.media.files import MediaFile
from metrics.reduced_reference.files import extract_file
from testbed import experiments, material

PICTURES = list(material.panning(20, (320, 240)))


@pytest.fixture
def experiment(lab, tmp_path):
    (tmp_path / "sources").mkdir()
    (tmp_path / "sources/moss_320x240_420_25fps.yuv").write_bytes(
        b"".join(plane.tobytes() for each in PICTURES for plane in each.planes)
    )
    work_through(experiment := experiments.draft(tmp_path, owner=lab.user, metrics=["psnr", "rr", "rr_fine"]))
    return experiment


def order(lab, experiment, **answers):
    query = urlencode({"check": "", "source": experiment.sources.get().pk, "seed": 1} | answers, doseq=True)
    address, before = f"{experiment.get_absolute_url()}clips/make/?{query}", experiment.clips.count()
    shown = lab.get(address).context
    assert experiment.clips.count() == before
    lab.post(address)
    work_through(experiment)
    assert not experiment.jobs.exists()
    assert experiment.clips.count() == before + shown["count"]
    return shown


def download(lab, address, path):
    path.write_bytes(lab.get(address).getvalue())
    return path


def test_a_tandem_keeps_each_stage_with_its_recipe_and_true_rate(lab, experiment, tmp_path):
    answers = {
        "family": "video",
        "codecs": ["mpeg2"],
        "unit": "level",
        "values": "4 12",
        "second": "h264",
        "second_value": 30,
        "third": "h261",
    }
    shown = order(lab, experiment, **answers)
    assert shown["count"] == 6
    assert order(lab, experiment, **answers)["count"] == 0
    last = experiment.clips.get(condition__name="MPEG-2 q 4 → H.264 CRF 30 → H.261 q 4")
    stages = [last.parent.parent, last.parent, last]
    files = [download(lab, f"{each.get_absolute_url()}file", tmp_path / each.file_name) for each in stages]
    assert make_clip(MediaFile.of(files[1]), (Step("h261", 4),), tmp_path).path.read_bytes() == files[2].read_bytes()
    assert sorted(scores := [each.measurements.get(metric="psnr").score for each in stages], reverse=True) == scores
    assert stages[1].kbps == pytest.approx(files[1].stat().st_size * 8 / 800, rel=0.1)
    used = sum(clip.file.size + clip.playback_copy.file.size for clip in experiment.clips.filter(is_reference=False))
    assert 0.4 < shown["disk"] / used < 2.5


def test_a_bad_value_is_explained_and_makes_nothing(lab, experiment):
    for values, cause in (
        ("70", "H.264 takes from CRF 1 to CRF 51, not 70"),
        ("high", "is not a number"),
        ("0,5", "one number or two"),
    ):
        assert cause in str(
            order(lab, experiment, family="video", codecs=["h264"], unit="level", values=values)["form"].errors
        )
    assert experiment.clips.count() == 1


def test_the_other_families_are_made_measured_and_playable(lab, experiment):
    order(lab, experiment, family="loss", kbps=1500, losses="3", burst=4)
    order(lab, experiment, family="filters", noise="4", blur="1")
    order(lab, experiment, family="mdc", steps="8", thetas="1.2", losses="20")
    clips = {clip.condition.name: clip for clip in experiment.clips.filter(is_reference=False)}
    assert all(clip.playback_copy.frames == 20 and clip.measurements.count() == 3 for clip in clips.values())
    assert clips["MPEG-2 1500 kbps → Packet loss 3 % in bursts of 4"].kbps == clips["MPEG-2 1500 kbps"].kbps
    assert clips["Noise σ 4"].kbps is None
    assert clips["MDC Q 8 θ 1.2, 20 % lost"].kbps > 1000
    assert clips["Noise σ 4"].measurements.get(metric="psnr").score == pytest.approx(20 * np.log10(255 / 4), abs=0.1)


def test_marking_makes_the_master_the_reference_and_can_be_undone(lab, experiment, tmp_path):
    base, original = experiment.get_absolute_url(), experiment.sources.get().file_id
    order(lab, experiment, family="video", codecs=["mpeg2"], unit="level", values="5")
    outside = material.coded(tmp_path / "moss_outside.mp4", PICTURES, 20)
    intake.add_clip(experiment, MediaFile.of(outside))
    lab.post(f"{base}marking/", {"block": "16x16", "strength": 1, "codecs": ["mpeg2"]})
    work_through(experiment)
    source, made, uploaded = experiment.sources.get(), *experiment.clips.filter(is_reference=False)
    master = download(lab, f"{base}sources/{source.pk}/file", tmp_path / "master.mkv")
    scores = dict(made.measurements.values_list("metric", "score"))
    assert (
        scores["psnr"]
        == measure(master, download(lab, f"{made.get_absolute_url()}file", tmp_path / "made.ts"), ["psnr"]).scores[
            "psnr"
        ]
    )
    assert [scores[name] for name in ("marker", "rr", "rr_fine")] == pytest.approx([scores["psnr"]] * 3, abs=1)
    assert json.loads(lab.get(f"{base}sources/{source.pk}/key.json").content)["version"] == 2
    assert uploaded.measurements.get(metric="marker").score is None
    assert "No marker" in lab.get(uploaded.get_absolute_url()).text
    assert "Marker beside the true PSNR" in lab.get(made.get_absolute_url()).text
    assert [(row["label"], row["clips"]) for row in lab.get(f"{base}report/").context["estimates"]["rows"]] == [
        ("Marker", 1),
        ("RR parity", 2),
        ("RR fine", 2),
    ]
    lab.post(f"{base}marking/", {"unmark": ""})
    work_through(experiment)
    assert experiment.sources.get().file_id == original
    assert made.measurements.count() == 3


def test_the_clip_page_shows_the_frames_that_were_paired(lab, experiment, tmp_path):
    clip = intake.add_clip(experiment, MediaFile.of(material.lossless(tmp_path / "moss_late.mkv", PICTURES[3:])))
    work_through(experiment)

    def shown(view, number=12):
        return np.asarray(
            Image.open(io.BytesIO(lab.get(f"{clip.get_absolute_url()}frames/{number}/{view}.png").content))
        )

    assert np.array_equal(shown("source"), to_rgb8(PICTURES[14]))
    assert np.array_equal(shown("clip"), shown("source"))
    assert shown("error").max() == shown("ssim").max() == 0 < shown("masking").min(axis=(0, 1)).sum()
    assert lab.get(f"{clip.get_absolute_url()}frames/18/clip.png").status_code == 404


def test_the_monitor_lists_the_damaged_stretch(lab, experiment, tmp_path):
    damaged = material.lossless(tmp_path / "moss_frozen.mkv", [*PICTURES[:12], *[PICTURES[11]] * 4, *PICTURES[16:]])
    clip = intake.add_clip(experiment, MediaFile.of(damaged))
    work_through(experiment)
    files = (
        SimpleUploadedFile("a.rr", extract_file(MediaFile.of(each)).to_bytes())
        for each in (next(tmp_path.glob("sources/*")), damaged)
    )
    for page in (
        lab.post("/monitor/", dict(zip(("first", "second"), files, strict=True)), follow=True),
        lab.get(f"{clip.get_absolute_url()}monitor/rr_fine/"),
    ):
        assert [(each["first"], each["last"], each["start"]) for each in page.context["alarms"]] == [(13, 16, 0.48)]
    junk = {name: SimpleUploadedFile("junk.rr", b"junk") for name in ("first", "second")}
    assert "junk.rr: it is not a feature file" in lab.post("/monitor/", junk).text
