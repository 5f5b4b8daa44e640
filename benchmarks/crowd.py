"""A simulated crowd meets the checks on votes: who is caught, and how much nearer the truth the scores come."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from assessments import planning
from assessments.analysis.opinions import form_opinions
from assessments.analysis.pairs.thurstone import SIGMA
from assessments.analysis.scores import crowd_checks
from assessments.analysis.study import Choices, ClipFacts, Floats, Study, Votes
from assessments.interchange.files import open_file
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Method
from testbed.data import data_folder

_SOURCES, _CLIPS, _TRIALS, _SHARE = 6, 6, 30, 15
_NOISE, _BIAS = 0.65, 0.3  # of a careful observer, in grades


@dataclass(frozen=True)
class Kind:
    """`attends` is the share of trials that they watch. In the others they guess, or give their `habit`."""

    share: float
    attends: tuple[float, float]
    habit: float
    hurries: float


KINDS = {
    "careful": Kind(0.6, (0.97, 1), 0, 0),
    "careless": Kind(0.25, (0.4, 0.8), 0.7, 0.3),
    "random": Kind(0.15, (0, 0), 0, 0.5),
}
_REAL = {"avt_uhd1_votes.csv": "acr", "agh_ntia_long.csv": "acr", "nantes_dsis_sureal.json": "dsis"}
Row = tuple[int, int, int, float]


def _items(method: Method) -> list[planning.Item]:
    """In each source, clip 0 is the reference."""
    items: list[planning.Item] = []
    for source in range(_SOURCES):
        ids = range(source * _CLIPS, (source + 1) * _CLIPS)
        pairs = combinations(ids, 2) if method.is_paired else ((each, ids[0]) for each in ids[1:])
        items += [planning.Item(len(items) + at, source, 10, pair=pair) for at, pair in enumerate(pairs)]
    gold = [replace(items[0], source=-1, check=("gold", 0))]
    return (
        items + gold + [replace(items[0], source=-2, check=("trap", each)) for each in crowd_checks.trap_votes(method)]
    )


def _truth(method: Method, rng: Generator) -> Floats:
    """What a careful observer perceives, on average, before it is put on the scale."""
    truth = rng.uniform(*{"acr": (1.3, 4.7), "ccr": (-2, 0.5), "pairs": (-3, 0)}[method.name], _SOURCES * _CLIPS)
    truth[::_CLIPS] = 0
    return truth


def _expected(method: Method, truth: Floats) -> Floats:
    """The score that endless observers who always attend would give."""
    if method.is_paired:
        return truth
    edges = np.arange(method.scale.low + 0.5, method.scale.high)
    return method.scale.low + special.ndtr((truth[:, None] - edges) / np.hypot(_NOISE, _BIAS)).sum(axis=1)


def _take_part(
    method: Method, kind: Kind, trials: list[planning.Planned], truth: Floats, rng: Generator
) -> tuple[list[crowd_checks.Answer], list[tuple[planning.Item, float]]]:
    """Their answers as given, and their test votes as the first clip against the second."""
    grades, attends, bias = list(crowd_checks.trap_votes(method)), rng.uniform(*kind.attends), rng.normal(0, _BIAS)
    habit, is_hurried = rng.choice(grades[len(grades) // 2 - 1 :][:2]), rng.random() < kind.hurries
    answers, votes = [], []
    for trial in trials:
        assert trial.item.pair
        first, second = trial.item.pair
        role, named = trial.item.check or ("test", 0)
        is_turned = trial.reference_side == ("a" if method.is_paired else "b")

        def turned(value: float, is_turned: bool = is_turned) -> float:
            return (1 - value if method.is_paired else -value) if is_turned else value

        if not (is_watching := rng.random() < attends):
            value = float(habit if rng.random() < kind.habit else rng.choice(grades))
        elif role == "trap":
            value = named
        elif method.is_paired:
            value = turned(float(rng.normal(-5 if role == "gold" else truth[first] - truth[second], SIGMA) > 0))
        else:
            seen = rng.normal((method.scale.low - 0.3 if role == "gold" else truth[first]) + bias, _NOISE)
            value = turned(float(np.clip(round(seen), method.scale.low, method.scale.high)))
        seconds = rng.lognormal(np.log(0.18 if is_hurried and not is_watching else 1.0), 0.5)
        answers.append(
            crowd_checks.Answer(role, value, None, trial.reference_side, named if role == "trap" else None, seconds)
        )
        votes += [(trial.item, turned(value))] if role == "test" else []
    return answers, votes


def _error(method: Method, rows: list[Row], truth: Floats, rule: str = "none") -> float:
    clips = tuple(ClipFacts(str(i), str(i // _CLIPS), is_reference=not i % _CLIPS) for i in range(len(truth)))
    people = tuple(map(str, range(1 + max(row[2] for row in rows))))
    choices = Choices.from_rows(rows) if method.is_paired else None
    rated = Votes.from_rows(((row[0], *row[2:]) for row in rows), len(clips), len(people))
    study = Study(
        method,
        method.scale,
        clips,
        people,
        choices.as_votes(len(clips), len(people)) if choices else rated,
        choices=choices,
    )
    score = form_opinions(study, rule, "mean", False, seek_outliers=False).scores.score
    return float(np.nanmean((score - _expected(method, truth))[np.arange(len(truth)) % _CLIPS > 0] ** 2))


def _experiment(method: Method, rng: Generator, kinds: dict[str, list[bool]], found: dict[str, list[float]]) -> None:
    """Observers come until every item has its share from those who are accepted."""
    items, truth, load = _items(method), _truth(method, rng), Counter[int]()
    design = planning.Design(0, 0, 0, clips_per_observer=_TRIALS, random_side=method.is_double)
    given: list[list[Row]] = []
    accepted: list[Row] = []
    while min(load[item.id] for item in items if not item.check) < _SHARE:
        name, who = str(rng.choice(list(KINDS), p=[each.share for each in KINDS.values()])), len(given)
        trials = planning.plan(items, design, int(rng.integers(2**31)), who + 1, load)[0]
        answers, votes = _take_part(method, KINDS[name], trials, truth, rng)
        given.append([(*item.pair, who, value) for item, value in votes if item.pair])
        kinds[name].append(is_caught := bool(crowd_checks.failures(method, crowd_checks.ON_VOTES, answers)))
        if not is_caught:
            accepted += given[-1]
            load.update(item.id for item, _ in votes)
    everyone = [row for each in given for row in each]
    found["rmse_unchecked"].append(_error(method, everyone, truth))
    found["rmse_screened"].append(_error(method, everyone, truth, "likelihood" if method.is_paired else "correlation"))
    found["rmse_checked"].append(_error(method, accepted, truth))


def crowd(name: str, runs: int) -> dict[str, Any]:
    """The unchecked and screened scores have the votes of everyone who came, and so more than the checked ones."""
    rng, kinds, found = (
        np.random.default_rng(910),
        defaultdict[str, list[bool]](list),
        defaultdict[str, list[float]](list),
    )
    for _ in range(runs):
        _experiment(METHODS[name], rng, kinds, found)
    row = {"method": name, "simulated_observers": sum(map(len, kinds.values()))}
    row |= {f"{kind}_rejected": float(np.mean(kinds[kind])) for kind in KINDS}
    return row | {key: float(np.sqrt(np.mean(each))) for key, each in found.items()}


def real_straight_liners(name: str, method: Method) -> dict[str, Any]:
    """Laboratory observers, each cut to random sittings of a crowd's length."""
    path, rng = data_folder() / "votes" / name, np.random.default_rng(0)
    table, own = open_file(path.read_bytes(), name).votes(Answers(method, method.scale)), defaultdict(list)
    for vote in table.votes:
        own[vote.observer].append(crowd_checks.Answer("test", vote.value))
    sittings = [[each[i] for i in rng.permutation(len(each))[:_TRIALS]] for each in own.values() for _ in range(20)]
    share = np.mean([bool(crowd_checks.failures(method, ["straight"], each)) for each in sittings])
    return {"votes": name, "observers": len(own), "called_straight_lining": float(share)}


def run(short: bool) -> dict[str, Any]:
    return {
        "simulated_crowd": [crowd(name, 5 if short else 100) for name in ("acr", "ccr", "pairs")],
        "real_votes": [
            real_straight_liners(name, METHODS[method])
            for name, method in _REAL.items()
            if (data_folder() / "votes" / name).exists()
        ],
    }
