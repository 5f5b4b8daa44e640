"""The metrics that come from libvmaf and FFmpeg, against those filters fed straight from the files."""

import gc
import json
import re
from dataclasses import replace

import av
import numpy as np
import pytest
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

from metrics import cambi, libvmaf
from metrics.engine import measure
from metrics.media.files import MediaFile, RawFormat
from metrics.media.read import read_pictures
from testbed.material import coded, lossless, panning

MODELS = {
    "vmaf": "version=vmaf_v0.6.1",
    "vmaf_neg": "version=vmaf_v0.6.1neg",
    "vmaf_4k": "version=vmaf_4k_v0.6.1",
    "vmaf_phone": "version=vmaf_v0.6.1:enable_transform=true",
    "vmaf_v1": "version=vmaf_v1.0.16_3d0h",
}
FEATURES = {"psnr_hvs": "psnr_hvs", "ciede2000": "ciede", "cambi": "cambi", "psnr_cb": "psnr", "psnr_cr": "psnr"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, pictures = tmp_path_factory.mktemp("pair"), list(panning(4, (384, 216)))
    return lossless(folder / "source.y4m", pictures, 50), coded(folder / "clip.mp4", pictures, 38, 50)


def through(name, first, second, **options):
    graph = av.filter.Graph()
    node = graph.add(name, **options)
    inlets = [graph.add("buffer", "video_size=384x216:pix_fmt=yuv420p:time_base=1/50:frame_rate=50") for _ in range(2)]
    for index, inlet in enumerate(inlets):
        inlet.link_to(node, 0, index)
    node.link_to(graph.add("buffersink"))
    graph.configure()
    for inlet, path in zip(inlets, (first, second), strict=True):
        with av.open(str(path)) as container:
            for index, frame in enumerate(container.decode(video=0)):
                frame.pts = index
                inlet.push(frame)
        inlet.push(None)
    with pytest.raises(av.EOFError):
        while True:
            graph.vpull()


def test_the_older_models_share_a_pass_and_each_gives_what_it_gives_alone(files, tmp_path, monkeypatch):
    runs, start = [], libvmaf.Run
    for module in (libvmaf, cambi):
        monkeypatch.setattr(module, "Run", lambda *arguments, **options: runs.append(1) or start(*arguments, **options))
    scores = measure(*files, [*MODELS, *FEATURES, "psnr", "psnr_yuv"]).scores
    assert len(runs) == 5  # the 0.6.1 models, v1, PSNR-HVS, CIEDE2000 and CAMBI
    for name in MODELS | FEATURES:
        options = {"model": MODELS[name]} if name in MODELS else {"model": "", "feature": f"name={FEATURES[name]}"}
        through("libvmaf", *files[::-1], log_path=str(log := tmp_path / f"{name}.json"), log_fmt="json", **options)
        gc.collect()
        pooled = json.loads(log.read_text())["pooled_metrics"]["vmaf" if name in MODELS else name]
        assert scores[name] == pytest.approx(pooled["mean"], abs=1e-4), name
    assert scores["psnr_yuv"] == pytest.approx((6 * scores["psnr"] + scores["psnr_cb"] + scores["psnr_cr"]) / 8)
    assert len({round(scores[name], 2) for name in MODELS}) == 5


def test_xpsnr_is_ffmpegs_and_is_weighted_by_the_source(files, tmp_path):
    through("xpsnr", *files, stats_file=str(log := tmp_path / "log"))
    gc.collect()
    average = re.search(r"average.* y: *([\d.]+)", log.read_text())[1]
    assert measure(*files, ["xpsnr"]).scores["xpsnr"] == pytest.approx(float(average), abs=1e-3)
    busy = list(panning(1, (384, 216)))
    flat = [replace(busy[0], planes=(np.full((216, 384), 128, np.uint8), *busy[0].planes[1:]))]
    pair = lossless(tmp_path / "busy.y4m", busy), lossless(tmp_path / "flat.y4m", flat)
    masked, bare = (
        measure(*each, ["xpsnr"], offset=0, any_framing=True).scores["xpsnr"] for each in (pair, pair[::-1])
    )
    assert masked > bare + 1


def test_ciede2000_of_a_colour_still_is_near_scikit_images(tmp_path):
    colours = [np.full((32, 32, 3), each, np.uint8) for each in ((180, 90, 60), (170, 100, 70))]
    for name, pixels in zip("ab", colours, strict=True):
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")
    wanted = 45 - 20 * np.log10(deltaE_ciede2000(*map(rgb2lab, colours), kL=0.65, kH=4).mean())
    assert measure(tmp_path / "a.png", tmp_path / "b.png", ["ciede2000"]).scores["ciede2000"] == pytest.approx(
        wanted, abs=1
    )


def test_equal_pictures_get_the_cap(files):
    scores = measure(files[0], files[0], ["psnr_hvs", "ciede2000", "xpsnr"]).scores
    assert scores == {"psnr_hvs": 60, "ciede2000": 60, "xpsnr": 80}


def test_libvmafs_cambi_has_its_published_value(data):
    path = data / "netflix/KristenAndSara_1280x720_8bit_processed.yuv"
    (picture,) = read_pictures(MediaFile(path, path.name, RawFormat((1280, 720), "yuv420p")))
    options = "name=cambi:enc_width=960:enc_height=540:enc_bitdepth=8"
    (run := libvmaf.Run(picture.size, picture.layout, 1, model="", feature=options)).push(picture, picture)
    run.finish("cambi")
    assert list(run._frames[0]["metrics"].values()) == [pytest.approx(0.773078, abs=1e-5)]


def test_the_harmonic_mean_is_libvmafs_and_is_printed_beside_the_mean(files, tmp_path, cli):
    through("libvmaf", *files[::-1], log_path=str(log := tmp_path / "log.json"), log_fmt="json")
    gc.collect()
    wanted = json.loads(log.read_text())["pooled_metrics"]["vmaf"]
    printed = cli("measure", *files, "--metrics", "vmaf", "--pool", "harmonic_mean")
    headings, row = map(str.split, printed.splitlines())
    assert headings[3] == "vmaf.harmonic_mean"
    assert row[2:4] == [f"{wanted[key]:.3f}" for key in ("mean", "harmonic_mean")]
