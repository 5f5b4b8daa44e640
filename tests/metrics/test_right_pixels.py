"""Formats in which the wrong track, or too few bits, are easily read."""

import json
import struct
import zipfile
import zlib

import av
import numpy as np
import pytest
from PIL import Image

from metrics.engine import measure
from metrics.media.convert import convert, to_rgb8
from metrics.media.files import MediaError, MediaFile
from metrics.media.picture import Layout, to_frame
from metrics.media.read import probe, read_pictures
from testbed.material import YUV420, lossless, panning

PICTURES = list(panning(6, (176, 144)))
GREY = np.random.default_rng(0).integers(0, 4096, (8, 16), np.uint16)


def read(path):
    return list(read_pictures(MediaFile.of(path)))


def encoded(path, codec, pix_fmt="yuv420p", pictures=PICTURES, form=None, **options):
    with av.open(str(path), "w", format=form) as container:
        stream = container.add_stream(codec, rate=25, options=options)
        stream.width, stream.height, stream.pix_fmt, stream.bit_rate = *pictures[0].size, pix_fmt, 4_000_000
        for each in pictures:
            container.mux(stream.encode(to_frame(each)))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt", "form"),
    [
        ("a.mjpeg", "mjpeg", "yuvj420p", "mjpeg"),
        ("a.h263", "h263", "yuv420p", "h263"),
        ("a.m4v", "mpeg4", "yuv420p", "m4v"),
        ("a.wmv", "wmv2", "yuv420p", "asf"),
        ("a.ogv", "libvpx", "yuv420p", "ogg"),
        ("a.gif", "gif", "rgb8", "gif"),
        ("a.png", "apng", "rgb24", "apng"),
    ],
)
def test_less_usual_video_is_read_whole(tmp_path, name, codec, pix_fmt, form):
    clip = encoded(tmp_path / name, codec, pix_fmt, form=form)
    found = measure(lossless(tmp_path / "source.y4m", PICTURES), clip, ["psnr"])
    assert found.frames == 6
    assert found.scores["psnr"] > 24


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_poster_track_is_passed_over(tmp_path, name):
    with av.open(str(tmp_path / name), "w") as container:
        tracks = [container.add_stream("libx264", rate=25, options={"qp": "0"}) for _ in range(2)]
        poster = [convert(PICTURES[3], YUV420, (352, 288))]
        for stream, pictures in zip(tracks, (poster, PICTURES), strict=True):
            stream.width, stream.height = pictures[0].size
        for stream, pictures in zip(tracks, (poster, PICTURES), strict=True):
            for frame in [*map(to_frame, pictures), None]:
                container.mux(stream.encode(frame))
    assert np.array_equal([each.luma for each in read(tmp_path / name)], [each.luma for each in PICTURES])


def test_a_deep_avif_keeps_its_bits(tmp_path):
    deep = convert(PICTURES[0], Layout("yuv", 10, 1, 1))
    path = encoded(tmp_path / "a.avif", "libsvtav1", "yuv420p10le", [deep], "avif")
    with av.open(str(path)) as container:
        decoded = next(container.decode(video=0)).to_ndarray(format="yuv420p10le")
    info = probe(MediaFile.of(path))
    assert (info.layout.bits, info.is_still) == (10, True)
    assert np.array_equal(read(path)[0].luma, decoded[:144])


def tiff(path, data, bits, photometric):
    tags = {256: 16, 257: 8, 258: bits, 259: 1, 262: photometric, 273: 8, 277: 1, 278: 8, 279: len(data)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + len(data)) + data + struct.pack("<H", 9) + entries + bytes(4))
    return read(path)[0]


def test_a_tiff_has_its_own_depth_and_polarity(tmp_path):
    twelve = tiff(tmp_path / "a.tif", bytes.fromhex("".join(f"{each:03x}" for each in GREY.ravel())), 12, 1)
    assert twelve.layout.bits == 12
    assert np.array_equal(twelve.luma, GREY)
    assert np.array_equal(tiff(tmp_path / "b.tif", GREY.astype("<u2").tobytes(), 16, 0).luma, 65535 - GREY)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_deep_pngs_colour_key_is_laid_on_grey(tmp_path, channels):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    rows = GREY.repeat(channels, 1).astype(">u2")
    parts = {
        b"IHDR": struct.pack(">IIBBBBB", 16, 8, 16, channels - 1, 0, 0, 0),
        b"tRNS": rows[0, :channels].tobytes(),
        b"IDAT": zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)),
        b"IEND": b"",
    }
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in parts.items()))
    assert np.array_equal(read(tmp_path / "a.png")[0].planes[0], np.where(GREY[0, 0] == GREY, 32768, GREY))


def test_jpeg_xl_is_read(tmp_path):
    import pillow_jxl  # noqa: F401

    Image.fromarray(pixels := to_rgb8(PICTURES[0])).save(tmp_path / "a.jxl", lossless=True)
    assert np.array_equal(np.dstack(read(tmp_path / "a.jxl")[0].planes), pixels)


@pytest.mark.parametrize("bits", [8, 10])
def test_heic_is_read_at_its_depth(tmp_path, bits):
    import pillow_heif

    values = PICTURES[0].luma.astype(np.uint16) << 8 if bits > 8 else PICTURES[0].luma
    made = pillow_heif.from_bytes("RGB;16" if bits > 8 else "RGB", (176, 144), np.dstack([values] * 3).tobytes())
    made.save(tmp_path / "a.heic", quality=-1, chroma=444)
    (picture,) = read(tmp_path / "a.heic")
    assert picture.layout.bits == bits
    assert np.abs((picture.luma >> bits - 8) - PICTURES[0].luma.astype(int)).max() <= 1


def test_numbered_pictures_are_a_video_in_the_order_of_their_numbers(tmp_path):
    (folder := tmp_path / "frames").mkdir()
    with zipfile.ZipFile(tmp_path / "frames.zip", "w") as archive:
        for number, each in enumerate(PICTURES, 7):
            Image.fromarray(each.luma).save(path := folder / f"f{number}.png")
            archive.write(path, f"inner/{path.name}")
    for given in (folder, folder / "f%d.png", tmp_path / "frames.zip"):
        assert np.array_equal([each.luma for each in read(given)], [each.luma for each in PICTURES])
        assert probe(MediaFile.of(given)).frames == 6


def test_a_refusal_names_the_format_and_json_is_printed_all_the_same(cli, capsys, tmp_path):
    (clip := tmp_path / "a.exr").write_bytes(b"v/1\x01" + bytes(500))
    with pytest.raises(MediaError, match="an OpenEXR picture"):
        probe(MediaFile.of(clip))
    for reference in (lossless(tmp_path / "source.y4m", PICTURES), clip):
        with pytest.raises(SystemExit):
            cli("measure", reference, clip, "--json")
        printed = json.loads(capsys.readouterr().out)
        assert printed["clips"] == []
        assert "OpenEXR" in printed["failed"][0]["error"]
