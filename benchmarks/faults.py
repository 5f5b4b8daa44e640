"""SIGKILLs for the web server, the workers and Redis, and an emptied broker, during voting and measuring."""

from __future__ import annotations

import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmarks.rig import material
from benchmarks.rig.panel import SimulatedObserver, Tally, audit
from benchmarks.rig.servers import Redis
from benchmarks.rig.site import Site, descendants, use_site, wait_for

_TARGETS = ("web server", "measure worker", "Redis", "prepare worker", "a web process", "everything")
_METRICS = ["psnr", "ssim", "awsnr", "rr"]


def _victims(site: Site, target: str) -> list[int]:
    word = "gunicorn" if "web" in target else f"--queues {target.split()[0]}"
    pids = sorted(pid for pid, line in descendants(site.process.pid).items() if word in line and "/bin/sh" not in line)
    # A server that is still starting has no children, and nothing to lose yet.
    return [] if len(pids) < 2 else pids[-1:] if target == "a web process" else pids


def _strike(site: Site, broker: Redis, target: str) -> None:
    if target == "Redis":
        broker.kill()
        time.sleep(1)
        broker.start()
    elif target == "everything":
        site.stop(signal.SIGKILL)
        wait_for(lambda: not site.is_listening(), "the server's processes to end")
        site.start()
    else:
        for pid in wait_for(lambda: _victims(site, target), f"the {target} to be running"):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def _vote_until(enough: threading.Event, observer: SimulatedObserver) -> None:
    while not enough.is_set():
        observer.take_part(enough=enough)


def run(short: bool) -> dict[str, Any]:
    rng, tally, enough, struck = random.Random(8), Tally(), threading.Event(), Counter[str]()
    with tempfile.TemporaryDirectory() as name, Redis() as broker:
        folder, settings = Path(name), {"VQWEB_BROKER_URL": broker.url, "VQWEB_JOB_SILENCE_SECONDS": "5"}
        settings["VQWEB_ENROLMENTS_PER_ADDRESS"] = "10000"
        use_site(folder, settings)
        from assessments.models import Clip, Job, Measurement
        from benchmarks.rig import experiments

        rated = experiments.opened(material.small_set(folder / "rated", range(24, 32)), **experiments.QUICK)
        heavy, measured, busy = material.small_set(folder / "measured", frames=50, size=(640, 360)), [], 0
        with Site(folder, settings=settings) as site, ThreadPoolExecutor(12) as pool:
            observers = [
                SimulatedObserver(site.port, experiments.link(rated), tally, random.Random(seed), (0, 0.3))
                for seed in range(12)
            ]
            voting = [pool.submit(_vote_until, enough, each) for each in observers]
            try:
                for target in _TARGETS * (1 if short else 4):
                    if Job.objects.count() < 4:
                        measured.append(experiments.draft(heavy, metrics=_METRICS).pk)
                    time.sleep(rng.uniform(1, 3))
                    busy += Job.objects.exists()
                    _strike(site, broker, target)
                    struck[target] += 1
                measured.append(experiments.draft(heavy, metrics=_METRICS).pk)
                broker.empty()
            finally:
                enough.set()
            for each in voting:
                each.result()
            with suppress(TimeoutError):
                wait_for(lambda: not Job.objects.exclude(state=Job.State.FAILED).exists(), "the jobs", 300)
        clips = Clip.objects.filter(experiment__in=measured, is_reference=False)
        scores = Measurement.objects.filter(clip__in=clips, score__isnull=False)
        lacking = clips.count() * len(_METRICS) - scores.count() + clips.filter(playback_copy=None).count()
        return {
            "faults": struck.total() + 1,
            **audit(tally),
            "unfinished_jobs": max(Job.objects.count(), lacking),
            # The same files were measured in every experiment, so a second value of one would be a damaged one.
            "differing_measurements": len(set(scores.values_list("clip__name", "metric", "score"))) - 4 * len(_METRICS),
            "measurements": scores.count(),
            "kills_with_jobs_under_way": busy,
            "requests_retried": len(tally.errors),
            "by_target": [{"target": target, "sigkills": count} for target, count in struck.items()],
            "broker_emptied": 1,
        }
