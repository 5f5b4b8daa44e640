"""An experiment with simulated answers to several questions, on any scale. Import this once Django is set up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from django.contrib.auth.models import User

from assessments.analysis.study import ClipFacts
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.votes import Answers, GivenChoice, GivenVote, VoteTable
from assessments.methods import METHODS, Scale
from assessments.models import Experiment
from assessments.results.importing import import_votes

_CONDITIONS = ("GT", "methodA", "methodB", "methodC")


def _clips(scenes: int, *, are_named: bool, has_references: bool) -> dict[str, ClipFacts]:
    clips = {}
    for scene in range(scenes):
        for condition in _CONDITIONS:
            name, is_reference = f"{condition}/{scene:04}.png", has_references and condition == _CONDITIONS[0]
            source = f"scene {scene:04}" if are_named else ""
            clips[name] = ClipFacts(name, source, "" if is_reference else condition, is_reference)
    return clips


def answered(
    owner: User,
    questions: Sequence[str] = ("Quality", "Realism"),
    method_name: str = "acr",
    scale: Scale | None = None,
    scenes: int = 5,
    observers: int = 6,
    *,
    has_sources: bool = True,
) -> Experiment:
    """Nobody uses the scale's ends. The metric “near” follows the first question, and each later one follows less."""
    method, rng = METHODS[method_name], np.random.default_rng(0)
    scale = scale or method.scale
    clips = _clips(scenes, are_named=has_sources, has_references=method.reference == "hidden")
    names = list(clips)
    quality = rng.normal(0, 0.13, len(names)) + np.tile([0.7, 0.55, 0.45, 0.3], scenes)
    tables = []
    for place, question in enumerate(questions or [""]):
        table = VoteTable("simulated", clips, simulated=True, question=question, questions=list(questions))
        true = quality + rng.normal(0, 0.08 * place, len(names))
        for observer in (f"o{each}" for each in range(observers)):
            seen = true + rng.normal(0, 0.12, len(names))
            if method.is_paired:
                pairs = [(i, j) for i in range(len(names)) for j in range(i - i % len(_CONDITIONS), i)]
                table.choices += [GivenChoice(names[i], names[j], observer, float(seen[i] > seen[j])) for i, j in pairs]
            else:
                votes = np.clip(np.rint(scale.low + scale.span * seen), scale.low + 1, scale.high - 1)
                table.votes += [GivenVote(name, observer, vote) for name, vote in zip(names, votes, strict=True)]
        tables.append(table)
    values = {"near": quality + rng.normal(0, 0.05, len(names)), "far": quality + rng.normal(0, 0.3, len(names))}
    tables[0].metrics = MetricTable(clips, {key: dict(zip(names, each, strict=True)) for key, each in values.items()})
    experiment = Experiment.objects.start("Generated pictures", method, owner)
    import_votes(experiment, tables[0].with_others(tables[1:]), Answers(method, scale))
    return experiment
