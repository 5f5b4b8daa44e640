"""Each method at its standard timing in Chromium. What was on screen is timed by a watcher that is not the player's."""

from __future__ import annotations

import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Browser

from assessments.methods import METHODS
from benchmarks.rig import browser as driver
from benchmarks.rig import material
from benchmarks.rig.site import Site, use_site

_FPS, _SIZE = 25, (640, 360)
# Notes, in each display frame, whether a picture is up. The task runs after the frame's callbacks, the player's too.
_WATCHER = """{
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
}"""


def _watch(browser: Browser, site: Site, folder: Path, name: str, seconds: float) -> dict[str, Any]:
    from assessments.models import Playback
    from benchmarks.rig import experiments

    experiment, method = experiments.opened(folder, name, training_trials=0, stabilising_trials=2), METHODS[name]
    page = browser.new_page(base_url=site.address, viewport={"width": 1366, "height": 768})
    page.add_init_script(_WATCHER)
    driver.join(page, experiments.link(experiment))
    driver.begin(page)
    while driver.await_scale(page, 120):
        driver.give_vote(page, *([60, 40] if method.continuous else [3]))
    changes, refresh_ms = page.evaluate("changes"), float(np.median(page.evaluate("steps")))
    page.close()
    playbacks = list(Playback.objects.filter(trial__clip__experiment=experiment).order_by("pk"))
    greys, clips = [], []
    for playback in playbacks:
        count = 2 * sum(phase["show"] != "grey" for phase in playback.log["phases"])
        lengths, changes = [end - start for start, end in pairwise(changes[:count])], changes[count:]
        if not playback.fault:
            clips += [abs(each - 1000 * seconds) * _FPS / 1000 for each in lengths[::2]]
            greys += [abs(each - 1000 * method.timing.grey) / refresh_ms for each in lengths[1::2]]
    assert not changes, "the watcher and the player's log disagree on how many pictures were shown"
    return {"method": name, "trials": len(playbacks), "voided": sum(bool(each.fault) for each in playbacks)} | {
        "refresh_hz": 1000 / refresh_ms,
        "greys": greys,
        "clips": clips,
    }


def _errors(greys: list[float], clips: list[float]) -> dict[str, float | None]:
    errors = {"grey_error_frames_p95": greys, "clip_error_frames_p95": clips}
    return {name: round(float(np.percentile(each, 95)), 2) if each else None for name, each in errors.items()}


def run(short: bool) -> dict[str, Any]:
    if not (path := driver.find_browser()):
        raise SystemExit("This needs Chromium or Chrome, on PATH or named in VQWEB_BROWSER.")
    seconds = 1 if short else 10
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        material.small_set(folder, [30], seconds * _FPS, _SIZE, _FPS)
        use_site(folder)
        with Site(folder, "--no-worker") as site, driver.launched(path) as browser:
            rows = [_watch(browser, site, folder, method, seconds) for method in (["dsis-1"] if short else METHODS)]
    greys, clips = ([error for row in rows for error in row[key]] for key in ("greys", "clips"))
    return _errors(greys, clips) | {
        "greys": len(greys),
        "showings": len(clips),
        "methods": [
            row | _errors(row["greys"], row["clips"]) | {key: len(row[key]) for key in ("greys", "clips")}
            for row in rows
        ],
    }
