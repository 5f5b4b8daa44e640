import av
import numpy as np
import pytest
from PIL import Image

from metrics.engine import measure
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.picture import Picture
from metrics.media.read import probe
from metrics.media.reading import film_grain
from testbed.grain import grainy, noisy
from testbed.material import lossless

PICTURES = noisy(4)
BLACK = [Picture(tuple(map(np.full_like, PICTURES[0].planes, (16, 128, 128))), PICTURES[0].layout)] * 3


def psnr_by_dav1d(path, switch):
    """By the decoder's own switch, which the product does not use."""
    with av.open(path) as container:
        container.streams.video[0].codec_context.options = {"filmgrain": switch}
        lumas = [frame.to_ndarray()[: frame.height].astype(float) for frame in container.decode(video=0)]
    errors = [np.mean((luma - source.luma) ** 2) for luma, source in zip(lumas, PICTURES, strict=True)]
    return np.mean(10 * np.log10(255**2 / np.array(errors)))


@pytest.mark.parametrize("suffix", ["mp4", "ivf", "obu"])
def test_grain_is_applied_and_said_unless_it_is_turned_off(tmp_path, suffix):
    source, clip = lossless(tmp_path / "source.y4m", PICTURES, 20), grainy(tmp_path / f"clip.{suffix}", PICTURES)
    on, off = (measure(source, clip, ["psnr"], no_film_grain=each) for each in (False, True))
    assert on.scores["psnr"] == pytest.approx(psnr_by_dav1d(clip, "1"))
    assert off.scores["psnr"] == pytest.approx(psnr_by_dav1d(clip, "0"))
    assert off.scores["psnr"] > on.scores["psnr"] + 0.3
    assert "has AV1 film grain. Its decoder makes that up" in " ".join(on.notes)
    assert "was decoded without it (--no-film-grain)" in " ".join(off.notes)


def test_a_source_keeps_its_grain(tmp_path):
    clip = grainy(tmp_path / "clip.mp4", PICTURES)
    found = measure(clip, clip, ["psnr"], no_film_grain=True)
    assert found.scores["psnr"] < 50
    assert "The source has AV1 film grain, and was decoded with it." in found.notes


@pytest.mark.parametrize(("pictures", "has_grain"), [(BLACK + PICTURES, True), (BLACK, False)])
def test_neither_the_first_frame_nor_the_header_alone_decides(tmp_path, pictures, has_grain):
    info = probe(MediaFile.of(grainy(tmp_path / "clip.mkv", pictures)))
    assert (info.film_grain, info.notes) == (has_grain, ())
    assert MediaInfo.from_json(info.to_json()) == info
    assert ("film_grain" in info.to_json()) == has_grain


def test_a_stream_whose_header_rules_grain_out_is_read_no_further(tmp_path):
    with av.open(grainy(tmp_path / "clip.ivf", PICTURES, strength=0)) as container:
        assert not film_grain.is_in(container, container.streams.video[0])
        assert sum(packet.size > 0 for packet in container.demux()) == len(PICTURES) - 1


def test_an_avif_with_grain_is_said_and_never_scored_as_if_it_were_off(tmp_path):
    picture = Image.fromarray(PICTURES[0].luma).convert("RGB")
    picture.save(source := tmp_path / "source.png")
    picture.save(plain := tmp_path / "plain.avif")
    picture.save(clip := tmp_path / "clip.avif", advanced={"film-grain-test": "1"})
    assert "has AV1 film grain" in " ".join(measure(source, clip, ["psnr"]).notes)
    assert "changed nothing" in " ".join(measure(source, plain, ["psnr"], no_film_grain=True).notes)
    with pytest.raises(MediaError, match="cannot leave its film grain off"):
        measure(source, clip, ["psnr"], no_film_grain=True)
