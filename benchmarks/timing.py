"""Each method at its standard timing on 1080p. What was on screen is timed by a watcher that is not the player's."""

from __future__ import annotations

import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from assessments.methods import METHODS, Method
from metrics.media.picture import cropped
from metrics.media.playback.delivery import ALL_PACKED
from testbed import hd, stations
from testbed.site import Site, use_site

if TYPE_CHECKING:
    from assessments.models import Experiment

_FPS = {"chromium": 50, "firefox": 25}
_SHOWINGS = 8
_SIDE_BY_SIDE, _HALF = replace(METHODS["pairs"], shows=("ab",)), (960, 1080)
# Notes, in each display frame, whether a picture is up. The task runs after the frame's callbacks, the player's too.
# It also plays the observer, who votes two seconds after the scale appears.
_WATCHER = """(() => {
  const changes = (window.changes = []), steps = (window.steps = []), { port1, port2 } = new MessageChannel();
  let last;
  port1.onmessage = ({ data: time }) => {
    const isUp = Boolean(document.querySelector("#pictures .shown"));
    if (isUp !== (changes.length % 2 === 1)) changes.push(time);
  };
  const look = (time) => {
    if (last) steps.push(time - last);
    port2.postMessage((last = time));
    requestAnimationFrame(look);
  };
  requestAnimationFrame(look);
  setInterval(() => {
    document.querySelector("#dialog:not([hidden]) button")?.click();
    if (changes.length % 2 || last - changes.at(-1) < 2000) return;
    document.querySelector("#scale:not([hidden]) .grade")?.click();
    if (!document.querySelector("#scale:not([hidden]) .track")) return;
    for (const key of ["ArrowLeft", "ArrowUp", "ArrowRight", "ArrowUp", "Enter"])
      document.dispatchEvent(new KeyboardEvent("keydown", { key }));
  }, 200);
})()"""


def _browser_bytes(name: str) -> int:
    """Resident, summed over its processes, so what they share counts more than once."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        try:
            total += process.memory_info().rss if name[:5] in process.exe().lower() else 0
        except psutil.Error:
            continue
    return total


def _opened(prepared: Experiment, method: Method, showings: int) -> Experiment:
    """With VMAF still to be measured, so that the workers have something to hold back."""
    from assessments.material import intake
    from assessments.queue.scheduling import schedule
    from assessments.viewing.readiness import change_state

    experiment = intake.copy_experiment(prepared, method.name, None)
    experiment.adopt(method)
    tested = 3 if method.reference in ("hidden", "paired") else 2
    experiment.pair_showing = "ab" if "ab" in method.shows else "in-turn"
    experiment.training_trials, experiment.stabilising_trials = 0, max(0, showings // len(method.shows) - tested)
    experiment.metrics = ["vmaf"]
    experiment.save()
    change_state(experiment, experiment.State.OPEN)
    schedule(experiment)
    return experiment


def _watch(name: str, path: str, site: Site, experiment: Experiment, seconds: float) -> dict[str, Any]:
    from assessments.models import Playback
    from testbed import experiments

    with stations.OPEN[name](path, hd.SIZE) as station:
        station.join(f"http://{stations.LAB_HOST}:{site.port}{experiments.link(experiment)}")
        station.click("#begin")
        station.run(_WATCHER)
        peak, deadline = 0, time.monotonic() + 900
        while experiment.clips.filter(trials__state="pending").exists():
            if time.monotonic() > deadline:
                raise SystemExit(f"{name} is stuck: {experiment.observers.get().rehearsals}")
            peak = max(peak, _browser_bytes(name))
            time.sleep(1)
        changes, refresh_ms = station.run("window.changes"), float(np.median(station.run("window.steps")))
    playbacks = list(Playback.objects.filter(trial__clip__experiment=experiment).order_by("pk"))
    shown = [[phase for phase in each.log["phases"] if phase["show"] != "grey"] for each in playbacks]
    changes = changes[-2 * sum(map(len, shown)) :]  # those before are the rehearsal's
    greys, clips, waits = [], [], []
    for playback, phases in zip(playbacks, shown, strict=True):
        lengths = [end - start for start, end in pairwise(changes[: 2 * len(phases) + 1])]
        changes = changes[2 * len(phases) :]
        if not playback.fault:
            clips += [abs(each - 1000 * seconds) * _FPS[name] / 1000 for each in lengths[::2]]
            between = lengths[1 : 2 * len(phases) - 1 : 2]
            greys += [abs(each - 1000 * experiment.grey_seconds) / refresh_ms for each in between]
            waits += [each / 1000 for each in lengths[2 * len(phases) - 1 :]]
    method = experiment.method_name + ", side by side" * experiment.shows_side_by_side
    row = {"browser": name, "method": method, "showings": sum(map(len, shown))}
    row |= {"voided": sum(bool(each.fault) for each in playbacks), "peak_gb": peak / 1e9}
    row |= {key: sum(phase.get(key, 0) for phases in shown for phase in phases) for key in ("frames", "dropped")}
    row |= {"longest_wait_s": max(waits, default=None)} | _errors(greys, clips)
    print(row, file=sys.stderr)
    return row | {"greys": greys, "clips": clips}


def _errors(greys: list[float], clips: list[float]) -> dict[str, float | None]:
    errors = {"grey_error_frames_p95": greys, "clip_error_frames_p95": clips}
    return {name: round(float(np.percentile(each, 95)), 2) if each else None for name, each in errors.items()}


def _summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    greys, clips = ([error for row in rows for error in row[key]] for key in ("greys", "clips"))
    counts = {key: sum(row[key] for row in rows) for key in ("showings", "voided", "frames", "dropped")}
    return _errors(greys, clips) | {"greys": len(greys)} | counts


def run(short: bool) -> dict[str, Any]:
    paths = {name: path for name in _FPS if (path := stations.find(name))}
    if "chromium" not in paths:
        raise SystemExit("This needs Chromium or Chrome, on PATH or named in VQWEB_BROWSER.")
    seconds, rows = 2 if short else 10, []
    with tempfile.TemporaryDirectory() as name:
        use_site(folder := Path(name))
        from assessments.jobs.running import work_through
        from testbed import experiments

        with Site(folder, settings={"VQWEB_ALLOWED_HOSTS": stations.LAB_HOST}) as site:
            for name, path in paths.items():
                frames, fps = seconds * _FPS[name], _FPS[name]
                work_through(
                    prepared := experiments.draft(hd.hd_set(folder / name, hd.filmed(frames), fps), metrics=[])
                )
                halves = hd.hd_set(folder / f"{name}-halves", (cropped(each, _HALF) for each in hd.filmed(frames)), fps)
                work_through(split := experiments.draft(halves, metrics=[], delivery=ALL_PACKED))
                for method in [METHODS["dsis-1"]] if short else [*METHODS.values(), _SIDE_BY_SIDE]:
                    experiment = _opened(
                        split if method is _SIDE_BY_SIDE else prepared, method, 4 if short else _SHOWINGS
                    )
                    rows.append(_watch(name, path, site, experiment, seconds))
                    experiment.jobs.all().delete()
    return _summary(rows) | {
        "browsers": [
            {"browser": name, "fps": _FPS[name]} | _summary([row for row in rows if row["browser"] == name])
            for name in paths
        ],
        "methods": [row | {key: len(row[key]) for key in ("greys", "clips")} for row in rows],
    }
