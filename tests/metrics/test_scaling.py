"""The choice of scaler and size, against files that FFmpeg's scale filter has scaled beforehand."""

from dataclasses import replace
from fractions import Fraction

import av
import pytest

from metrics.engine import measure, measure_clips
from metrics.media.convert import SCALERS, convert
from metrics.media.picture import from_frame, to_frame
from testbed.material import YUV420, lossless, panning

METRICS = ["psnr", "psnr_cb", "awsnr"]


def by_ffmpeg(pictures, size, scaler):
    for picture in pictures:
        graph, (width, height) = av.filter.Graph(), picture.size
        inlet = graph.add_buffer(width=width, height=height, format=picture.layout.pix_fmt, time_base=Fraction(1, 25))
        scale = graph.add("scale", "{}:{}:flags={}+accurate_rnd+bitexact".format(*size, scaler))
        graph.link_nodes(inlet, scale, graph.add("buffersink")).configure()
        graph.vpush(to_frame(picture))
        yield from_frame(graph.vpull(), picture.layout)


def halved(bits=8):
    source = [convert(each, replace(YUV420, bits=bits)) for each in panning(2, (192, 128))]
    return source, list(by_ffmpeg(source, (96, 64), "bilinear"))


def written(folder, name, *both):
    return [lossless(folder / f"{name} {place}.y4m", pictures) for place, pictures in enumerate(both)]


@pytest.mark.parametrize("scaler", SCALERS)
def test_each_scaler_is_ffmpegs(tmp_path, scaler):
    source, clip = halved()
    found = measure(*written(tmp_path, "own", source, clip), METRICS, scaler=scaler)
    scaled = written(tmp_path, "scaled", source, by_ffmpeg(clip, (192, 128), scaler))
    assert found.results == measure(*scaled, METRICS, as_stored=True).results
    assert found.notes == (f"Scored at 192×128 (--scaler {scaler}). The {scaler} scaler took the clip from 96×64.",)


@pytest.mark.parametrize(("size", "bits"), [((96, 64), 8), ((144, 96), 10), ((256, 144), 8)])
def test_both_are_scaled_once_to_the_size_that_is_given(tmp_path, size, bits):
    both = halved(bits)
    found = measure(*written(tmp_path, "own", *both), METRICS, score_size=size, scaler="lanczos")
    scaled = written(tmp_path, "scaled", *(by_ffmpeg(each, size, "lanczos") for each in both))
    assert found.results == measure(*scaled, METRICS, as_stored=True).results
    assert "the source from 192×128" in found.notes[0]
    assert "bicubic" not in " ".join(found.notes)


def test_clips_that_share_a_scaled_source_get_what_each_would_alone(tmp_path):
    pictures, clip = halved()
    source, *clips = written(tmp_path, "own", pictures, clip, by_ffmpeg(pictures, (144, 96), "area"))
    together = measure_clips(source, clips, METRICS, score_size=(120, 80))
    assert together == [measure(source, each, METRICS, score_size=(120, 80)) for each in clips]
