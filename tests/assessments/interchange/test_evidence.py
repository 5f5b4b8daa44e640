"""A column gets a role on evidence, and otherwise its owner is asked. Every vote here is simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import vqweb
from assessments.interchange.roles import headings
from assessments.interchange.table import Question

MOS = np.array([1.23, 2.04, 2.91, 3.37, 4.08, 4.62, 3.71, 1.86, 2.55, 4.33, 1.49, 3.02])
SCORES = pd.DataFrame({"image": [f"p{each}.png" for each in range(12)], "mos": MOS})


def study_of(table, **options):
    return vqweb.analyse(table, mapping="linear", **options).analysis.study


def answers_to(table, **options):
    with pytest.raises(Question) as asked:
        vqweb.analyse(table, **options)
    return [each.arguments for each in asked.value.readings]


def test_a_column_beside_the_scores_is_a_metric_unless_it_is_plainly_a_setting():
    metrics = ["NR Sharp", "VDP Q", "Blur level NR", "noise_index", "si_sdr"]
    settings = ["video_target_bitrate", "Enc T [s]", "frame rate", "SI"]
    noise = np.random.default_rng(0).normal(MOS, 0.5, (9, 12))
    table = SCORES.assign(**dict(zip(metrics + settings, noise, strict=True)), dst_lev=[1, 2, 3] * 4)
    study = study_of(table.assign(**{"NR whole": (20 * noise[0]).round()}))
    assert [each.name for each in study.metrics] == [*metrics, "NR whole"]
    assert study.how_read[0].unread == (*settings, "dst_lev")


def test_whole_numbers_are_a_metric_if_they_take_many_values():
    mos = np.linspace(1, 5, 200).round(3)
    table = pd.DataFrame({"clip": [f"c{each}" for each in range(200)], "mos": mos, "net": (8 * mos).round()})
    assert [each.name for each in study_of(table.assign(ppd=[56.55, 60.0] * 100)).metrics] == ["net"]


@pytest.mark.parametrize(("heading", "sources"), [("sequence", {"pond", "kiln"}), ("thing", {""})])
def test_a_part_of_a_name_is_the_source_only_by_its_heading(heading, sources):
    rows = list(product(["quick", "slow"], ["pond", "kiln"], [20, 30, 40]))
    table = pd.DataFrame(rows, columns=["preset", heading, "crf"]).assign(mos=MOS)
    assert {each.source for each in study_of(table).clips} == sources


def test_a_source_within_a_name_has_one_spelling():
    table = pd.DataFrame({"image": ["BOAT", "boat"], "condition": ["q1", "q2"], "mos": [1.5, 4.5]})
    assert {each.source for each in study_of(table).clips} == {"BOAT"}


def test_a_designs_levels_are_no_votes_and_an_intervals_ends_go_with_its_score():
    table = SCORES[["image"]].assign(kind=[1, 2] * 6, step=[1, 2, 3] * 4, distortion=MOS)
    table = table.assign(CI_min=MOS - 0.1, CI_max=MOS + 0.3)
    answer = {"columns": {"distortion": "score", "CI_min": "interval", "CI_max": "interval"}}
    assert answer in answers_to(table)
    assert study_of(table, **answer).published.ci95 == pytest.approx([0.2] * 12)


def test_every_candidate_for_the_score_is_offered():
    values = np.random.default_rng(0).uniform(1, 5, (14, 12))
    names = [f"net_{letter}{letter}" for letter in "abcdefghijklmn"]
    offered = answers_to(SCORES[["image"]].assign(**dict(zip(names, values, strict=True))))
    assert offered[:14] == [{"columns": {name: "score"}} for name in names]


def test_a_photographer_is_no_observer():
    study = study_of(SCORES.rename(columns={"mos": "score"}).assign(user_name=["ana", "bo", "cy"] * 4))
    assert study.observers == ()
    assert study.published.score == pytest.approx(MOS)


def test_a_measured_frame_rate_does_not_tell_clips_apart():
    rows = [(user, "pond", height, 30, vote) for user in range(6) for height, vote in ((720, 4), (240, 2))]
    rows += [(0, "pond", 720, 29, 4), (1, "pond", 240, 28, 2)]
    table = pd.DataFrame(rows, columns=["user", "video", "height", "framerate", "vote"])
    assert {"columns": {"framerate": "ignore"}} in answers_to(table)
    scores = vqweb.analyse(table, columns={"framerate": "ignore"}).scores.score
    assert scores.to_dict() == {"pond_720": 4, "pond_240": 2}


@pytest.mark.parametrize(("factor", "scale"), [(20, (0, 100)), (0.2, (0, 1)), (2, (0, 10)), (400, (492, 1849))])
def test_scores_off_the_scale_name_the_option_that_settles_it(factor, scale):
    with pytest.raises(Question, match="off the scale 1 to 5") as asked:
        vqweb.analyse(SCORES.assign(mos=(factor * MOS).round(2)))
    assert [each.option for each in asked.value.readings] == [f"scale={scale}"]


@pytest.mark.parametrize(("name", "rises"), [("SSIMULACRA", None), ("ssimulacra1", False), ("SSIMULACRA 2.1", True)])
def test_ssimulacras_direction_goes_by_its_version(name, rises):
    assert headings.direction(name) is rises


def test_two_sides_may_be_headed_by_any_word_for_a_condition():
    table = pd.DataFrame({"methodA": "x", "methodB": "y", "originalName": "pond", "answerValue": list("AAAB")})
    assert vqweb.analyse(table, method="pairs").preferences[["a_wins", "b_wins"]].values.tolist() == [[3, 1]]


def test_a_column_of_sides_under_an_unknown_heading_is_offered_as_the_choice():
    table = pd.DataFrame({"METHODA": "x", "METHODB": "y", "ANSWERVALUE": list("AAAB")})
    assert answers_to(table, method="pairs") == [{"columns": {"ANSWERVALUE": "chosen"}}]


def test_pairs_with_no_headings_are_asked_about(tmp_path):
    (path := tmp_path / "t.csv").write_text("s.png,x.png,y.png,1\ns.png,y.png,x.png,0\ns.png,x.png,y.png,0")
    answer = {"method": "pairs", "columns": {"1": "source", "2": "clip_a", "3": "clip_b", "4": "b_chosen"}}
    assert answer in answers_to(path)
    assert vqweb.analyse(path, **answer).scores.score.idxmax() == "y.png"


def selections(*chosen):
    return pd.DataFrame({"condition_1": "reference", "condition_2": "blur", "selection": chosen})


def test_how_a_selection_was_read_is_said_first():
    assert vqweb.analyse(selections(1, 1, 1, 0), method="pairs").notes[0].startswith("A 1 under “selection”")


def test_a_selection_by_which_the_reference_loses_is_asked_about():
    answers = answers_to(selections(0, 0, 0, 1), method="pairs")
    scores = [vqweb.analyse(selections(0, 0, 0, 1), method="pairs", **each).scores.score["blur"] for each in answers]
    assert scores == pytest.approx([1, -1], abs=0.2)
