from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard

from metrics.carriers import signs
from metrics.engine import measure
from metrics.estimates import AT_LEAST, AT_MOST, Estimate
from metrics.reduced_reference import features
from metrics.reduced_reference.comparing import alarms, read_frame
from testbed.material import coded, lossless, panning

PICTURES = list(panning(60, (320, 240)))
MODES = pytest.mark.parametrize("mode", ["parity", "fine"])


@pytest.fixture
def extract(cli, tmp_path):
    def run(clip, *options):
        cli("rr", "extract", clip, out := tmp_path / f"{clip.name}{len(options)}.rr", *options)
        return out

    return run


def test_a_coefficient_is_that_of_two_spreadings_and_two_transforms():
    plan = features.plan_for("parity", (320, 240), None)
    draws, spreads, walsh = features._draws(plan), signs("rr/1/spread", 8, 2, 64), hadamard(64) / 8
    for block in (0, 1, 39):
        negated, row = divmod(draws.carriers[block], 512)
        first, second = spreads[row // 64]
        spectrum = walsh @ (second * (walsh @ (first * PICTURES[0].luma[:8, 8 * block : 8 * block + 8].ravel())))
        assert features.block_coefficients(PICTURES[0], plan)[block] == spectrum[row % 64] * (-1) ** negated


@MODES
@pytest.mark.parametrize("patch", [np.s_[:, :], np.s_[64:128, 32:160]], ids=["everywhere", "local"])
@pytest.mark.parametrize("sigma", [2, 8, 20])
def test_known_noise_is_measured_wherever_it_lies(mode, patch, sigma):
    plan, rng, errors = features.plan_for(mode, (320, 240), None), np.random.default_rng(sigma), []
    for index, picture in enumerate(PICTURES):
        luma = picture.luma.astype(float)
        luma[patch] = np.clip(np.rint(luma[patch] + rng.normal(0, sigma, luma[patch].shape)), 0, 255)
        values = (
            features.extract(each, plan, index) for each in (picture, replace(picture, planes=(luma.astype(np.uint8),)))
        )
        errors.append(
            read_frame(*values, mode).psnr.decibels - 10 * np.log10(255**2 / np.mean((luma - picture.luma) ** 2))
        )
    assert abs(np.mean(errors)) < (0.8 if mode == "parity" else 0.4)


@MODES
@pytest.mark.parametrize("offset", [0, 3, -7, 35])
def test_the_offset_and_the_psnr_come_from_the_features_alone(cli, extract, tmp_path, mode, offset):
    source = lossless(tmp_path / "source.y4m", PICTURES[max(-offset, 0) :], 30)
    clip = coded(tmp_path / "clip.mp4", PICTURES[max(offset, 0) :], 33, 30)
    true = measure(source, clip, ["psnr"], offset=offset).scores["psnr"]
    files = [extract(each, "--mode", mode) for each in (source, clip)]
    source.unlink()
    clip.unlink()
    found = cli("rr", "compare", *files, "--json")
    assert (found["offset"], found["frames"], found["kbps"]) == (offset, 60 - abs(offset), 36)
    assert found["psnr"] == pytest.approx(true, abs=1)
    assert files[0].stat().st_size < 150 * 60 + 150


@MODES
def test_the_same_pictures_and_unrelated_ones_give_bounds(cli, extract, tmp_path, mode):
    ours = extract(lossless(tmp_path / "a.y4m", PICTURES[:8]), "--mode", mode)
    same = cli("rr", "compare", ours, ours, "--json")
    assert (same["psnr"], same["psnr_at_least"], same["offset"]) == (None, 60, 0)
    black = [replace(each, planes=(each.luma * 0, *each.planes[1:])) for each in PICTURES[:8]]
    other = cli("rr", "compare", ours, extract(lossless(tmp_path / "b.y4m", black), "--mode", mode), "--json")
    assert other["psnr"] is None
    assert other["psnr_at_most"] < 20
    assert "only a bound" in other["notes"][0]


def test_the_rate_is_a_setting_and_unlike_or_damaged_files_are_refused(cli, extract, tmp_path):
    source = lossless(tmp_path / "a.y4m", PICTURES[:4], 30)
    usual, fast = extract(source), extract(source, "--kbps", "90")
    assert cli("rr", "compare", fast, fast, "--json")["kbps"] == 90
    with pytest.raises(SystemExit, match=r"other settings .* bits a frame 3000 against 1200"):
        cli("rr", "compare", usual, fast)
    with pytest.raises(SystemExit, match="mode fine against parity"):
        cli("rr", "compare", usual, extract(source, "--mode", "fine"))
    with pytest.raises(SystemExit, match=r"4\.8 to 360 kbit/s"):
        extract(source, "--kbps", "1")
    whole = usual.read_bytes()
    for content in (whole[:-20], whole[:30], whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]):
        fast.write_bytes(content)
        with pytest.raises(SystemExit, match="cut short or damaged"):
            cli("rr", "compare", usual, fast)
    with pytest.raises(SystemExit, match="not a feature file"):
        cli("rr", "compare", usual, source)


def test_alarms_are_the_stretches_under_the_threshold():
    frames = [Estimate(40), Estimate(29), Estimate(21), Estimate(25, AT_LEAST), Estimate(31), Estimate(35, AT_MOST)]
    assert [(each.first, each.last, each.lowest.decibels) for each in alarms(frames, 30)] == [(1, 2, 21), (5, 5, 35)]


@MODES
@pytest.mark.parametrize(
    ("sent", "received", "note"),
    [
        (range(60), [*range(25), *range(26, 60)], "+1 at frame 26"),
        (range(60), [*range(30), 29, 29, *range(30, 60)], "-2 at frame 3"),
        ([0] * 150 + [*range(60)], [0] * 140 + [*range(60)], "starts 10 frames after"),
    ],
    ids=["dropped", "repeated", "slate"],
)
def test_slips_and_still_openings_are_followed(cli, extract, tmp_path, mode, sent, received, note):
    brighter = [replace(each, planes=(each.luma + 2, *each.planes[1:])) for each in PICTURES]
    files = (
        lossless(tmp_path / "a.y4m", (PICTURES[i] for i in sent)),
        lossless(tmp_path / "b.y4m", (brighter[i] for i in received)),
    )
    found = cli("rr", "compare", *(extract(each, "--mode", mode) for each in files), "--json")
    assert found["psnr"] == pytest.approx(20 * np.log10(255 / 2), abs=1.5)
    assert note in " ".join(found["notes"])
