"""Tables with a column “question”. The votes are made up."""

import io

import pandas as pd
import pytest

import vqweb
from assessments.interchange.table import Question, TableError

LONG = "observer,clip,question,vote|1,a,look,4|1,a,fit,1|1,b,look,1|1,b,fit,2|2,a,look,5|2,a,fit,1|2,b,look,2|2,b,fit,3"
SEVERAL = {
    "long": LONG,
    "numbered": LONG.replace("look", "7").replace("fit", "8"),
    "a panel for each": "observer,clip,question,vote|1,a,look,4|1,b,look,1|2,a,look,5|2,b,look,2|3,a,fit,1|3,b,fit,3",
    "a row for each clip": "clip,question,user1,user2|a,look,4,5|b,look,1,2|a,fit,1,1|b,fit,2,3",
    "a row for each observer": "observer,question,a.png,b.png|1,look,4,1|2,look,5,2|1,fit,1,2|2,fit,1,3",
    "scores": "clip,question,mos|a,look,4.5|b,look,1.5|a,fit,1|b,fit,2.5",
}
ORDINARY = {
    "a prompt": "observer,clip,question,vote|1,a,A cat?,4|1,b,A dog?,1|2,a,A cat?,5|2,b,A dog?,2",
    "the trial's number": "observer,clip,question,vote|1,a,Q1,4|1,b,Q2,1|2,b,Q1,2|2,a,Q2,5",
    "one text": "observer,clip,question,vote|1,a,How good?,4|1,b,How good?,1|2,a,How good?,5|2,b,How good?,2",
    "beside scores": "clip,question,mos|a,A cat?,4.5|b,A dog?,1.5",
}


def frame(content):
    return pd.read_csv(io.StringIO(content.replace("|", "\n")))


@pytest.mark.parametrize("layout", SEVERAL)
def test_answers_to_different_questions_are_never_pooled(layout):
    with pytest.raises(Question, match="several questions"):
        vqweb.analyse(frame(SEVERAL[layout]))
    results = vqweb.analyse(frame(SEVERAL[layout]), question="7" if layout == "numbered" else "LOOK")
    assert list(results.scores["score"]) == [4.5, 1.5]
    assert len(results.questions) == 2


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_column_of_that_name_spoils_nothing(kind):
    results = vqweb.analyse(frame(ORDINARY[kind]))
    assert results.scores["score"].to_dict() == {"a": 4.5, "b": 1.5}
    assert results.questions == []


def test_the_owner_may_say_that_they_are_no_questions():
    results = vqweb.analyse(frame(LONG), columns={"question": "ignore"})
    assert list(results.scores["score"]) == [2.75, 2]
    assert any("All rows were analysed together" in note for note in results.notes)


def test_pairs_are_read_by_question():
    rows = "|1,s,x,y,look,1|1,s,x,y,fit,0|1,s,y,z,look,1|1,s,y,z,fit,0"
    table = frame(f"observer,source,condition_a,condition_b,question,a_chosen{rows}")
    with pytest.raises(Question, match="several questions"):
        vqweb.analyse(table, method="pairs")
    best = [vqweb.analyse(table, method="pairs", question=each).scores["score"].idxmax() for each in ("look", "fit")]
    assert best == ["s_x", "s_z"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(LONG, "no column or question “size”. Its questions: "), ("clip,mos|a,1", "no column that names the questions")],
)
def test_a_question_that_is_not_there_is_refused(content, cause):
    with pytest.raises(TableError, match=cause):
        vqweb.analyse(frame(content), question="size")


def test_exports_of_different_scales_are_not_read_as_one():
    table = frame("observer,clip,vote,test_method,scale_low,scale_high|1,a,4,acr,1,5|2,a,4,acr,1,9")
    with pytest.raises(TableError, match="different tests: “scale_high” holds 5, 9"):
        vqweb.analyse(table)
