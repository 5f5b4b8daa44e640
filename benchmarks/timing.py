"""Each method at its standard timing on 1080p, and then the stations of `benchmarks.stations`."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assessments.methods import METHODS, Method
from benchmarks import stations as on_a_line
from benchmarks.watching import FPS, browsers, for_printing, sit, summary
from metrics.media.picture import cropped
from metrics.media.playback.delivery import ALL_PACKED
from testbed import hd, stations
from testbed.site import Site, apart, use_site

if TYPE_CHECKING:
    from assessments.models import Experiment

_SHOWINGS = 8
_SIDE_BY_SIDE, _HALF = replace(METHODS["pairs"], shows=("ab",)), (960, 1080)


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
    from testbed import experiments

    with stations.OPEN[name](path, hd.SIZE) as station:
        station.join(f"http://{stations.LAB_HOST}:{site.port}{experiments.link(experiment)}")
        return sit(name, station, experiment, seconds)


def _each_method(short: bool) -> dict[str, Any]:
    paths = browsers()
    seconds, rows = 2 if short else 10, []
    with tempfile.TemporaryDirectory() as name:
        use_site(folder := Path(name))
        from assessments.jobs.running import work_through
        from testbed import experiments

        with Site(folder, settings={"VQWEB_ALLOWED_HOSTS": stations.LAB_HOST}) as site:
            for name, path in paths.items():
                frames, fps = seconds * FPS[name], FPS[name]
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
    return summary(rows) | {
        "browsers": [
            {"browser": name, "fps": FPS[name]} | summary([row for row in rows if row["browser"] == name])
            for name in paths
        ],
        "methods": [for_printing(row) for row in rows],
    }


def run(short: bool) -> dict[str, Any]:
    return apart(_each_method, short) | on_a_line.run(short)
