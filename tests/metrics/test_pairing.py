"""The ways in which a clip and its source fail to line up. Each is handled openly."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from PIL import Image

from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import DifferentFraming
from metrics.media.picture import Layout, Picture
from metrics.media.read import probe, read_pictures
from testbed.material import YUV420, coded, lossless, panning

PICTURES = list(panning(40, (320, 180)))


@pytest.fixture
def against(tmp_path):
    def measured(clip, source=PICTURES, fps=25, **options):
        found = measure(
            lossless(tmp_path / "source.mkv", source), lossless(tmp_path / "clip.mkv", clip, fps), ["psnr"], **options
        )
        return found.scores["psnr"], found.frames, " ".join(found.notes)

    return measured


@pytest.mark.parametrize("offset", [1, 3, 11])
def test_an_offset_is_found_corrected_and_stated(against, offset):
    for found in (against(PICTURES[offset:]), against(PICTURES, PICTURES[offset:])):
        assert found[:2] == (60, 40 - offset)
        assert f" {offset} " in found[2]
        assert "offset was corrected" in found[2]
    assert against(PICTURES[offset:], offset=0)[0] < 30


@pytest.mark.parametrize("offset", [0, 2])
@pytest.mark.parametrize("crf", [25, 48])
def test_real_codings_keep_their_true_offset(data, tmp_path, offset, crf):
    for name in ("basketballpass.mkv", "foreman_cif.y4m", "park_joy_480x270.y4m"):
        pictures = list(read_pictures(MediaFile.of(data / "video" / name)))
        found = measure(
            data / "video" / name,
            coded(tmp_path / "clip.mp4", pictures[offset:], crf, probe(MediaFile.of(data / "video" / name)).fps),
            ["psnr"],
        )
        given = measure(data / "video" / name, tmp_path / "clip.mp4", ["psnr"], offset=offset)
        if found.alignment.doubts:  # at CRF 48, coding changes a frame more than two frames of motion do
            assert (crf, offset, found.alignment.offset) == (48, 2, 0), name
            found = measure(data / "video" / name, tmp_path / "clip.mp4", ["psnr"], as_found=True)
        assert found.scores == given.scores, name


def test_a_still_scene_is_given_no_offset(tmp_path):
    still = [PICTURES[0]] * 30
    rng = np.random.default_rng(0)
    grainy = [
        replace(each, planes=(each.luma + rng.integers(0, 4, each.luma.shape, np.uint8), *each.planes[1:]))
        for each in still
    ]
    for pictures, crf in product((still, grainy), (20, 35, 50)):
        assert (
            measure(lossless(tmp_path / "a.mkv", pictures), coded(tmp_path / "b.mp4", pictures, crf), ["psnr"]).notes
            == ()
        )


def test_unequal_lengths_and_rates_are_stated(against):
    assert against(PICTURES[:30]) == (
        60,
        30,
        "The source has 40 frames and the clip 30. Only the 30 that both hold were compared.",
    )
    assert against(PICTURES, fps=50)[:2] == (60, 40)
    held = against([each for each in PICTURES[::2] for _ in range(2)], offset=0)
    halved = against(PICTURES[::2], fps=12.5)
    assert halved[:2] == held[:2]
    assert "on screen at its time" in halved[2]


@pytest.mark.parametrize("tags", [{"matrix": "bt709"}, {"matrix": "bt2020"}, {"full_range": True}])
def test_a_tag_alone_changes_no_pixel(against, tags):
    tagged = [Picture(each.planes, replace(YUV420, **tags)) for each in PICTURES]
    assert against(tagged)[0] == against(PICTURES, tagged)[0] == 60


def test_range_depth_and_sampling_are_brought_together_with_a_note(against):
    score, _, note = against([convert(each, replace(YUV420, full_range=True)) for each in PICTURES])
    assert score == 60
    assert "from full range" in note
    deep = [
        Picture(tuple(plane.astype(np.uint16) * 4 + 1 for plane in each.planes), replace(YUV420, bits=10))
        for each in PICTURES
    ]
    score, _, note = against(PICTURES, deep)
    assert score == pytest.approx(20 * np.log10(1023))
    assert "compared at 10" in note
    score, _, note = against([convert(each, Layout("yuv", 8)) for each in PICTURES])
    assert score == 60
    assert "from 4:4:4" in note


@pytest.mark.parametrize("size", [(160, 90), (214, 120), (240, 180)])
def test_a_smaller_clip_is_scaled_up_whatever_its_pixels_shape(against, size):
    small = [convert(each, YUV420, size) for each in PICTURES]
    score, _, note = against(small)
    by_pillow = [
        np.asarray(Image.fromarray(each.luma).resize((320, 180), Image.Resampling.BICUBIC), float) for each in small
    ]
    errors = [np.mean((each.luma - scaled) ** 2) for each, scaled in zip(PICTURES, by_pillow, strict=True)]
    # Pillow's cubic is a little softer than FFmpeg's.
    assert score == pytest.approx(np.mean(10 * np.log10(255**2 / np.array(errors))), abs=0.8)
    assert "scaled up (bicubic)" in note


def test_a_cropped_letterbox_is_an_error_that_can_be_overridden(against):
    boxed = [
        Picture(
            tuple(
                np.pad(p, ((bar, bar), (0, 0)), constant_values=v)
                for p, bar, v in zip(each.planes, (30, 15, 15), (16, 128, 128), strict=True)
            ),
            YUV420,
        )
        for each in PICTURES
    ]
    for clip, source in ((PICTURES, boxed), (boxed, PICTURES)):
        with pytest.raises(DifferentFraming, match="different part of the picture"):
            against(clip, source)
    assert "compared all the same" in against(PICTURES, boxed, any_framing=True)[2]


def test_two_untagged_rungs_of_a_ladder_are_no_error(data):
    found = measure(data / "netflix/Seeking_30_480_1050.mp4", data / "netflix/Seeking_10_288_375.mp4", ["psnr"])
    assert found.scores["psnr"] > 22
    assert "384×288" in " ".join(found.notes)


def test_a_still_is_not_compared_with_video(tmp_path):
    Image.fromarray(PICTURES[0].luma).save(tmp_path / "a.png")
    with pytest.raises(MediaError, match="it is a still, but its source"):
        measure(lossless(tmp_path / "a.mkv", PICTURES), tmp_path / "a.png")


def test_an_offset_is_found_behind_a_long_slate(against):
    assert against([PICTURES[0]] * 127 + PICTURES, [PICTURES[0]] * 130 + PICTURES)[:2] == (60, 167)
