"""Services that freeze, clients that fall silent, and machines that are set up in unusual ways."""

import json
import socket
import sqlite3
import subprocess
import urllib.request
from contextlib import closing

from testbed import servers
from testbed.site import VQWEB, Site, environment, wait_for

WHILE_FROZEN = """
from django.db import OperationalError, connection
from assessments.queue.scheduling import send
from assessments.models import Job
from testbed.servers import frozen
send([Job(pk=0, queue="prepare")])
with frozen({redis}):
    send([Job(pk=0, queue="prepare")])
connection.cursor().execute("SELECT pg_sleep(7)")
print("A long call is left alone.")
with frozen({postgres}):
    try:
        connection.cursor().execute("SELECT 1")
    except OperationalError:
        print("It gave up.")
"""


def test_a_frozen_service_lets_its_callers_go(run, has_servers):
    with servers.Redis() as broker, servers.postgres() as database:
        script = WHILE_FROZEN.format(redis=broker.process.pid, postgres=database.pid)
        said = run("shell", "-v", "0", "-c", script, VQWEB_BROKER_URL=broker.url, VQWEB_DATABASE_URL=database.url)
    assert said.splitlines() == ["A long call is left alone.", "It gave up."]


SIGN_IN = """
import json
from django.contrib.auth.models import User
from django.test import Client
from assessments.material import uploads
from assessments.methods import METHODS
from assessments.models import Experiment
client = Client()
client.force_login(user := User.objects.create(username="lab"))
(experiment := Experiment(name="x", owner=user)).adopt(METHODS["acr"])
experiment.save()
upload = uploads.begin(experiment, "big.yuv", 30 * 2**20, "", True)
print(json.dumps([client.cookies["sessionid"].value, f"/experiments/1/uploads/{upload.pk}/"]))
"""


def test_clients_that_fall_silent_hold_up_neither_an_upload_nor_the_site(run, data_dir):
    settings = {"VQWEB_CLIENT_SILENCE_SECONDS": "2", "VQWEB_WEB_PROCESSES": "1"}
    with Site(data_dir, "--no-worker", settings=settings) as site:
        session, path = json.loads(run("shell", "-v", "0", "-c", SIGN_IN))
        headers = {"Cookie": f"sessionid={session}; csrftoken={'a' * 32}", "X-CSRFToken": "a" * 32}
        headers["Content-Type"] = "application/octet-stream"

        def fall_silent(start, after=b""):
            lines = "".join(f"{name}: {value}\r\n" for name, value in (headers | {"Host": "localhost"}).items())
            (line := socket.create_connection(("127.0.0.1", site.port))).sendall(
                f"{start} HTTP/1.1\r\n{lines}".encode() + after
            )
            return line

        def ask(address, body=None):
            with urllib.request.urlopen(
                urllib.request.Request(site.address + address, body, headers), timeout=60
            ) as answer:
                return json.load(answer)

        silent = [fall_silent(f"POST {path}?offset=0", b"Content-Length: 8000000\r\n\r\n" + bytes(1000))]
        assert ask(f"{path}?offset=0", bytes(30 * 2**20)) == {"received": 30 * 2**20}
        silent += [fall_silent("GET /experiments/1/sources/1/file", b"\r\n") for _ in range(45)]
        silent += [fall_silent("GET /health") for _ in range(140)]  # two seconds for each would outlast any patience
        assert "workers" in ask("/health")

        def downloads():
            with fall_silent("GET /experiments/1/sources/1/file", b"\r\n") as line:
                return line.recv(12) == b"HTTP/1.1 200"

        wait_for(downloads, "the abandoned downloads to be dropped", 60)


def test_serve_runs_beside_a_users_metrics_py_and_at_256_open_files(run, manifest, data_dir, tmp_path, monkeypatch):
    run("add", *manifest)
    for name in ("metrics.py", "gunicorn.conf.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong file')")
    monkeypatch.chdir(tmp_path)
    site = Site(data_dir, settings={"VQWEB_DATA_DIR": "data", "VQWEB_WEB_PROCESSES": "1"})
    site.command = ["sh", "-c", 'ulimit -Sn 256; exec "$@"', "sh", *site.command]
    with site, closing(sqlite3.connect(data_dir / "vqweb.sqlite3")) as database:
        wait_for(lambda: database.execute("SELECT count(*) FROM assessments_measurement").fetchone()[0], "a job")
        lines = [socket.create_connection(("127.0.0.1", site.port)) for _ in range(300)]
        for line in lines:
            line.sendall(b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert {line.recv(12) for line in lines} == {b"HTTP/1.1 200"}
        assert "wrong file" not in site.log.read_text()


def test_metrics_run_where_no_cache_can_be_written(run, made):
    """Numba is told to look only where a notebook would, so it finds no folder."""
    files = made / "sources/moss.mkv", made / "clips/moss_crf24.mp4"
    wanted = run("measure", *files, "--metrics", "psnr")
    assert run("measure", *files, "--metrics", "psnr", NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == wanted


def test_hsts_binds_other_hosts_only_when_asked(run):
    script = (
        "from django.test import Client; print(Client().get('/static/icon.svg', secure=True, HTTP_HOST='localhost')"
    )
    command = ("shell", "-v", "0", "-c", script + "['Strict-Transport-Security'])")
    https = {"VQWEB_PUBLIC_URL": "https://vq.example.org"}
    assert run(*command, **https) == "max-age=2592000\n"
    assert run(*command, **https, VQWEB_HSTS_PRELOAD="1") == "max-age=31536000; includeSubDomains; preload\n"


def test_the_log_holds_no_observers_key(tmp_path):
    script = "import logging; logging.getLogger('django.request').error('Failed: %s', '/watch/SECRET/state')"
    logged = subprocess.run(
        [*VQWEB, "shell", "-v", "0", "-c", script], env=environment(tmp_path), capture_output=True, text=True
    ).stderr
    assert logged == "Failed: /watch/…/state\n"
