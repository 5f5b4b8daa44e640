"""Chromium and Firefox at a lab's station, over plain HTTP, judged by what reaches the screen."""

import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from assessments.models import Observer, Playback, Vote
from metrics.media.files import MediaFile
from metrics.media.picture import Picture, cropped
from metrics.media.read import read_pictures
from metrics.media.write import write_video
from testbed import hd as full_hd
from testbed import material, stations, streams
from testbed.experiments import link
from testbed.site import wait_for

# Kr and Kb of BT.601 and BT.709.
WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722)}
# Options under which equal pictures are coded to equal frames.
ALIKE = {"vp9": {"lossless": "1", "crf": "0"}, "av1": {"svtav1-params": "lossless=1"}}
SHOWN = "[...document.querySelectorAll('#pictures > *')].findIndex((each) => each.classList.contains('shown'))"


def station_of(name, size, missing):
    return stations.OPEN[name](stations.find(name) or missing(name), size)


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def station(request, missing):
    """Its screen is small, so that a screenshot is over well within a showing."""
    with station_of(request.param, (800, 600), missing) as station:
        yield station


@pytest.fixture(params=["chromium", "firefox"])
def hd_station(request, missing):
    with station_of(request.param, full_hd.SIZE, missing) as station:
        yield station


def begin(station, site, experiment):
    station.join(f"http://{stations.LAB_HOST}:{site.port}{link(experiment)}")
    assert station.run("[isSecureContext, typeof VideoDecoder]") == [False, "undefined"]
    station.click("#begin")
    station.click("#dialog button")


def both_pictures(station):
    """A screenshot of each, from the showing that is voted on. One that stalls is voided, and comes again."""
    shots = {}

    def look():
        if station.has("#dialog button"):
            shots.clear()
            station.click("#dialog button")
        if (slot := station.run(SHOWN)) >= 0 and slot not in shots:
            shots[slot] = station.screenshot()
        return station.has(".grade")

    wait_for(look, "the scale")
    return shots[0], shots[1]


def displayed(picture):
    """By the standards' own equations."""
    luma, blue, red = (plane.astype(float) for plane in picture.planes)
    black, span, chroma_span = (0, 255, 255) if picture.layout.full_range else (16, 219, 224)
    luma, (kr, kb) = (luma - black) / span, WEIGHTS[picture.layout.matrix]
    blue, red = (
        (np.kron(each, np.ones((2, 2)))[: len(luma), : luma.shape[1]] - 128) / chroma_span for each in (blue, red)
    )
    red, blue = luma + 2 * (1 - kr) * red, luma + 2 * (1 - kb) * blue
    return np.clip(255 * np.dstack([red, (luma - kr * red - kb * blue) / (1 - kr - kb), blue]), 0, 255)


COLOURS = pytest.mark.parametrize(
    ("matrix", "full_range", "size"),
    [("bt709", False, (320, 192)), ("bt601", False, (314, 186)), ("bt709", True, (315, 185))],
)


def write_patches(tmp_path, matrix, full_range, size, codec="h264"):
    """A clip, and a source of the very same pictures. Returns the first of them."""
    rng = np.random.default_rng(3)
    patches = (np.kron(rng.integers(85, 170, (3, 5), np.uint8), np.ones((32, 32), np.uint8)) for _ in range(2))
    layout = replace(material.YUV420, matrix=matrix, full_range=full_range)
    for kind in ("sources", "clips"):
        (tmp_path / kind).mkdir()
    drawn = cropped(Picture((rng.integers(60, 200, (192, 320), np.uint8), *patches), layout), size)
    clip = tmp_path / "clips" / "patches_coded.mkv"
    if size[0] % 2:  # which H.264 cannot hold
        material.lossless(clip, [drawn] * 8, 5)
    elif codec != "h264":
        streams.coded(clip, [drawn] * 8, codec, 5, **ALIKE[codec])
    else:
        write_video(clip, [drawn] * 8, Fraction(5), "libx264", {"qp": "20", "g": "1"})  # so that all frames are alike
    pictures = list(read_pictures(MediaFile.of(clip)))
    material.lossless(tmp_path / "sources" / "patches.mkv", pictures, 5)
    return pictures[0]


