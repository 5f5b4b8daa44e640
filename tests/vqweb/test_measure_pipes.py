"""A pipe must give what its file gives as stored."""

import json
import os
import subprocess
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from metrics import piped
from metrics.media.reading import pipes
from testbed.material import coded, lossless, panning
from testbed.site import VQWEB, environment

SOURCE = list(panning(14, (96, 64)))
FRAME_BYTES = 96 * 64 * 3 // 2
OPTIONS = ("--metrics", "psnr,ti,vmaf", "--json", "--per-frame")


def noisy(pictures):
    rng = np.random.default_rng(0)
    return [
        replace(each, planes=(each.luma + rng.integers(0, 6, each.luma.shape, np.uint8), *each.planes[1:]))
        for each in pictures
    ]


@pytest.fixture
def pipe(tmp_path, monkeypatch):
    """Gives a named pipe that these bytes come through, to be read three frames at a time."""
    monkeypatch.setattr(piped, "PART_BYTES", 1)

    def write(path, content):
        with suppress(BrokenPipeError):
            path.write_bytes(content)

    def make(content, name="pipe"):
        os.mkfifo(path := tmp_path / name)
        threading.Thread(target=write, args=(path, content), daemon=True).start()
        return path

    return make


@pytest.fixture
def source(tmp_path):
    return lossless(tmp_path / "source.y4m", SOURCE)


def assert_alike(through_pipe, of_file):
    for key in ("frames", "scores", "details", "per_frame", "source_frames", "pairing", "choices"):
        assert through_pipe[key] == of_file[key], key
    assert "compared as stored" in through_pipe["notes"][0]
    assert through_pipe["notes"][1:] == of_file["notes"]


@pytest.mark.parametrize("side", [0, 1], ids=["source", "clip"])
@pytest.mark.parametrize(
    ("lengths", "options"),
    [
        ((14, 14), ()),
        ((14, 8), ()),
        ((8, 14), ()),
        ((14, 2), ()),
        ((14, 10), ("--every", 3, "--frames", "2:", "--score-size", "64x48", "--pool", "min")),
        ((14, 14), ("--offset", 2)),
    ],
)
def test_a_pipe_gives_what_its_file_does(cli, pipe, tmp_path, side, lengths, options):
    files = [
        lossless(tmp_path / "a.y4m", SOURCE[: lengths[0]]),
        lossless(tmp_path / "b.y4m", noisy(SOURCE[: lengths[1]])),
    ]
    (wanted,) = cli("measure", *files, *OPTIONS, *options, "--as-stored")["clips"]
    files[side] = pipe(files[side].read_bytes())
    assert_alike(cli("measure", *files, *OPTIONS, *options)["clips"][0], wanted)


def test_a_slip_is_not_corrected_and_half_the_rate_is_followed(cli, pipe, source, tmp_path):
    for name, pictures, fps in (("late", SOURCE[3:], 25), ("half", SOURCE[::2], 12.5)):
        clip = lossless(tmp_path / f"{name}.y4m", noisy(pictures), fps)
        (wanted,) = cli("measure", source, clip, *OPTIONS, "--as-stored", "--decimate")["clips"]
        (found,) = cli("measure", source, pipe(clip.read_bytes(), name), *OPTIONS, "--decimate")["clips"]
        assert_alike(found, wanted)
        assert (found["scores"]["psnr"] > 30) == (name == "half")


def test_only_a_part_is_ever_on_the_disk(cli, pipe, source, monkeypatch):
    sizes, read = [], piped.read_pictures
    monkeypatch.setattr(piped, "read_pictures", lambda file: sizes.append(file.path.stat().st_size) or read(file))
    cli("measure", source, pipe(source.read_bytes()), "--metrics", "psnr")
    assert [size // FRAME_BYTES for size in sizes] == [3, 3, 3, 3, 2]


def test_raw_ten_bits_from_a_pipe(cli, pipe, source):
    samples = np.concatenate([plane.ravel() for picture in SOURCE for plane in picture.planes]).astype("<u2") * 4 + 3
    path = pipe(samples.tobytes())
    (found,) = cli("measure", source, path, "--raw", path, "96x64,yuv420p10le,25", *OPTIONS)["clips"]
    assert (found["name"], found["frames"], found["kbps"]) == ("pipe", 14, None)
    assert found["scores"]["psnr"] == pytest.approx(20 * np.log10(1023 / 3))


def test_one_program_may_feed_several_pipes_in_any_order(cli, source, tmp_path):
    clip, other = lossless(tmp_path / "clip.y4m", noisy(SOURCE)), coded(tmp_path / "other.mp4", SOURCE, 30)
    wanted = cli("measure", source, clip, other, *OPTIONS, "--as-stored")["clips"]
    paths = {tmp_path / "second": clip, tmp_path / "first": source}
    for path in paths:
        os.mkfifo(path)
    threading.Thread(target=lambda: [to.write_bytes(of.read_bytes()) for to, of in paths.items()], daemon=True).start()
    for found, file in zip(cli("measure", *reversed(paths), other, *OPTIONS)["clips"], wanted, strict=True):
        assert_alike(found, file)


@pytest.mark.parametrize("side", [0, 1], ids=["source", "clip"])
@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda whole: b"", (), "the pipe is empty"),
        (lambda whole: whole[:12], (), "header is cut short"),
        (lambda whole: whole[: whole.index(b"FRAME")], (), "and no frame"),
        (lambda whole: whole[:-1], (), "cut off in the middle of a frame, after 13 whole frames"),
        (lambda whole: whole[: -FRAME_BYTES - 3], (), "cut off in the middle of a frame, after 13 whole frames"),
        (lambda whole: whole + whole, (), "after 14 whole frames, the pipe holds something that is no Y4M frame"),
        (lambda whole: whole[20:], (), "does not hold Y4M"),
        (lambda whole: whole[20:], ("--size", "96x64"), "middle of a 96×64 yuv420p frame, after 14 whole frames"),
    ],
)
def test_a_bad_pipe_gives_its_cause_and_no_number(cli, pipe, source, capsys, side, change, options, cause):
    files = [source, source]
    files[side] = pipe(change(source.read_bytes()))
    with pytest.raises(SystemExit, match=f"pipe: .*{cause}"):
        cli("measure", *files, "--metrics", "psnr", *options)
    assert not capsys.readouterr().out


def test_a_copy_stops_before_the_disk_is_full(cli, pipe, source, monkeypatch):
    monkeypatch.setattr(pipes, "_KEPT_FREE", 10**18)
    with pytest.raises(SystemExit, match="no room for more of the pipe"):
        cli("measure", source, pipe(source.read_bytes()))


def test_what_a_pipe_cannot_do_is_refused(cli, source):
    for arguments, cause in (("-", "-"), "only once"), ((source, "-", "--as-found"), "--as-found needs files"):
        with pytest.raises(SystemExit, match=cause):
            cli("measure", *arguments)


def test_standard_input_is_named_and_finds_its_source(source, tmp_path):
    command = [*VQWEB, "measure", tmp_path, "-", "--name", "source_qp22", "--metrics", "psnr", "--json"]
    clip = [replace(each, planes=(each.luma + 2, *each.planes[1:])) for each in SOURCE]
    content = lossless(tmp_path / ".clip.y4m", clip).read_bytes()
    (found,) = json.loads(subprocess.check_output(command, input=content, env=environment(tmp_path / "data")))["clips"]
    assert (found["name"], found["source"], found["condition"]) == ("source_qp22", "source.y4m", "qp22")
    assert found["scores"]["psnr"] == pytest.approx(20 * np.log10(255 / 2))
