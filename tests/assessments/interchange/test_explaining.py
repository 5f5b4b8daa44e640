"""A reading is shown as data, and so are the answers to a question. Every vote here is simulated."""

import io

import pandas as pd
import pytest

import vqweb
from assessments.interchange.table import Question


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


def test_a_reading_names_each_role_and_every_unread_column():
    table = frame("clip,source,user1,user2|a,pond,4,5|b,pond,1,2").assign(
        **{f"note {each}": f"n{each}" for each in range(12)}
    )
    (how,) = vqweb.analyse(table).analysis.study.how_read
    assert how.rows == [("clip", "Clip name", "a"), ("source", "Source", "pond"), ("user1, user2", "Votes", "4, 5")]
    assert how.unread == tuple(f"note {each}" for each in range(12))


@pytest.mark.parametrize(
    ("text", "method", "worked"),
    [
        ("user,clip,vote|1,a,4|1,b,1|2,a,5|2,b,2", "acr", "a: votes 4, 5, whose plain mean is 4.5."),
        (
            "user,clip,vote|1,a,4|1,a,4|2,a,5",
            "acr",
            "a: votes 4, 4, 5, whose mean, with each observer's repeats averaged first, is 4.5.",
        ),
        ("clip,mos,std,n,psnr|a,4.5,1,16,40|b,1,1,16,30", "acr", "a: score 4.5, from 16 votes; psnr 40."),
        ("a,b,a_chosen|x,y,1|y,x,0|y,x,1", "pairs", "x (condition x): chosen in 2 of its 3 comparisons."),
    ],
)
def test_the_first_clip_is_worked_through(text, method, worked):
    assert vqweb.analyse(frame(text), method=method).analysis.study.how_read[0].first_clip == worked


def test_an_answer_can_be_given_back_as_arguments():
    table = frame("name,mos_look,mos_fit|a,4.5,3|b,1.5,3.2")
    with pytest.raises(Question) as asked:
        vqweb.analyse(table)
    assert list(vqweb.analyse(table, **asked.value.readings[1].arguments).scores.score) == [3, 3.2]