def assert_both_show(station, picture):
    (width, height), seen = picture.size, []
    for shot in both_pictures(station):
        screen = np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), float)
        top, left = (screen.shape[0] - height) // 2, (screen.shape[1] - width) // 2
        seen.append(screen[top : top + height, left : left + width])
    carriers = station.run("[...document.querySelectorAll('#pictures > *')].map((each) => each.localName)")
    station.click(".grade")
    wait_for(Vote.objects.exists, "the vote")
    assert np.array_equal(*seen)
    within_patches = np.ix_(*(np.abs(np.arange(side) % 64 - 31.5) < 24 for side in (height, width)))
    # Browsers convert with libyuv, whose BT.709 blue is 5 % weak. The wrong matrix would be over 10 out in red.
    assert (np.abs(seen[0] - displayed(picture))[within_patches].max(axis=(0, 1)) <= (2, 2, 6)).all()
    return carriers


@COLOURS
def test_a_packed_source_and_a_stream_of_the_same_pictures_look_the_same(
    station, site, opened, tmp_path, matrix, full_range, size
):
    picture = write_patches(tmp_path, matrix, full_range, size)
    experiment = opened("dsis-1", tmp_path)
    kinds = experiment.clips.order_by("-is_reference").values_list("playback_copy__content_type", flat=True)
    assert list(kinds) == ["video/x-vqweb-packed", "video/x-vqweb-packed" if size[0] % 2 else "video/mp4"]
    begin(station, site, experiment)
    assert_both_show(station, picture)


@pytest.mark.alone
@pytest.mark.parametrize(("codec", "matrix", "full_range"), [("vp9", "bt709", True), ("av1", "bt601", False)])
def test_a_proved_stream_looks_the_same_too_and_a_canvas_gets_it_packed(
    station, site, opened, tmp_path, codec, matrix, full_range
):
    picture = write_patches(tmp_path, matrix, full_range, (314, 186), codec)
    begin(station, site, opened("dsis-1", tmp_path))
    outcome = "proved" if assert_both_show(station, picture) == ["video", "video"] else "packed"
    assert Observer.objects.get().rehearsals["usual"]["codecs"] == {codec: outcome}


@COLOURS
@pytest.mark.parametrize("station", ["chromium"], indirect=True)
def test_clips_that_are_packed_alike_pass_through_no_video_element(
    station, site, opened, tmp_path, matrix, full_range, size
):
    picture = write_patches(tmp_path, matrix, full_range, size)
    begin(station, site, opened("dsis-1", tmp_path, delivery="packed"))
    assert assert_both_show(station, picture) == ["canvas", "canvas"]


@pytest.fixture(scope="module")
def hd(tmp_path_factory):
    return full_hd.hd_set(tmp_path_factory.mktemp("hd"), material.panning(50, full_hd.SIZE), 25)


@pytest.mark.alone
def test_hd_plays_with_its_source_its_own_stream_and_a_scaled_rung(hd_station, site, opened, hd):
    """How many frames are dropped is the benchmark's business, since a busy machine drops some."""
    station, experiment = hd_station, opened("acr-hr", hd, metrics=[])
    begin(station, site, experiment)
    while Vote.objects.count() < 3:
        count = Vote.objects.count()
        station.click(":is(.grade, #dialog:not([hidden]) button)")
        wait_for(lambda count=count: Vote.objects.count() > count or not station.has(".grade"), "the vote")
        wait_for(lambda: station.has(".grade, #dialog button") or Vote.objects.count() == 3, "the next trial")
    for playback in Playback.objects.exclude(vote=None):
        (phase,) = playback.log["phases"]
        assert (phase["frames"], playback.log["picture_scale"], playback.delivery) == (50, 1, "exact")
        assert phase["shown"] > 0
    assert experiment.observers.get().rehearsals["usual"]["frames"] == 100
