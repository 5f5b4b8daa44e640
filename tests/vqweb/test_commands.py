"""The commands that need no site."""

import json
import subprocess
import sys

import pytest
from PIL import Image

from testbed.material import texture


def test_they_write_no_state(run, made, manifest, tmp_path):
    Image.fromarray(texture(48, 40)).save(tmp_path / "a.png")
    measured = json.loads(run("measure", made / "sources/moss.mkv", made / "clips/moss_crf24.mp4", "--json"))["clips"][
        0
    ]
    assert (measured["name"], measured["frames"], list(measured["scores"])) == (
        "moss_crf24.mp4",
        10,
        ["psnr", "ssim", "awsnr"],
    )
    assert "moss_crf24.mp4" in run("analyse", tmp_path / "votes.csv", "--html", tmp_path / "report.html")
    assert "d2" in run("mdc", tmp_path / "a.png", "--sweep", tmp_path / "sweep.html")
    assert (tmp_path / "sweep.html").read_text().count("<figure") == 3
    assert "Observers" in (tmp_path / "report.html").read_text()
    assert not (tmp_path / "data").exists()


def test_the_library_loads_no_django():
    script = "import sys, metrics.engine, metrics.marker.sender, metrics.mdc.cases; print('django' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_commands_that_need_no_table_do_not_load_pandas(run):
    modules = ", ".join(f"vqweb.commands.{name}" for name in ("measure", "serve", "worker", "marker", "rr", "mdc"))
    assert (
        run("shell", "-v", "0", "-c", f"import sys, vqweb.urls, {modules}; print('pandas' in sys.modules)") == "False\n"
    )


@pytest.mark.parametrize(
    "command",
    [
        ("measure", "{}", "{}"),
        ("analyse", "{}"),
        ("mdc", "{}"),
        ("rr", "extract", "{}", "{}.rr"),
        ("rr", "compare", "{}", "{}"),
        ("marker", "detect", "{}", "--key", "{}"),
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("content", [None, b"", bytes(range(256)) * 9], ids=["absent", "empty", "junk"])
def test_bad_input_gets_one_line_that_names_the_file(cli, tmp_path, command, content):
    if content is not None:
        (tmp_path / "input.dat").write_bytes(content)
    with pytest.raises(SystemExit, match=r"^vqweb \w+: \S*input\.dat: [^\n]+$"):
        cli(*(each.format(tmp_path / "input.dat") for each in command))


def test_one_bad_clip_does_not_stop_the_others(cli, made, tmp_path, capsys):
    with pytest.raises(SystemExit, match=r"gone\.mp4: there is no such file"):
        cli("measure", made / "sources/moss.mkv", tmp_path / "gone.mp4", made / "clips/moss_crf24.mp4")
    assert "moss_crf24.mp4" in capsys.readouterr().out


def test_a_malformed_setting_is_refused(run):
    assert "VQWEB_JOB_HOURS must be a whole number" in run("worker", fails=True, VQWEB_JOB_HOURS="soon")
    assert "VQWEB_S3_ACCESS_KEY must be set" in run("worker", fails=True, VQWEB_S3_BUCKET="clips")
