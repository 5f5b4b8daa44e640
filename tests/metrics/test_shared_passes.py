from dataclasses import replace

import pytest

from metrics.engine import measure_pairing, measure_pairings
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Pairing, align
from metrics.media.read import probe
from metrics.meter import Meter, Settings
from metrics.metric import Metric
from metrics.registry import look_up
from testbed.material import coded, lossless, panning

discarded = []


def noting_meter(setup):
    return Meter(lambda pair: {"value": 1.0}, discard=lambda: discarded.append(True))


def paired(source, clip, **wishes):
    source, clip = MediaFile.of(source), MediaFile.of(clip)
    return Pairing(source, probe(source), clip, align(source, probe(source), clip, probe(clip), **wishes))


@pytest.fixture(scope="module")
def pairings(tmp_path_factory):
    folder, pictures = tmp_path_factory.mktemp("shared"), list(panning(8))
    source, other = lossless(folder / "source.mkv", pictures), lossless(folder / "other.mkv", panning(8, seed=1))
    return [
        paired(source, coded(folder / "whole.mp4", pictures, 30)),
        paired(other, coded(folder / "of other.mp4", panning(8, seed=1), 30)),
        paired(source, coded(folder / "late.mp4", pictures[3:], 35), offset=3),
    ]


def test_each_order_gets_what_it_would_alone(pairings):
    names = ["psnr", "awsnr", "vmaf"], ["ssim"], ["awsnr", "ssim", "xpsnr"]
    orders = list(zip(pairings, map(look_up, names), [None, None, Settings(pixels_per_degree=30)], strict=True))
    done = []
    assert measure_pairings(orders, 2, done.append) == [measure_pairing(*order, threads=1) for order in orders]
    assert done == sorted(done)
    assert done[-1] == pytest.approx(1)


def test_a_lost_clip_or_source_fails_only_its_own_orders(pairings, tmp_path):
    gone = MediaFile(tmp_path / "gone.mp4", "gone.mp4")
    gone.path.write_bytes(b"no video")
    tried = [replace(pairings[0], clip=gone), replace(pairings[1], reference=gone), pairings[2]]
    found = measure_pairings([(each, look_up(["psnr"]), None) for each in tried])
    assert [isinstance(each, MediaError) for each in found] == [True, True, False]
    assert found[2].frames == 5


def test_meters_are_discarded_when_a_pass_is_stopped(pairings):
    def stop(done):
        raise KeyboardInterrupt

    metric = Metric("noting", "Noting", "", 1, f"{__name__}:noting_meter", "")
    with pytest.raises(KeyboardInterrupt):
        measure_pairings([(pairings[0], [metric], None), (pairings[2], [metric], None)], progress=stop)
    assert discarded == [True, True]
