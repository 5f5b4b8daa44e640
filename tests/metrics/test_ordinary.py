"""An ordinary pair gets the plain number, and a correction must earn its place. True values come from NumPy."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Pairing
from metrics.media.pairing.scans import rescanned
from metrics.media.picture import Picture, to_frame
from metrics.media.playback.shown import display_notes
from metrics.media.read import probe, read_pictures
from metrics.media.reading.video import first_field
from testbed import edits, encodes, footage
from testbed.material import YUV420, coded, lossless, panning

SCENE = edits.synthetic(2, 40)
STOCK = [list(panning(12, (208, 120), seed)) for seed in (1, 2)]


def decoded(path):
    return list(read_pictures(MediaFile.of(path)))


def psnr(sources, clips):
    errors = [np.mean((a.luma - b.luma.astype(float)) ** 2) for a, b in zip(sources, clips, strict=True)]
    return np.mean([min(60, 10 * np.log10(255**2 / each)) if each else 60 for each in errors])


def with_luma(picture, luma):
    return Picture((np.rint(luma).clip(0, 255).astype(np.uint8), *picture.planes[1:]), picture.layout)


@pytest.fixture
def files(tmp_path):
    def written(clip, source=SCENE, crf=20, times=None):
        path = edits.write_untagged(tmp_path / "clip.mkv", clip, crf, times=times)
        return lossless(tmp_path / "source.y4m", source), path

    return written


def test_no_aligned_encode_is_altered(tmp_path):
    """The quick form of the benchmark's second half. Pictures this small suffer more, so more are doubted."""
    outcomes = Counter()
    for seed, scene in enumerate(footage.SCENES):
        studio = footage.Studio(STOCK, (208, 120), 32, np.random.default_rng(seed))
        outcomes.update(encodes.judge(each)[0] for each in encodes.encodes(scene, studio, tmp_path))
    assert outcomes[encodes.ALTERED] == 0
    assert outcomes[encodes.PLAIN] >= 42


def test_a_fade_through_black_is_scored_on_every_frame(files):
    opacities = np.clip(np.minimum(np.arange(60) - 8, 51 - np.arange(60)) / 15, 0, 1)
    fade = [with_luma(SCENE[0], 16 + each * (SCENE[0].luma - 16.0)) for each in opacities]
    source, clip = files(fade, fade, crf=23)
    found = measure(source, clip, ["psnr"])
    assert (found.frames, found.notes) == (60, ())
    assert found.scores["psnr"] == pytest.approx(psnr(fade, decoded(clip)))


def test_a_denoiser_that_holds_a_slow_scene_back_is_not_taken_for_a_delay(files):
    waves = [110 + 60 * np.sin(np.arange(208) / 40 + frame / 100) + np.zeros((120, 1)) for frame in range(50)]
    held = [waves[0]]
    for wave in waves[1:]:
        held.append(held[-1] + 0.2 * (wave - held[-1]))
    source, clip = ([with_luma(SCENE[0], each) for each in lumas] for lumas in (waves, held))
    found = measure(*files(clip, source, crf=12), ["psnr"])
    assert (found.frames, found.alignment.corrections) == (50, ())


@pytest.mark.parametrize(("contrast", "saturation"), [(1, 1.15), (1.15, 1), (0.86, 1), (1.1, 1.1)])
def test_a_grading_is_not_taken_for_a_change_of_range(files, contrast, saturation):
    def graded(picture):
        factors = (contrast, saturation, saturation)
        planes = (128 + by * (plane - 128.0) for plane, by in zip(picture.planes, factors, strict=True))
        return Picture(tuple(np.rint(each).clip(0, 255).astype(np.uint8) for each in planes), YUV420)

    source, clip = files([graded(each) for each in SCENE])
    found = measure(source, clip, ["psnr"])
    assert found.scores["psnr"] == pytest.approx(psnr(SCENE, decoded(clip)))
    assert found.notes == ()


def test_contrast_on_grey_titles_is_only_doubted(files):
    titles = [with_luma(each, np.where(each.luma > 150, 235, 16)) for each in SCENE[:10]]
    titles = [Picture((each.luma, *[np.full((60, 104), 128, np.uint8)] * 2), YUV420) for each in titles]
    source, clip = files([with_luma(each, 128 + 1.16 * (each.luma - 128.0)) for each in titles], titles)
    found = measure(source, clip, ["psnr"])
    assert found.scores["psnr"] == pytest.approx(psnr(titles, decoded(clip)))
    assert "may be in full range" in found.alignment.doubts[0]


def test_a_correction_states_what_it_bought_and_can_be_turned_off(files, cli):
    source, clip = files(SCENE[3:])
    plain, corrected = psnr(SCENE[:37], decoded(clip)), psnr(SCENE[3:], decoded(clip))
    (found,) = cli("measure", source, clip, "--json", "--strict")["clips"]
    assert found["scores"]["psnr"] == pytest.approx(corrected)
    assert found["pairing"]["corrections"] == ["time"]
    assert f"So corrected, its PSNR is {corrected:.1f} dB ({plain:.1f} dB as stored)." in found["notes"]
    (found,) = cli("measure", source, clip, "--json", "--as-stored")["clips"]
    assert found["scores"]["psnr"] == pytest.approx(plain)
    assert found["pairing"]["corrections"] == []


