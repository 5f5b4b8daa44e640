"""Each metric against an independent source."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import fft, ndimage
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from benchmarks import awsnr, awsnr_unfitted
from metrics import fractal, registry, wsnr
from metrics.activity import activity
from metrics.engine import measure
from metrics.media.files import MediaFile, RawFormat
from metrics.media.read import read_pictures
from metrics.meter import Settings
from metrics.psnr import psnr
from metrics.ssim import ssim
from testbed.material import lossless, panning, texture


def noisy(pixels, sigma, seed=0):
    return np.clip(np.rint(pixels + np.random.default_rng(seed).normal(0, sigma, pixels.shape)), 0, 255).astype(
        np.uint8
    )


@pytest.fixture
def stills(tmp_path):
    def measured(reference, clip, names, **options):
        for name, pixels in (("reference.png", reference), ("clip.png", clip)):
            Image.fromarray(pixels).save(tmp_path / name)
        return measure(tmp_path / "reference.png", tmp_path / "clip.png", names, **options)

    return measured


@given(st.integers(11, 300), st.integers(11, 60), st.sampled_from([8, 10, 16]), st.floats(0.5, 60), st.integers(0, 99))
def test_psnr_and_ssim_equal_scikit_image(width, height, bits, sigma, seed):
    first = texture(width, height, seed)
    first, second = (
        each.astype(np.uint16) << (bits - 8) if bits > 8 else each for each in (first, noisy(first, sigma))
    )
    peak = 2**bits - 1
    expected = structural_similarity(first, second, gaussian_weights=True, use_sample_covariance=False, data_range=peak)
    assert ssim(first, second, bits) == pytest.approx(expected, abs=1e-5)
    assert ssim(first, first, bits) == 1
    assert psnr(first, second, bits) == pytest.approx(peak_signal_noise_ratio(first, second, data_range=peak))


def test_the_live_pictures(data):
    rows = list(csv.DictReader((data / "live/scores.csv").read_text().splitlines()))
    for row in rows:
        names = ["psnr", "ssim", *(["ssim_scaled"] if row["published_ssim_scaled"] else [])]
        scores = measure(data / "live/sources" / row["source"], data / "live/clips" / row["clip"], names).scores
        assert scores["psnr"] == pytest.approx(float(row["psnr"]), abs=1e-3)
        assert scores["ssim"] == pytest.approx(float(row["ssim"]), abs=1e-5)
        if row["published_ssim_scaled"]:
            assert scores["ssim_scaled"] == pytest.approx(float(row["published_ssim_scaled"]), abs=1e-4)
    assert len(rows) == 148


def test_the_netflix_pairs(data):
    ten_bit = (data / f"netflix/src01_hrc0{number}_576x324.yuv420p10le.yuv" for number in (0, 1))
    scores = measure(*ten_bit, ["psnr", "ssim", "ms_ssim", "vmaf"]).scores
    assert [scores["psnr"], scores["vmaf"]] == pytest.approx([32.5714, 82.5642], abs=1e-4)
    assert [scores["ssim"], scores["ms_ssim"]] == pytest.approx([0.898110, 0.974749], abs=2e-6)
    archer = (
        MediaFile(data / f"netflix/archer_{kind}_frm20.yuv", "a.yuv", RawFormat((1920, 1080)))
        for kind in ("ref", "dis")
    )
    assert measure(*archer, ["psnr", "ssim"]).scores == pytest.approx({"psnr": 44.6554, "ssim": 0.997018}, rel=2e-6)


def test_si_and_ti_equal_siti_tools(data):
    found = activity(read_pictures(MediaFile.of(data / "video/foreman_cif.y4m")))
    assert (found.spatial, found.temporal) == pytest.approx((79.576, 10.991), abs=1e-3)


def test_si_and_ti_follow_their_definition():
    pictures = list(panning(4))
    lumas = [each.luma.astype(float) for each in pictures]
    spatial = max(np.hypot(ndimage.sobel(each, 0), ndimage.sobel(each, 1))[1:-1, 1:-1].std() for each in lumas)
    found = activity(pictures)
    assert (found.spatial, found.temporal) == pytest.approx((spatial, np.diff(lumas, axis=0).std(axis=(1, 2)).max()))


def test_the_psnr_variants_pool_as_defined(tmp_path):
    source = list(panning(3))
    clip = [replace(each, planes=(noisy(each.luma, 3**i), *each.planes[1:])) for i, each in enumerate(source)]
    errors = np.array([np.mean((a.luma - b.luma.astype(float)) ** 2) for a, b in zip(source, clip, strict=True)])
    scores = measure(
        lossless(tmp_path / "a.y4m", source), lossless(tmp_path / "b.y4m", clip), ["psnr", "psnr_global", "snr"]
    ).scores
    assert scores["psnr"] == pytest.approx(np.mean(10 * np.log10(255**2 / errors)))
    assert scores["psnr_global"] == pytest.approx(10 * np.log10(255**2 / errors.mean()))
    assert scores["snr"] == pytest.approx(np.mean(10 * np.log10([each.luma.var() for each in source] / errors)))


def test_colour_psnr_is_over_red_green_and_blue(stills):
    colour = np.dstack([texture(64, 48, seed) for seed in range(3)])
    expected = peak_signal_noise_ratio(colour, noisy(colour, 5))
    assert stills(colour, noisy(colour, 5), ["psnr_color"]).scores["psnr_color"] == pytest.approx(expected)


@pytest.mark.parametrize("pixels_per_degree", [30, 60])
def test_wsnr_equals_a_plain_weighting_of_scipys_dct(stills, pixels_per_degree):
    first = texture(160, 64)
    error = (first - noisy(first, 6).astype(float)).reshape(2, 32, 5, 32).swapaxes(1, 2)
    f = np.hypot(*np.mgrid[:32, :32]) / 64 * pixels_per_degree
    curve = np.linspace(0, 10, 100_001)
    weight = (0.31 + 0.69 * f) * np.exp(-0.29 * f) / np.max((0.31 + 0.69 * curve) * np.exp(-0.29 * curve))
    noise = np.mean((fft.dctn(error, axes=(2, 3), norm="ortho") * weight) ** 2)
    found = stills(first, noisy(first, 6), ["wsnr"], settings=Settings(pixels_per_degree))
    assert found.scores["wsnr"] == pytest.approx(10 * math.log10(255**2 / noise), abs=1e-4)


def test_equal_noise_costs_less_on_texture_than_on_a_flat_area(stills):
    flat, busy = np.full((128, 128), 128, np.uint8), texture(128, 128) // 2 + 64
    on_flat, on_busy = (stills(each, noisy(each, 5), ["wsnr", "awsnr"]).scores for each in (flat, busy))
    assert on_flat["wsnr"] == pytest.approx(on_busy["wsnr"], abs=1e-3) == on_flat["awsnr"]
    assert on_busy["awsnr"] > on_flat["awsnr"] + 2


def test_the_fractal_dimension_spans_two_to_three():
    chessboard = (np.indices((32, 32)).sum(axis=0) % 2 * 255).astype(np.uint8)
    assert fractal.dimensions(np.hstack([np.zeros_like(chessboard), chessboard]))[0] == pytest.approx([2, 3])


def test_the_published_mos_curve_can_be_chosen(stills):
    result = stills(
        texture(64, 64), noisy(texture(64, 64), 40), ["awsnr"], settings=Settings(mos_curve="published")
    ).results["awsnr"]
    assert result.details["mos"] == pytest.approx(1 + 4 / (1 + math.exp(-0.348 * (result.score - 27.80))))


def test_awsnr_predicts_unseen_sources_and_ships_the_fitted_constants(data):
    plain, masked, *_ = awsnr.run(short=True)["source_left_out"]
    assert masked["plcc"] >= 0.95
    assert masked["within_half_grade"] >= 0.85
    assert masked["plcc"] > plain["plcc"]
    assert masked["masking_db"] == wsnr.MASKING_DB
    for row in (plain, masked):
        assert wsnr.MOS_CURVES["fitted"][row["metric"]] == pytest.approx((row["alpha"], row["beta"]), rel=1e-3)


def test_awsnr_ranks_toyamas_pictures_with_no_fitting(data):
    found = {row["metric"]: row["srocc"] for row in awsnr_unfitted.run(short=True)["on_toyama"]}
    assert found == pytest.approx({"awsnr": 0.909, "wsnr": 0.783, "psnr": 0.292}, abs=1e-3)


@pytest.mark.parametrize("size", [(1, 1), (7, 9), (40, 33), (180, 180)])
@pytest.mark.parametrize(("first", "second"), [(0, 0), (128, 128), (0, 255), ("texture", "texture"), ("texture", 0)])
def test_degenerate_pictures_give_a_finite_value_or_a_reason(stills, size, first, second):
    pixels = (
        texture(200, 200)[: size[0], : size[1]] if each == "texture" else np.full(size, each, np.uint8)
        for each in (first, second)
    )
    for name, result in stills(*pixels, list(registry.METRICS), settings=Settings(transfer="HLG")).results.items():
        assert result.note if result.score is None else math.isfinite(result.score), name
        assert all(each is None or math.isfinite(each) for series in result.series.values() for each in series), name


def test_a_metric_that_the_build_lacks_is_said_to_be_unavailable(stills, monkeypatch):
    monkeypatch.setitem(registry.METRICS, "vmaf", replace(registry.METRICS["vmaf"], needs=("no_such_filter",)))
    found = stills(texture(80, 80), texture(80, 80), ["psnr", "vmaf"])
    assert found.scores == {"psnr": 60, "vmaf": None}
    assert "lacks no_such_filter" in found.notes[0]
