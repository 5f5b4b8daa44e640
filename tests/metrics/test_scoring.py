"""Scoring some of a clip's frames, against the full run and against files that were cut beforehand."""

from fractions import Fraction

import numpy as np
import pytest

from metrics.engine import measure, measure_clips
from metrics.marker.sender import embed
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Alignment
from metrics.media.picture import Picture
from metrics.media.read import read_pictures
from metrics.meter import Settings
from metrics.scoring import Scoring
from metrics.selection import select
from testbed.material import YUV420, coded, lossless, panning

LOOK_AROUND = ["vmaf", "vmaf_neg", "vmaf_v1", "xpsnr", "ti", "flicker"]
OTHERS = ["psnr", "psnr_hvs", "cambi", "rr_fine", "blur"]
FPS = 50  # at which XPSNR looks two frames back


@pytest.fixture(scope="module")
def pictures():
    """The pan's speed varies, so that a frame's motion tells which neighbours it was given."""
    pan = list(panning(40, (224, 216)))
    return [pan[at] for at in np.cumsum([0, 1, 3, 1, 2, 4, 1, 1, 3, 2, 1, 4, 2, 1, 3, 1])]


@pytest.fixture(scope="module")
def files(pictures, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scoring")
    return lossless(folder / "source.y4m", pictures, FPS), coded(folder / "clip.mp4", pictures, 32, FPS)


@pytest.fixture(scope="module")
def full(files):
    return measure(*files, LOOK_AROUND + OTHERS)


@pytest.mark.parametrize(
    ("chosen", "wanted"),
    [
        ({"every": 5}, [0, 5, 10, 15]),
        ({"frames": (6, 9)}, [6, 7, 8]),
        ({"frames": (1, 8), "every": 2}, [1, 3, 5, 7]),
        ({"frames": (7, None), "every": 6}, [7, 13]),
        ({"frames": (15, 99)}, [15]),
    ],
)
def test_a_scored_frame_has_the_value_that_it_has_in_the_full_run(files, full, chosen, wanted):
    found = measure(*files, LOOK_AROUND + OTHERS, **chosen)
    assert (found.frames, list(found.source_frames)) == (len(wanted), wanted)
    for name, result in found.results.items():
        assert result.series == {key: [each[at] for at in wanted] for key, each in full.results[name].series.items()}
        assert result.score is not None, name
    assert found.scores["vmaf"] == pytest.approx(np.mean(found.results["vmaf"].series["value"]))
    blur = found.results["blur"]
    assert blur.details["worst_frame"] == wanted[np.argmax(blur.series["value"])] + 1


def test_the_marker_is_read_in_the_scored_frames_alone(files, tmp_path):
    key = embed(MediaFile.of(files[0]), master := tmp_path / "master.mkv", codecs=[])
    clip = coded(tmp_path / "marked.mp4", read_pictures(MediaFile.of(master)), 20, FPS)
    every, some = (
        measure(master, clip, ["marker"], settings=Settings(marker_key=key), every=each).results["marker"]
        for each in (None, 3)
    )
    assert some.series["fdr"] == every.series["fdr"][::3]
    assert some.details["fdr"] == pytest.approx(np.mean(some.series["fdr"]))


def test_with_no_option_nothing_is_said_and_every_frame_is_scored(full):
    assert (full.choices, list(full.source_frames)) == ({}, list(range(16)))
    assert not any("--" in note for note in full.notes)


def test_a_late_clip_is_scored_on_the_same_source_frames_as_the_others(files, pictures, tmp_path):
    late = coded(tmp_path / "late.mp4", pictures[3:], 32, FPS)
    whole, sampled = measure_clips(files[0], [files[1], late], ["psnr", "vmaf"], every=4)
    assert [list(each.source_frames) for each in (whole, sampled)] == [[0, 4, 8, 12], [4, 8, 12]]
    for name, result in measure(files[0], late, ["psnr", "vmaf"]).results.items():
        assert sampled.results[name].series["value"] == result.series["value"][1::4]


def test_a_range_that_misses_a_clip_fails_that_clip_alone(files, pictures, tmp_path):
    short = coded(tmp_path / "short.mp4", pictures[:8], 32, FPS)
    whole, missed = measure_clips(files[0], [files[1], short], ["vmaf", "flicker"], frames=(10, 12))
    assert whole.frames == 2
    assert missed.cause.startswith("--frames 10:12 leaves nothing to score.")
    assert missed.cause.endswith("source frames 0 to 7.")
    with pytest.raises(MediaError, match="source frames 0 to 15"):
        measure(*files, ["vmaf", "xpsnr", "flicker"], frames=(16, None))


@pytest.mark.parametrize("kept", [range(0, 16, 2), range(1, 16, 2), range(0, 15, 3)])
def test_decimating_gives_what_a_source_decimated_beforehand_does(files, pictures, kept, tmp_path):
    rate, names = Fraction(FPS, kept.step), ["psnr", "vmaf", "xpsnr", "ti", "flicker"]
    source = lossless(tmp_path / "slow.y4m", [pictures[at] for at in kept], rate)
    clip = coded(tmp_path / "slow.mp4", [pictures[at] for at in kept], 28, rate)
    found = measure(files[0], clip, names, decimate=True)
    assert list(found.source_frames) == list(kept)
    assert found.results == measure(source, clip, names).results
    assert any("(--decimate)" in note for note in found.notes)
    some = measure(files[0], clip, ["vmaf"], decimate=True, frames=(2, 14), every=2)
    assert list(some.source_frames) == [at for at in kept if 2 <= at < 14][::2]
    assert some.results["vmaf"].series["value"] == [
        found.results["vmaf"].series["value"][kept.index(at)] for at in some.source_frames
    ]


def test_decimating_does_not_hide_a_lost_frame():
    halved = Alignment(YUV420, YUV420, 12, step=Fraction(1, 2), losses=((5, 3),))
    lossy = halved.with_partners(0, np.array([0, 0, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4]))
    assert select(lossy, Scoring(decimate=True)).source_frames == (0, 2, 4, 6, 8, 10)


def test_decimating_a_clip_at_its_sources_rate_changes_nothing_and_says_so(files, full):
    found = measure(*files, ["psnr"], decimate=True)
    assert found.results["psnr"] == full.results["psnr"]
    assert any("left no frame out" in note for note in found.notes)


def test_the_frames_chosen_are_those_of_a_slice_of_the_source():
    rng = np.random.default_rng(0)
    for offset, count, start, length, every in rng.integers((-5, 1, 0, 1, 1), (12, 30, 20, 30, 8), (500, 5)).tolist():
        paired = range(max(offset, 0), max(offset, 0) + count)
        chosen = select(Alignment(YUV420, YUV420, count, offset), Scoring(every, (start, start + length)))
        assert list(chosen.source_frames) == [at for at in range(start, start + length, every) if at in paired]


def test_the_minimum_is_the_worst_frames_value(tmp_path, cli):
    source = list(panning(4))
    errors = [1, 8, 2, 4]
    clip = [Picture((each.luma + by, *each.planes[1:]), YUV420) for each, by in zip(source, errors, strict=True)]
    files = lossless(tmp_path / "source.y4m", source), lossless(tmp_path / "clip.y4m", clip)
    found = measure(*files, ["psnr", "blur"], pool="min", as_stored=True)
    assert found.results["psnr"].details["min"] == pytest.approx(20 * np.log10(255 / 8))
    assert "min" not in found.results["blur"].details
    assert any(note.startswith("There is no minimum (--pool min) of blur.") for note in found.notes)
    printed = cli("measure", *files, "--metrics", "psnr", "--pool", "min", "--as-stored").split()
    assert {"psnr.min", "30.069"} <= set(printed)


def test_the_command_passes_each_option_on_and_states_it(files, cli):
    flags = "--every 4", "--frames 2:12", "--scaler lanczos", "--score-size 112x108", "--decimate", "--no-film-grain"
    (clip,) = cli("measure", *files, "--metrics", "psnr", "--json", *" ".join(flags).split())["clips"]
    chosen = {"every": 4, "scaler": "lanczos", "decimate": True, "no_film_grain": True}
    found = measure(*files, ["psnr"], frames=(2, 12), score_size=(112, 108), **chosen)
    assert (clip["frames"], clip["scores"]) == (3, found.scores)
    assert found.choices == chosen | {"frames": "2:12", "score_size": "112x108"}
    assert all(flag in " ".join(clip["notes"]) for flag in flags)


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ({"every": 0}, "whole number from 1"),
        ({"every": 2.5}, "whole number from 1"),
        ({"frames": (5, 5)}, "holds no frame"),
        ({"frames": (-3, None)}, "from 0"),
        ({"frames": "1:3"}, "a start and a stop"),
        ({"scaler": "best"}, "lanczos"),
        ({"score_size": (0, 100)}, "16 or more"),
        ({"score_size": (9000, 100)}, "past the limit"),
        ({"pool": "max"}, "harmonic_mean"),
    ],
)
def test_a_bad_keyword_is_refused_with_its_cause(files, chosen, cause):
    with pytest.raises(ValueError, match=cause):
        measure(*files, ["psnr"], **chosen)
