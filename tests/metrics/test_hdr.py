"""The HDR metrics against outside values, and what is said of HDR input."""

import av
import numpy as np
import pytest

from metrics.engine import measure
from metrics.hdr.light import Signal
from metrics.hdr.uniform import pu21
from metrics.media.files import MediaError
from metrics.media.picture import Layout, Picture, to_frame
from metrics.meter import Settings
from testbed.material import lossless
from tests.metrics.hdr_pairs import CLIP, SOURCE

NAMES = ["pu21_psnr", "pu21_ssim", "delta_e_itp"]
PQ = {"color_trc": 16, "colorspace": 9, "color_primaries": 9}
HLG = PQ | {"color_trc": 18}
# From colour-science 0.4.7 (YCbCr_to_RGB, eotf_BT2100_PQ or _HLG, RGB_to_RGB, RGB_to_ICtCp and delta_E_ITP), with
# PU21's formula on its luminance and scikit-image's PSNR and SSIM.
AS_PQ, AS_HLG = [38.70538, 0.985068, 7.18226], [42.86216, 0.988324, 4.03457]
AS_BT709, AS_P3 = [38.74432, 0.985161, 5.49141], [38.75067, 0.985304, 6.14195]


def picture(codes):
    return Picture(tuple(codes.astype(np.uint16)), Layout("yuv", 10))


def write(stem, codes, tags):
    """With no tags it is a Y4M file."""
    if not tags:
        return lossless(stem.with_suffix(".y4m"), [picture(codes)] * 2)
    with av.open(str(stem.with_suffix(".mkv")), "w") as container:
        stream = container.add_stream("ffv1", rate=30)
        (stream.width, stream.height), stream.pix_fmt = picture(codes).size, "yuv444p10le"
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for _ in range(2):
            container.mux(stream.encode(to_frame(picture(codes))))
        container.mux(stream.encode(None))
    return stem.with_suffix(".mkv")


@pytest.fixture
def files(tmp_path):
    def written(source_tags, clip_tags, source=SOURCE, clip=CLIP):
        return write(tmp_path / "source", source, source_tags), write(tmp_path / "clip", clip, clip_tags)

    return written


def near(values):
    return {name: pytest.approx(value, rel=1e-5) for name, value in zip(NAMES, values, strict=True)}


def said(measured, words):
    return [note for note in measured.notes if words in note]


@pytest.mark.parametrize(
    ("tags", "values"),
    [
        (PQ, AS_PQ),
        (HLG, AS_HLG),
        (PQ | {"colorspace": 1, "color_primaries": 1}, AS_BT709),
        (PQ | {"color_primaries": 12}, AS_P3),
        ({"color_trc": 16}, AS_PQ),
    ],
)
def test_tagged_pairs_equal_colour_science(files, tags, values):
    assert measure(*files(tags, tags), NAMES).scores == near(values)


def test_neighbouring_pq_greys_differ_as_bt2124_says(files):
    source, clip = (np.broadcast_to(np.reshape([luma, 512, 512], (3, 1, 1)), SOURCE.shape) for luma in (500, 501))
    assert measure(*files(PQ, PQ, source, clip), NAMES).scores["delta_e_itp"] == pytest.approx(720 / 876, abs=2e-4)


def test_the_standards_own_levels():
    def light(transfer, level):
        return Signal(transfer).light(Picture.from_array(np.full((1, 1), round(level * 65535), np.uint16)))

    assert light("PQ", 1) == pytest.approx(10_000)
    assert light("HLG", 1) == pytest.approx(1000)
    assert light("HLG", 0.75) == pytest.approx(203, abs=0.5)  # BT.2408's reference white
    assert pu21(np.full((3, 1, 1), 100, np.float32)) == pytest.approx(256, abs=0.5)
    assert pu21(light("PQ", 0)) == pytest.approx(0, abs=1e-6)


def test_equal_pictures_have_no_error(files):
    assert list(measure(*files(HLG, HLG, SOURCE, SOURCE), NAMES).scores.values()) == [72, 1, 0]


@pytest.mark.parametrize("clip_tags", [{}, PQ])
def test_an_untagged_source_needs_its_owners_word(files, clip_tags):
    found = measure(*files({}, clip_tags), NAMES)
    assert found.scores == dict.fromkeys(NAMES)
    assert len(said(found, "--transfer")) == 3
    found = measure(*files({}, clip_tags), NAMES, settings=Settings(transfer="PQ"))
    assert found.scores == near(AS_PQ)
    assert said(found, "source.y4m: It has no HDR tag, and was taken as PQ")
    assert "the BT.2020 matrix, BT.2020 primaries" in found.results["pu21_psnr"].note


def test_an_untagged_clip_follows_its_source(files):
    assert measure(*files(HLG, {}), NAMES).scores == near(AS_HLG)


def test_the_option_wins_over_tags_that_differ(files, cli):
    with pytest.raises(MediaError, match="HLG transfer curve and its source PQ"):
        measure(*files(PQ, HLG), NAMES)
    (found,) = cli("measure", *files(PQ, HLG), "--metrics", ",".join(NAMES), "--transfer", "hlg", "--json")["clips"]
    assert found["scores"] == near(AS_HLG)
    assert "source.mkv: It is tagged as PQ, and was taken as HLG, as asked." in found["notes"]


def test_only_what_was_assumed_is_said(files):
    assert measure(*files(PQ, PQ), NAMES).notes == ()
    assert measure(*files(HLG, HLG), NAMES).results["delta_e_itp"].note == "Assumed: an HLG display of 1000 cd/m²."


def test_unknown_primaries_give_a_reason(files):
    tags = PQ | {"color_primaries": 8}
    found = measure(*files(tags, tags), NAMES)
    assert found.scores == dict.fromkeys(NAMES)
    assert said(found, "primaries are none of")


def test_an_unknown_curve_is_refused(files):
    with pytest.raises(ValueError, match="no transfer curve “log”"):
        measure(*files({}, {}), NAMES, settings=Settings(transfer="log"))


@pytest.mark.parametrize(
    ("source_tags", "clip_tags", "transfer", "count"),
    [(PQ, PQ, "", 1), ({}, PQ, "", 1), (HLG, {}, "", 1), ({}, {}, "PQ", 1), ({}, {}, "", 0)],
)
def test_sdr_metrics_on_hdr_are_named_once_and_do_not_move(files, source_tags, clip_tags, transfer, count):
    names, settings = ["psnr", "ssim", "pu21_psnr"], Settings(transfer=transfer)
    found = measure(*files(source_tags, clip_tags), names, settings=settings)
    assert len(said(found, "Made for SDR, but given HDR: PSNR, SSIM. ")) == len(said(found, "Made for SDR")) == count
    assert found.scores["psnr"] == pytest.approx(10 * np.log10(1023**2 / np.mean((SOURCE - CLIP)[0] ** 2)))
