"""Real workers' priority and readiness."""

import json
import os
import sys
import time
import urllib.request
from pathlib import Path

from testbed import servers
from testbed.site import Site, descendants, wait_for
from vqweb.supervisor import Child


def queues(site):
    with urllib.request.urlopen(f"{site.address}/health") as response:
        return json.load(response)["queues"]


def niceness(site, program):
    """Of its processes, and on Linux of their sessions."""
    found = set()
    for pid in (pid for pid, command in descendants(site.process.pid).items() if program in command):
        try:
            found.add(os.getpriority(os.PRIO_PROCESS, pid))
            if (session := Path(f"/proc/{pid}/autogroup")).exists():
                found.update(map(int, session.read_text().split()[-1:]))
        except OSError:
            continue  # it has just been replaced
    return found


def test_a_child_is_ready_once_it_says_so_and_not_after_a_restart(tmp_path):
    script = f"""
import pathlib, time, vqweb.readiness
while not pathlib.Path({str(tmp_path / "go")!r}).exists(): time.sleep(0.02)
vqweb.readiness.announce()
time.sleep(60)"""
    child = Child("child", [sys.executable, "-c", script])
    try:
        for _ in range(2):
            child.start()
            assert not child.is_ready()
            (tmp_path / "go").touch()
            wait_for(child.is_ready, "the child")
            (tmp_path / "go").unlink()
            child.restart()
    finally:
        child.kill_group()


def test_workers_have_the_lowest_priority_only_while_someone_watches(data_dir):
    ordinary, sign = {os.getpriority(os.PRIO_PROCESS, 0)}, data_dir / "observer-watching"
    with Site(data_dir) as site:
        wait_for(lambda: set(queues(site).values()) == {"ready"}, "the workers")
        assert niceness(site, "celery") == ordinary
        sign.touch()
        os.utime(sign, (time.time() + 600,) * 2)
        wait_for(lambda: niceness(site, "celery") == {19}, "the workers to give way")
        wait_for(lambda: set(queues(site).values()) == {"paused"}, "the site to say so")
        assert 19 not in niceness(site, "gunicorn")
        sign.unlink()
        wait_for(lambda: niceness(site, "celery") == ordinary, "their share to come back")


def test_a_broker_that_is_down_is_named_until_it_is_back(run, manifest, data_dir, has_servers):
    with servers.Redis() as redis:
        redis.kill()
        run("add", *manifest, VQWEB_BROKER_URL=redis.url)
        with Site(data_dir, settings={"VQWEB_BROKER_URL": redis.url}) as site:
            wait_for(lambda: queues(site)["prepare"] == "no broker", "the site to say so")
            redis.start()
            wait_for(lambda: queues(site)["prepare"] in ("ready", "behind other jobs"), "the worker")
            assert "Starting it again" not in site.log.read_text()
