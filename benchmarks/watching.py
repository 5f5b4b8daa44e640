"""An observer's sitting at 1080p. What was on screen is timed by a watcher that is not the player's."""

from __future__ import annotations

import sys
import time
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from testbed import stations

if TYPE_CHECKING:
    from assessments.models import Experiment

FPS = {"chromium": 50, "firefox": 25}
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


def browsers() -> dict[str, str]:
    """The path of each that is installed."""
    paths = {name: path for name in FPS if (path := stations.find(name))}
    if "chromium" not in paths:
        raise SystemExit("This needs Chromium or Chrome, on PATH or named in VQWEB_BROWSER.")
    return paths


def sit(name: str, station: stations.Station, experiment: Experiment, seconds: float) -> dict[str, Any]:
    """Takes the newest observer from the instructions to the end. `seconds` is the length of each clip."""
    from assessments.models import Playback

    station.click("#begin")
    station.run(_WATCHER)
    observer, peak, deadline = experiment.observers.latest("pk"), 0, time.monotonic() + 900
    while observer.sessions.filter(trials__state="pending").exists():
        if time.monotonic() > deadline:
            raise SystemExit(f"{name} is stuck: {experiment.observers.latest('pk').rehearsals}")
        peak = max(peak, _browser_bytes(name))
        time.sleep(1)
    changes, refresh_ms = station.run("window.changes"), float(np.median(station.run("window.steps")))
    playbacks = list(Playback.objects.filter(trial__session__observer=observer).order_by("pk"))
    shown = [[phase for phase in each.log["phases"] if phase["show"] != "grey"] for each in playbacks]
    changes = changes[-2 * sum(map(len, shown)) :]  # those before are the rehearsal's
    greys, clips, waits = [], [], []
    for playback, phases in zip(playbacks, shown, strict=True):
        lengths = [end - start for start, end in pairwise(changes[: 2 * len(phases) + 1])]
        changes = changes[2 * len(phases) :]
        if not playback.fault:
            clips += [abs(each - 1000 * seconds) * FPS[name] / 1000 for each in lengths[::2]]
            between = lengths[1 : 2 * len(phases) - 1 : 2]
            greys += [abs(each - 1000 * experiment.grey_seconds) / refresh_ms for each in between]
            waits += [each / 1000 for each in lengths[2 * len(phases) - 1 :]]
    method = f"{experiment.method_name}, side by side" if experiment.shows_side_by_side else experiment.method_name
    row = {"browser": name, "method": method, "showings": sum(map(len, shown))}
    row |= {"voided": sum(bool(each.fault) for each in playbacks), "peak_gb": peak / 1e9}
    row |= {key: sum(phase.get(key, 0) for phases in shown for phase in phases) for key in ("frames", "dropped")}
    row |= {"longest_wait_s": max(waits, default=None)} | _errors(greys, clips)
    print(row, file=sys.stderr)
    return row | {"greys": greys, "clips": clips}


def _errors(greys: list[float], clips: list[float]) -> dict[str, float | None]:
    errors = {"grey_error_frames_p95": greys, "clip_error_frames_p95": clips}
    return {name: round(float(np.percentile(each, 95)), 2) if each else None for name, each in errors.items()}


def summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    greys, clips = ([error for row in rows for error in row[key]] for key in ("greys", "clips"))
    counts = {key: sum(row[key] for row in rows) for key in ("showings", "voided", "frames", "dropped")}
    return _errors(greys, clips) | {"greys": len(greys)} | counts


def for_printing(row: dict[str, Any]) -> dict[str, Any]:
    return row | {key: len(row[key]) for key in ("greys", "clips")}
