"""`vqweb.analyse`. All votes here are simulated."""

import argparse
import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vqweb
from testbed.codec_trial import codec_trial
from vqweb.commands import analyse as command
from vqweb.notebook.terms import ARGUMENTS, in_python

VOTES, METRICS = codec_trial()
OF_RESULTS = {"against_options": "against", "json": "to_dict", "table": "to_csv", "all_rows": "scores"}
TWO_SCORES = {"name": ["a", "b"], "mos_look": [4.5, 1.5], "mos_fit": [3, 3.2]}


def test_every_option_of_the_command_is_an_argument_or_a_part_of_the_results():
    parser = argparse.ArgumentParser()
    command.configure(parser)
    options = set(vars(parser.parse_args(["votes.csv"]))) - {"votes", *OF_RESULTS}
    assert {ARGUMENTS.get(each, each) for each in options} <= set(inspect.signature(vqweb.analyse).parameters)
    assert set(OF_RESULTS.values()) <= set(dir(vqweb.Results))


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({"anchor": "old", "only": "vmaf"}, "--anchor old --metrics vmaf"),
        ({"groups": {"lab": "o1*"}, "only": ["psnr"]}, "--group lab=o1* --metrics psnr"),
        (
            {"score_interval": 1.96, "method": "ACR-HR", "crush": True, "fit_references": True, "mapping": "linear"},
            "--score-interval 1.96 --method acr-hr --crush --fit-references --mapping linear",
        ),
    ],
)
def test_the_arguments_give_what_the_options_do(cli, tmp_path, arguments, options):
    VOTES.to_csv(votes := tmp_path / "votes.csv", index=False)
    METRICS.to_csv(metrics := tmp_path / "metrics.csv", index=False)
    found = vqweb.analyse(votes, metrics, **arguments).to_dict()
    assert json.loads(json.dumps(found)) == cli("analyse", votes, "--scores", metrics, *options.split(), "--json")


def test_the_kind_of_interval_is_the_one_asked_for():
    error = VOTES.groupby("clip", sort=False)["vote"].sem().iloc[1]
    assert vqweb.analyse(VOTES, score_interval="1.96").analysis.half_widths[1] == pytest.approx(1.96 * error)
    assert vqweb.analyse(VOTES).analysis.half_widths[1] == pytest.approx(stats.t.ppf(0.975, 15) * error)


@pytest.mark.parametrize(
    ("said", "is_lower"), [({}, True), ({"higher_is_better": True}, False), ({"higher_is_better": False}, True)]
)
def test_a_dmos_runs_the_way_that_is_said(said, is_lower):
    results = vqweb.analyse({"clip": ["a", "b"], "dmos": [20, 70]}, scale=(0, 100), **said)
    assert results.analysis.study.scale.lower_is_better is is_lower


@pytest.mark.parametrize(
    "table",
    [
        {"a": 4.5, "b": 1.5},
        pd.Series({"a": 4.5, "b": 1.5}),
        {"clip": ["a", "b"], "mos": np.array([4.5, 1.5])},
        {"mos": {"a": 4.5, "b": 1.5}},
        {"observer1": {"a": 4, "b": 1}, "observer2": {"a": 5, "b": 2}},
        [{"clip": "a", "mos": 4.5}, {"clip": "b", "mos": 1.5}],
        [("clip", "mos"), ("a", 4.5), ("b", 1.5)],
        pd.DataFrame({"clip": ["a", "b"], "mos": [4.5, 1.5]}).to_dict(),
    ],
)
def test_a_table_is_whatever_is_at_hand(table):
    assert vqweb.analyse(table).scores["score"].to_dict() == {"a": 4.5, "b": 1.5}


