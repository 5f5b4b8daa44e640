import numpy as np
import pytest
from scipy import stats

from assessments.analysis.analyse import analyse
from assessments.analysis.study import ClipFacts, Study, Votes
from assessments.methods import METHODS
from assessments.reporting.gains import as_json

CCR = METHODS["ccr"]
ROWS = [("o1", "sharp", 2, 0), ("o2", "sharp", -1, 1), ("o1", "blur", 3, 1), ("o2", "blur", -2, 0)]
WORDS = {2: "Better", -1: "slightly worse", 3: "Much better", -2: "Worse"}


def scores(cli, path, lines, *options):
    path.write_text("\n".join(lines))
    return {row["name"]: row["score"] for row in cli("analyse", path, "--method", "ccr", "--json", *options)["stimuli"]}


@pytest.mark.parametrize(
    ("heading", "orders"),
    [
        ("reference_side", "AB"),
        ("Ref position", "12"),
        ("ref_first", "10"),
        ("source shown first", ("TRUE", "FALSE")),
        ("order", ("ref-test", "test-ref")),
        ("test_first", "01"),
        ("first", ("reference", "test")),
    ],
)
@pytest.mark.parametrize("spell", [str, WORDS.get], ids=["numbers", "words"])
def test_the_sign_is_restored_by_the_order_however_that_is_written(cli, tmp_path, heading, orders, spell):
    lines = [f"observer,clip,vote,{heading}", *(f"{o},{c},{spell(v)},{orders[side]}" for o, c, v, side in ROWS)]
    assert scores(cli, tmp_path / "v.csv", lines) == {"sharp": 1.5, "blur": -2.5}


def test_an_order_that_is_unclear_is_refused_and_one_can_be_ignored(cli, tmp_path):
    lines = ["observer,clip,vote,ref_position", *(",".join(map(str, row)) for row in ROWS)]
    with pytest.raises(SystemExit, match=r"row 2.*“0” does not say if the source came first"):
        scores(cli, tmp_path / "v.csv", lines)
    assert scores(cli, tmp_path / "v.csv", lines, "--column", "ref_position=ignore") == {"sharp": 0.5, "blur": 0.5}


@pytest.mark.parametrize(("heading", "orders"), [("swapped", "01"), ("order", ("AB", "BA"))])
def test_a_column_that_may_be_the_order_is_asked_about(cli, tmp_path, heading, orders):
    lines = [f"observer,clip,vote,{heading}", *(f"{o},{c},{v},{orders[side]}" for o, c, v, side in ROWS)]
    with pytest.raises(SystemExit, match="seems to give the order"):
        scores(cli, tmp_path / "v.csv", lines)
    assert scores(cli, tmp_path / "v.csv", lines, "--column", f"{heading}=reference_side") == {
        "sharp": 1.5,
        "blur": -2.5,
    }


def test_grades_of_1_to_7_and_a_wide_table_get_the_same_scores(cli, tmp_path):
    lines = ["observer,clip,vote,ref_first", *(f"{o},{c},{v + 4},{1 - side}" for o, c, v, side in ROWS)]
    assert scores(cli, tmp_path / "v.csv", lines, "--scale", "1:7") == {"sharp": 1.5, "blur": -2.5}
    lines = ["clip,ref_first,observer1,observer2", "sharp,1,2,1", "blur,0,3,2"]
    assert scores(cli, tmp_path / "v.csv", lines) == {"sharp": 1.5, "blur": -2.5}


def test_only_a_comparison_has_seven_grades():
    nothing = (), (), Votes.from_rows([], 0, 0)
    assert [Study(METHODS[name], CCR.scale, *nothing).scale.grade for name in ("ccr", "acr")] == [1, 1.5]


def panel(truth, observers, rng):
    values = np.clip(np.round(rng.normal(truth[:, None], 0.9, (len(truth), observers))), -3, 3)
    votes = Votes.from_rows([(*cell, value) for cell, value in np.ndenumerate(values)], *values.shape)
    clips = tuple(ClipFacts(str(each)) for each in range(len(truth)))
    return values, analyse(Study(CCR, CCR.scale, clips, tuple(map(str, range(observers))), votes))


def test_a_clip_is_shown_to_beat_its_source_by_students_test():
    values, analysis = panel(np.array([1.2, 0, -2]), 20, np.random.default_rng(0))
    assert (3 * stats.ttest_1samp(values, 0, axis=1).pvalue < 0.05).tolist() == [True, False, True]
    assert as_json(analysis) == {"better_than_source": ["0"], "worse_than_source": ["2"]}


def test_clips_that_equal_their_sources_are_seldom_said_to_differ():
    rng = np.random.default_rng(1)
    assert np.mean([any(as_json(panel(np.zeros(20), 15, rng)[1]).values()) for _ in range(400)]) < 0.07
