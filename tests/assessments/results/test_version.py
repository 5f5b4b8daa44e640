"""Every report and export names the version that made it."""

import pytest

from metrics.version import MADE_BY


@pytest.mark.parametrize("name", ["report.html", "scores.csv", "votes.csv", "panel.csv", "sureal.json"])
def test_a_download_names_the_version(lab, opened, viewer, name):
    viewer(experiment := opened()).rate_all(3)
    assert MADE_BY in lab.get(f"{experiment.get_absolute_url()}report/{name}").text


@pytest.mark.parametrize("name", ["scores.csv", "votes.csv"])
def test_the_version_does_not_disturb_reading_a_table_back(lab, opened, viewer, cli, tmp_path, name):
    experiment = opened()
    for grade in (2, 3, 5):
        viewer(experiment).rate_all(grade)
    (tmp_path / name).write_bytes(lab.get(f"{experiment.get_absolute_url()}report/{name}").content)
    found = cli("analyse", tmp_path / name, "--interval", "half", "--json")
    assert [each["score"] for each in found["stimuli"]] == pytest.approx([10 / 3] * 4)
    assert not any(MADE_BY in each["name"] for each in found["stimuli"])
