"""Files as people have them."""

import struct
import zlib
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile, RawFormat
from metrics.media.picture import Layout, Picture, to_frame
from metrics.media.read import inspect, probe, read_frame, read_pictures
from metrics.media.reading.raw import RawFormatNeeded, format_in_name
from metrics.media.write import write_lossless, write_video
from testbed.material import YUV420, coded, lossless, panning, texture

PICTURES = list(panning(12))
EXACT = {"qp": "0", "preset": "ultrafast"}


def planes(path):
    return [[plane.tolist() for plane in each.planes] for each in read_pictures(MediaFile.of(path))]


def raw(path, pictures):
    path.write_bytes(b"".join(plane.tobytes() for each in pictures for plane in each.planes))
    return path


@pytest.mark.parametrize(
    "name", ["a.mp4", "a.mov", "a.mkv", "a.avi", "a.ts", "a.webm", "試験 видео: 100%.mkv", "-a.mp4"]
)
@pytest.mark.parametrize(("fps", "start"), [(Fraction(25), 0), (Fraction(30000, 1001), 900)])
def test_the_same_frames_score_as_identical_in_any_container_and_time_base(tmp_path, name, fps, start):
    with av.open(f"file:{tmp_path / name}", "w") as container:
        is_webm = name.endswith("webm")
        stream = container.add_stream(
            "libvpx-vp9" if is_webm else "libx264", fps, {"lossless": "1"} if is_webm else EXACT
        )
        stream.width, stream.height = PICTURES[0].size
        for index, picture in enumerate(PICTURES):
            frame = to_frame(picture)
            frame.pts, frame.time_base = index + (0 if name.endswith("avi") else start), 1 / fps
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    found = measure(lossless(tmp_path / "source.y4m", PICTURES), tmp_path / name, ["psnr", "ssim"])
    assert (found.frames, found.scores) == (12, {"psnr": 60, "ssim": 1})


@pytest.mark.parametrize("size", [(64, 48), (63, 47)])
@pytest.mark.parametrize(
    "layout",
    [
        YUV420,
        replace(YUV420, full_range=True),
        Layout("yuv", 10, 1, 0),
        Layout("yuv", 12, 0, 0, matrix="bt709"),
        Layout("yuv", 16, 1, 1),
        Layout("gray", 8, full_range=True),
        Layout("rgb", 8, full_range=True),
        Layout("rgb", 10, full_range=True),
    ],
    ids=lambda layout: layout.pix_fmt,
)
def test_every_depth_and_sampling_is_written_and_read_without_loss(tmp_path, layout, size):
    rng = np.random.default_rng(0)
    picture = Picture(
        tuple(rng.integers(0, layout.peak, each[::-1], layout.dtype) for each in layout.plane_sizes(*size)), layout
    )
    write_lossless(tmp_path / "a.mkv", [picture] * 2, Fraction(25))
    assert planes(tmp_path / "a.mkv") == [[plane.tolist() for plane in picture.planes]] * 2
    assert probe(MediaFile.of(tmp_path / "a.mkv")).layout == layout


def test_a_sound_track_is_passed_over(data):
    info = probe(MediaFile.of(data / "video/bigbuckbunny.mp4"))
    assert (info.size, info.frames, info.fps) == ((1280, 720), 132, 25)


def test_a_rotation_flag_is_obeyed(tmp_path):
    path = tmp_path / "turned.mp4"
    write_video(path, PICTURES, Fraction(25), "libx264", EXACT)
    content = bytearray(path.read_bytes())
    matrix = content.index(b"tkhd") + 44
    content[matrix : matrix + 20] = struct.pack(
        ">5i", 0, 65536, 0, -65536, 0
    )  # a quarter turn clockwise (ISO 14496-12)
    path.write_bytes(content)
    assert planes(path)[0][0] == np.rot90(PICTURES[0].luma, -1).tolist()
    assert "rotation flag" in probe(MediaFile.of(path)).notes[0]


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tiff", ".webp", ".jp2"])
@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA"])
def test_stills_in_each_format_and_mode(tmp_path, suffix, mode):
    image = Image.fromarray(np.dstack([texture(45, 33, seed) for seed in range(3)])).convert(mode)
    image.convert("RGB").save(tmp_path / "source.png")
    (image.convert("RGB") if (suffix, mode) == (".jp2", "P") else image).save(tmp_path / f"clip{suffix}", lossless=True)
    assert measure(tmp_path / "source.png", tmp_path / f"clip{suffix}", ["psnr", "psnr_color"]).scores == {
        "psnr": 60,
        "psnr_color": 60,
    }


