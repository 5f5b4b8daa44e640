"""Plug-ins through the commands: real workers, backups, and from `measure` to `analyse`."""

import json
import sqlite3
import zipfile
from contextlib import closing

import pytest

from testbed import material
from testbed.site import Site, wait_for
from tests.plugins import from_the_manual

MAE = from_the_manual('"mae"')
CRASH = 'crash = metric("crash", higher_is_better=True, version=1)(lambda a, b: os.abort())'


def rows(folder, query):
    with closing(sqlite3.connect(folder / "vqweb.sqlite3")) as database:
        return database.execute(query).fetchall()


def test_workers_run_them_and_a_backup_opens_without_them(plugins, run, data_dir, manifest, tmp_path, monkeypatch):
    plugins.write(MAE + CRASH)
    monkeypatch.chdir(tmp_path)  # the workers have another current folder
    named = {"VQWEB_PLUGINS": "mine.py:lost.py"}
    with Site(data_dir, settings=named) as site:
        run("add", *manifest, "--metrics", "psnr,mae,crash", **named)
        wait_for(lambda: not rows(data_dir, "SELECT 1 FROM assessments_job"), "the workers")
    assert site.log.read_text().count("lost.py could not be loaded") == 1
    counts = rows(data_dir, "SELECT metric, COUNT(*), COUNT(score) FROM assessments_measurement GROUP BY 1 ORDER BY 1")
    assert counts == [("crash", 4, 0), ("mae", 4, 4), ("psnr", 4, 4)]

    run("backup", backup := tmp_path / "site.zip")
    with zipfile.ZipFile(backup) as archive:
        assert json.loads(archive.read("manifest.json"))["rows"]["assessments.pluginrecord"] == 2
    elsewhere = {"VQWEB_DATA_DIR": str(tmp_path / "elsewhere")}
    run("restore", backup, **elsewhere)
    script = (
        "from assessments.models import Experiment; from assessments.results.loading import load_study;"
        "m = load_study(Experiment.objects.get())[0].metrics[-1]; print(m.label, m.higher_is_better, m.version)"
    )
    assert run("shell", "-v", "0", "-c", script, **elsewhere) == "Mean error False version 1\n"


@pytest.mark.parametrize("form", ["csv", "json"])
def test_lower_is_better_reaches_analyse_which_has_no_plug_in(plugins, cli, tmp_path, form):
    """The same error, with its sign and its direction both turned, must give the same BD-rate."""
    turned = 'turned = metric("turned", higher_is_better=True, version=1)(lambda a, b: -mean_error(a, b))'
    frames = list(material.panning(3))
    source, clips = material.lossless(tmp_path / "moss.y4m", frames), []
    for group, crfs in (("old", (20, 26, 32, 38)), ("new", (22, 28, 34, 40))):
        clips += [material.coded(tmp_path / f"moss_{group}_crf{crf}.mp4", frames, crf) for crf in crfs]
    options = "--plugin", plugins.write(MAE + turned), "--metrics", "mae,turned", f"--{form}"
    printed = cli("measure", source, *clips, *options)
    (table := tmp_path / f"table.{form}").write_text(printed if form == "csv" else json.dumps(printed))
    plugins.forget()
    found = {each["by"]: each for each in cli("analyse", table, "--anchor", "old", "--json")["codecs"]}
    assert found["mae"]["bd_rate"] == pytest.approx(found["turned"]["bd_rate"])
    assert found["mae"]["bd_quality"] == pytest.approx(-found["turned"]["bd_quality"])
    assert found["mae"]["bd_rate"] * found["mae"]["bd_quality"] > 0  # more bits go with more error
