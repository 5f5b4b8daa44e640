"""The estimators' 90 % intervals."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from metrics.conditions.steps import Step
from metrics.marker import calibration, sender
from metrics.marker.key import Curve, Key
from metrics.media.files import MediaFile
from metrics.media.read import probe, read_pictures
from metrics.media.write import write_video
from metrics.psnr import psnr
from metrics.reduced_reference.comparing import compare
from metrics.reduced_reference.features import extract, plan_for
from metrics.reduced_reference.files import Features, pack
from testbed import edits
from testbed.material import lossless, panning


@pytest.mark.parametrize("mode", ["parity", "fine"])
@pytest.mark.parametrize("is_still", [True, False])
def test_reduced_references_interval_holds_whether_or_not_frames_repeat_their_errors(mode, is_still):
    (picture,), rng, held = panning(1, (384, 216)), np.random.default_rng(1), []
    plan = plan_for(mode, picture.size, None)

    def features(frames):
        return Features("", plan, Fraction(25), pack((extract(each, plan, i) for i, each in enumerate(frames)), plan))

    sent = features([picture] * 4)
    for _ in range(150):
        lumas = (
            np.rint(picture.luma + rng.normal(0, 5, picture.luma.shape)).clip(0, 255).astype(np.uint8)
            for _ in range(1 if is_still else 4)
        )
        frames = [replace(picture, planes=(each, *picture.planes[1:])) for each in lumas] * (4 if is_still else 1)
        low, high = compare(sent, features(frames), 0).psnr.interval
        held.append(low <= np.mean([psnr(picture.luma, each.luma) for each in frames]) <= high)
    assert 0.83 <= np.mean(held) <= 0.97


def test_a_new_key_allows_for_the_picture_types_and_an_old_one_does_not(tmp_path, cli, data):
    source, master = (
        lossless(tmp_path / "source.y4m", edits.real(data / "video/city.mkv", 10, 352)),
        tmp_path / "master.y4m",
    )
    key, found = sender.embed(MediaFile.of(source), master, codecs=["mpeg2"]), {}
    for types, options in {"IPB": {"bf": "2"}, "IP": {"bf": "0"}, "I": {"g": "1"}}.items():
        write_video(
            clip := tmp_path / "clip.mkv",
            read_pictures(MediaFile.of(master)),
            Fraction(25),
            "mpeg2video",
            options | {"qmin": "5", "qmax": "5"},
        )
        assert probe(MediaFile.of(clip)).picture_types == types
    for version in (1, 2):
        (tmp_path / "key.json").write_text(replace(key, version=version).text())
        found[version] = cli("marker", "detect", clip, "--key", tmp_path / "key.json", "--json")
    true, (low, high) = sender.wear(MediaFile.of(master), MediaFile.of(clip), key)[1], found[2]["psnr_interval"]
    assert low < true < high
    assert abs(found[2]["psnr"] - true) < abs(found[1]["psnr"] - true)


def test_the_demo_uses_no_rung_of_a_keys_curve():
    from assessments.operations import demo

    key = Key((64, 64), "8x8", 4, 100, 1, curves=tuple(Curve(each, ()) for each in sender.LADDERS))
    assert calibration.is_a_rung((Step("mpeg2", 4),), key)
    assert not calibration.is_a_rung((Step("mpeg2", 4),) * 2, key)
    assert not any(calibration.is_a_rung((step,), key) for step in demo._VIDEO | demo._STILLS)
