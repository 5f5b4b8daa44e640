"""The weighted model beside sureal's, and the time that a report takes to open. All votes here are simulated."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np

from assessments.analysis.scores.models import weighted_scores
from assessments.analysis.study import ClipFacts, Floats, Scores, Votes
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.votes import Answers, GivenVote, VoteTable
from assessments.methods import METHODS, Scale
from testbed.ratings import simulated_votes, sureal_scores
from testbed.site import use_site
from testbed.speed import best_seconds


def _ours(votes: Votes) -> Floats:
    scores = weighted_scores(votes, Scale(1, 5))
    assert isinstance(scores, Scores)
    return scores.score


def _memory(clips: int, observers: int) -> dict[str, Any]:
    votes = simulated_votes(clips, observers, 50)
    tracemalloc.start()
    _ours(votes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"clips": clips, "observers": observers, "votes": len(votes.value), "bytes_a_vote": peak / len(votes.value)}


def _report_seconds(source_count: int) -> dict[str, Any]:
    """The page of 200 clips, 24 observers and 10 metrics, as the server renders it."""
    from django.contrib.auth.models import User
    from django.test import Client

    from assessments.jobs.running import work_through
    from assessments.models import Experiment
    from assessments.results import importing

    votes, rng = simulated_votes(200, 24, 200), np.random.default_rng(1)
    clips = {f"c{i}": ClipFacts(f"c{i}", f"s{i % source_count}", f"h{i // source_count}") for i in range(200)}
    given = [GivenVote(f"c{c}", f"o{o}", v) for c, o, v in zip(votes.clip, votes.observer, votes.value, strict=True)]
    mos = votes.per_clip(votes.value)
    values = {
        f"m{i}": dict(zip(clips, np.tanh(mos / 3) + rng.normal(0, 0.02 + i / 100, 200), strict=True)) for i in range(10)
    }
    user = User.objects.get_or_create(username="benchmark")[0]
    experiment = Experiment.objects.start("Benchmark", METHODS["acr"], user)
    importing.import_votes(
        experiment, VoteTable("", clips, given, simulated=True), Answers(experiment.method, experiment.scale)
    )
    importing.import_metrics(experiment, MetricTable(clips, values))
    client, address = Client(SERVER_NAME="localhost"), f"{experiment.get_absolute_url()}report/"
    client.force_login(user)
    client.get(f"{address}?mapping=linear")  # loads the templates, as any earlier page would have
    start = time.perf_counter()
    is_at_once = b'id="overview"' in client.get(address).content
    if not is_at_once:
        work_through(experiment)
        client.get(address)
    first = time.perf_counter() - start
    again = best_seconds({"again": lambda: client.get(address)}, 3)["again"]
    return {"sources": source_count, "first_seconds": first, "on_a_worker": not is_at_once, "cached_seconds": again}


def run(short: bool) -> dict[str, Any]:
    clips, observers = (500, 200) if short else (5000, 2000)
    votes = simulated_votes(clips, observers, 50)
    found: dict[str, Floats] = {}
    seconds = best_seconds({"vqweb": lambda: found.update(ours=_ours(votes))}, 5)
    seconds |= best_seconds({"sureal": lambda: found.update(theirs=sureal_scores(votes))}, 2)
    with tempfile.TemporaryDirectory() as folder:
        use_site(Path(folder))
        reports = [_report_seconds(count) for count in (10, 20, 40)]
    return {
        "simulated_votes": len(votes.value),
        "vqweb_seconds": seconds["vqweb"],
        "sureal_seconds": seconds["sureal"],
        "times_faster": seconds["sureal"] / seconds["vqweb"],
        "largest_difference": float(np.abs(found["ours"] - found["theirs"]).max()),
        "memory": [_memory(clips * factor, observers * factor) for factor in (1, 10)],
        "report_of_200_clips_and_10_metrics": reports,
    }
