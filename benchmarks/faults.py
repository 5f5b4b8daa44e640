"""Kills, freezes, outages and a full disk, during voting and measuring: once on SQLite and once on PostgreSQL."""

from __future__ import annotations

import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from testbed import material, outages, servers
from testbed.panel import SimulatedObserver, Tally, audit, send_observers_home
from testbed.site import Site, apart, descendants, use_site, wait_for

_KILLS = ("web server", "measure worker", "Redis", "prepare worker", "a web process", "everything")
_OF_STORAGE, _OF_POSTGRESQL = ("storage down", "storage silent"), ("PostgreSQL restarted", "PostgreSQL frozen")
_METRICS = ["psnr", "ssim", "awsnr", "rr"]
_LASTING_SECONDS = 4


@dataclass
class _Rig:
    site: Site
    broker: servers.Redis
    store: outages.Store
    folder: Path
    database: servers.Postgres | None

    def _victims(self, target: str) -> list[int]:
        word = "gunicorn" if "web" in target else f"--queues {target.split()[0]}"
        lines = descendants(self.site.process.pid)
        pids = sorted(pid for pid, line in lines.items() if word in line and "/bin/sh" not in line)
        # A server that is still starting has no children, and nothing to lose yet.
        return [] if len(pids) < 2 else pids[-1:] if target == "a web process" else pids

    def strike(self, fault: str) -> None:
        if fault == "Redis":
            self.broker.kill()
            time.sleep(1)
            self.broker.start()
        elif fault == "everything":
            self.site.stop(signal.SIGKILL)
            wait_for(lambda: not self.site.is_listening(), "the server's processes to end")
            self.site.start()
        elif fault in _KILLS:
            for pid in wait_for(lambda: self._victims(fault), f"the {fault} to be running"):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        elif fault == "PostgreSQL restarted" and self.database:
            self.database.crash()
            self.database.start()
        else:
            with ExitStack() as stack:
                if fault in _OF_STORAGE:
                    self.store.state = fault.split()[1]
                elif fault == "disk full":
                    stack.enter_context(outages.filled(self.folder))
                else:
                    is_database = self.database and fault in _OF_POSTGRESQL
                    stack.enter_context(
                        servers.frozen(self.database.pid if self.database and is_database else self.broker.process.pid)
                    )
                time.sleep(_LASTING_SECONDS)
                self.store.state = "up"
        assert self.site.process.poll() is None, f"The site ended after this fault: {fault}."


def _vote_until(enough: threading.Event, observer: SimulatedObserver) -> None:
    while not enough.is_set():
        observer.take_part(enough=enough)


def _wait_for_votes(tally: Tally, count: int) -> None:
    wait_for(lambda: len(tally.vote_seconds) > count, "votes")


