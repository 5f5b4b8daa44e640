"""Clips that slip in time, place or colour. The true pairing is known from how each was made."""

from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from metrics.engine import measure, measure_clips
from metrics.media.convert import convert
from metrics.media.files import MediaError
from metrics.media.pairing import Alignment, DifferentFraming
from metrics.media.picture import Layout, Picture, to_frame
from testbed import edits
from testbed.material import YUV420, coded, lossless, panning

SOURCE = edits.synthetic(2, 60)


def true_psnr(shown):
    """Of each source frame against the one that is on screen at its time."""
    errors = [np.mean((SOURCE[frame].luma - SOURCE[each].luma.astype(float)) ** 2) for frame, each in shown]
    return np.mean([10 * np.log10(255**2 / each) if each else 60 for each in errors])


@pytest.fixture
def against(tmp_path):
    def measured(clip, source=SOURCE, fps=25, times=None, crf=0, **options):
        path = edits.write_untagged(tmp_path / "clip.mkv", clip, crf, Fraction(fps), times)
        return measure(lossless(tmp_path / "source.y4m", source), path, ["psnr"], **options)

    return measured


@pytest.mark.parametrize("has_gap_in_time", [True, False])
def test_a_lost_frame_is_scored_with_the_one_before_held(against, has_gap_in_time):
    kept = [each for each in range(60) if each not in (20, 41, 42, 43)]
    found = against([SOURCE[each] for each in kept], times=kept if has_gap_in_time else None)
    held = [(frame, max(each for each in kept if each <= frame)) for frame in range(60)]
    assert found.scores["psnr"] == pytest.approx(true_psnr(held))
    assert found.frames == 60
    assert found.alignment.losses == ((20, 1), (41, 3))
    assert not found.alignment.doubts
    assert Alignment.from_json(found.alignment.to_json()) == found.alignment


def test_a_freeze_earns_no_better_score(against):
    shown = [*range(25), *[24] * 10, *range(35, 50), *[49] * 10]
    found = against([SOURCE[each] for each in shown])
    assert found.scores["psnr"] == pytest.approx(true_psnr(enumerate(shown)))
    assert found.alignment.freezes == ((24, 10), (49, 10))
    assert against([SOURCE[0]] * 60).scores["psnr"] == pytest.approx(true_psnr((frame, 0) for frame in range(60)))


@pytest.mark.parametrize("phase", range(6))
def test_a_lower_rate_is_followed_in_any_phase(against, phase):
    kept = [each for each in range(60) if each % 6 != phase or each == 0]
    found = against([SOURCE[each] for each in kept], fps=Fraction(125, 6))
    shown = [kept[each] for each in found.alignment.partners]
    assert shown[:59] == [max(each for each in kept if each <= frame) for frame in range(59)]


def test_an_offset_of_many_seconds_is_found_in_a_long_source(against):
    long = list(panning(1500, (64, 48)))
    found = against(long[1210:1300], long, crf=24)
    assert (found.alignment.offset, found.frames, found.alignment.doubts) == (1210, 90, ())


def test_a_wrong_rate_tag_is_not_believed(against):
    assert against(SOURCE[:30], fps=50).scores["psnr"] == 60


def test_padding_is_cut_off_and_a_shift_moved_back(against):
    padded = against([edits._in_place(each, "padded", (0, 0), 1) for each in SOURCE])
    assert padded.scores["psnr"] == 60
    assert "padding was cut off" in padded.notes[0]
    shifted = against([edits._in_place(each, "shifted", (1, -2), 1) for each in SOURCE])
    assert shifted.scores["psnr"] == 60
    assert "1 pixel right and 2 pixels up" in shifted.notes[0]


def test_a_crop_is_refused_with_the_offer_of_the_common_area(against, cli, tmp_path):
    crop = [Picture((p.luma[20:100, 24:200], *(c[10:50, 12:100] for c in p.planes[1:])), YUV420) for p in SOURCE]
    with pytest.raises(DifferentFraming, match="can be scored on the 176×80"):
        against(crop)
    files = tmp_path / "source.y4m", tmp_path / "clip.mkv"
    with pytest.raises(SystemExit, match="--common-area"):
        cli("measure", *files)
    (found,) = cli("measure", *files, "--common-area", "--json")["clips"]
    assert found["scores"]["psnr"] == 60
    assert found["pairing"]["source_window"] == [24, 20, 176, 80]