def test_as_stored_corrects_neither_place_nor_range(files):
    full = replace(YUV420, full_range=True)
    source, clip = files(
        [convert(edits._in_place(each, "shifted", (2, 0), 1), full) for each in SCENE[:10]], SCENE[:10]
    )
    assert measure(source, clip, ["psnr"]).alignment.corrections == ("place", "range")
    found = measure(source, clip, ["psnr"], as_stored=True)
    assert found.scores["psnr"] == pytest.approx(psnr(SCENE[:10], decoded(clip)))


def test_in_doubt_the_plain_pairing_stands_and_the_other_can_be_had(files, cli):
    """Noise drowns most of what the offset would gain."""
    slow = [with_luma(SCENE[0], 0.8 * SCENE[0].luma + 0.2 * each.luma) for each in SCENE]
    rng = np.random.default_rng(0)
    source, clip = files([with_luma(each, each.luma + rng.normal(0, 16, (120, 208))) for each in slow[2:]], slow, crf=0)
    (found,) = cli("measure", source, clip, "--json")["clips"]
    assert found["scores"]["psnr"] == pytest.approx(psnr(slow[:38], decoded(clip)))
    (doubt,) = found["pairing"]["doubts"]
    assert "may start 2 frames into its source" in doubt
    assert "--as-found" in doubt
    with pytest.raises(SystemExit, match=r"clip\.mkv is in doubt"):
        cli("measure", source, clip, "--strict")
    (found,) = cli("measure", source, clip, "--json", "--as-found", "--strict")["clips"]
    assert found["scores"]["psnr"] == pytest.approx(psnr(slow[2:], decoded(clip)))


@pytest.mark.parametrize("as_stored", [False, True])
def test_true_time_stamps_stand_where_little_moves(files, as_stored):
    rng = np.random.default_rng(1)
    call = [with_luma(each, each.luma + rng.normal(0, 2, (120, 208))) for each in edits.synthetic(1, 60)]
    kept = [frame for frame in range(60) if frame * 5 % 31 >= 4 or frame == 0]
    source, clip = files([call[each] for each in kept], call, crf=27, times=kept)
    found, frames = measure(source, clip, ["psnr"], as_stored=as_stored), decoded(clip)
    on_screen = [frames[np.searchsorted(kept, frame, "right") - 1] for frame in range(60)]
    assert found.scores["psnr"] == pytest.approx(psnr(call, on_screen))
    assert f"{60 - len(kept)} frames are lost" in " ".join(found.notes)
    assert "mean rate" not in " ".join(found.notes)


def test_duplicates_that_were_dropped_are_no_losses(files):
    shows = np.repeat(np.arange(12), [1, 5, 2, 1, 6, 1, 1, 3, 4, 2, 1, 1])
    firsts = np.flatnonzero(np.diff(shows, prepend=-1)).tolist()
    found = measure(*files(SCENE[:12], [SCENE[each] for each in shows], crf=0, times=firsts), ["psnr"])
    assert (found.scores["psnr"], found.frames, found.alignment.losses) == (60, 28, ())
    assert "The clip leaves out 16 frames where the picture hardly changes." in found.notes


def test_only_a_source_of_uneven_frames_is_said_to_be_shown_at_its_mean_rate(files):
    even, uneven = map(MediaFile.of, files(SCENE[:6], SCENE[:8], times=[0, 1, 2, 5, 6, 7]))
    for source, clip in ((even, uneven), (uneven, even)):
        pairing = Pairing(source, probe(source), clip, measure(source, clip, ["psnr"]).alignment)
        assert ("mean rate" in " ".join(display_notes(pairing))) == (source is uneven)


def test_a_sharpened_clip_is_not_called_swapped_however_large(tmp_path):
    source = coded(tmp_path / "source.mp4", SCENE[:10], 22)
    sharpened = encodes.filtered(decoded(source), "sharpened", 0.5)
    assert measure(source, lossless(tmp_path / "clip.y4m", sharpened), ["psnr"]).notes == ()


def write_with(path, pictures, fps, codec="libx264", options=None, **tags):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=fps, options=options or {})
        stream.width, stream.height = pictures[0].size
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for each in pictures:
            container.mux(stream.encode(to_frame(each)))
        container.mux(stream.encode(None))
    return path


def test_25i_against_50p_is_compared_field_by_field(tmp_path):
    def woven(top, bottom):
        planes = [each.copy() for each in top.planes]
        for plane, other in zip(planes, bottom.planes, strict=True):
            plane[1::2] = other[1::2]
        return Picture(tuple(planes), YUV420)

    frames = list(map(woven, SCENE[:20:2], SCENE[1:20:2]))
    interlaced = write_with(tmp_path / "25i.mp4", frames, 25, options={"crf": "8", "x264-params": "tff=1"})
    fields = list(rescanned(decoded(interlaced), f"bwdif {first_field(MediaFile.of(interlaced))} fields"))
    progressive = coded(tmp_path / "50p.mp4", fields, 22, Fraction(50))
    for pair in ((interlaced, progressive), (progressive, interlaced)):
        found = measure(*pair, ["psnr"])
        assert (found.frames, found.alignment.doubts) == (20, ())
        assert found.scores["psnr"] == pytest.approx(psnr(fields, decoded(progressive)))
        assert "field by field" in " ".join(found.notes)


def test_pq_against_hlg_is_refused_by_name(tmp_path):
    pq, hlg = (write_with(tmp_path / f"{code}.mp4", SCENE[:3], 25, color_trc=code) for code in (16, 18))
    with pytest.raises(MediaError, match="it has the HLG transfer curve and its source PQ"):
        measure(pq, hlg, ["psnr"])
    assert measure(pq, pq, ["psnr"]).scores["psnr"] == 60
