"""VP9, AV1 and HEVC clips are sent as they are only where that leaves nothing to the decoder's choice."""

import zlib
from dataclasses import replace
from fractions import Fraction

import av
import pytest
from av.bitstream import BitStreamFilterContext

from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Picture
from metrics.media.playback.proved_streams import repacked
from metrics.media.read import probe
from testbed import material, streams
from tests.metrics.test_delivery import PACKED, copy_of

RATE, FRAMES = Fraction(30000, 1001), 24


def decoded(path):
    """By FFmpeg alone, with none of vqweb's reading."""
    with av.open(path) as container:
        return [frame.to_ndarray().tobytes() for frame in container.decode(video=0)]


def source_and_pictures(folder, size=(100, 68), **tags):
    """HEVC codes this size larger, and crops it."""
    layout = replace(material.YUV420, **tags)
    pictures = [Picture(each.planes, layout) for each in material.panning(FRAMES, size)]
    return material.lossless(folder / "source.mkv", pictures, RATE), pictures


@pytest.mark.parametrize(
    "name", ["vp9.webm", "vp9.mp4", "vp9.ivf", "av1.mp4", "av1.mkv", "hevc.mp4", "hevc.mkv", "hevc.ts"]
)
def test_a_plain_stream_keeps_its_pictures_and_takes_its_sources_rate(tmp_path, name):
    (source, pictures), codec = source_and_pictures(tmp_path), name.split(".")[0]
    clip = streams.coded(tmp_path / name, pictures, codec, 30)
    made, _ = copy_of(source, clip)
    assert (made.content_type, made.psnr) == (f"video/x-vqweb-{codec}", None)
    wanted, content = decoded(clip), made.path.read_bytes()
    assert decoded(made.path) == wanted
    assert probe(MediaFile.of(made.path)).fps == RATE
    assert {"vp9": b"vp09", "av1": b"av01", "hevc": b"hvc1"}[codec] in content
    assert not any(word in content for word in (b"x265", b"crf", b"Lav", b"libvpx", b"svt"))
    assert [(each["frame"], each["sum"]) for each in made.sample_sums] == [
        (index, zlib.crc32(wanted[index])) for index in (0, 8, 22, 23)
    ]
    packed = copy_of(source, clip, "packed")[0].path.read_bytes()
    assert b"".join(repacked(made.path, FRAMES, RATE, 2)) == packed
    assert made.packed_size == len(packed)


@pytest.mark.parametrize("codec", streams.ENCODERS)
def test_an_untagged_stream_takes_its_sources_colours(tmp_path, codec):
    source, pictures = source_and_pictures(tmp_path, matrix="bt709")
    clip = streams.coded(tmp_path / "clip.mkv", pictures, codec, colorspace="unknown")
    made, _ = copy_of(source, clip)
    with av.open(made.path) as container:
        frame = next(container.decode(video=0))
    assert (frame.colorspace, frame.color_range, frame.color_primaries, frame.color_trc) == (1, 1, 1, 13)


@pytest.mark.parametrize("change", ["grain", "ten bits", "4:4:4", "odd", "smaller", "late"])
def test_any_other_is_packed(tmp_path, change):
    source, pictures = source_and_pictures(tmp_path, (101, 67) if change == "odd" else (100, 68))
    layout = replace(
        pictures[0].layout, **{"ten bits": {"bits": 10}, "4:4:4": {"shift_x": 0, "shift_y": 0}}.get(change, {})
    )
    pictures = [convert(each, layout, (50, 34) if change == "smaller" else each.size) for each in pictures]
    if change == "late":
        pictures = pictures[:1] * 2 + pictures
    if change == "grain":
        clip = streams.coded(tmp_path / "clip.mkv", pictures, "av1", **{"svtav1-params": "film-grain=20"})
    else:
        clip = streams.coded(tmp_path / "clip.mkv", pictures, "av1" if change == "ten bits" else "vp9")
    assert copy_of(source, clip)[0].content_type == PACKED


def test_remote_delivery_stays_h264(tmp_path):
    source, pictures = source_and_pictures(tmp_path)
    made, _ = copy_of(source, streams.coded(tmp_path / "clip.mkv", pictures, "vp9"), "remote")
    assert probe(MediaFile.of(made.path)).codec == "h264"


def test_vp9_keeps_its_hidden_frames(tmp_path):
    source, pictures = source_and_pictures(tmp_path)
    clip = streams.coded(
        tmp_path / "clip.webm", pictures, "vp9", deadline="realtime", b="200000", crf="-1", **{"cpu-used": "5"}
    )
    made, _ = copy_of(source, clip)
    with av.open(made.path) as container:
        splitter = BitStreamFilterContext("vp9_superframe_split", container.streams.video[0])
        assert sum(len(splitter.filter(packet)) for packet in container.demux() if packet.size) > FRAMES
    assert decoded(made.path) == decoded(clip)


def test_a_stream_that_its_container_turns_is_packed(tmp_path):
    _, pictures = source_and_pictures(tmp_path)
    upright, clip = streams.coded(tmp_path / "upright.mp4", pictures, "vp9"), tmp_path / "clip.mp4"
    with av.open(upright) as container, av.open(clip, "w") as out:
        track = out.add_stream_from_template(container.streams.video[0])
        track.set_display_rotation(180)
        for packet in (each for each in container.demux() if each.size):
            packet.stream = track
            out.mux(packet)
    assert copy_of(clip, clip)[0].content_type == PACKED
