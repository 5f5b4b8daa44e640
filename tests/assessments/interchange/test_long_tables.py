"""Rows that are alike are read once. The result must be that of going down the rows one by one."""

import copy
import csv
import io
import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assessments.interchange.cells import text
from assessments.interchange.cells.formats import read_text
from assessments.interchange.cells.frames import frame_table
from assessments.interchange.coded import Row, Rows
from assessments.interchange.files import open_file, read_study
from assessments.interchange.table import Question, Table, TableError, table_of
from assessments.interchange.votes import Answers, GivenVote, VoteColumns
from assessments.methods import METHODS

ACR = Answers(METHODS["acr"], METHODS["acr"].scale)
RAGGED = st.lists(st.lists(st.sampled_from(["", "", "a", "b", "c"]), max_size=4).filter(any), min_size=2, max_size=12)


def opened(*rows):
    return open_file("\n".join(["observer,clip,vote", *rows]).encode(), "votes.csv")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(RAGGED)
def test_coded_rows_answer_as_plain_lists_do(lines):
    plain = [Row(number, cells) for number, cells in enumerate(lines, 1)][1:]
    rows = Rows.from_lines(enumerate(lines, 1))[1:]
    kinds, firsts = rows.kinds([0, 2])
    pairs = [(row[0], row[2]) for row in plain]
    assert list(rows) == plain
    assert list(rows.column(2).each(str, object)) == [row[2] for row in plain]
    assert list(rows.labels().each(str, object)) == [next(filter(None, row.cells)) for row in plain]
    assert list(rows.tally()) == [sum(map(bool, row.cells)) for row in plain]
    assert rows.width() == max(place + 1 for row in plain for place, cell in enumerate(row.cells) if cell)
    assert [firsts[int(kind)] for kind in kinds] == [plain[pairs.index(pair)] for pair in pairs]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_that_is_read_in_pieces_keeps_its_cells_and_line_numbers(monkeypatch, ending):
    monkeypatch.setattr(text, "_PIECE", 3)
    rows, written = [["a", "b"], ["two\nlines", "c"], ["d", "e"]], io.StringIO()
    csv.writer(written, lineterminator=ending, quoting=csv.QUOTE_ALL).writerows(rows)
    assert list(text.split(written.getvalue(), "t")[1]) == list(zip([1, 2, 4], rows, strict=True))


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        (["a,x,1", "b,,2", ",x,3", "a,y,what"], "row 3, column 2"),
        (["a,x,1", ",x,3", "b,,2", "a,y,what"], "row 3, column 1"),
        (["a,x,1", "a,y,what", ",x,3", "b,,2"], "row 3, column 3"),
        (["a,x,77", "a,y,1", "b,,2", "b,x,2"], "row 4, column 2"),
    ],
)
def test_of_several_faults_the_highest_is_named(rows, place):
    with pytest.raises(TableError, match=place):
        opened(*rows, "c,x,2", "c,y,2").votes(ACR)


def test_rows_that_are_alike_are_each_counted():
    with pytest.raises(Question, match=r"row 3, column 3.*occurs 3 times"):
        opened("a,x,1", "a,y,-1", "b,x,-1", "b,y,2", "c,x,-1", "c,y,3").votes(ACR)
    notes = opened("a,x,1", "a,y,", "b,x,", "b,y,2", "b,y,2").votes(ACR).notes
    assert "Left out: 2 rows with no vote." in notes
    assert any(note.startswith("1 vote repeats") for note in notes)


def test_an_analysis_makes_no_object_for_each_vote(monkeypatch):
    monkeypatch.delattr(VoteColumns, "as_list")
    file = opened(*(f"o{observer},c{clip},{1 + observer * clip % 5}" for observer in range(400) for clip in range(50)))
    assert len(read_study(file, [], ACR).votes.value) == 20_000
    assert len(file.sheet.rows._store.made) < 6000  # the first 5,000 are searched for the decimal mark


def test_the_votes_that_were_read_are_a_list_that_can_be_changed():
    table = opened("a,x,1", "b,x,2").votes(ACR)
    expected = [GivenVote("x", "a", 1.0), GivenVote("x", "b", 2.0)]
    assert pickle.loads(pickle.dumps(table.votes)) == expected
    assert copy.copy(table.votes) == expected
    table.votes.append(GivenVote("x", "c", 3.0))
    assert table.observers == ["a", "b", "c"]


def test_a_frame_of_any_types_is_read_as_its_cells_print():
    frame = pd.DataFrame(
        {
            "mixed": [1, True, 1.0],
            "lists": [[1], None, [1]],
            "whole": pd.array([1, None, 3], "Int64"),
            "kind": pd.Categorical([" b", "a", None]),
            "real": [0.1, np.nan, 2],
        }
    )
    assert [row.cells for row in frame_table(frame, "t").rows[1:]] == [
        ["1", "[1]", "1", "b", "0.1"],
        ["True", "", "", "a", ""],
        ["1.0", "[1]", "3", "", "2.0"],
    ]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"019+-.,' =\"eE:x", "000", "inf", "Infinity", "n/a", "−", "１"]), max_size=5))
def test_the_short_cut_past_names_loses_no_number(parts):
    table, cell = Table("t", []), "".join(parts)
    try:
        expected = table.number(cell)
    except ValueError:
        expected = np.nan
    assert table.number_or_nan(cell) == pytest.approx(expected, nan_ok=True)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*"ab1,,;\t  \n\n\n\r\x0c\x85\u2028\\", "\r\n", "\r\n"]), max_size=30), st.integers(1, 9)
)
def test_text_with_no_quotation_mark_is_cut_as_the_csv_module_cuts_it(parts, piece):
    content = "x" + "".join(parts)
    expected = table_of("t", text.split(content, "t")[1])
    with mock.patch.object(text, "_PIECE", piece):
        assert list(read_text(content, "t", []).rows) == list(expected.rows)


def test_too_long_a_cell_is_refused_with_its_row():
    with pytest.raises(TableError, match="row 60002: field larger"):
        opened(*["a,x,1"] * 60_000, "b,x," + "1" * 140_000)


def test_a_wide_table_gives_each_observers_votes_together():
    table = open_file(b"clip,user1,user2\nx.mp4,,2\ny.mp4,3,2\nz.mp4,NA,5\n", "votes.csv").votes(ACR)
    expected = [("y.mp4", "user1", 3), ("x.mp4", "user2", 2), ("y.mp4", "user2", 2), ("z.mp4", "user2", 5)]
    assert table.votes == [GivenVote(*each) for each in expected]