@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 3)])
def test_sixteen_bit_stills_keep_every_bit(tmp_path, shape):
    pixels = np.random.default_rng(0).integers(0, 65535, shape, np.uint16)
    write_lossless(tmp_path / "a.png", [Picture.from_array(pixels)], None)
    assert np.array_equal(np.dstack(planes(tmp_path / "a.png")[0]).squeeze(), pixels)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("BasketballPass_416x240_50.yuv", RawFormat((416, 240), None, Fraction(50))),
        ("src_576x324.yuv420p10le.yuv", RawFormat((576, 324), "yuv420p10le")),
        ("Tango_3840x2160_59.94fps_10bit_422.yuv", RawFormat((3840, 2160), "yuv422p10le", Fraction(60000, 1001))),
        ("foreman_cif.yuv", RawFormat((352, 288))),
        ("clip_1920x1080_37.yuv", RawFormat((1920, 1080))),
    ],
)
def test_a_raw_files_name_is_read(name, expected):
    assert format_in_name(name) == expected


def test_raw_files_are_checked_against_their_bytes(tmp_path):
    source = lossless(tmp_path / "source.y4m", PICTURES)
    assert measure(source, raw(tmp_path / "a_160x96_25fps_420.yuv", PICTURES), ["psnr"]).scores == {"psnr": 60}
    deep = [convert(each, replace(YUV420, bits=10)) for each in PICTURES]
    for name, pictures, cause in (
        ("a.yuv", PICTURES, "gives no size"),
        ("a_160x100.yuv", PICTURES, "not a whole number"),
        ("a_160x96.yuv", deep, "10- or 12-bit samples"),
        ("a_160x96_10bit.yuv", PICTURES, "too large"),
    ):
        with pytest.raises(RawFormatNeeded, match=cause):
            probe(MediaFile.of(raw(tmp_path / name, pictures)))


@pytest.mark.parametrize(
    "suffix", [".mp4", ".mov", ".mkv", ".avi", ".ts", ".y4m", ".png", ".jpg", ".jp2", ".bmp", ".webp", ".tiff"]
)
@pytest.mark.parametrize("kept", [0.05, 0.6, 0.95])
def test_a_file_that_is_cut_short_is_named_with_the_cause(tmp_path, suffix, kept):
    path = tmp_path / f"cut{suffix}"
    if suffix in (".mp4", ".mov", ".mkv", ".avi", ".ts"):
        coded(path, PICTURES, 10)
    elif suffix == ".y4m":
        lossless(path, PICTURES)
    else:
        Image.fromarray(texture(160, 96)).save(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept) | 1])
    with pytest.raises(MediaError, match=rf"^cut\{suffix}: .*cut short"):
        inspect(MediaFile.of(path))


@pytest.mark.parametrize("name", ["list.m3u8", "list.mp4", "list.ffconcat"])
@pytest.mark.parametrize(
    "text",
    ["#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nreal.ts\n#EXT-X-ENDLIST\n", "ffconcat version 1.0\nfile real.ts\n"],
)
def test_a_playlist_does_not_open_the_file_that_it_names(tmp_path, name, text):
    coded(tmp_path / "real.ts", PICTURES, 20)
    (tmp_path / name).write_text(text)
    with pytest.raises(MediaError, match="it is a playlist"):
        probe(MediaFile.of(tmp_path / name))


def test_pictures_past_8k_are_refused_from_their_headers(tmp_path):
    (tmp_path / "big.y4m").write_bytes(b"YUV4MPEG2 W9000 H5000 F25:1 C420\nFRAME\n" + bytes(1000))
    Image.new("L", (8, 8)).save(tmp_path / "big.png")
    png = bytearray((tmp_path / "big.png").read_bytes())
    png[16:24] = struct.pack(">II", 9000, 5000)
    png[29:33] = zlib.crc32(png[12:29]).to_bytes(4)
    (tmp_path / "big.png").write_bytes(png)
    (tmp_path / "big_9000x5000.yuv").write_bytes(bytes(10))
    for name in ("big.y4m", "big.png", "big_9000x5000.yuv"):
        with pytest.raises(MediaError, match="limit of 8K"):
            probe(MediaFile.of(tmp_path / name))


def test_a_clip_past_the_length_limit_is_refused(tmp_path):
    with (tmp_path / "long_16x16.yuv").open("wb") as sparse:
        sparse.truncate(384 * 216_001)
    with pytest.raises(MediaError, match="more than 216,000 frames"):
        probe(MediaFile.of(tmp_path / "long_16x16.yuv"))


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"g": "10", "x264-params": "open-gop=1"}),
        ("a.mkv", "libx264", {"g": "10"}),
        ("a.ts", "mpeg2video", {"g": "9", "bf": "2"}),
        ("a.avi", "mpeg4", {"g": "9", "bf": "2"}),
        ("a.y4m", "rawvideo", {}),
    ],
)
def test_a_frame_found_by_seeking_is_the_one_found_by_counting(tmp_path, name, codec, options):
    write_video(tmp_path / name, panning(35), Fraction(30000, 1001), codec, options)
    file = MediaFile.of(tmp_path / name)
    info = inspect(file)[0]
    assert [read_frame(file, info, index).luma.tolist() for index in range(35)] == [
        each[0] for each in planes(file.path)
    ]
