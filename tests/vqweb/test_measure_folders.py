"""`measure` on folders, and on raw files of unlike formats."""

import shutil

import numpy as np
import pytest
from PIL import Image

from assessments.material import intake
from assessments.methods import METHODS
from assessments.models import Experiment
from metrics.media.files import MediaFile
from testbed.material import coded, lossless, panning, texture
from vqweb.commands import measure_running

OPTIONS = ("--metrics", "psnr", "--json")


def still(path, seed, size=(64, 48), error=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(texture(*size, seed) + error).save(path)
    return path


def psnr_at(error, peak=255):
    return pytest.approx(20 * np.log10(peak / error))


def by_name(found, key):
    return {each["name"]: each[key] for each in found["clips"]}


def test_numbered_stills_of_unlike_sizes_are_paired_by_name(cli, tmp_path, monkeypatch):
    for seed, size in ((1, (64, 48)), (10, (48, 80))):
        still(tmp_path / f"gt/{seed}.png", seed, size)
        for error in (1, 2):
            still(tmp_path / f"out/e{error}/{seed}.bmp", seed, size, error)
    still(tmp_path / "gt/7.png", 7)
    still(tmp_path / "out/e1/100.bmp", 100)
    (tmp_path / "out/log.txt").write_text("done")
    calls, real = [], measure_running.measure_clips
    monkeypatch.setattr(measure_running, "measure_clips", lambda *a, **k: calls.append(len(a[1])) or real(*a, **k))
    found = cli("measure", tmp_path / "gt", tmp_path / "out", *OPTIONS)
    assert by_name(found, "scores") == {f"e{e}/{seed}.bmp": {"psnr": psnr_at(e)} for e in (1, 2) for seed in (1, 10)}
    assert [(each["source"], each["condition"], each["kbps"]) for each in found["clips"][:2]] == [
        ("1.png", "e1", None),
        ("10.png", "e1", None),
    ]
    assert calls == [2, 2]
    assert found["unmatched"] == {"clips": ["e1/100.bmp"], "sources": ["7.png"]}
    assert all(name in " ".join(found["notes"]) for name in ("log.txt", "e1/100.bmp", "7.png"))
    with pytest.raises(SystemExit, match=r"nothing was paired with e1/100\.bmp, 7\.png"):
        cli("measure", tmp_path / "gt", tmp_path / "out", *OPTIONS, "--strict")


def test_sources_and_conditions_are_those_of_the_site(cli, admin_user, tmp_path):
    experiment = Experiment.objects.start("Folders", METHODS["acr"], admin_user)
    for seed, name in enumerate(("boat_gt.png", "boat house.png")):
        intake.add_source(experiment, MediaFile(still(tmp_path / "src" / name, seed), f"src/{name}"))
    clips = {"a/boat_q1.png": 0, "a/boat_q2.png": 0, "b/x4/Boat.bmp": 0, "b/x4/boat_house_out.png": 1}
    for error, (name, seed) in enumerate(clips.items(), 1):
        intake.add_clip(experiment, MediaFile(still(tmp_path / "out" / name, seed, error=error), name))
    found = cli("measure", tmp_path / "src", tmp_path / "out", *OPTIONS)["clips"]
    on_site = experiment.clips.filter(is_reference=False).values_list("name", "source__name", "condition__name")
    assert {(each["name"], f"src/{each['source']}", each["condition"]) for each in found} == set(on_site)
    assert len(found) == len(clips)


def test_numbered_pictures_of_one_size_are_still_a_video(cli, tmp_path):
    for seed in (1, 2, 3):
        still(tmp_path / f"a/f{seed}.png", seed)
        still(tmp_path / f"b/f{seed}.png", seed, error=seed)
        for error in (1, 2):
            still(tmp_path / f"several/f{seed}_e{error}.png", seed, error=error)
    found = cli("measure", tmp_path / "a", tmp_path / "b", *OPTIONS)
    assert by_name(found, "frames") == {"b": 3}
    assert "--by-name" in found["notes"][0]
    wanted = [{"psnr": psnr_at(seed)} for seed in (1, 2, 3)]
    for clips in ([tmp_path / "b", "--by-name"], sorted(tmp_path.glob("b/*"))):
        assert [each["scores"] for each in cli("measure", tmp_path / "a", *clips, *OPTIONS)["clips"]] == wanted
    assert len(cli("measure", tmp_path / "a", tmp_path / "several", *OPTIONS)["clips"]) == 6


def test_a_folder_of_videos_is_of_the_whole_series_or_of_its_pictures(cli, tmp_path):
    pictures = list(panning(3, (64, 48)))
    for name in ("park", "intra", "whole"):
        (tmp_path / name).mkdir()
    for number, picture in enumerate(pictures, 1):
        Image.fromarray(picture.luma).save(tmp_path / f"park/{number}.png")
        coded(tmp_path / f"intra/{number}_qp20.mp4", [picture], 20)
    coded(tmp_path / "whole/park_try_2.mp4", pictures, 20)
    found = cli("measure", tmp_path / "park", tmp_path / "intra", *OPTIONS)
    assert list(by_name(found, "source").values()) == ["1.png", "2.png", "3.png"]
    assert by_name(cli("measure", tmp_path / "park", tmp_path / "whole", *OPTIONS), "frames") == {
        "whole/park_try_2.mp4": 3
    }


def test_one_source_takes_a_folders_clips_that_bear_its_name_or_else_all(cli, tmp_path):
    source = still(tmp_path / "boat.png", 1)
    for name in ("named/boat_q1.png", "named/boat_q2.png", "named/barn_q1.png", "bare/q1.png", "bare/q2.png"):
        still(tmp_path / name, 1, error=1)
    named = cli("measure", source, tmp_path / "named", *OPTIONS)
    assert by_name(named, "condition") == {"named/boat_q1.png": "named/q1", "named/boat_q2.png": "named/q2"}
    assert named["unmatched"]["clips"] == ["named/barn_q1.png"]
    assert list(by_name(cli("measure", source, tmp_path / "bare", *OPTIONS), "frames")) == [
        "bare/q1.png",
        "bare/q2.png",
    ]


def test_one_folder_may_lie_in_the_other_and_a_bad_source_fails_alone(cli, tmp_path, capsys):
    for name in ("src", "src/out"):
        (tmp_path / name).mkdir()
    lossless(tmp_path / "src/moss.y4m", panning(3))
    clip = coded(tmp_path / "src/out/moss_crf30.mp4", panning(3), 30)
    assert list(by_name(cli("measure", tmp_path / "src", clip.parent, *OPTIONS), "source").values()) == ["moss.y4m"]
    (tmp_path / "src/sand.y4m").write_bytes(b"junk")
    shutil.move(clip.parent, tmp_path)
    shutil.copy(tmp_path / "out/moss_crf30.mp4", tmp_path / "out/sand_crf30.mp4")
    with pytest.raises(SystemExit, match=r"sand\.y4m: it is not a video"):
        cli("measure", tmp_path / "src", tmp_path, "--metrics", "psnr")
    assert [line.split()[0].split("/")[-1] for line in capsys.readouterr().out.splitlines()[1:]] == ["moss_crf30.mp4"]


def test_folders_that_give_nothing_say_why(cli, tmp_path):
    still(tmp_path / "src/boat.png", 1)
    still(tmp_path / "out/barn.png", 1)
    (tmp_path / "empty").mkdir()
    with pytest.raises(SystemExit, match=r"The clips: out/barn\.png\. The sources: boat\.png"):
        cli("measure", tmp_path / "src", tmp_path / "out")
    for pair in (("src", "empty"), ("empty", "out")):
        with pytest.raises(SystemExit, match="empty: there are no pictures or videos"):
            cli("measure", *(tmp_path / name for name in pair))


def test_each_raw_file_has_its_own_format(cli, tmp_path):
    samples = np.concatenate([plane.ravel() for picture in panning(4, (64, 48)) for plane in picture.planes])
    samples.tofile(source := tmp_path / "source.yuv")
    (samples.astype("<u2") * 4 + 3).tofile(deep := tmp_path / "recon.yuv")
    (samples + 2).tofile(plain := tmp_path / "other.yuv")
    command = ("measure", source, deep, plain, *OPTIONS, "--size", "64x48")
    wanted = {"recon.yuv": {"psnr": psnr_at(3, 1023)}, "other.yuv": {"psnr": psnr_at(2)}}
    assert by_name(cli(*command, "--raw", deep, "yuv420p10le"), "scores") == wanted
    found = cli(*command, "--pix-fmt", "yuv420p10le", "--raw", "*", "50", "--raw", "[so]*", "i420,64x48")
    assert by_name(found, "scores") == wanted
    assert set(by_name(found, "fps").values()) == {50}
    assert "recon.yuv was read as 64×48 yuv420p10le at 50 frames/s." in found["clips"][0]["notes"]
    with pytest.raises(SystemExit, match=r"recon\.yuv: it holds 10- or 12-bit samples.*--raw"):
        cli(*command)
