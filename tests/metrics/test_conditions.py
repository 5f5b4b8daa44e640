from itertools import groupby, islice

import av
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from metrics.conditions.packet_loss import losses
from metrics.conditions.recipes import make_clip, read_recipe, write_recipe
from metrics.conditions.steps import Step
from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.picture import Layout
from metrics.media.read import probe, read_pictures
from testbed.material import YUV420, lossless, panning, texture

CODECS = {"h264": "h264", "hevc": "hevc", "vp9": "vp9", "av1": "av1", "mpeg2": "mpeg2video", "h261": "h261"}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return MediaFile.of(lossless(tmp_path_factory.mktemp("source") / "source.y4m", panning(30, (192, 128))))


def lumas(path):
    return np.array([each.luma for each in read_pictures(MediaFile.of(path))], float)


@pytest.mark.parametrize("kind", CODECS)
def test_each_codec_really_codes_and_its_true_rate_is_known(source, tmp_path, kind):
    found = []
    for level in (10, 30):
        made = make_clip(source, (Step(kind, level),), tmp_path)
        with av.open(made.path) as container:
            assert container.streams.video[0].codec_context.codec.canonical_name == CODECS[kind]
            assert made.coded_bytes == sum(packet.size for packet in container.demux())
        measured = measure(source, made.path, ["psnr"], offset=0)
        assert measured.frames == 30
        found.append((made.coded_bytes, measured.scores["psnr"]))
    assert found[0][0] > found[1][0]
    assert found[0][1] > found[1][1] > 22


@pytest.mark.parametrize("kind", CODECS)
def test_a_bit_rate_and_a_size_are_obeyed(tmp_path, kind):
    source = MediaFile.of(lossless(tmp_path / "source.y4m", panning(150, (352, 288))))
    info = probe(MediaFile.of(make_clip(source, (Step(kind, kbps=200, height=144),), tmp_path).path))
    assert info.size == (176, 144)
    assert info.kbps == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("kind", ["h264", "mpeg2", "av1"])
def test_odd_sizes_deep_samples_and_odd_rates_are_coded_without_scaling(tmp_path, kind):
    pictures = [convert(each, Layout("yuv", 10, 1, 0), (151, 97)) for each in panning(5)]
    source = MediaFile.of(lossless(tmp_path / "source.mkv", pictures, 17))
    made = make_clip(source, (Step(kind, 2),), tmp_path)
    assert probe(MediaFile.of(made.path)).size == (151, 97)
    assert measure(source, made.path, ["psnr"]).scores["psnr"] > 38


def test_stills_noise_and_blur(tmp_path):
    Image.fromarray(pixels := texture(256, 192)).save(tmp_path / "a.png")

    def made(step):
        return make_clip(MediaFile.of(tmp_path / "a.png"), (step,), tmp_path)

    assert made(Step("jpeg2000", 0.5)).coded_bytes * 8 / pixels.size == pytest.approx(0.5, rel=0.1)
    assert Image.open(made(Step("jpeg", 50)).path).quantization[0][0] == 16  # the standard's own table
    assert (lumas(made(Step("noise", 4)).path) - pixels).std() == pytest.approx(4, rel=0.02)
    assert np.abs(lumas(made(Step("blur", 2)).path) - ndimage.gaussian_filter(pixels.astype(float), 2)).max() < 0.51
    with pytest.raises(MediaError, match="cannot be applied to a still"):
        made(Step("h264", 30))


@pytest.mark.parametrize("burst", [1, 8])
def test_losses_have_their_rate_and_their_bursts(burst):
    fates = list(islice(losses(0.02, burst, 3), 500_000))
    assert np.mean(fates) == pytest.approx(0.02, rel=0.08)
    assert np.mean([len(list(run)) for lost, run in groupby(fates) if lost]) == pytest.approx(burst, rel=0.08)


@pytest.mark.parametrize(("percent", "burst"), [(1, 1), (10, 20), (40, 1)])
def test_a_lossy_stream_stays_aligned_and_repeats_with_its_seed(source, tmp_path, percent, burst):
    def received(seed):
        return lumas(
            make_clip(source, (Step("mpeg2", 3), Step("loss", percent, burst=burst, seed=seed)), tmp_path).path
        )

    first, sent = received(1), lumas(tmp_path / "1/clip.ts")
    assert first.shape == sent.shape
    assert np.array_equal(first[0], sent[0])
    assert not np.array_equal(first, sent)
    assert np.array_equal(first, received(1))
    assert not np.array_equal(first, received(2))
    for index, frame in enumerate(first):
        same = [other for other in range(30) if np.array_equal(frame, sent[other])]
        assert not same or same == [index] or np.array_equal(frame, first[index - 1]), "in its place, or held"


def test_a_stream_that_loses_nothing_decodes_as_it_was_sent(source, tmp_path):
    made = make_clip(source, (Step("mpeg2", 3), Step("loss", 0.001)), tmp_path)
    assert made.notes[0].startswith("0 of its")
    assert np.array_equal(lumas(made.path), lumas(tmp_path / "1/clip.ts"))


def test_video_loses_descriptions_frame_by_frame(source, tmp_path):
    whole = lumas(make_clip(source, (Step("mdc", 4, case="d0"),), tmp_path).path)
    lossy = lumas(make_clip(source, (Step("mdc", 4, loss=30),), tmp_path).path)
    assert 8 <= sum(map(np.array_equal, whole, lossy)) <= 22  # both arrive 49 % of the time
    assert probe(source).layout == YUV420
    assert np.std(whole - lumas(source.path)) < 1.3


def test_recipes_are_stored_whole_and_checked():
    recipe = (Step("mpeg2", kbps=900), Step("loss", 0.5, burst=4, seed=7))
    assert read_recipe(write_recipe(recipe)) == recipe
    for bad in (
        {"kind": "h264", "level": 60},
        {"kind": "h261", "level": 4, "height": 480},
        {"kind": "mdc", "level": 4, "theta": 0},
    ):
        with pytest.raises(ValueError, match=r"takes|only|must"):
            Step(**bad)
