"""With every role given, any layout is read, whatever its headings and values. Every vote here is simulated."""

import random

import numpy as np
import pandas as pd
import pytest

from assessments.interchange.building.scores import mean_by_clip
from assessments.interchange.files import open_file, read_study
from assessments.interchange.roles.columns import Role
from assessments.interchange.votes import Answers
from assessments.methods import METHODS

HEADINGS = [
    "mos",
    "dmos",
    "std",
    "ci",
    "n",
    "vote",
    "score",
    "clip",
    "name",
    "observer",
    "user1",
    "user2",
    "source",
    "condition",
    "codec",
    "kbps",
    "psnr",
    "vmaf",
    "width",
    "age",
    "qp",
    "left",
    "right",
    "winner",
    "loser",
    "adj1",
    "adj2",
    "question",
    "criterion",
    "training",
    "role",
    "is_reference",
    "selection",
    "timestamp",
    "c1",
    "c2",
    "c3",
    "Good",
    "x",
    "y",
    "NR_Q",
    "評価",
    "distortion",
    "CI_min",
    "CI_max",
    "a.mp4",
    "metric",
    "cfg",
    "flawed",
    "simulated",
    "mean",
]
NAMES = [
    "psnr",
    "vmaf",
    "dmos",
    "ssim",
    "oak",
    "ref",
    "a.mp4",
    "b.png",
    "user1",
    "P2",
    "A",
    "B",
    "left",
    "Good",
    "7",
    "12",
    "0.5",
    "2024-01-02",
    "true",
    "clip",
    "公園",
    "x@y.z",
]


def layout_of(kind, draw):
    """Columns as (role, cells), and each clip's right score."""
    clips, people = draw.sample(NAMES, draw.randint(2, 7)), draw.sample(NAMES, draw.randint(2, 5))
    votes = np.array([[draw.randint(1, 5) for _ in people] for _ in clips])
    means, who = votes.mean(axis=1), people * len(clips)
    shown = np.repeat(clips, len(people))
    columns = {
        "long": [(Role.CLIP, shown), (Role.OBSERVER, who), (Role.VOTE, votes.ravel())],
        "anonymous": [(Role.SOURCE, shown), (Role.VOTE, votes.ravel())],
        "wide": [(Role.CLIP, clips), *((Role.VOTES, each) for each in votes.T)],
        "parts": [
            (Role.CONDITION, clips),
            (Role.SOURCE, ["s"] * len(clips)),
            *((Role.VOTES, each) for each in votes.T),
        ],
        "by observer": [(Role.OBSERVER, people), *((Role.VOTES, each) for each in votes)],
        "survey": [(Role.CLIP_VOTES, each) for each in votes],
        "scores": [(Role.CLIP, clips), (Role.SCORE, means), (Role.METRIC, votes[:, 0])],
        "pairs": [(Role.CONDITION_A, shown), (Role.CONDITION_B, ["z"] * len(who)), (Role.B_CHOSEN, votes.ravel() % 2)],
    }[kind]
    if kind == "pairs":
        means = [*(1 - votes % 2).mean(axis=1), (votes % 2).mean()]
    for _ in range(draw.randint(0, 4)):
        values = draw.choice([NAMES, [1, 2, 3, 4, 5], [0, 1], ["", "x"], [1.37, 2.81, 4.06], ["1/2/2025 9:00"]])
        columns.append((Role.IGNORE, draw.choices(values, k=len(columns[0][1]))))
    draw.shuffle(columns)
    return columns, means


@pytest.mark.parametrize("by", ["heading", "position"])
@pytest.mark.parametrize("kind", ["long", "anonymous", "wide", "parts", "by observer", "survey", "scores", "pairs"])
def test_with_every_role_given_any_layout_is_read(kind, by):
    draw, method = random.Random(kind + by), METHODS["pairs" if kind == "pairs" else "acr"]
    for _ in range(25):
        columns, means = layout_of(kind, draw)
        titles = draw.sample(HEADINGS, len(columns))
        text = pd.DataFrame({title: cells for title, (_, cells) in zip(titles, columns, strict=True)}).to_csv(
            index=False
        )
        names = titles if by == "heading" else map(str, range(1, len(titles) + 1))
        said = tuple((name, role) for name, (role, _) in zip(names, columns, strict=True))
        study = read_study(open_file(text.encode(), "t.csv"), [], Answers(method, method.scale, columns=said))
        found = study.published.score if study.published else study.votes.per_clip(study.votes.value)
        assert sorted(found) == pytest.approx(sorted(means)), text


def test_a_method_that_is_given_is_not_second_guessed(cli, tmp_path):
    (path := tmp_path / "t.csv").write_text("clip,tag1,tag2,rating\na,dark,soft,4.5\nb,soft,dark,1.5")
    with pytest.raises(SystemExit, match="--method acr"):
        cli("analyse", path)
    assert [each["score"] for each in cli("analyse", path, "--method", "acr", "--json")["stimuli"]] == [4.5, 1.5]


def test_columns_that_are_named_as_votes_are_the_only_ones():
    method, said = METHODS["acr"], (("2-3", Role.VOTES),)
    table = open_file(b"clip,ann,bo,cy\na,4,5,1\nb,1,2,5", "t.csv").votes(Answers(method, method.scale, columns=said))
    assert mean_by_clip(table) == {"a": 4.5, "b": 1.5}
