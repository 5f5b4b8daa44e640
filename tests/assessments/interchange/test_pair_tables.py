import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sureal.dataset_reader import PairedCompDatasetReader

import vqweb
from assessments.interchange.building.study import make_study
from assessments.interchange.files import open_file
from assessments.interchange.sureal.writing import write_sureal
from assessments.interchange.table import Question, TableError
from assessments.interchange.votes import Answers
from assessments.methods import METHODS

PAIRS = Answers(METHODS["pairs"], METHODS["pairs"].scale)
VOTES = [
    ("kim", "cat", "x", "y", 1),
    ("kim", "cat", "y", "z", 0),
    ("lee", "cat", "z", "x", 0),
    ("lee", "dog", "x", "y", 0),
]
WINS = [("cat_x", "cat_y"), ("cat_z", "cat_y"), ("cat_x", "cat_z"), ("dog_y", "dog_x")]


def read(text, answers=PAIRS):
    return open_file(text.replace("|", "\n").encode(), "v.csv").votes(answers)


def wins(table):
    return [(each.first, each.second)[:: 1 if each.won else -1] for each in table.choices]


@pytest.mark.parametrize(
    ("headings", "spell"),
    [
        ("observer,source,condition_a,condition_b,a_chosen", lambda a, b, won: (a, b, won)),
        ("OBSERVER,SCENE,CONDITIONA,CONDITIONB,is_A_selected", lambda a, b, won: (a, b, bool(won))),
        ("observer,scene,condition_1,condition_2,selection", lambda a, b, won: (a, b, won)),
        ("subject,content,first,second,second_chosen", lambda a, b, won: (a, b, 1 - won)),
        ("WorkerId,video,left,right,choice", lambda a, b, won: (a, b, "Left" if won else "right")),
        ("user,src,hrc1,hrc2,response", lambda a, b, won: (a, b, 2 - won)),
        ("rater,image,A,B,winner", lambda a, b, won: (a, b, a if won else b.upper())),
        ("participant,source,winner,loser", lambda a, b, won: (a, b) if won else (b, a)),
        ("user,source,Stimulus A,Stimulus B,score_a,score_b,preferred_a", lambda a, b, won: (a, b, 31, 40, won)),
        ("observer,source,method_a,method_b,wins_a,wins_b", lambda a, b, won: (a, b, won, 1 - won)),
    ],
)
def test_the_usual_headings_and_ways_to_write_a_choice_read_alike(headings, spell):
    table = read("|".join([headings, *(",".join(map(str, (*row[:2], *spell(*row[2:])))) for row in VOTES)]))
    assert (wins(table), table.observers) == (WINS, ["kim", "lee"])
    assert {(each.source, each.condition) for each in table.clips.values()} == {
        tuple(n.split("_")) for n in sum(WINS, ())
    }


def test_counts_ties_missing_choices_and_conditions_in_several_columns():
    assert [each.won for each in read("a,b,wins_a,wins_b|x,y,2,1|y,z,0.5,1.5").choices] == [1, 1, 0, 0, 0.5]
    table = read("user,codec_a,kbps_a,codec_b,kbps_b,choice|1,av1,5,av1,9,tie|1,av1,5,vvc,5,|2,av1,5,vvc,5,B")
    assert [each[:4] for each in table.choices] == [("av1_5", "av1_9", "1", 0.5), ("av1_5", "vvc_5", "2", 0)]
    assert "Left out: 1 row with no choice." in table.notes


def test_a_setting_joins_a_condition_only_where_it_must_and_traps_do_not_count():
    headings = "condition_a,kbps_a,condition_b,kbps_b,a_chosen,trial_type"
    assert wins(read(f"{headings}|av1,1,av1,4,0,test|av1,1,av1,4,1,trap")) == [("av1_4", "av1_1")]
    assert wins(read(f"{headings}|low,1,high,4,0,test|high,4,low,1,1,test")) == [("high", "low")] * 2


def test_a_name_with_a_stray_full_stop_is_pointed_out():
    assert "may be one name: “cat” and “cat.”." in " ".join(read("source,a,b,a_chosen|cat,x,y,1|cat.,x,y,0").notes)


