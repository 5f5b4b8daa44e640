"""5,000 small pictures in four folders, with no sources, sent to a real site as its page sends them.

The pages are what is timed, so no worker runs: one clip is prepared, and the others are given copies of its rows.
"""

from __future__ import annotations

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import numpy as np

from testbed.picture_folders import picture_folders
from testbed.site import Site, apart, use_site
from testbed.visitor import FORM, Visitor

if TYPE_CHECKING:
    from assessments.models import Experiment

_CONDITIONS = ("methodA", "methodB", "methodC", "methodD")
_AT_ONCE = 2  # as in static/js/upload.js
_OBSERVERS, _CLIPS_EACH = 100, 200


class _Visitor(Visitor):
    """It notes how long each page takes."""

    def __init__(self, port: int, session: str) -> None:
        super().__init__(port, session)
        self.pages: list[dict[str, Any]] = []

    def timed(self, page: str, path: str, body: str | None = None, kind: str = FORM) -> tuple[str, bytes]:
        """A page that changes nothing is asked for three times, and its slowest counts."""
        seconds = []
        for _ in range(3 if body is None else 1):
            start = time.perf_counter()
            answer = self.ask(path, body, kind)
            seconds.append(time.perf_counter() - start)
        self.pages.append({"page": page, "slowest_seconds": max(seconds), "fastest_seconds": min(seconds)})
        return answer


def _upload(lab: _Visitor, home: str, top: Path, files: list[Path]) -> dict[str, float]:
    def send(name: str, path: Path) -> float:
        start, content = time.perf_counter(), path.read_bytes()
        begun = json.loads(lab.ask(f"{home}uploads/", urlencode({"name": name, "size": len(content)}))[1])
        lab.ask(f"{begun['url']}?offset=0", content, "application/octet-stream")
        return time.perf_counter() - start

    listed = json.dumps({"paths": [path.relative_to(top).as_posix() for path in files], "queued": []})
    plan = json.loads(lab.timed("sorting out the folders", f"{home}uploads/folders/", listed, "application/json")[1])
    named = {f"{each['name']}/{files[at].name}": files[at] for each in plan["folders"] for at in each["files"]}
    start = time.perf_counter()
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        seconds = list(pool.map(send, named, named.values()))
    return {
        "upload_seconds": time.perf_counter() - start,
        "first_200_median_ms": float(np.median(seconds[:200]) * 1000),
        "last_200_median_ms": float(np.median(seconds[-200:]) * 1000),
    }


def _add_captions(lab: _Visitor, home: str, scenes: int) -> None:
    rows = "".join(f"{scene:04},A picture of scene {scene}\n" for scene in range(1, scenes + 1))
    part = 'Content-Disposition: form-data; name="table"; filename="prompts.csv"'
    body = f"--cut\r\n{part}\r\n\r\nscene,prompt\n{rows}\r\n--cut--\r\n"
    lab.timed("adding captions", f"{home}clips/captions/", body, "multipart/form-data; boundary=cut")


def _look_round(lab: _Visitor, home: str, when: str) -> None:
    pages = {"overview": "", "clips": "clips/", "last clips": "clips/?page=1000", "settings": "settings/"}
    for page, path in pages.items():
        lab.timed(f"{page}, {when}", home + path)


def _prepare_alike(experiment: Experiment) -> None:
    from assessments.jobs.running import work_on
    from assessments.models import Measurement, PlaybackCopy

    first, *others = experiment.clips.values_list("pk", flat=True)
    experiment.jobs.exclude(clip=first).delete()
    work_on(experiment.jobs.filter(clip=first))
    experiment.clips.update(**experiment.clips.values("probed", "aligned", "thumbnail", "bits_per_pixel").get(pk=first))
    for model in (PlaybackCopy, Measurement):
        rows = [{key: value for key, value in row.items() if key != "id"} for row in model.objects.values()]
        copies: list[Any] = [model(**row | {"clip_id": clip}) for clip in others for row in rows]
        model.objects.bulk_create(copies, 500)


def _open_and_report(lab: _Visitor, experiment: Experiment) -> None:
    from assessments.jobs.running import work_through
    from testbed import experiments, panels

    home, link = experiment.get_absolute_url(), experiments.link(experiment)
    lab.timed("opening", f"{home}state/", "state=open")
    experiment.refresh_from_db()
    if experiment.state != experiment.State.OPEN:
        raise RuntimeError("The experiment did not open.")
    lab.timed("overview, open", home)
    panels.add_panel(experiment, _OBSERVERS, _CLIPS_EACH)
    lab.timed("welcome", link)
    watch = lab.timed("joining", link, "agree=on")[0]
    lab.timed("player", watch)
    lab.timed("first trials", f"{watch}state")
    for page, path in {"overview": "", "observers": "observers/", "report": "report/"}.items():
        lab.timed(f"{page}, with simulated votes", home + path)
    work_through(experiment)
    lab.timed("report, computed", f"{home}report/")


def _run(count: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder, scenes = Path(name), count // len(_CONDITIONS)
        use_site(folder)
        from django.contrib.auth.models import User
        from django.test import Client

        from testbed import experiments

        files = picture_folders(folder / "results", _CONDITIONS, scenes)
        owner, client = User.objects.create_superuser("lab"), Client()
        client.force_login(owner)
        experiment = experiments.draft(folder, "acr", owner, metrics=[], clips_per_observer=_CLIPS_EACH)
        home = experiment.get_absolute_url()
        with Site(folder, "--no-worker") as site:
            lab = _Visitor(site.port, client.cookies["sessionid"].value)
            figures = _upload(lab, home, folder, files)
            _add_captions(lab, home, scenes)
            _look_round(lab, home, "just after the upload")
            _prepare_alike(experiment)
            _look_round(lab, home, "prepared")
            _open_and_report(lab, experiment)
        counts = {"clips": experiment.clips.exclude(caption="").count(), "scenes": experiment.sources.count()}
        return counts | figures | {"pages": lab.pages}


def run(short: bool) -> dict[str, Any]:
    return apart(_run, 500 if short else 5000)
