"""Tables that invite a wrong guess, and whether each offered answer does what it says. Every vote here is simulated."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from assessments.interchange.building.scores import mean_by_clip
from assessments.interchange.files import open_file, read_for_codecs
from assessments.interchange.roles.columns import role_named
from assessments.interchange.table import Question, TableError
from assessments.interchange.votes import Answers
from assessments.methods import METHODS

CLIPS = [f"pond_{each}.mp4" for each in range(8)]
PEOPLE = ["Ann", "Ben", "Cy", "Dora", "Emil", "Fay", "Gus"]
VOTES = np.random.default_rng(1).normal(np.linspace(1.5, 4.5, 8), 0.8, (7, 8)).round().clip(1, 5).astype(int)
MEANS = pytest.approx(dict(zip(CLIPS, VOTES.mean(axis=0), strict=True)))
WORDS = np.array(["", "Bad", "Poor", "Fair", "Good", "Excellent"])
TIRED = [2, 2, 3, 5, 1, 4, 2]
POINTS = pd.DataFrame(
    [("pond", codec, rate, 30 + rate / 100) for codec in ("old", "new") for rate in (100, 200, 400, 800)],
    columns=["Sequence", "Encoder", "Bitrate", "PSNR"],
)


def said(columns=None):
    roles = tuple((name, role_named(role)) for name, role in (columns or {}).items())
    return Answers(METHODS["acr"], METHODS["acr"].scale, columns=roles)


def opened(table, header=True):
    return open_file(table.to_csv(index=False, header=header).encode(), "t.csv")


def offered(file, columns=None):
    with pytest.raises(Question) as asked:
        file.votes(said(columns))
    return {each.meaning: each.arguments["columns"] for each in asked.value.readings}


def survey(cells):
    table = pd.DataFrame(cells, columns=CLIPS).assign(Tiredness=TIRED)
    table.insert(0, "Timestamp", [f"2026/03/02 10:0{each}" for each in range(7)])
    return table


@pytest.mark.parametrize("cells", [VOTES, WORDS[VOTES], np.char.add(VOTES.astype(str), " - " + WORDS[VOTES])])
def test_a_surveys_other_question_is_asked_about_and_either_answer_keeps_the_clips(cells):
    file = opened(survey(cells))
    answers = offered(file)
    assert mean_by_clip(file.votes(said(answers["no"]))) == MEANS
    assert list(file.votes(said(answers["yes"])).clips) == [*CLIPS, "Tiredness"]
    assert mean_by_clip(file.votes(said({"2-9": "votes"}))) == MEANS


def test_worded_answers_are_not_passed_over_where_respondents_are_named():
    file = opened(survey(WORDS[VOTES]).assign(Name=PEOPLE, Participant=range(7)))
    assert mean_by_clip(file.votes(said(offered(file)["no"]))) == MEANS


def test_an_answer_says_which_way_the_table_runs_if_nothing_else_does():
    file = opened(pd.DataFrame(WORDS[VOTES]).add_prefix("Take ").assign(Tiredness=TIRED))
    answers = offered(file)
    assert len(file.votes(said(answers["yes, with a row for each clip"])).clips) == 7
    assert len(file.votes(said(answers["yes, with a row for each observer"])).clips) == 9


def wide(people):
    return pd.DataFrame(VOTES.T, pd.Index(CLIPS, name="clip"), people).reset_index()


@pytest.mark.parametrize("name", ["Max", "Min", "Sum", "Count", "N", "SD"])
def test_an_observer_may_be_named_like_a_summary(name):
    assert mean_by_clip(opened(wide([*PEOPLE[:3], name, *PEOPLE[4:]])).votes(said())) == MEANS
    last = opened(wide([*PEOPLE[:6], name]))
    assert mean_by_clip(last.votes(said(offered(last)["yes"]))) == MEANS


def test_true_summaries_are_no_votes_wherever_they_stand():
    table = wide(PEOPLE).assign(Min=VOTES.min(axis=0), Median=np.median(VOTES, axis=0))
    table.insert(4, "Max", VOTES.max(axis=0))
    assert mean_by_clip(opened(table).votes(said())) == MEANS


def test_long_votes_with_no_headings_are_asked_about():
    file = opened(wide(PEOPLE).melt("clip")[["variable", "clip", "value"]], header=False)
    as_votes, as_scores = offered(file).values()
    assert mean_by_clip(file.votes(said(as_votes))) == MEANS
    assert len(file.votes(said(as_scores)).scores) == VOTES.size


def test_numbered_observers_with_no_headings_are_not_taken_for_votes():
    file = opened(wide(range(1, 8)).melt("clip"), header=False)
    columns = offered(file)["column 3 is one vote in each row"]
    columns |= offered(file, columns)["column 2 is the observer"]
    assert mean_by_clip(file.votes(said(columns))) == MEANS


def test_columns_on_different_scales_are_not_offered_as_votes():
    table = pd.DataFrame({"clip": CLIPS, "gt": VOTES.mean(axis=0), "net": VOTES.mean(axis=0) / 7})
    assert list(offered(opened(table))) == ["“gt” is the score", "“net” is the score"]


@pytest.mark.parametrize(
    ("heading", "columns", "heights"),
    [("height", {}, {360, 720}), ("height", {"height": "ignore"}, {None}), ("lines", {"lines": "height"}, {360, 720})],
)
def test_the_picture_size_is_a_role_like_any_other(heading, columns, heights):
    file = opened(POINTS.assign(**{heading: [360, 360, 720, 720] * 2}))
    clips = read_for_codecs(file, [], said(columns), "old").clips
    assert {each.height for each in clips} == heights
    assert clips[0].name == "pond_old_100"


@pytest.mark.parametrize("columns", [{}, {"height": "height"}])
def test_the_picture_size_tells_clips_apart_where_nothing_else_does(columns):
    table = pd.DataFrame({"clip": ["a", "a"], "height": [360, 720], "mos": [2.5, 3.5]})
    clips = opened(table).votes(said(columns)).clips
    assert {name: each.height for name, each in clips.items()} == {"a_360": 360, "a_720": 720}


def test_the_sizes_of_observers_screens_split_no_clip():
    table = wide(PEOPLE).melt("clip", var_name="observer").assign(resolution=np.repeat([720, 1080] * 3 + [900], 8))
    assert mean_by_clip(opened(table).votes(said())) == MEANS


def test_merged_cells_are_read_as_they_show():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [[], list(POINTS), *POINTS.to_numpy().tolist()]:
        book.active.append([None, *row])
    for cells in ("B3:B10", "C3:C6", "C7:C10"):
        book.active.merge_cells(cells)
    book.save(data)
    clips = read_for_codecs(open_file(data.getvalue(), "t.xlsx"), [], said(), "old").clips
    assert sorted((each.codec, each.kbps) for each in clips) == sorted(zip(POINTS.Encoder, POINTS.Bitrate, strict=True))


def test_a_rate_sheet_that_cannot_be_read_is_told_the_remedy():
    blanks = POINTS.assign(Sequence=["pond", *[""] * 7])
    with pytest.raises(TableError, match="fill it in on every row"):
        read_for_codecs(opened(blanks), [], said(), "old")
    with pytest.raises(TableError, match="the codec is empty"):
        read_for_codecs(opened(POINTS.assign(Encoder=["old", "", "", "", "new", "", "", ""])), [], said(), "old")
    abreast = pd.DataFrame({"Sequence": ["a", "b"], "old kbps": [9, 8], "new kbps": [7, 6], "old PSNR": [30.1, 31.2]})
    with pytest.raises(TableError, match="One row for each point"):
        read_for_codecs(opened(abreast), [], said(), "old")
    with pytest.raises(TableError, match="--anchor"):
        opened(POINTS).votes(said())


def test_a_vote_that_may_be_a_marker_can_be_answered_either_way():
    with pytest.raises(Question) as asked:
        opened(pd.DataFrame({"clip": list("aab"), "observer": list("xyx"), "vote": [4, 0, 2]})).votes(said())
    assert [each.arguments for each in asked.value.readings] == [{"not_rated": [0]}, {"scale": (0, 5)}]


def test_a_rate_is_shown_in_its_own_unit():
    study = read_for_codecs(opened(POINTS.rename(columns={"Bitrate": "Mbps"})), [], said(), "old")
    assert ("Mbps", "Bit rate in Mbit/s", "100") in study.how_read[0].rows
