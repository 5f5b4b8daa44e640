"""HDR on the site: the setting for sources with no tag, and the word on metrics that are made for SDR."""

import numpy as np
import pytest

from assessments.jobs.running import work_through
from assessments.material import findings, generations
from testbed import experiments
from tests.assessments.material.test_generations import Owner
from tests.metrics.hdr_pairs import CLIP, SOURCE
from tests.metrics.test_hdr import AS_HLG, AS_PQ, PQ, write

WORDS = "Made for SDR, but given HDR: PSNR."


@pytest.fixture
def owner_of(lab, tmp_path):
    def prepared(source_tags, clip_tags, clip=CLIP):
        for kind, name, codes, tags in (("sources", "sun", SOURCE, source_tags), ("clips", "sun_a", clip, clip_tags)):
            (tmp_path / kind).mkdir()
            write(tmp_path / kind / name, codes, tags)
        work_through(draft := experiments.draft(tmp_path, owner=lab.user, metrics=["psnr", "delta_e_itp"]))
        return Owner(lab, draft)

    return prepared


def clip_page(owner):
    return owner.read(f"clips/{owner.experiment.clips.get(is_reference=False).pk}/")


def test_tagged_hdr_is_measured_and_said_once_on_each_page(owner_of):
    owner = owner_of(PQ, PQ)
    assert owner.numbers()["sun_a.mkv", "delta_e_itp"] == pytest.approx(AS_PQ[2], rel=1e-5)
    assert clip_page(owner).count(WORDS) == 1
    assert owner.read().count(f"1 clip is HDR: sun_a.mkv. {WORDS}") == 1
    assert not generations.is_outdated(owner.experiment)
    owner.set(metrics=["delta_e_itp"])
    assert "Made for SDR" not in clip_page(owner)
    assert findings.warnings(owner.experiment) == []


def test_the_setting_gives_a_y4m_source_its_curve(owner_of):
    owner = owner_of({}, {})
    before = owner.numbers()
    assert before["sun_a.y4m", "delta_e_itp"] is None
    assert "choose the transfer curve in the settings" in clip_page(owner)
    assert WORDS not in clip_page(owner)
    for transfer, values in (("PQ", AS_PQ), ("HLG", AS_HLG)):
        owner.set(transfer=transfer)
        work_through(owner.experiment)
        assert owner.numbers()["sun_a.y4m", "delta_e_itp"] == pytest.approx(values[2], rel=1e-5)
        assert f"the {transfer} curve (as asked)" in clip_page(owner)
    assert owner.numbers()["sun_a.y4m", "psnr"] == before["sun_a.y4m", "psnr"]
    assert WORDS in clip_page(owner)


def test_a_clip_refused_for_a_missing_tag_is_measured_once_the_curve_is_stated(owner_of):
    owner = owner_of({}, PQ, np.array([CLIP[0] + 60, *CLIP[1:]]))
    assert "choose the transfer curve in the settings and retry" in clip_page(owner)
    owner.set(transfer="PQ")
    owner.client.post(f"{owner.experiment.get_absolute_url()}jobs/retry/")
    work_through(owner.experiment)
    assert owner.numbers()["sun_a.mkv", "delta_e_itp"] > AS_PQ[2]
