"""Many simulated observers at once, at a real test's pace, and the gain from a second worker. All on loopback."""

from __future__ import annotations

import os
import random
import resource
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from testbed import material
from testbed.panel import SimulatedObserver, Tally, audit
from testbed.servers import Redis, postgresql
from testbed.site import VQWEB, Site, apart, environment, use_site, wait_for

_VOTE_SECONDS = (2.8, 5.8)  # with the 0.8 s of grey before the next clip


def _crowd(count: int, settings: dict[str, str], short: bool) -> dict[str, Any]:
    """They arrive over the first minute, and rate 12 clips of 10 s by ACR, so all are at it together for 100 s."""
    settings = settings | {"VQWEB_ENROLMENTS_PER_ADDRESS": str(count)}
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(8192, hard := resource.getrlimit(resource.RLIMIT_NOFILE)[1]), hard))
    with tempfile.TemporaryDirectory() as name:
        folder, tally = Path(name), Tally()
        use_site(folder, settings)
        from testbed import experiments

        files = material.small_set(folder, range(30, 32 if short else 36), frames=10 if short else 200)
        link = experiments.link(experiments.opened(files, delivery="remote", **experiments.QUICK))
        with Site(folder, settings=settings) as site, ThreadPoolExecutor(count) as pool:
            observers = [
                SimulatedObserver(site.port, link, tally, random.Random(seed), _VOTE_SECONDS) for seed in range(count)
            ]
            waits = [pool.submit(each.take_part, each.rng.uniform(0, 2 if short else 60)) for each in observers]
            failures = [str(error) for each in waits if (error := each.exception())]
        median, p95 = np.percentile(tally.vote_seconds, (50, 95)) * 1000
        return {
            "database": "PostgreSQL" if "VQWEB_DATABASE_URL" in settings else "SQLite",
            "observers": count,
            "finished": len(tally.finished),
            "errors": len(tally.errors) + len(failures),
            **audit(tally),
            "vote_median_ms": float(median),
            "vote_p95_ms": float(p95),
            "causes": list(Counter(tally.errors + failures)),
        }


def _workers(settings: dict[str, str], short: bool) -> dict[str, Any]:
    """The same measurements by one worker and by two, each held to a core of its own."""
    if not hasattr(os, "sched_setaffinity") or len(cores := sorted(os.sched_getaffinity(0))) < 2:
        return {"two_workers_times_faster": None, "note": "Timing the workers needs Linux and two cores."}
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, seconds = Path(name), []
        use_site(folder, settings)
        from assessments.models import Job, Measurement, Worker
        from assessments.queue.scheduling import schedule
        from testbed import experiments

        files = material.small_set(folder, range(24, 26 if short else 32), frames=20 if short else 75, size=(1280, 720))
        experiment = experiments.opened(files, metrics=[], delivery="remote")
        experiment.metrics = ["psnr", "ssim", "awsnr"]
        experiment.save()

        def measure_all() -> float:
            Measurement.objects.filter(clip__experiment=experiment).delete()
            start = time.perf_counter()
            schedule(experiment)
            wait_for(lambda: time.sleep(0.2) or not Job.objects.exists(), "the measurements", 900)  # type: ignore[func-returns-value]
            return time.perf_counter() - start

        for count, core in enumerate(cores[:2], 1):
            command = ["taskset", "-c", str(core), *VQWEB, "worker", "--queue", "measure"]
            worker = stack.enter_context(
                subprocess.Popen(command, env=environment(folder, settings), stdout=subprocess.DEVNULL)
            )
            stack.callback(worker.terminate)
            wait_for(lambda count=count: Worker.objects.alive().count() == count, "the worker")  # type: ignore[misc]
            seconds.append(min(measure_all() for _ in range(2)))  # the first round also loads the kernels
    return {
        "one_worker_seconds": seconds[0],
        "two_workers_seconds": seconds[1],
        "two_workers_times_faster": seconds[0] / seconds[1],
    }


def run(short: bool) -> dict[str, Any]:
    crowds = [apart(_crowd, 10 if short else 200, {}, short)]
    with Redis() as broker:
        with postgresql() as database:
            settings = {"VQWEB_BROKER_URL": broker.url, "VQWEB_DATABASE_URL": database}
            crowds.append(apart(_crowd, 10 if short else 500, settings, short))
        with postgresql() as database:
            return {"crowds": crowds} | apart(_workers, settings | {"VQWEB_DATABASE_URL": database}, short)
