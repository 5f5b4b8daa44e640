"""The sizes and depths at which FFmpeg's and libvmaf's own code goes wrong or gives up."""

from dataclasses import replace

import av
import numpy as np
import pytest

from metrics import libvmaf
from metrics.engine import measure
from tests.metrics.draws import video
from tests.metrics.references import REFERENCES, Pair, xpsnr


@pytest.fixture
def measured(tmp_path):
    def run(source, clip, *names):
        return measure(source.write(tmp_path / "a.mkv"), clip.write(tmp_path / "b.mkv"), names, offset=0)

    return run


def pair_of(size, chroma, bits, frames=2):
    return video(size, chroma, bits, frames), video(size, chroma, bits, frames, noise=8)


def wanted(name, source, clip):
    return pytest.approx(REFERENCES[name].value(Pair.of(source, clip)), abs=REFERENCES[name].tolerance)


@pytest.mark.parametrize("bits", [9, 10, 12, 14])
@pytest.mark.parametrize("width", [67, 854])
def test_xpsnr_of_deep_video_is_ffmpegs_at_any_width(measured, width, bits):
    pair = pair_of((width, 70), "420", bits, frames=4)
    assert measured(*pair, "xpsnr").scores["xpsnr"] == wanted("xpsnr", *pair)


def test_xpsnr_does_not_change_when_video_is_deepened_to_16_bits(measured):
    pair = pair_of((320, 180), "420", 10)
    found = measured(*(each.at_depth(16) for each in pair), "xpsnr").results["xpsnr"]
    assert found.score == pytest.approx(xpsnr(Pair.of(*pair)), abs=0.01)
    assert "14 bits" in found.note


def test_xpsnr_of_dark_16_bit_video_is_ffmpegs_at_16_bits(measured):
    dark = [replace(each, bits=16) for each in pair_of((320, 180), "420", 15)]
    assert measured(*dark, "xpsnr").scores["xpsnr"] == pytest.approx(xpsnr(Pair.of(*dark), deepest=16), abs=0.01)


def test_xpsnr_of_a_large_picture_with_odd_sides_is_that_of_its_even_part(measured):
    pair = pair_of((2101, 1201), "gray", 8, frames=1)
    even = [each.mapped(lambda planes: [planes[0][:-1, :-1]]) for each in pair]
    assert measured(*pair, "xpsnr").scores["xpsnr"] == pytest.approx(xpsnr(Pair.of(*even)), abs=0.02)


@pytest.mark.parametrize("height", [240, 241, 243])
def test_xpsnr_has_a_note_at_just_the_sizes_where_depth_moves_it(measured, height):
    pair = pair_of((321, height), "gray", 10)
    shallow, deep = (measured(*(each.at_depth(bits) for each in pair), "xpsnr").results["xpsnr"] for bits in (10, 14))
    assert ("edge" in deep.note) == (shallow.score - deep.score > 0.1)


def test_psnr_hvs_is_measured_at_12_bits_and_the_others_at_16(measured):
    pair, names = pair_of((240, 216), "420", 16, frames=1), ("psnr_hvs", "ms_ssim", "ciede2000", "cambi", "vmaf")
    found = measured(*pair, *names)
    assert found.scores == {name: wanted(name, *pair) for name in names}
    assert [name for name in names if "12 bits" in found.results[name].note] == ["psnr_hvs"]


def test_psnr_hvs_is_capped_where_its_blocks_miss_the_only_error(measured):
    source, clip = video((70, 70), "444", 8, frames=1), video((70, 70), "444", 8, frames=1)
    clip.frames[0][0][-1, -1] += 9
    assert measured(source, clip, "psnr_hvs").scores == {"psnr_hvs": 60}


@pytest.mark.parametrize(("size", "chroma"), [((64, 48), "422"), ((65, 33), "420")])
def test_ciede2000_reads_each_pixels_own_chroma(measured, size, chroma):
    pair = pair_of(size, chroma, 10)
    assert measured(*pair, "ciede2000").scores["ciede2000"] == wanted("ciede2000", *pair)


@pytest.mark.parametrize("fault", ["name=no_such_feature", "name=cambi"])
def test_a_filter_that_fails_at_its_start_or_later_costs_one_metric(measured, monkeypatch, fault):
    def start(*arguments, **options):
        return run(*arguments, **options | ({"feature": fault} if options.get("feature") == "name=psnr_hvs" else {}))

    run, pair = libvmaf.Run, pair_of((96, 64), "420", 8)
    monkeypatch.setattr(libvmaf, "Run", start)
    found = measured(*pair, "psnr_hvs", "vmaf", "ciede2000")
    assert found.scores == {"psnr_hvs": None, "vmaf": wanted("vmaf", *pair), "ciede2000": wanted("ciede2000", *pair)}
    assert "libvmaf" in found.results["psnr_hvs"].note


@pytest.mark.parametrize("name", ["cambi", "vmaf_v1"])
@pytest.mark.parametrize("size", [(320, 200), (240, 150), (224, 140)])
def test_banding_is_judged_at_the_clips_own_size_and_depth(measured, name, size):
    pair = video((480, 300), "420", 10, frames=1), video(size, "420", 8, frames=1)
    assert measured(*pair, name).scores[name] == wanted(name, *pair)


@pytest.mark.parametrize("size", [(176, 144), (5540, 560)])
def test_cambi_names_a_size_that_libvmaf_does_not_take(measured, size):
    found = measured(*pair_of(size, "gray", 8, frames=1), "cambi").results["cambi"]
    assert found.score is None
    assert "{}×{}".format(*size) in found.note


def test_a_strip_that_would_crash_libvmaf_gets_a_reason(measured):
    found = measured(*pair_of((3000, 216), "gray", 8, frames=1), "cambi", "vmaf_v1")
    assert ["10 times" in each.note for each in found.results.values()] == [True, True]


def test_cambi_follows_a_stream_that_changes_size(tmp_path):
    source, parts = video((480, 270), "420", 8, frames=4), [video(size, "420", 8) for size in ((480, 270), (320, 180))]
    with (tmp_path / "clip.h264").open("wb") as stream:
        for part in parts:
            coder = av.CodecContext.create("libx264", "w")
            (coder.width, coder.height), coder.pix_fmt, coder.options = part.size, "yuv420p", {"qp": "0"}
            coder.framerate = 25
            for frame in (*part.decoded(), None):
                stream.writelines(map(bytes, coder.encode(frame)))
    found = measure(source.write(tmp_path / "source.mkv"), tmp_path / "clip.h264", ["cambi"], offset=0)
    halves = np.reshape(found.results["cambi"].series["value"], (2, 2)).mean(axis=1)
    assert list(halves) == [wanted("cambi", source, part) for part in parts]
