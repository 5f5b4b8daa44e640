"""Files that earlier releases wrote, a folder for each version. They are never rewritten, and must always open."""

import hashlib
import subprocess
from pathlib import Path

import numpy as np
from PIL import Image

from testbed.site import VQWEB, environment

FIRST = Path(__file__).parent / "1"


def test_a_key_still_reads_its_master_and_a_coding_of_it(cli):
    master, coded = (
        cli("marker", "detect", FIRST / name, "--key", FIRST / "key.json", "--json")
        for name in ("master.png", "coded.png")
    )
    assert master["fdr"] == 0
    assert (
        abs(
            coded["psnr"]
            - cli("measure", FIRST / "master.png", FIRST / "coded.png", "--json")["clips"][0]["scores"]["psnr"]
        )
        < 1.5
    )


def test_features_still_match_those_extracted_today(cli, tmp_path):
    for mode in ("parity", "fine"):
        cli("rr", "extract", FIRST / "master.png", tmp_path / "today.rr", "--mode", mode)
        assert "psnr_at_least" in cli("rr", "compare", FIRST / f"{mode}.rr", tmp_path / "today.rr", "--json")


def test_descriptions_still_decode(cli, tmp_path):
    cli("mdc", "--decode", *FIRST.glob("*.mdc"), "--out", tmp_path)
    error = np.asarray(Image.open(tmp_path / "decoded.png"), float) - np.asarray(Image.open(FIRST / "master.png"))
    assert error.std() < 4 / 12**0.5 * 1.1  # the noise of a quantiser with Q = 4


def test_a_backup_still_restores(tmp_path):
    """Its two votes are simulated."""

    def run(*arguments):
        return subprocess.check_output([*VQWEB, *arguments], env=environment(tmp_path), text=True)

    run("restore", FIRST / "backup.zip")
    script = (
        "from assessments import models as m; print(sorted(m.Vote.objects.values_list('value', 'trial__clip__file')))"
    )
    clip = hashlib.sha256((FIRST / "coded.png").read_bytes()).hexdigest()
    assert run("shell", "-v", "0", "-c", script).strip() == str([(3.0, clip), (4.0, clip)])
    assert (tmp_path / "media" / clip[:2] / clip).exists()
