"""The second release's backup, restored and measured again by this one. Its votes are simulated.

"Corrected" has a fade through black that the release paired falsely, and a clip that does start late. The other three
were made by the first release and measured again by the second: "Adopted" whole, "Mixed" with one job failed, and
"Overwritten" likewise and then once more.
"""

from pathlib import Path

import numpy as np
import pytest
from django.contrib.auth.models import User

from assessments.material import findings, storage
from assessments.models import Experiment
from assessments.operations.backup import restore_backup, write_backup
from metrics.media.read import read_pictures
from tests.assessments.material.test_generations import Owner

BACKUP = Path(__file__).parents[2] / "formats" / "2" / "backup.zip"
FIRST = {"moss_gap.mp4": 33.66, "moss_lossy.mp4": 22.65, "moss_plain.mp4": 35.40}
SECOND = {"moss_gap.mp4": 37.13, "moss_lossy.mp4": 35.18, "moss_plain.mp4": 35.40}


@pytest.fixture
def owners(sign_in):
    restore_backup(BACKUP)
    client = sign_in("lab")
    Experiment.objects.update(owner=client.user)
    return {each.name: Owner(client, each) for each in Experiment.objects.all()}


def psnr(owner):
    return {clip: round(score, 2) for (clip, _), score in owner.numbers().items()}


def test_the_fade_is_found_false_and_the_late_clip_is_not(owners):
    owner = owners["Corrected"]
    assert findings.corrected_earlier(owner.experiment) == ["fade_plain.mp4", "moss_late.mp4"]
    assert psnr(owner)["fade_plain.mp4"] == 60
    owner.measure_again()
    owner.use(2)
    assert [(each.name, each.votes) for each in findings.findings(owner.experiment)] == [("fade_plain.mp4", 2)]
    fade = owner.experiment.clips.get(name="fade_plain.mp4")
    with storage.local_media(fade.source) as source, storage.local_media(fade) as clip:
        pairs = zip(read_pictures(source), read_pictures(clip), strict=True)
        errors = np.array([np.mean((a.luma.astype(float) - b.luma) ** 2) for a, b in pairs])
    plain = np.minimum(60, 10 * np.log10(255**2 / np.maximum(errors, 1e-9))).mean()
    assert psnr(owner)["fade_plain.mp4"] == pytest.approx(plain, abs=0.01)


def test_what_the_release_exchanged_is_sorted_into_generations_and_told_truly(owners, tmp_path):
    adopted, mixed, overwritten = (owners[name] for name in ("Adopted", "Mixed", "Overwritten"))
    mixture = SECOND | {"moss_gap.mp4": FIRST["moss_gap.mp4"]}
    assert [psnr(each) for each in (adopted, mixed, overwritten)] == [SECOND, mixture, mixture]
    assert ["are mixed" in each.read("report/") for each in (adopted, mixed, overwritten)] == [False, True, True]
    assert ["overwrote" in each.read("report/") for each in (adopted, mixed, overwritten)] == [False, False, True]
    assert "moss_lossy.mp4 (2 votes)" in adopted.read()
    assert adopted.experiment.clips.get(name="moss_gap.mp4").other_numbers["is_earlier"]
    assert "out of date" in mixed.use(2)  # it was never finished
    mixed.measure_again()
    mixed.use(4)
    assert "are mixed" not in mixed.read("report/")

    write_backup(tmp_path / "again.zip")
    Experiment.objects.all().delete()
    User.objects.all().delete()
    restore_backup(tmp_path / "again.zip")
    adopted.client.force_login(User.objects.get())
    for owner in (adopted, mixed, overwritten):
        owner.use(1)
    assert [psnr(each) for each in (adopted, mixed, overwritten)] == [FIRST, FIRST, {"moss_gap.mp4": 33.66}]
    mixed.use(3)
    assert psnr(mixed) == mixture