def _round(is_postgresql: bool, faults: list[str], count: int) -> dict[str, Any]:
    rng, tally, enough = random.Random(8), Tally(), threading.Event()
    with ExitStack() as stack:
        folder, files = (Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2))
        if not stack.enter_context(outages.small_disk(folder)):
            faults = [each for each in faults if each != "disk full"]
        broker, store = stack.enter_context(servers.Redis()), stack.enter_context(outages.store())
        database = stack.enter_context(servers.postgres()) if is_postgresql else None
        settings = store.settings | {
            "VQWEB_BROKER_URL": broker.url,
            "VQWEB_DATABASE_URL": database.url if database else "",
        }
        settings |= {
            "VQWEB_JOB_SILENCE_SECONDS": "5",
            "VQWEB_S3_SILENCE_SECONDS": "2",
            "VQWEB_ENROLMENTS_PER_ADDRESS": "10000",
        }
        use_site(folder, settings)
        from django.db import connection

        from assessments.models import Job
        from testbed import experiments

        rated = experiments.opened(material.small_set(files / "rated", range(24, 32)), metrics=[], **experiments.QUICK)
        frames, size = (50, (640, 360)) if count > 10 else (15, (320, 192))
        heavy, measured, busy = material.small_set(files / "measured", frames=frames, size=size), [], 0
        rig = _Rig(stack.enter_context(Site(folder, settings=settings)), broker, store, folder, database)
        pool, struck = stack.enter_context(ThreadPoolExecutor(12)), list[tuple[str, int]]()
        link = experiments.link(rated)
        panel = (SimulatedObserver(rig.site.port, link, tally, random.Random(seed), (0, 0.3)) for seed in range(12))
        voting = [pool.submit(_vote_until, enough, each) for each in panel]
        try:
            for fault in islice(cycle(faults), count):
                if Job.objects.count() < 4:
                    measured.append(experiments.draft(heavy, metrics=_METRICS).pk)
                time.sleep(rng.uniform(0, 1))
                busy += Job.objects.exists()
                struck.append((fault, len(tally.vote_seconds)))
                connection.close()
                rig.strike(fault)
                # Votes flow again before the next fault, so that a wait can be laid at one fault's door.
                _wait_for_votes(tally, len(tally.vote_seconds) + 12)
            measured.append(experiments.draft(heavy, metrics=_METRICS).pk)
            broker.empty()
        finally:
            enough.set()
        for each in voting:
            each.result()
        send_observers_home()
        deadline = time.monotonic() + 300
        while Job.objects.exclude(state=Job.State.FAILED).exists() and time.monotonic() < deadline:
            time.sleep(0.3)
        ends = [start for _, start in struck[1:]] + [len(tally.vote_seconds)]
        waits = [(fault, max(tally.vote_seconds[start:end])) for (fault, start), end in zip(struck, ends, strict=True)]
        counts = {"kills_with_jobs_under_way": busy, "requests_retried": len(tally.errors), "broker_emptied": 1}
        found = audit(tally) | _audit_jobs(measured) | counts
        errors = list(Job.objects.values_list("error", flat=True))
        connection.close()
        return {"counts": found, "waits": waits, "errors": errors}


def _audit_jobs(measured: list[int]) -> dict[str, int]:
    from assessments.models import Clip, Job, Measurement

    clips = Clip.objects.filter(experiment__in=measured, is_reference=False)
    scores = Measurement.objects.filter(clip__in=clips, score__isnull=False)
    lacking = clips.count() * len(_METRICS) - scores.count() + clips.filter(playback_copy=None).count()
    return {
        "unfinished_jobs": max(Job.objects.count(), lacking),
        # The same files were measured in every experiment, so a second value of one would be a damaged one.
        "differing_measurements": len(set(scores.values_list("clip__name", "metric", "score"))) - 4 * len(_METRICS),
        "measurements": scores.count(),
    }


def run(short: bool) -> dict[str, Any]:
    common = [*_KILLS, "Redis frozen", *_OF_STORAGE, "disk full"]
    plans = [(False, common, 49), (True, [*_OF_POSTGRESQL, *common], 49)]
    if short:
        plans = [
            (False, [*_KILLS[:2], "everything", "disk full"], 4),
            (True, [*_OF_POSTGRESQL, "Redis", "Redis frozen", "storage down"], 5),
        ]
    # The long run's waits are published, so each of its rounds has the machine to itself.
    with ThreadPoolExecutor(len(plans) if short else 1) as pool:
        rounds = list(pool.map(lambda plan: apart(_round, *plan), plans))
    totals, waits = Counter[str](), defaultdict(list)
    for each in rounds:
        totals.update(each["counts"])
        for fault, seconds in each["waits"]:
            waits[fault].append(seconds)
    return {
        "faults": sum(map(len, waits.values())) + totals["broker_emptied"],
        **totals,
        "longest_vote_wait_s": max(map(max, waits.values())),
        "job_errors": [error for each in rounds for error in each["errors"]],
        "by_target": [
            {
                "target": fault,
                "faults": len(each),
                "sigkills": len(each) * (fault in _KILLS),
                "longest_vote_wait_s": max(each),
            }
            for fault, each in waits.items()
        ],
    }