@pytest.mark.parametrize("kind", ["list", "dict of dicts", "dict of Series", "dict of tables", "records"])
def test_metrics_come_in_several_tables_or_a_dict(kind, tmp_path):
    by_clip = METRICS.set_index("clip")
    by_clip[["psnr"]].to_csv(path := tmp_path / "psnr.csv")
    metrics = {
        "list": [by_clip["vmaf"][::-1], path],
        "dict of dicts": by_clip[::-1].to_dict(),
        "dict of Series": {"vmaf": by_clip["vmaf"][::-1], "psnr": by_clip["psnr"]},
        "dict of tables": {"ours": by_clip[["vmaf"]], "theirs": str(path)},
        "records": METRICS.to_dict("records"),
    }[kind]
    expected = by_clip.corrwith(VOTES.groupby("clip")["vote"].mean())
    found = vqweb.analyse(VOTES, metrics, mapping="linear", fit_references=True).agreement["plcc"]
    assert found.to_dict() == pytest.approx(expected.to_dict())


def test_clips_that_are_numbers_keep_their_names_in_a_dict():
    results = vqweb.analyse({7: 4.5, 3: 1.5}, {"psnr": {3: 25.5, 7: 40.5}})
    assert results.scores["psnr"].to_dict() == {"7": 40.5, "3": 25.5}


def test_the_differences_and_the_bd_rates_are_frames():
    results = vqweb.analyse(VOTES, METRICS, anchor="old")
    plcc, (row,) = results.agreement["plcc"], results.differences.itertuples()
    assert (row.better, row.worse, row.plcc_gap) == ("vmaf", "psnr", pytest.approx(plcc["vmaf"] - plcc["psnr"]))
    by_vmaf = results.bd_rates.query("by == 'vmaf'")
    assert list(by_vmaf["bd_rate"]) == pytest.approx([-30] * 6)  # five sources, and the whole
    assert by_vmaf["source"].isna().sum() == 1
    assert results.verdict.startswith("At equal opinion, new needs")


def test_another_panel_is_a_table_or_results_of_its_own():
    other = VOTES.assign(vote=VOTES["vote"] * 20)
    assert vqweb.analyse(VOTES, against=VOTES).panels["plcc"].item() == pytest.approx(1)
    results = vqweb.analyse(VOTES, against=vqweb.analyse(other, scale=(0, 100)))
    assert results.panels["disagree"].item() == 0
    assert "The panels are not shown to differ" in results._repr_html_()
    with pytest.raises(vqweb.TableError, match=r"^the other panel: row 1"):
        vqweb.analyse(VOTES, against=other)


def test_bd_rates_need_no_votes_but_an_anchor():
    curves = VOTES.drop(columns=["observer", "vote"]).drop_duplicates().merge(METRICS)
    results = vqweb.analyse(curves, anchor="old")
    assert "new needs 30 % fewer bits than old" in results._repr_html_()
    with pytest.raises(AttributeError, match="anchor="):
        _ = vqweb.analyse(VOTES).bd_rates
    assert vqweb.analyse(VOTES).differences.empty


@pytest.mark.parametrize(
    ("table", "said", "answer", "scores"),
    [
        ({"clip": ["a", "b"], "mos": [80, 20]}, {}, "scale=(0, 100)", [80, 20]),
        (TWO_SCORES, {}, 'columns={"mos_look": "score"}', [4.5, 1.5]),
        (TWO_SCORES, {"columns": {1: "clip"}}, 'columns={"1": "clip", "mos_look": "score"}', [4.5, 1.5]),
        ({"clip": ["a", "b"], "mos": [4, 2], "ci": [0.2, 0.3]}, {}, 'interval="half"', [4, 2]),
        ({"clip": list("aab"), "observer": list("xyx"), "vote": [4, -1, 2]}, {}, "not_rated=[-1]", [4, 2]),
    ],
)
def test_a_question_is_answered_in_pythons_terms(table, said, answer, scores):
    with pytest.raises(vqweb.Question) as raised:
        vqweb.analyse(table, **said)
    asked = pickle.loads(pickle.dumps(raised.value))
    assert answer in str(asked)
    assert "--" not in str(asked)
    assert list(vqweb.analyse(table, **asked.readings[0].arguments).scores["score"]) == scores


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give --scale 0:100.", "Give scale=(0, 100)."),
        ("Try --scale=-3:3, or --not-rated=-1.", "Try scale=(-3, 3), or not_rated=-1."),
        ("which need --method pairs.", 'which need method="pairs".'),
        ("name it with --reference.", "name it with reference=."),
        ("use --sheet to pick one", "use sheet= to pick one"),
        ("as in --column 2=score --column 'a b=clip'.", 'as in columns={"2": "score", "a b": "clip"}.'),
        ("or --lower-is-better", "or lower_is_better=True"),
        ("“x --scale 2” and vmaf --model 4k stay", "“x --scale 2” and vmaf --model 4k stay"),
    ],
)
def test_options_are_put_as_arguments(message, expected):
    assert in_python(message, ["vmaf --model 4k"]) == expected


