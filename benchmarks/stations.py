"""DSIS at 1080p at a station in a network namespace of its own. The kernel counts the bytes that reach it.

It is set up over 100 Mbit/s and takes two observers. Then a new browser, which is not set up, has a sitting over a
gigabit line.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchmarks.watching import FPS, browsers, for_printing, sit
from testbed import hd, line, stations
from testbed.site import Site, use_site

if TYPE_CHECKING:
    from assessments.models import Experiment

_SLOW_MBPS, _FAST_MBPS = 100, 1000
_STABILISING = 3
_SETTINGS = {"VQWEB_ALLOWED_HOSTS": line.SERVER_ADDRESS}


def _file_bytes(experiment: Experiment, name: str) -> int:
    """Of its distinct files. Firefox is sent a stream's frames packed, and no such file is stored."""
    from assessments.material import storage
    from assessments.viewing import costs
    from metrics.media.files import MediaFile
    from metrics.media.playback.packed import packed
    from metrics.media.read import read_pictures

    total = 0
    for copy in {each.file_id: each for each in costs.shown_copies(experiment)}.values():
        if copy.is_packed or name == "chromium":
            total += copy.file.size
            continue
        with storage.local_path(copy.file_id) as path:
            total += sum(map(len, packed(read_pictures(MediaFile.of(path)), copy.frames, Fraction(FPS[name]))))
    return total


def _counted_sitting(
    name: str, station: stations.Station, experiment: Experiment, seconds: float, arrive: Callable[[], None]
) -> dict[str, Any]:
    before = line.received_bytes()
    arrive()
    row = for_printing(sit(name, station, experiment, seconds))
    return row | {"sent_mb": (line.received_bytes() - before) / 1e6}


def _set_up(name: str, address: str, experiment: Experiment, seconds: float) -> list[dict[str, Any]]:
    from testbed import station_setup

    with stations.OPEN[name](browsers()[name], hd.SIZE) as station:
        before, began = line.received_bytes(), time.monotonic()
        station_setup.set_up(station, address + station_setup.add(experiment), 900)
        loading = {"step": "setting up", "browser": name, "seconds": time.monotonic() - began}
        rows = [loading | {"sent_mb": (line.received_bytes() - before) / 1e6}]
        for step in ("first observer", "second observer"):
            row = _counted_sitting(name, station, experiment, seconds, lambda: station_setup.next_observer(station))
            rows.append({"step": step} | row)
    return rows


def _not_set_up(name: str, address: str, experiment: Experiment, seconds: float) -> list[dict[str, Any]]:
    from testbed import experiments

    link = address + experiments.link(experiment)
    with stations.OPEN[name](browsers()[name], hd.SIZE) as station:
        return [
            {"step": "no set-up"} | _counted_sitting(name, station, experiment, seconds, lambda: station.join(link))
        ]


_PARTS = {_SLOW_MBPS: _set_up, _FAST_MBPS: _not_set_up}


def _at_the_station(folder: str, mbps: int, name: str, address: str, experiment_id: int, seconds: float) -> None:
    """Runs in the station's namespace, since Firefox is driven through its loopback."""
    use_site(Path(folder), _SETTINGS)
    from assessments.models import Experiment

    print(json.dumps(_PARTS[mbps](name, address, Experiment.objects.get(pk=experiment_id), seconds)))


def _rows(folder: Path, laid: line.Line, site: Site, name: str, short: bool) -> list[dict[str, Any]]:
    from testbed import experiments

    seconds, stabilising = (2, 0) if short else (10, _STABILISING)
    files = hd.hd_set(folder / name, hd.filmed(seconds * FPS[name]), FPS[name])
    experiment = experiments.opened(files, "dsis-1", metrics=[], training_trials=0, stabilising_trials=stabilising)
    file_mb, rows = _file_bytes(experiment, name) / 1e6, []
    for mbps in _PARTS:
        laid.hold_to(mbps)
        task = [str(folder), mbps, name, f"http://{line.SERVER_ADDRESS}:{site.port}", experiment.pk, seconds]
        command = [*line.inside(laid.station), sys.executable, "-m", "benchmarks.stations", json.dumps(task)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        for row in json.loads(printed.splitlines()[-1]):
            rows.append({"browser": name, "mbps": mbps} | row | {"sent_over_files": row["sent_mb"] / file_mb})
            print(rows[-1], file=sys.stderr)
    return rows


def run(short: bool) -> dict[str, Any]:
    if not line.is_possible():
        return {"stations": "not measured: a network namespace needs Linux, iproute2 and root"}
    with tempfile.TemporaryDirectory() as name, line.laid() as laid:
        use_site(folder := Path(name), _SETTINGS)
        site = Site(folder, "--host", line.SERVER_ADDRESS, settings=_SETTINGS)
        site.command = [*line.inside(laid.server), *site.command]
        with site:
            return {"stations": [row for name in browsers() for row in _rows(folder, laid, site, name, short)]}


if __name__ == "__main__":
    _at_the_station(*json.loads(sys.argv[1]))
