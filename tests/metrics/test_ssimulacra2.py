"""SSIMULACRA 2 against its author's program, and against a plain form where that has no values."""

import csv

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from PIL import Image

from metrics.engine import measure, measure_clips
from metrics.media.picture import Picture
from metrics.ssimulacra2 import score, xyb
from metrics.ssimulacra2.maps import weighted_error
from testbed.material import coded, lossless, panning
from tests.metrics import plain_ssimulacra2 as plain


def pixels(width, height, seed):
    """A source and its noisy clip, as [row, column, RGB]."""
    rng = np.random.default_rng(seed)
    source = rng.integers(0, 256, (height, width, 3))
    return source.astype(np.uint8), (source + rng.integers(-30, 31, source.shape)).clip(0, 255).astype(np.uint8)


def levels(array):
    return np.moveaxis(array, 2, 0) / 255


def of_arrays(source, clip):
    return score.ssimulacra2(Picture.from_array(source), Picture.from_array(clip))


def test_it_is_within_a_tenth_of_its_authors_values(data):
    rows = list(csv.DictReader((data / "live/ssimulacra2.csv").read_text().splitlines()))
    for row in rows:
        found = measure(data / "live/sources" / row["source"], data / "live/clips" / row["clip"], ["ssimulacra2"])
        assert found.scores["ssimulacra2"] == pytest.approx(float(row["ssimulacra2"]), abs=0.1), row["clip"]
    assert len(rows) == 25


@given(st.integers(8, 140), st.integers(8, 60), st.integers(0, 99))
@example(8, 8, 0)
@example(113, 113, 0)
@example(131, 112, 0)
def test_it_equals_the_plain_form_at_any_size(width, height, seed):
    source, clip = pixels(width, height, seed)
    assert of_arrays(source, clip) == pytest.approx(plain.ssimulacra2(levels(source), levels(clip)), abs=0.05)
    assert of_arrays(source, source) == 100


@pytest.mark.parametrize("shape", [(4, 4), (5, 37), (12, 16), (16, 12), (17, 5), (32, 33), (61, 70)])
def test_each_norm_equals_the_plain_form(shape):
    x, y = np.random.default_rng(1).random((2, *shape), np.float32)
    found = [weighted_error(x, y, weights) for weights in np.eye(6)]
    assert found == pytest.approx(plain.norms(x.astype(float), y.astype(float)), rel=1e-4)


def test_xyb_is_exact_from_black_to_white():
    source = np.concatenate([pixels(256, 9, 0)[0], np.tile(np.arange(256, dtype=np.uint8)[:, None], (2, 1, 3))])
    for ours, wanted in zip(xyb.pyramid(Picture.from_array(source)), plain.scales(levels(source)), strict=True):
        np.testing.assert_allclose(ours, wanted, atol=3e-6)


def test_depth_and_grey_do_not_change_the_score():
    source, clip = pixels(40, 30, 2)
    deep = (each.astype(np.uint16) * 257 for each in (source, clip))
    assert of_arrays(*deep) == pytest.approx(of_arrays(source, clip), abs=0.01)
    assert of_arrays(source[..., 0], clip[..., 0]) == of_arrays(source[..., [0, 0, 0]], clip[..., [0, 0, 0]])


def test_pictures_of_unlike_sizes_never_reach_the_kernels():
    with pytest.raises(ValueError, match="one size"):
        of_arrays(pixels(20, 20, 0)[0], pixels(24, 20, 0)[0])


@pytest.mark.parametrize(("side", "words"), [(7, "at least 8×8"), (112, "5 of the 6 scales"), (113, "")])
def test_a_small_picture_gets_a_word(tmp_path, side, words):
    Image.fromarray(pixels(120, side, 0)[0]).save(path := tmp_path / "a.png")
    result = measure(path, path, ["ssimulacra2"]).results["ssimulacra2"]
    assert result.score == (None if side < 8 else 100)
    assert words in result.note
    assert bool(words) == bool(result.note)


def test_clips_share_their_sources_side_and_keep_their_values(tmp_path, monkeypatch):
    pictures = list(panning(3))
    source = lossless(tmp_path / "a.y4m", pictures)
    clips = [coded(tmp_path / f"{crf}.mp4", pictures, crf) for crf in (20, 35)]
    alone = [measure(source, clip, ["ssimulacra2"]).results["ssimulacra2"] for clip in clips]
    made = []
    monkeypatch.setattr(score, "pyramid", lambda picture: made.append(picture) or xyb.pyramid(picture))
    assert [each.results["ssimulacra2"] for each in measure_clips(source, clips, ["ssimulacra2"])] == alone
    assert len(made) == 3 * 3
    assert alone[0].score > alone[1].score
