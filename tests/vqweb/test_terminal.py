"""What `vqweb analyse` prints. All votes here are simulated."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

from testbed.codec_trial import codec_trial
from vqweb.cli import main

VOTES, METRICS = codec_trial()


@pytest.fixture
def analyse(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    VOTES.to_csv("votes.csv", index=False)
    METRICS.to_csv("metrics.csv", index=False)
    return lambda *options: cli("analyse", "votes.csv", "--scores", "metrics.csv", *options)


def clips_in(printed):
    return re.findall(r"^s\d_\w+ +16 ", printed, re.MULTILINE)


@pytest.mark.parametrize(("options", "key"), [((), "verdict"), (("--anchor", "old"), "codec_verdict")])
def test_the_verdict_comes_first(analyse, options, key):
    assert " ".join(analyse(*options).splitlines()).startswith(analyse(*options, "--json")[key])


def test_a_long_table_is_cut_and_says_how_to_get_the_rest(analyse):
    printed = analyse()
    assert len(clips_in(printed)) == 10
    assert "… and 35 more. Add --all-rows to see them, or --csv FILE --table scores to save them." in printed
    assert len(clips_in(analyse("--all-rows"))) == 45


def test_the_reading_is_not_said_twice(analyse, capsys, monkeypatch):
    assert " was read as " in analyse("--json")["notes"][0]
    monkeypatch.setattr("sys.argv", ["vqweb", "analyse", "votes.csv"])
    main()
    assert " was read as " not in capsys.readouterr().err


def test_the_reading_is_shown(analyse):
    printed = analyse()
    assert re.search(r"^observer +Observer.* +o0$", printed, re.MULTILINE)
    assert "How metrics.csv was read" in printed
    assert "The first clip is s0_ref" in printed


def test_csv_is_printed_alone_or_written_beside_the_rest(analyse):
    printed = pd.read_csv(io.StringIO(analyse("--csv")), index_col="clip")
    assert printed["score"].to_dict() == pytest.approx(VOTES.groupby("clip")["vote"].mean().to_dict())
    assert "stimuli" in analyse("--csv", "out.csv", "--table", "agreement", "--json")
    assert list(pd.read_csv("out.csv")["metric"]) == ["vmaf", "psnr"]
    assert "bd_rate" in pd.read_csv(io.StringIO(analyse("--anchor", "old", "--csv")))


def test_no_name_in_csv_is_a_formula(cli, tmp_path):
    (tmp_path / "scores.csv").write_text("clip,mos\n=1+1,4\n@b,2\n")
    lines = cli("analyse", tmp_path / "scores.csv", "--csv").splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == ["'=1+1", "'@b"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--csv votes.csv", "would be overwritten"),
        ("--csv metrics.csv", "would be overwritten"),
        ("--csv out --html out", "would be overwritten"),
        ("--csv --json", "cannot both be printed"),
        ("--table scores", "Add --csv"),
        ("--csv --table bd_rates", "no table “bd_rates”, only: scores"),
        ("--csv nowhere/out.csv", "no such folder"),
    ],
)
def test_outputs_that_cannot_be_given_are_refused(analyse, options, cause):
    with pytest.raises(SystemExit, match=cause):
        analyse(*options.split())
    assert pd.read_csv("votes.csv").shape == VOTES.shape


def test_the_manuals_commands_run(analyse, cli):
    manual = (Path(__file__).parents[2] / "docs/commands.md").read_text()
    METRICS.assign(mos=METRICS["vmaf"] / 30 + 1).round(1).to_csv("scores_and_metrics.csv", index=False)
    commands = re.findall(r"^    vqweb (analyse .*)$", manual, re.MULTILINE)
    assert len(commands) > 2
    for each in commands:
        assert cli(*each.split()), each
