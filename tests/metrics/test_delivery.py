"""What carries a clip to the browser holds the measured pixels, and nothing else."""

import struct
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.pairing import Pairing, align
from metrics.media.picture import Picture
from metrics.media.playback.delivery import write_copy
from metrics.media.playback.packed import packed
from metrics.media.read import probe, read_pictures
from metrics.media.write import write_video
from testbed import material

PACKED, STREAM = "video/x-vqweb-packed", "video/mp4"


def unpacked(content):
    """Written from docs/formats.md, a sample at a time."""
    width, height, count = struct.unpack_from("<3I", content, 8)
    wide, tall = -(-width // 16) * 16, -(-height // 16) * 16
    before, at = [np.zeros((1 + tall // by, wide // by), int) for by in (1, 2, 2)], 28
    for _ in range(count):
        end, at = at + 4 + struct.unpack_from("<I", content, at)[0], at + 4
        planes = [np.zeros_like(each) for each in before]
        for plane, was in zip(planes, before, strict=True):
            for top, left in np.ndindex(len(plane) // 8, plane.shape[1] // 4):
                mode, bits = divmod(content[at], 16)
                number, at = int.from_bytes(content[at + 1 : at + 1 + 4 * bits], "little"), at + 1 + 4 * bits
                for place in range(32):
                    y, x = 1 + 8 * top + place // 4, 4 * left + place % 4
                    guess = (plane[y - 1, x], was[y, x], plane[y - 1, x] + was[y, x] - was[y - 1, x])[mode]
                    plane[y, x] = (guess + (number >> place * bits) % 2**bits - 2**bits // 2) % 256
        assert at == end
        before = planes
        yield [plane[1 : 1 + -(-height // by), : -(-width // by)] for plane, by in zip(planes, (1, 2, 2), strict=True)]
    assert at == len(content)


def planes_of(made):
    if made.content_type == PACKED:
        return list(unpacked(made.path.read_bytes()))
    return [each.planes for each in read_pictures(MediaFile.of(made.path))]


def are_equal(frames, pictures):
    pairs = zip(frames, pictures, strict=True)
    return all(np.array_equal(a, b) for planes, each in pairs for a, b in zip(planes, each.planes, strict=True))


def copy_of(source, clip, profile="exact", mbps=20):
    source, clip = MediaFile.of(source), MediaFile.of(clip)
    pairing = Pairing(source, probe(source), clip, align(source, probe(source), clip, probe(clip)))
    return write_copy(pairing, profile, mbps, source.path.parent), pairing


@settings(max_examples=30)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 8), st.integers(0, 99))
def test_packed_frames_come_back_bit_for_bit(width, height, bits, seed):
    rng, sizes = np.random.default_rng(seed), material.YUV420.plane_sizes(width, height)
    grounds = [rng.integers(0, 256, size[::-1]) * (seed % 2) + 250 for size in sizes]
    pictures = [
        Picture(
            tuple((each + rng.integers(0, 2**bits, each.shape)).astype(np.uint8) for each in grounds), material.YUV420
        )
        for _ in range(3)
    ]
    assert are_equal(unpacked(b"".join(packed(pictures, 3, Fraction(25)))), pictures)


@pytest.fixture
def source(tmp_path):
    return material.lossless(tmp_path / "source.mkv", material.panning(12, (96, 64)), Fraction(30000, 1001))


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_plain_h264_is_sent_as_it_is_with_its_sources_rate_and_none_of_its_settings(source, suffix):
    clip = material.coded(source.with_name("clip" + suffix), read_pictures(MediaFile.of(source)), 31, 30)
    made, _ = copy_of(source, clip)
    assert (made.content_type, made.psnr) == (STREAM, None)
    assert are_equal(planes_of(made), read_pictures(MediaFile.of(clip)))
    assert b"crf=31" in clip.read_bytes() or suffix == ".ts"
    assert not any(word in made.path.read_bytes() for word in (b"crf", b"x264", b"Lavf"))
    assert probe(MediaFile.of(made.path)).fps == Fraction(30000, 1001)


@pytest.mark.parametrize("change", ["lossless", "smaller", "late", "asked"])
def test_any_other_clip_is_packed_as_it_was_measured(source, change):
    pictures, clip = list(read_pictures(MediaFile.of(source))), source.with_name("clip.mp4")
    if change == "smaller":
        pictures = [convert(each, each.layout, (48, 32)) for each in pictures]
    if change == "late":
        pictures = pictures[:1] * 2 + pictures
    options = {"qp": "0"} if change == "lossless" else None
    write_video(clip, pictures, Fraction(30000, 1001), "libx264", options)
    made, pairing = copy_of(source, clip, "packed" if change == "asked" else "exact")
    assert made.content_type == PACKED
    assert are_equal(planes_of(made), map(pairing.conform_clip, pairing.clip_pictures()))


def test_remote_delivery_keeps_under_its_ceiling_and_states_what_that_costs(tmp_path):
    rng = np.random.default_rng(0)
    noisy = [
        Picture((each.luma + rng.integers(0, 12, each.luma.shape, np.uint8), *each.planes[1:]), each.layout)
        for each in material.panning(50, (320, 192))
    ]
    source, costs = material.lossless(tmp_path / "source.mkv", noisy), []
    for mbps in (1, 4):
        made, _ = copy_of(source, source, "remote", mbps)
        assert 0.5 * mbps < probe(MediaFile.of(made.path)).kbps / 1000 <= mbps
        errors = [np.mean((a[0] - b.luma.astype(float)) ** 2) for a, b in zip(planes_of(made), noisy, strict=True)]
        assert made.psnr == pytest.approx(np.mean(10 * np.log10(255**2 / np.array(errors))))
        costs.append(made.psnr)
    assert costs[0] < costs[1] - 1


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_interlaced_video_is_shown_at_the_time_of_its_first_field(tmp_path, order):
    def bar(time):
        luma = np.full((32, 256), 16, np.uint8)
        luma[:, 12 * time + 8 : 12 * time + 16] = 235
        return luma

    first, chroma = int(order == "bff"), np.full((16, 128), 128, np.uint8)
    with (source := tmp_path / "source.y4m").open("wb") as file:
        file.write(f"YUV4MPEG2 W256 H32 F25:1 I{order[0]} C420\n".encode())
        for time in range(0, 16, 2):
            woven = bar(time + 1)
            woven[first::2] = bar(time)[first::2]
            file.write(b"FRAME\n" + woven.tobytes() + 2 * chroma.tobytes())
    shown = planes_of(copy_of(source, source)[0])
    assert [int(np.argmax(planes[0].mean(axis=0) > 180)) for planes in shown] == [8 + 24 * n for n in range(8)]
