"""One panel against another, in the command and the library. The votes that are made here are simulated."""

from dataclasses import astuple
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vqweb
from assessments.analysis import panels
from benchmarks import calibration_of_panels

SHARES = ["agree_ranking", "agree_tie", "unconfirmed", "disagree"]
QUALITY = np.linspace(1.3, 4.7, 32)


def votes(prefix, seed, quality=QUALITY, observers=16):
    felt = np.random.default_rng(seed).normal(quality[:, None], 0.6, (len(quality), observers))
    clips = pd.Index([f"c{i}" for i in range(len(quality))], name="clip")
    return pd.DataFrame(np.clip(np.rint(felt), 1, 5), clips, [f"{prefix}{i}" for i in range(observers)])


def test_the_labs_of_vqegs_first_test(cli, data):
    groups = [f"--group={lab}={lab}*" for lab in "1468"]
    found = cli("analyse", data / "votes/vqeg_frtv_dscqs_sureal.json", "--method", "dscqs", *groups, "--json")["panels"]
    per_cent = {(row["first"], row["second"]): [100 * row[key] for key in SHARES] for row in found}
    assert per_cent["1", "4"] == pytest.approx([60.40, 17.73, 21.67, 0.20], abs=0.005)
    assert per_cent["6", "8"] == pytest.approx([58.65, 19.00, 22.32, 0.02], abs=0.005)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_against_scipys_paired_test_of_every_pair(monkeypatch):
    monkeypatch.setattr(panels, "_PAIRS_AT_ONCE", 100)
    tables = votes("a", 0, observers=5), votes("b", 1, np.roll(QUALITY, 4), 7)
    i, j = np.triu_indices(32, 1)
    tests = [stats.ttest_rel(each.to_numpy()[i], each.to_numpy()[j], axis=1) for each in tables]
    one, other = (np.where(each.pvalue < 0.05, np.sign(each.statistic), 0) for each in tests)
    plain = np.mean([one * other > 0, (one == 0) & (other == 0), (one == 0) != (other == 0), one * other < 0], axis=1)
    found = vqweb.analyse(tables[0]).against(vqweb.analyse(tables[1].iloc[::-1])).iloc[0]
    assert list(found[SHARES]) == pytest.approx(plain)
    assert found.differ


@pytest.mark.parametrize("dense_share", [0, 1])
def test_a_crowd_against_a_plain_test_of_every_pair(monkeypatch, dense_share):
    monkeypatch.setattr(panels, "_DENSE_SHARE", dense_share)
    rng = np.random.default_rng(2)
    crowd = calibration_of_panels.simulated_panel(rng, QUALITY, 8, crowd=20)
    crowd = panels.Panel("crowd", crowd.study, crowd.votes.where(np.arange(256) % 11 > 0))
    given = [
        pd.Series(crowd.votes.value[own], crowd.votes.observer[own])
        for own in crowd.votes.clip == np.arange(32)[:, None]
    ]
    departures = [(each - each.mean()) / np.sqrt(len(each) * (len(each) - 1)) for each in given]
    ranked = []
    for i, j in combinations(range(32), 2):
        error = np.linalg.norm(departures[i].sub(departures[j], fill_value=0))
        critical = stats.t.ppf(0.975, min(len(given[i]), len(given[j])) - 1)
        ranked.append(abs(given[i].mean() - given[j].mean()) > critical * error)
    found = panels.compare_panels(crowd, crowd, {i: i for i in range(32)})
    assert astuple(found.shares) == pytest.approx((np.mean(ranked), 1 - np.mean(ranked), 0, 0, 0))
    assert not found.first.is_complete


def test_another_scale_and_direction_change_nothing(cli, tmp_path):
    votes("a", 0).to_csv(tmp_path / "lab.csv")
    votes("b", 1).to_csv(tmp_path / "crowd.csv")
    (25 * (5 - votes("b", 1))).to_csv(tmp_path / "turned.csv")
    command = "analyse", tmp_path / "lab.csv", "--json", "--against"
    (usual,) = cli(*command, tmp_path / "crowd.csv")["panels"]
    (turned,) = cli(*command, tmp_path / "turned.csv", "--against-options", "--scale 0:100 --lower-is-better")["panels"]
    assert [turned[key] for key in [*SHARES, "plcc"]] == pytest.approx([usual[key] for key in [*SHARES, "plcc"]])
    assert usual["offset"] == pytest.approx((votes("b", 1).to_numpy() - votes("a", 0).to_numpy()).mean())
    assert turned["offset"] is None
    with pytest.raises(SystemExit, match="--against-options"):
        cli(*command, tmp_path / "turned.csv")


def test_clips_that_are_left_out_are_counted():
    second = votes("b", 1).iloc[3:].rename(index={"c9": "other", "c10": "C10.mp4"})
    second.loc["c20", "b2":] = np.nan
    found = vqweb.analyse(votes("a", 0)).against(vqweb.analyse(second)).iloc[0]
    assert list(found[["clips", "first_unmatched", "second_unmatched", "too_few_votes"]]) == [27, 4, 1, 1]
    assert found.limit == 0.025


def test_one_group_is_set_against_the_others_in_print_and_on_the_page(cli, tmp_path):
    votes("a", 0).join(votes("b", 1, QUALITY[::-1])).to_csv(tmp_path / "t.csv")
    printed = cli("analyse", tmp_path / "t.csv", "--group", "<lab>=a*", "--html", tmp_path / "t.html")
    assert "The panels differ: <lab> against the others." in printed
    assert "The panels differ: &lt;lab&gt; against the others." in (tmp_path / "t.html").read_text()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ({"x": "z*"}, "No observer is named “z"),
        ({"x": "a*"}, "No observer is left"),
        ({"x": "a1*", "y": ["a10", "a2"]}, "both have a10"),
        ({"x": ["a1", "a2"]}, "3 votes each"),
        ({}, "at least one group"),
    ],
)
def test_groups_that_cannot_be_compared(groups, cause):
    with pytest.raises(ValueError, match=cause):
        vqweb.analyse(votes("a", 0)).between(groups)


def test_tables_that_cannot_be_compared():
    lab = vqweb.analyse(votes("a", 0))
    with pytest.raises(ValueError, match="only scores"):
        lab.against(vqweb.analyse(votes("b", 1).mean(axis=1).to_frame("mos")))
    with pytest.raises(ValueError, match="No clip of this panel"):
        lab.against(vqweb.analyse(votes("b", 1).rename(index=lambda name: f"x{name}")))


@pytest.mark.parametrize(("clips", "each"), [(10, 3), (15, 15), (30, 6)])
def test_panels_of_one_population_seldom_differ_even_on_equal_clips(clips, each):
    assert calibration_of_panels.panels(100, clips, each, span=0)["said_to_differ"] <= 5


def test_panels_that_differ_are_found():
    assert calibration_of_panels.panels(20, 60, 15, span=3.4, shift=0.75)["said_to_differ"] >= 90
