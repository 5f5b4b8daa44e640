import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from benchmarks import estimators
from metrics.conditions.recipes import make_clip
from metrics.conditions.steps import Step
from metrics.engine import measure
from metrics.marker.key import BLOCKS, Key
from metrics.marker.pattern import Detector, mark, pattern_of
from metrics.marker.sender import LADDERS
from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Layout, Picture
from testbed.material import YUV420, lossless, panning, texture


@given(
    st.sampled_from(list(BLOCKS)),
    st.integers(0, 999),
    st.sampled_from([YUV420, Layout("yuv", 10, 1, 0), Layout("rgb", 8, full_range=True)]),
)
@settings(max_examples=25)
def test_every_bit_reads_back_and_no_amplitude_moves_further_than_it_must(block, seed, layout):
    picture = convert(next(panning(1, (150, 100), seed)), layout)
    key, scale = Key(picture.size, block, 12.0, 400, seed), 12 << (layout.bits - 8)
    marked = mark(picture, key)
    assert Detector(key).read(marked) == 0
    before, after = (np.abs(pattern_of(key).components(each.luma)) / scale for each in (picture, marked))
    allowed = np.arange(200) + 0.5
    distances = np.where(
        np.arange(200) % 2 == pattern_of(key).bits[..., None], np.abs(before[..., None] - allowed), np.inf
    )
    assert np.abs(after - before) == pytest.approx(distances.min(axis=-1), abs=0.2)


@pytest.mark.parametrize("level", [0, 16, 255])
def test_a_flat_picture_carries_a_marker(level):
    picture = Picture.from_array(np.full((96, 160), level, np.uint8))
    key = Key(picture.size, "16x16", 4.0, 1, 1)
    assert Detector(key).read(picture) == 0.5
    assert Detector(key).read(mark(picture, key)) == 0


@pytest.fixture
def marked(cli, tmp_path):
    source = lossless(tmp_path / "source.y4m", panning(15, (352, 288)))
    master, key = tmp_path / "master.mkv", tmp_path / "key.json"
    cost = cli("marker", "embed", source, master, "--key", key, "--json")["psnr"]
    assert cost == pytest.approx(measure(source, master, ["psnr"]).scores["psnr"], abs=1e-3)
    return source, master, key


def test_the_receiver_estimates_psnr_with_the_reference_deleted(cli, marked, tmp_path):
    source, master, key = marked
    clips = {}
    for step in (Step("mpeg2", 5), Step("mpeg2", 9), Step("h264", 19)):
        path = make_clip(MediaFile.of(master), (step,), tmp_path).path.rename(tmp_path / step.label)
        clips[path] = measure(master, path, ["psnr"]).scores["psnr"]
    source.unlink()
    master.unlink()
    for path, true in clips.items():
        assert cli("marker", "detect", path, "--key", key, "--json")["psnr"] == pytest.approx(true, abs=1)
    assert key.stat().st_size < 1000
    by_line = cli("marker", "detect", tmp_path / "MPEG-2 q 5", "--key", key, "--line", "--json")
    assert by_line["psnr"] == pytest.approx(clips[tmp_path / "MPEG-2 q 5"], abs=5)


def test_no_marker_and_an_intact_one_give_no_number(cli, marked):
    source, master, key = marked
    absent, intact = (cli("marker", "detect", each, "--key", key, "--json") for each in (source, master))
    assert (absent["psnr"], absent["rsnr"]) == (None, None)
    assert absent["notes"][0].startswith("No marker.")
    assert (intact["fdr"], intact["psnr"]) == (0, None)
    assert intact["psnr_at_least"] > 38
    assert cli("measure", master, source, "--metrics", "marker", "--json")["clips"][0]["scores"] == {"marker": None}


def test_a_still_is_marked_and_estimated(cli, tmp_path):
    Image.fromarray(np.dstack([texture(480, 320, seed) for seed in range(3)])).save(tmp_path / "a.png")
    cli("marker", "embed", tmp_path / "a.png", tmp_path / "m.png", "--key", tmp_path / "key")
    Image.open(tmp_path / "m.png").save(tmp_path / "m.jpg", quality=40)
    true = measure(tmp_path / "m.png", tmp_path / "m.jpg", ["psnr"]).scores["psnr"]
    assert cli("marker", "detect", tmp_path / "m.jpg", "--key", tmp_path / "key", "--json")["psnr"] == pytest.approx(
        true, abs=1
    )


def test_bad_keys_and_outputs_are_refused_and_nothing_is_overwritten(cli, marked, tmp_path):
    source, master, key = marked
    good, before = json.loads(key.read_text()), master.read_bytes()
    for change, cause in (
        ({"version": 3}, "version 3"),
        ({"step": 0}, "damaged"),
        ({"block": "3x3"}, "damaged"),
        ({"size": [4, 4]}, "damaged"),
    ):
        key.write_text(json.dumps(good | change))
        with pytest.raises(SystemExit, match=f"key.json: .*{cause}"):
            cli("marker", "detect", master, "--key", key)
    with pytest.raises(SystemExit, match="named twice"):
        cli("marker", "embed", master, master, "--key", key)
    with pytest.raises(SystemExit, match="without loss"):
        cli("marker", "embed", master, tmp_path / "out.ts", "--key", key)
    with pytest.raises(SystemExit, match="room for 4 markers"):
        cli("marker", "embed", lossless(source, panning(2, (32, 32))), master, "--key", key)
    assert master.read_bytes() == before


def test_the_targets_hold_on_the_openings_of_the_real_clips(data):
    assert not set(estimators._MPEG2) & set(LADDERS["mpeg2"])
    assert not set(estimators._H264) & set(LADDERS["h264"])
    found = estimators.run(short=True)
    assert found["marker_by_block"][0]["master_db"] >= 47
    assert [row["own_curve_rms_db"] <= 1 for row in found["marker_by_coding"][:2]] == [True, True]
    parity, fine, *_ = found["reduced_reference"]
    assert parity["coding_rms_db"] <= 1
    assert fine["coding_rms_db"] <= 0.3
    assert min(parity["loss_correlation"], fine["loss_correlation"]) >= 0.945


def test_a_change_of_range_is_seen_through_even_after_a_black_frame(cli, tmp_path):
    pictures = [convert(each, replace(YUV420, full_range=True)) for each in panning(15, (352, 288))]
    source = lossless(
        tmp_path / "a.mkv", [replace(pictures[0], planes=(pictures[0].luma * 0, *pictures[0].planes[1:])), *pictures]
    )
    cli("marker", "embed", source, master := tmp_path / "m.mkv", "--key", tmp_path / "key", "--codec", "mpeg2")
    clip = make_clip(MediaFile.of(master), (Step("mpeg2", 5),), tmp_path).path
    true = measure(master, clip, ["psnr"]).scores["psnr"]
    assert cli("marker", "detect", clip, "--key", tmp_path / "key", "--json")["psnr"] == pytest.approx(true, abs=1)