def test_conditions_called_1_and_2_are_told_from_sides():
    assert wins(read("user,a,b,winner|k,2,1,2|k,3,2,2")) == [("2", "1"), ("2", "3")]
    assert [each.won for each in read("user,first,second,winner|k,B,A,B|k,A,B,tie|k,A,B,").choices] == [1, 0.5]
    assert wins(read("user,a,b,winner|k,2,1,2|k,3,4,1")) == [("1", "2"), ("3", "4")]


def test_a_choice_of_0_or_1_that_could_mean_either_clip_is_asked_about():
    with pytest.raises(Question, match="either could mean the first") as asked:
        read("user,scene,left,right,choice|1,s,p,q,0|2,s,q,p,1")
    assert [each.option for each in asked.value.readings] == ["--column choice=a_chosen", "--column choice=b_chosen"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("observer,clip,vote|1,x,3|2,x,4", "no two columns name the clips"),
        ("observer,condition_a,condition_b|1,x,y|2,x,y", "no column holds the choice"),
        ("observer,condition_a,condition_b,a_chosen|1,x,y,1|2,x,y,2", "row 3.*2 is not 1 for chosen"),
        ("observer,condition_a,condition_b,a_chosen|1,x,y,1|2,x,,0", "row 3.*second condition is empty"),
        ("observer,condition_a,condition_b,winner|1,x,y,x|2,x,y,z", "row 3.*“z” is neither clip"),
        ("user,source_a,source_b,clip_a,clip_b,a_chosen|1,s,s,x,y,1|1,s,t,x,z,1", "row 3.*different sources"),
        ("condition_a,condition_b,not_chosen|x,y,x|x,y,y", "no column holds the choice"),
        ("condition_a,condition_b,left,left_chosen|x,y,x,1|x,y,y,0", "“left” suggests that the clips changed sides"),
        ("a,b,wins_a,wins_b|x,y,0.7,0.3|x,z,1,0", "not counts"),
        ("a,b,a_chosen|" + "|".join(f"c{n},c{n + 1},1" for n in range(500)), "501 clips, past the limit of 500"),
        ("dis_videos = [{'asset_id': 0, 'os': [1, 2]}]", "it holds ratings"),
        ("dis_videos = [{'asset_id': 0, 'os': {('k', 7): 1}}]", "not an observer and an asset_id"),
    ],
    ids=lambda each: each[:20],
)
def test_a_table_that_cannot_be_read_names_the_cause(text, cause):
    with pytest.raises(TableError, match=cause):
        read(text)


def test_sureal_reads_the_votes_that_we_write_and_so_do_we(tmp_path):
    rows = [*VOTES, ("kim", "cat", "y", "x", 1), ("O'Neil", "dog", "x", "reference", 0.5)]
    table = read("|".join(["observer,source,condition_a,condition_b,a_chosen", *(",".join(map(str, r)) for r in rows)]))
    study = make_study(table, PAIRS)
    (path := tmp_path / "pairs.py").write_text(write_sureal(study, "Test"))
    theirs = PairedCompDatasetReader(SimpleNamespace(**runpy.run_path(str(path)))).opinion_score_3darray
    again = make_study(open_file(path.read_bytes(), path.name).votes(PAIRS), PAIRS)
    assert np.array_equal(np.nansum(theirs, axis=2), study.choices.wins(6))
    assert np.array_equal(again.choices.wins(6), study.choices.wins(6))
    assert again.clips == study.clips
    with pytest.raises(TableError, match="--method pairs"):
        open_file(path.read_bytes(), path.name).votes(Answers(METHODS["acr"], METHODS["acr"].scale))


def test_a_notebook_gets_scores_from_the_reference_and_metrics_by_source_and_condition():
    votes = [(who, "cat", "raw", "low", int(who % 4 > 0)) for who in range(40)]
    frame = pd.DataFrame(votes, columns=["observer", "source", "condition_a", "condition_b", "a_chosen"])
    metrics = pd.DataFrame({"clip": ["1.mp4"], "source": ["cat.y4m"], "condition": ["LOW"], "psnr": [31.0]})
    found = vqweb.analyse(frame, metrics, method="pairs", reference="raw")
    assert found.scores.loc["cat_low", ["score", "psnr"]].tolist() == pytest.approx([-1, 31], abs=1e-4)
    assert found.preferences[["a_wins", "b_wins", "is_clear"]].values.tolist() == [[30, 10, True]]
