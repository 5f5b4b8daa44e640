"""The indicators on artefacts whose size, place and time are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks import artefacts as benchmark
from metrics.artefacts import VISIBLE, named, sentence
from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.picture import Picture
from metrics.media.write import write_lossless
from testbed import edits
from testbed.artefact_clips import ENCODERS, STILL_LEVELS, encode_still, fog, sky
from testbed.artefact_scores import scores_of
from testbed.material import YUV420, lossless, panning

CHROMA = np.full((96, 160), 128, np.uint8)
FLAT = np.full((192, 320), 100.0)
BOARD = FLAT + 6 * ((np.indices(FLAT.shape) // 8).sum(axis=0) % 2)


def pictures(lumas):
    return [Picture((np.rint(each).clip(0, 255).astype(np.uint8), CHROMA, CHROMA), YUV420) for each in lumas]


@pytest.fixture
def found(tmp_path):
    def measured(source, clip):
        files = lossless(tmp_path / "source.y4m", source), lossless(tmp_path / "clip.y4m", clip)
        return measure(*files, VISIBLE, offset=0, any_framing=True)

    return measured


@pytest.fixture
def stills(tmp_path):
    def measured(source, clip, bits=16):
        for name, levels in (("source.png", source), ("clip.png", clip)):
            values = np.rint(levels * 2 ** (bits - 8)).astype(f"uint{bits}")
            write_lossless(tmp_path / name, [Picture.from_array(values)], None)
        return scores_of(tmp_path / "source.png", tmp_path / "clip.png")

    return measured


def test_what_the_source_has_itself_reads_as_nothing(found):
    stairs = FLAT + np.arange(320) // 40 * 5
    source = pictures([BOARD, BOARD + 60, gaussian_filter(BOARD, 2), stairs, stairs + 40])
    assert found(source, source).scores == dict.fromkeys(VISIBLE, 0)


@pytest.mark.parametrize("shift", [0, 3])
def test_blocking_is_the_height_of_the_steps_wherever_the_grid_lies(stills, shift):
    """At about 720p. What chance could give is taken off, and in a picture of few blocks that is much."""
    source, board = np.tile(FLAT, (4, 4)), np.tile(BOARD, (4, 4))
    scores = stills(source, np.roll(board, shift, (0, 1)), bits=8)
    assert scores["blocking"] == pytest.approx(6, rel=0.15)
    assert sentence(scores).startswith("Blocking dominates")


@pytest.mark.parametrize("size", [(214, 128), (160, 96)])
def test_blocking_is_found_on_a_scaled_grid(found, size):
    (source,) = pictures([gaussian_filter(next(panning(1, (320, 192))).luma.astype(float), 2)])
    small = convert(source, YUV420, size)
    shifts = np.random.default_rng(0).integers(-8, 9, (24, 40)).repeat(8, 0).repeat(8, 1)[: size[1], : size[0]]
    blocky = replace(small, planes=((small.luma + shifts).astype(np.uint8), *small.planes[1:]))
    assert found([source], [blocky]).scores["blocking"] > 5 * found([source], [small]).scores["blocking"] + 0.1


def test_blur_is_the_share_of_a_grating_that_is_lost(found):
    grating = 80 * np.sin(np.arange(320) * 0.9)
    scores = found(pictures([FLAT + grating]), pictures([FLAT + 0.6 * grating])).scores
    assert scores["blur"] == pytest.approx(40, abs=1)
    assert scores["flicker"] is None


def test_flicker_is_the_jump_in_brightness_and_is_placed(found):
    lit = FLAT.copy()
    lit[:64, 212:] += 9
    result = found(pictures([FLAT] * 5), pictures([FLAT, FLAT, FLAT, lit, lit])).results["flicker"]
    assert result.series["value"] == [None, 0, 0, pytest.approx(3, rel=0.1), 0]
    assert result.details["worst_frame"] == 4
    assert result.details["worst_x"] > 212 > 64 > result.details["worst_y"]


def test_even_noise_is_no_artefact_and_depth_makes_no_difference(found):
    source = list(panning(3, (320, 192)))
    noisy = pictures(
        each.luma + np.random.default_rng(seed).normal(0, 3, FLAT.shape) for seed, each in enumerate(source)
    )
    scores = found(source, noisy).scores
    assert sentence(scores) == "No artefact that was measured stands out."
    deep = ([convert(each, replace(YUV420, bits=10)) for each in frames] for frames in (source, noisy))
    assert found(*deep).scores == pytest.approx(scores, abs=1e-3)


def test_each_indicator_rises_with_its_own_artefact_and_most_with_that(data, tmp_path):
    """The scene has edges, texture and smooth parts. Without the last there is nothing to band."""
    table = benchmark.provoked(lossless(tmp_path / "a.y4m", edits.real(data / "video/foreman_cif.y4m")))
    for place in range(5):
        assert np.all(np.diff(table[place, :, place]) > 0)
        assert table[..., place].mean(axis=1).argmax() == place


def test_ringing_is_the_swing_of_a_ripple_beside_an_edge_whatever_the_brightness(found):
    columns = np.arange(320)
    edge = FLAT + 80 * (columns >= 162)
    ripple = 5 * (-1) ** columns * (np.abs(columns - 162) < 10)
    for lift in (0, 9):
        assert found(pictures([edge]), pictures([edge + ripple + lift])).scores["ringing"] == pytest.approx(
            10, rel=0.02
        )


def test_a_softened_edge_does_not_ring(found):
    edge = FLAT + 80 * (np.arange(320) >= 162)
    assert found(pictures([edge]), pictures([gaussian_filter(edge, 1)])).scores["ringing"] < 0.2 * VISIBLE["ringing"]


@pytest.mark.parametrize("noise", [0.5, 1, 2])
def test_lost_faint_noise_is_no_blur(found, noise):
    noisy = FLAT + np.random.default_rng(0).normal(0, noise, FLAT.shape)
    assert named(found(pictures([noisy]), pictures([FLAT])).scores) == []


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("axis", [0, 1])
def test_banding_is_the_sum_of_the_steps_on_a_bands_two_sides(stills, step, axis):
    """Of nine bands 25 pixels wide, the outer two have one step. The slope over 3 pixels is the source's own."""
    places = np.indices((225, 225))[axis]
    banding = stills(40 + step * (places - 12) / 25, 40 + step * (places // 25))["banding"]
    assert banding == pytest.approx(step * (1 - 3 / 25) * np.sqrt((7 * 2**2 + 2) / 9), rel=0.02)


def test_bands_that_the_source_has_are_not_the_clips_though_they_move(found):
    source, clip = (FLAT - 60 + (np.arange(320) + shift) // 30 * 2 for shift in (0, 4))
    assert found(pictures([source]), pictures([clip])).scores["banding"] < VISIBLE["banding"]


@pytest.mark.parametrize("side", [8, 16, 32])
def test_flat_blocks_are_not_bands(found, side):
    blocks = np.random.default_rng(0).integers(-6, 7, (24, 40)).repeat(side, 0).repeat(side, 1)[:192, :320]
    source = FLAT + np.random.default_rng(1).normal(0, 1, FLAT.shape)
    assert found(pictures([source]), pictures([FLAT + blocks])).scores["banding"] < VISIBLE["banding"]


@pytest.mark.parametrize("seed", range(6))
def test_any_size_and_depth_gives_the_values_of_eight_bits(stills, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(64, 140, 2)
    source = np.rint(40 + np.indices(shape).sum(axis=0) / 15 + rng.normal(0, 1, shape))
    source[20:40, 20:40] += 90
    clip = np.rint(gaussian_filter(source, 1.5) / 2) * 2
    scores = stills(source, clip, 8)
    assert scores["banding"] > 0
    assert stills(source, clip, 16) == pytest.approx(scores, abs=1e-3)


@pytest.fixture
def coded(tmp_path):
    def measured(source, name, bits=8):
        clip = ENCODERS[name].encode(tmp_path / "clip.mkv", source, ENCODERS[name].levels[1], bits)
        return scores_of(lossless(tmp_path / "source.y4m", source), clip)

    return measured


@pytest.mark.parametrize("encoder", ENCODERS)
def test_a_gradient_that_loses_its_dither_is_called_banded(coded, encoder):
    assert named(coded(sky(next(panning(1)), 2), encoder)) == ["banding"]


def test_ten_bits_hardly_band(coded):
    assert coded(sky(next(panning(1)), 2), "x264", 10)["banding"] < 0.3 * VISIBLE["banding"]


@pytest.mark.parametrize("encoder", ENCODERS)
def test_fog_that_loses_its_noise_has_no_artefact(coded, encoder):
    assert named(coded(fog(list(panning(3, (320, 192)))), encoder)) == []


@pytest.mark.parametrize(("encoder", "worst"), [("JPEG", "blocking"), ("JPEG 2000", "blur")])
def test_a_photograph_rings_more_as_its_quality_falls(data, tmp_path, encoder, worst):
    source = data / "toyama/sources/kp21.png"
    ladder = [scores_of(source, encode_still(tmp_path, source, encoder, level)) for level in STILL_LEVELS[encoder]]
    assert np.all(np.diff([each["ringing"] for each in ladder[:4]]) > 0)
    assert named(ladder[0]) == []
    assert named(ladder[-1])[0] == worst
    assert "banding" not in named(ladder[-1])
