"""Tables of rate and quality, as codec engineers write them. The curves are made so that their BD-rates are known."""

from itertools import product

import pandas as pd
import pytest

from assessments.analysis.codecs.contest import compare
from assessments.interchange.files import open_file, read_for_codecs
from assessments.interchange.roles.columns import role_named
from assessments.interchange.table import Question
from assessments.interchange.votes import Answers
from assessments.methods import METHODS


def curves(saving=0.0):
    """The codec “new” saves 20 % on pond and 30 % on kiln, and `saving` more."""
    rows = [
        (source, codec, 22 + 5 * step, 4000 / 2**step * (share - saving if codec == "new" else 1), 41.5 - 3 * step)
        for (source, share), codec, step in product((("pond", 0.8), ("kiln", 0.7)), ("old", "new"), range(4))
    ]
    return pd.DataFrame(rows, columns=["source", "codec", "qp", "kbps", "psnr"])


def contest(table, columns=None):
    said = tuple((name, role_named(role)) for name, role in (columns or {}).items())
    answers = Answers(METHODS["acr"], METHODS["acr"].scale, columns=said)
    study = read_for_codecs(open_file(table.to_csv(index=False).encode(), "t.csv"), [], answers, "old")
    return compare(study, None, "old")


def bd_rates(table, columns=None):
    return {(each.codec, each.source): round(each.bd_rate, 1) for each in contest(table, columns).results}


RIGHT = {("new", None): -25, ("new", "pond"): -20, ("new", "kiln"): -30}
TWO = pd.concat([curves().assign(run="ai"), curves(0.1).assign(run="ra")])


@pytest.mark.parametrize(
    "headings", ["Seq Name,Codec Name,QP,Bitrate,PSNR", "image,model,quality,bpp,psnr-rgb", "what,label,q,Mbps,vmaf"]
)
def test_the_usual_headings_give_bd_rates(headings):
    assert bd_rates(curves().set_axis(headings.split(","), axis=1)) == RIGHT


def test_the_long_form_is_read_by_its_roles():
    table = curves().drop(columns="qp").set_axis(list("abxy"), axis=1).assign(m="d1")
    assert bd_rates(table, {"a": "source", "b": "codec", "x": "kbps", "y": "metric", "m": "metric_name"}) == RIGHT


def test_of_two_rates_the_owner_picks_one():
    table = curves().rename(columns={"kbps": "real_bitrate"}).assign(target_bitrate=[8, 4, 2, 1] * 4)
    with pytest.raises(Question) as asked:
        contest(table)
    assert bd_rates(table, **asked.value.readings[0].arguments) == RIGHT


@pytest.mark.parametrize("heading", ["Rate", "rate_idx"])
def test_the_number_of_a_point_is_not_taken_for_its_rate(heading):
    table = curves().rename(columns={"kbps": "total"}).assign(**{heading: [4, 3, 2, 1] * 4})
    with pytest.raises(Question, match="which column is the bit rate"):
        contest(table)


def test_a_remark_on_some_rows_names_no_clip():
    assert bd_rates(curves().assign(notes=["", "rerun"] * 8)) == RIGHT


def test_a_table_of_one_source_need_not_name_it():
    table = TWO[TWO.source == "pond"].drop(columns="source")
    assert bd_rates(table[table.run == "ai"].drop(columns="run"))["new", None] == -20
    assert bd_rates(table.rename(columns={"run": "cfg"}))["new (ra)", None] == -30


def test_each_configuration_is_set_against_the_anchors_same():
    found = bd_rates(TWO.rename(columns={"run": "cfg"}))
    assert (found["new (ai)", None], found["new (ra)", None]) == (-25, -35)


def test_an_anchor_with_one_configuration_meets_all_of_another_codecs():
    table = TWO[(TWO.codec == "new") | (TWO.run == "ai")].rename(columns={"run": "preset"})
    assert bd_rates(table)["new (ra)", None] == -35


def test_another_column_that_splits_the_curves_is_asked_about():
    table = TWO.rename(columns={"run": "variant"})
    with pytest.raises(Question, match="“variant”") as asked:
        contest(table)
    assert bd_rates(table, **asked.value.readings[0].arguments)["new (ra)", None] == -35


def test_two_points_at_one_setting_are_asked_about():
    with pytest.raises(Question, match="rows 6 and 22 are points of one curve at the same “qp”"):
        contest(TWO.drop(columns="run"))


def test_two_clips_at_one_rate_are_pointed_out():
    table = pd.concat([curves(), curves()[:1].assign(psnr=41.6)]).assign(clip=[f"c{each}" for each in range(17)])
    assert "old on pond" in " ".join(contest(table).notes)


def test_the_reason_for_no_number_comes_from_the_sources_that_have_both_codecs():
    table = curves().query("codec == 'old' or (source == 'kiln' and qp < 37)").replace("pond", "barge")
    assert contest(table.sort_values("source")).results[0].note.startswith("new has 3 rates")
