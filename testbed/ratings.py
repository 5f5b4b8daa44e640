"""Simulated ratings, and the scores that sureal gives them."""

from __future__ import annotations

import io
from contextlib import redirect_stdout
from types import SimpleNamespace

import numpy as np

from assessments.analysis.study import Floats, Votes


def simulated_votes(clips: int, observers: int, each: int, seed: int = 0) -> Votes:
    rng = np.random.default_rng(seed)
    clip = np.concatenate([rng.choice(clips, each, replace=False) for _ in range(observers)])
    observer = np.arange(observers).repeat(each)
    quality, bias, spread = (
        rng.uniform(1.5, 4.5, clips),
        rng.normal(0, 0.3, observers),
        rng.uniform(0.4, 0.9, observers),
    )
    value = np.clip(np.rint(quality[clip] + rng.normal(bias[observer], spread[observer])), 1, 5)
    return Votes(clip, observer, value, clips, observers).averaged()


def sureal_scores(votes: Votes) -> Floats:
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import SubjectMLEModelProjectionSolver

    opinions: list[dict[str, float]] = [{} for _ in range(votes.clip_count)]
    for clip, observer, value in zip(votes.clip, votes.observer, votes.value, strict=True):
        opinions[clip][str(observer)] = value
    dataset = SimpleNamespace(
        ref_videos=[{"content_id": 0, "content_name": "source", "path": "source"}],
        dis_videos=[{"content_id": 0, "asset_id": i, "path": str(i), "os": each} for i, each in enumerate(opinions)],
    )
    with redirect_stdout(io.StringIO()):  # it prints every iteration
        return np.array(SubjectMLEModelProjectionSolver(RawDatasetReader(dataset)).run_modeling()["quality_scores"])
