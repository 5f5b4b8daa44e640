"""Files that the release b2e26c5 wrote, from seeded pictures. They are never rewritten, and must always open."""

import json
import subprocess
import zipfile
from pathlib import Path

import numpy as np

from metrics.live.batches import features_of, read_batch, unpacked
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from testbed.site import VQWEB, environment
from tests.metrics import test_delivery

SECOND = Path(__file__).parent / "2"


def test_a_key_of_version_2_still_reads_its_master_and_a_coding_of_it(cli):
    assert json.loads((SECOND / "key.json").read_text())["version"] == 2
    master, coded = (
        cli("marker", "detect", SECOND / name, "--key", SECOND / "key.json", "--json")
        for name in ("master.mkv", "coded.mp4")
    )
    true = cli("measure", SECOND / "master.mkv", SECOND / "coded.mp4", "--json")["clips"][0]["scores"]["psnr"]
    assert master["fdr"] == 0
    assert abs(coded["psnr"] - true) < 1.5


def test_packed_frames_still_hold_their_pictures():
    frames = test_delivery.unpacked((SECOND / "frames.vqpf").read_bytes())
    assert test_delivery.are_equal(frames, read_pictures(MediaFile.of(SECOND / "frames.y4m")))


def test_a_batch_still_matches_what_a_probe_would_send_today():
    batch = read_batch((SECOND / "batch.json").read_bytes())
    today = [features_of(each, batch.size) for each in read_pictures(MediaFile.of(SECOND / "watched.mp4"))]
    assert np.array_equal(unpacked(batch.content), today)


def test_a_backup_still_restores_with_every_vote_and_number(tmp_path):
    """Its votes are simulated."""

    def run(*arguments):
        return subprocess.check_output([*VQWEB, *arguments], env=environment(tmp_path), text=True)

    def held(table, *columns):
        with zipfile.ZipFile(SECOND / "backup.zip") as archive:
            rows = map(json.loads, archive.read(f"rows/assessments.{table}.jsonl").splitlines())
        return sorted([row[column] for column in columns] for row in rows)

    run("restore", SECOND / "backup.zip")
    script = (
        "import json; from assessments.models import Measurement, Vote; print(json.dumps(["
        "sorted(Vote.objects.values_list('trial', 'value')), "
        "sorted(Measurement.objects.values_list('clip', 'score'))]))"
    )
    votes, scores = json.loads(run("shell", "-v", "0", "-c", script))
    assert len(votes) == 24
    assert votes == held("vote", "trial_id", "value")
    assert scores == held("measurement", "clip_id", "score")
