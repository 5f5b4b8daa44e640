"""The overview and joining with a large simulated panel, against a tenth of its votes."""

from __future__ import annotations

import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from testbed.site import use_site

_VOTES_EACH, _ROUNDS = 40, 9
Size = tuple[int, int]
"""Observers, and the votes of each."""


def _measure(large: Size, smaller: list[Size]) -> dict[str, Any]:
    """The sizes take turns, and each time is the least in processor seconds, so a busy machine favours neither."""
    from django.contrib.auth.models import User
    from django.test import Client

    from assessments.results.aim import follow_aims
    from testbed import experiments, panels

    owner, lab = User.objects.create_user("benchmark"), Client(SERVER_NAME="localhost")
    lab.force_login(owner)
    settings = {"checks": ["haste"], "clips_per_observer": _VOTES_EACH, "votes_per_clip": 5000, "aim": 0.01}
    requests, seconds = {}, defaultdict(list)
    for size in (large, *smaller):
        experiment = panels.without_media(owner, "acr", 10, 10, follows_aim=True, **settings)
        panels.add_panel(experiment, *size)
        newcomer = Client(SERVER_NAME="localhost")
        requests["joining", size] = partial(newcomer.post, experiments.link(experiment), {"agree": "on"}), 302
        requests["overview", size] = partial(lab.get, experiment.get_absolute_url()), 200
    follow_aims()
    for _ in range(_ROUNDS):
        for key, (request, status) in requests.items():
            start = time.process_time()
            if (found := request().status_code) != status:
                raise RuntimeError(f"The {key[0]} request was answered with {found}.")
            seconds[key].append(time.process_time() - start)
    rows = []
    for size in (large, *smaller):
        row: dict[str, float] = {"observers": size[0], "simulated_votes": size[0] * size[1]}
        for name in ("overview", "joining"):
            row[f"{name}_ms"] = 1000 * min(seconds[name, size])
            row[f"{name}_ratio"] = min(seconds[name, large]) / min(seconds[name, size])
        rows.append(row)
    return {"times_and_how_much_longer_the_first_takes": rows}


def run(short: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        use_site(Path(folder))
        observers = 600 if short else 1500
        return _measure((observers, _VOTES_EACH), [(observers, _VOTES_EACH // 10), (observers // 10, _VOTES_EACH)])
