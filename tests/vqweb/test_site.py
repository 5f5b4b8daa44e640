"""The commands that run a site, each as a real process."""

import json
import signal
import sqlite3
import subprocess
import sys
import urllib.request
import zipfile
from contextlib import closing

import boto3
import pytest
from moto.server import ThreadedMotoServer

from testbed import servers
from testbed.site import Site, descendants, free_port, wait_for

PAGES = """
import hashlib, json
from django.contrib.auth.models import User
from django.test import Client
from assessments.models import Experiment, Job
client = Client(SERVER_NAME="localhost")
client.force_login(user := User.objects.get_or_create(username="lab")[0])
Experiment.objects.update(owner=user)
experiment = Experiment.objects.earliest("pk")
base, clip = experiment.get_absolute_url(), experiment.clips.last()
found = {name: client.get(f"{base}report/{name}").text for name in ("scores.csv", "votes.csv", "correlation.csv")}
found["report"] = hashlib.sha256(client.get(f"{base}report/report.html").content).hexdigest()
found["part"] = client.get(f"{clip.get_absolute_url()}file", headers={"Range": "bytes=4-7"}).getvalue().decode()
found["made"], found["jobs"] = str(experiment.created_at), list(Job.objects.values_list("error", flat=True))
print(json.dumps(found))
"""


@pytest.fixture
def pages(run):
    return lambda **settings: json.loads(run("shell", "-v", "0", "-c", PAGES, **settings))


def health(site):
    with urllib.request.urlopen(f"{site.address}/health") as response:
        return json.load(response)["status"]


def errors_of_failed_jobs(data_dir):
    with closing(sqlite3.connect(data_dir / "vqweb.sqlite3")) as database:
        return str(database.execute("SELECT error FROM assessments_job WHERE state = 'failed'").fetchall())


def living(pids):
    listing = subprocess.run(
        ["ps", "-o", "stat=", "-p", ",".join(map(str, pids))], capture_output=True, text=True, check=False
    )
    return [state for state in listing.stdout.split() if not state.startswith("Z")]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_serve_leaves_no_process_behind_and_keeps_its_secret(tmp_path, how):
    site = Site(tmp_path)
    site.start()
    wait_for(lambda: health(site) == "ok", "the workers")
    children, secret = descendants(site.process.pid), (tmp_path / "secret-key").read_text()
    assert f"{site.address}/first-account/" in site.log.read_text()
    assert len(children) >= 4
    site.stop(how)
    wait_for(lambda: not living(children), "every process to end")
    with site:
        assert (tmp_path / "secret-key").read_text() == secret


def test_the_live_pictures_and_their_real_votes_give_the_known_report(run, pages, data, data_dir, tmp_path):
    lines = (data / "live/scores.csv").read_text().splitlines()
    (tmp_path / "jp2k.csv").write_text("\n".join(line for line in lines if ",jp2k," in line or line == lines[0]))
    folders = ("--clips", data / "live/clips", "--sources", data / "live/sources")
    run(
        "add",
        tmp_path / "jp2k.csv",
        "--name",
        "LIVE",
        *folders,
        "--votes",
        data / "live/jp2k_votes.csv",
        "--scale",
        "1:100",
        "--metrics",
        "psnr,ssim",
        "--wait",
    )
    found = pages()
    headings, *rows = (line.split(",") for line in found["correlation.csv"].replace('"version 1, ', "").splitlines())
    srocc = {row[0]: float(row[headings.index("srocc")]) for row in rows}
    assert (srocc["PSNR"], srocc["SSIM"]) == pytest.approx((0.8836, 0.9245), abs=1e-4)
    assert found["votes.csv"].count("\n") == 1 + 1518


def test_a_backup_of_a_running_site_gives_the_same_report_on_either_database(
    run, pages, manifest, data_dir, tmp_path, has_servers
):
    run("add", *manifest, "--wait")
    before, backup = pages(), tmp_path / "site.zip"
    with Site(data_dir):
        run("backup", backup)
    assert "already has accounts" in run("restore", backup, fails=True)
    with servers.postgresql() as database:
        moved = {"VQWEB_DATA_DIR": str(tmp_path / "second"), "VQWEB_DATABASE_URL": database}
        assert "12 votes" in run("restore", backup, **moved)
        assert pages(**moved) == before
        assert before["part"] == "ftyp"
        assert "/experiments/2/" in run("add", *manifest, **moved)
        run("backup", backup, **moved)
    back = {"VQWEB_DATA_DIR": str(tmp_path / "third")}
    with zipfile.ZipFile(backup) as whole, zipfile.ZipFile(tmp_path / "short.zip", "w") as short:
        for name in whole.namelist():
            short.writestr(
                name, whole.read(name).split(b"\n", 1)[1] if name.endswith(".vote.jsonl") else whole.read(name)
            )
    assert "damaged" in run("restore", tmp_path / "short.zip", fails=True, **back)
    run("restore", backup, **back)
    assert pages(**back) == before


def test_media_can_live_in_s3(run, pages, manifest, data_dir, tmp_path):
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{port}"
        client = boto3.client(
            "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="a", aws_secret_access_key="b"
        )
        client.create_bucket(Bucket="clips")
        s3 = {
            f"VQWEB_S3_{key}": value
            for key, value in {"BUCKET": "clips", "ENDPOINT": endpoint, "ACCESS_KEY": "a", "SECRET_KEY": "b"}.items()
        }
        run("add", *manifest, "--wait", **s3)
        found = pages(**s3)
        run("backup", tmp_path / "site.zip", **s3)
        assert found["part"] == "ftyp"
        assert "SSIM" in found["scores.csv"]
        assert not (data_dir / "media").exists()
        in_backup = [name for name in zipfile.ZipFile(tmp_path / "site.zip").namelist() if name.startswith("media/")]
        assert len(in_backup) == client.list_objects_v2(Bucket="clips")["KeyCount"] > 12
    finally:
        server.stop()


def test_a_job_past_the_memory_limit_fails_with_that_cause(run, data_dir):
    run("demo")
    with Site(data_dir, settings={"VQWEB_JOB_MEMORY_MB": "100"}) as site:
        wait_for(lambda: "limit of 100 MB of memory" in errors_of_failed_jobs(data_dir), "the job to be stopped")
        wait_for(lambda: health(site) == "ok", "the site to report its workers")


@pytest.mark.alone
@pytest.mark.timeout(1500)
def test_faults_lose_no_vote_and_no_job(has_servers):
    found = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks", "faults", "--short", "--json"]))
    assert found["faults"] >= 6
    assert found["simulated_votes"] > 50
    assert [found[key] for key in ("lost_votes", "doubled_votes", "unfinished_jobs", "differing_measurements")] == [
        0
    ] * 4


def test_add_can_open_the_experiment_and_print_a_link_that_works(run, manifest, data_dir):
    with Site(data_dir, "--no-worker") as site:
        link = run("add", *manifest[:-2], "--open").split()[-1]
        assert link.startswith(f"{site.address}/join/")
        with urllib.request.urlopen(link) as response:
            assert b"Consent" in response.read()