@pytest.mark.parametrize(
    ("table", "said", "error", "cause"),
    [
        ({"clip": ["a", "b"], "mos": [1]}, {}, vqweb.TableError, "“clip” has 2 values and “mos” has 1"),
        ({}, {}, vqweb.TableError, "it has headings but no rows|it is empty"),
        (pd.DataFrame(), {}, vqweb.TableError, "it is empty"),
        ("absent.csv", {}, vqweb.TableError, "absent.csv: it cannot be read"),
        (VOTES, {"metrics": [METRICS, VOTES[["clip"]]]}, vqweb.TableError, r"metrics\[1\]: "),
        (3, {}, TypeError, "not int"),
        ([VOTES, VOTES], {}, TypeError, "pandas.concat"),
        (VOTES, {"scale": "0:100"}, ValueError, r"such as \(1, 5\)"),
        (VOTES, {"scale": (5, 1)}, ValueError, "lower end first"),
        (VOTES, {"score_interval": "z"}, ValueError, "not one of: t, 1.96"),
        (VOTES, {"lower_is_better": True, "higher_is_better": True}, ValueError, "not both"),
        (VOTES, {"anchor": "x"}, ValueError, "no codec “x”"),
        ("votes.csv", {"csv": "./votes.csv"}, ValueError, "would be overwritten"),
    ],
)
def test_bad_input_names_its_cause(table, said, error, cause):
    with pytest.raises(error, match=cause):
        vqweb.analyse(table, **said)


def test_a_notebook_shows_the_verdict_and_a_few_rows_with_names_as_text():
    hostile = "<img src=x>"
    results = vqweb.analyse(
        VOTES.assign(**{"clip": hostile + VOTES["clip"], hostile: "a"}),
        METRICS.assign(clip=hostile + METRICS["clip"]).rename(columns={"vmaf": hostile}),
    )
    shown = results._repr_html_()
    assert "<img" not in shown
    assert shown.index("&lt;img src=x&gt; ") < shown.index("<table")
    assert "The first 12 of 45 rows" in shown
    assert results.reading.set_index("column").loc["vote", "role"] == "vote"


def test_the_manuals_examples_run(tmp_path):
    """In a process of their own, since only there is Django not set up."""
    manual = (Path(__file__).parents[2] / "docs/commands.md").read_text()
    examples = [each for each in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "vqweb.analyse" in each]
    VOTES.to_csv(tmp_path / "votes.csv", index=False)
    METRICS.to_csv(tmp_path / "metrics.csv", index=False)
    METRICS.set_index("clip")["psnr"].div(50).rename("ssim").to_csv(tmp_path / "more_metrics.csv")
    pd.DataFrame(TWO_SCORES).to_csv(tmp_path / "scores.csv", index=False)
    script = [
        "import sys, plotly.io; plotly.io.show = lambda figure: figure.to_json()",
        examples[0],
        "assert 'django' not in sys.modules",
        *examples[1:],
    ]
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert "new needs" in (tmp_path / "report.html").read_text()
