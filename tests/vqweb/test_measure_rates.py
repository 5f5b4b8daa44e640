"""A bit rate rests on a stated frame rate, and on the video's own bytes."""

import os
import threading
from fractions import Fraction

import av
import pytest

from metrics.media.write import write_video
from testbed.material import panning

FRAMES, OPTIONS = 6, ("--metrics", "psnr", "--json")


@pytest.fixture(scope="module")
def material(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rates")
    for name in ("c.mp4", "c.mkv"):
        write_video(folder / name, list(panning(FRAMES, (96, 64), 0)), Fraction(30), "libx264", {}, threads=1)
    with av.open(folder / "c.mp4") as container:
        frames = list(container.decode())
    samples = [frame.to_ndarray().tobytes() for frame in frames]
    for name, rate in {"s.y4m": b"F30:1", "at25.y4m": b"F25:1", "unknown.y4m": b"F0:0"}.items():
        header = b"YUV4MPEG2 W96 H64 " + rate + b" Ip C420mpeg2\n"
        (folder / name).write_bytes(header + b"".join(b"FRAME\n" + each for each in samples))
    (folder / "r_96x64.yuv").write_bytes(b"".join(samples))
    (folder / "s.bin").write_bytes(bytes(1000))
    for number, frame in enumerate(frames):
        frame.to_image().save(folder / f"f{number}.png")
    for name, timing in {"timed.265": 1, "bare.265": 0}.items():
        with av.open(folder / name, "w", format="hevc") as container:
            options = {"x265-params": f"log-level=0:vui-timing-info={timing}"}
            stream = container.add_stream("libx265", 50, options=options, width=96, height=64)
            for each in frames:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(each.to_ndarray(), format="yuv420p")))
            container.mux(stream.encode())
    return folder


@pytest.fixture
def measure(cli, material, monkeypatch):
    monkeypatch.chdir(material)
    return lambda *arguments: cli("measure", *arguments, *OPTIONS)["clips"][0]


@pytest.mark.parametrize(
    ("arguments", "fps", "is_borrowed"),
    [
        ("r_96x64.yuv --bitstream * s.bin", 30, True),
        ("r_96x64.yuv --bitstream * s.bin --fps 60", 60, False),
        ("unknown.y4m --bitstream * s.bin", 30, True),
        ("f%d.png --bitstream * s.bin", 30, True),
        ("at25.y4m --bitstream * s.bin", 25, False),
        ("at25.y4m --bitstream * bare.265", 30, True),
        ("at25.y4m --bitstream * bare.265 --fps 60", 60, False),
        ("bare.265", 30, True),
        ("bare.265 --raw bare.265 60", 60, False),
        ("timed.265", 50, False),
    ],
)
def test_the_rate_is_the_clips_or_else_the_sources(measure, material, arguments, fps, is_borrowed):
    found = measure("s.y4m", *arguments.split())
    stream = next(each for each in arguments.split() if each.endswith((".bin", ".265")))
    assert found["kbps"] == pytest.approx((material / stream).stat().st_size * 8 / 1000 * fps / FRAMES)
    assert (found["fps"], "its source's 30 frames/s" in " ".join(found["notes"])) == (fps, is_borrowed)


def test_a_raw_pipe_takes_its_sources_rate(measure, material, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(material / "r_96x64.yuv").read_bytes()], daemon=True).start()
    assert measure("s.y4m", pipe, "--size", "96x64", "--bitstream", pipe, "s.bin")["kbps"] == pytest.approx(40)


def test_with_no_stated_rate_there_is_only_bpp(measure):
    found = measure("r_96x64.yuv", "bare.265")
    assert (found["fps"], found["kbps"], found["bpp"]) == (None, None, found["bytes"] * 8 / (96 * 64 * FRAMES))
    assert "Give --fps" in found["notes"][-1]


@pytest.mark.parametrize("name", ["c.mp4", "c.mkv"])
def test_a_bitstreams_container_is_not_counted(measure, name):
    with av.open(name) as container:
        packets = sum(each.size for each in container.demux())
    assert measure("s.y4m", "s.y4m", "--bitstream", "*", name)["bytes"] == measure("s.y4m", name)["bytes"] == packets


def test_packets_are_counted_even_in_an_unknown_codec(measure, tmp_path):
    header = b"DKIF\0\0\x20\0ZZ99\x60\0\x40\0" + b"".join(each.to_bytes(4, "little") for each in (30, 1, FRAMES, 0))
    packets = ((100).to_bytes(4, "little") + time.to_bytes(8, "little") + bytes(100) for time in range(FRAMES))
    (stream := tmp_path / "new.ivf").write_bytes(header + b"".join(packets))
    assert measure("s.y4m", "s.y4m", "--bitstream", "*", stream)["bytes"] == 100 * FRAMES
    assert "whole length" in measure("s.y4m", "s.y4m", "--bitstream", "*", "s.bin")["notes"][-1]