def test_a_stream_that_changes_size_is_scaled_frame_by_frame(tmp_path):
    small = [convert(each, YUV420, (104, 60)) for each in SOURCE[30:]]
    parts = [edits.write_untagged(tmp_path / f"{n}.h264", each, 0) for n, each in enumerate((SOURCE[:30], small))]
    (tmp_path / "clip.h264").write_bytes(b"".join(each.read_bytes() for each in parts))
    whole = measure(lossless(tmp_path / "source.y4m", SOURCE), tmp_path / "clip.h264", ["psnr"])
    half = measure(lossless(tmp_path / "half.y4m", SOURCE[30:]), parts[1], ["psnr"])
    assert whole.results["psnr"].series["value"] == [60] * 30 + half.results["psnr"].series["value"]


def test_the_pictures_show_a_range_and_a_matrix_that_no_tag_gives(against):
    found = against([convert(each, replace(YUV420, full_range=True)) for each in SOURCE])
    assert found.scores["psnr"] == 60
    assert "though the tags do not" in found.notes[0]
    rgb = [convert(each, Layout("rgb", 8, full_range=True)) for each in SOURCE]
    found = against([convert(each, replace(YUV420, matrix="bt709")) for each in rgb])
    assert "BT.709 matrix to BT.601" in found.notes[0]
    assert found.scores["psnr"] > 45


def test_hdr_against_sdr_is_refused_by_name(tmp_path):
    with av.open(str(tmp_path / "source.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        stream.width, stream.height, stream.codec_context.color_trc = *SOURCE[0].size, 16
        for each in SOURCE[:5]:
            luma = (40 + 110 * (each.luma / 255) ** 0.6).astype(np.uint8)
            container.mux(stream.encode(to_frame(Picture((luma, *each.planes[1:]), YUV420))))
        container.mux(stream.encode(None))
    with pytest.raises(MediaError, match=r"its source is HDR \(PQ or HLG\) and it is SDR"):
        measure(tmp_path / "source.mkv", coded(tmp_path / "clip.mp4", SOURCE[:5], 20), ["psnr"])


def test_a_telecined_source_has_its_pulldown_removed(against):
    def woven(top, bottom):
        planes = [each.copy() for each in top.planes]
        for plane, other in zip(planes, bottom.planes, strict=True):
            plane[1::2] = other[1::2]
        return Picture(tuple(planes), YUV420)

    film = [convert(convert(each, YUV420, (104, 60)), YUV420, (208, 120)) for each in SOURCE[:40:2]]
    fields = [(0, 0), (1, 1), (1, 2), (2, 3), (3, 3)]
    video = [woven(film[start + a], film[start + b]) for start in range(0, 20, 4) for a, b in fields]
    found = against(film, video, fps=20)
    assert (found.scores["psnr"], found.frames) == (60, 20)
    assert "pulldown was removed" in found.notes[0]


def test_swapped_arguments_are_pointed_out(data, tmp_path):
    source = edits.real(data / "video/basketballpass.mkv", 10)
    files = lossless(tmp_path / "source.y4m", source), coded(tmp_path / "clip.mp4", source, 38)
    assert "not swapped" in " ".join(measure(*files[::-1], ["psnr"]).notes)
    assert not measure(*files, ["psnr"]).notes


def test_another_scene_is_doubted_and_never_called_corrected(against, cli, tmp_path):
    found = against(edits.synthetic(4, 50))
    assert found.alignment.doubts
    assert "corrected" not in " ".join(found.notes)
    assert cli("measure", tmp_path / "source.y4m", tmp_path / "clip.mkv", "--json")["clips"][0]["pairing"]["doubtful"]


def test_clips_measured_together_score_as_they_do_alone(tmp_path):
    source = lossless(tmp_path / "source.y4m", SOURCE)
    clips = [coded(tmp_path / f"{start}-{crf}.mp4", SOURCE[start:], crf) for start, crf in ((0, 20), (7, 30), (0, 40))]
    *together, absent = measure_clips(source, [*clips, tmp_path / "absent.mp4"])
    assert together == [measure(source, each) for each in clips]
    assert "no such file" in str(absent)


@pytest.mark.parametrize("scene", ["basketballpass.mkv", 0, 1])
def test_a_random_edit_gets_the_true_pairing_or_a_stated_doubt(request, tmp_path, scene):
    is_real = isinstance(scene, str)
    source = edits.real(request.getfixturevalue("data") / "video" / scene, 40) if is_real else edits.synthetic(scene)
    judged = [edits.judge(source, tmp_path, seed) for seed in range(20_000, 20_020)]
    assert [each for each in judged if each[1] == edits.WRONG] == []
    assert [each for each in judged if each[0].crf <= 36 and each[1] != edits.RIGHT] == []
