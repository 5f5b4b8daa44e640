"""The indicators on artefacts whose size, place and time are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks import _artefacts as benchmark
from benchmarks.rig import _edits
from benchmarks.rig.material import YUV420, lossless, panning
from metrics._artefacts import VISIBLE, sentence
from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.picture import Picture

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


def test_what_the_source_has_itself_reads_as_nothing(found):
    stairs = FLAT + np.arange(320) // 40 * 5
    source = pictures([BOARD, BOARD + 60, gaussian_filter(BOARD, 2), stairs, stairs + 40])
    assert found(source, source).scores == dict.fromkeys(VISIBLE, 0)


@pytest.mark.parametrize("shift", [0, 3])
def test_blocking_is_the_height_of_the_steps_wherever_the_grid_lies(found, shift):
    scores = found(pictures([FLAT]), pictures([np.roll(BOARD, shift, (0, 1))])).scores
    assert scores["blocking"] == pytest.approx(6, rel=0.15) and sentence(scores).startswith("Blocking dominates")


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
    assert scores["blur"] == pytest.approx(40, abs=1) and scores["flicker"] is None


def test_flicker_is_the_jump_in_brightness_and_is_placed(found):
    lit = FLAT.copy()
    lit[:64, 212:] += 9
    result = found(pictures([FLAT] * 5), pictures([FLAT, FLAT, FLAT, lit, lit])).results["flicker"]
    assert result.series["value"] == [None, 0, 0, pytest.approx(3, rel=0.1), 0]
    assert result.details["worst_frame"] == 4 and result.details["worst_x"] > 212 > 64 > result.details["worst_y"]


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
    table = benchmark.provoked(lossless(tmp_path / "a.y4m", _edits.real(data / "video/foliage.mkv", 13, 360)))
    for place in range(5):
        assert np.all(np.diff(table[place, :, place]) > 0) and table[..., place].mean(axis=1).argmax() == place
