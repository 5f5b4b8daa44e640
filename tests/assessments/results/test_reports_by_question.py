"""Reports, exports and imports of several questions and other scales. The votes are simulated."""

import csv
import io

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from scipy import stats

from assessments.jobs.running import work_through
from assessments.methods import METHODS, Scale
from assessments.models import Experiment, SavedMapping, Vote, WordingVersion
from assessments.results import caching
from testbed.answers import answered

THREE = ("Quality", "Realism", "<b>Match</b>")
TESTS = {
    "ACR-HR": {"questions": (), "method_name": "acr-hr"},
    "eleven grades, no sources": {"questions": THREE, "scale": Scale(0, 10), "has_sources": False},
    "continuous ACR-HR": {"method_name": "acr-hr", "scale": Scale(0, 100)},
    "one own question": {"questions": ["Realism"], "method_name": "dsis", "scale": Scale(1, 7)},
    "CCR": {"method_name": "ccr"},
    "DSCQS": {"questions": (), "method_name": "dscqs"},
    "pairs": {"method_name": "pairs", "scenes": 2},
}


def fetch(lab, experiment, name, **choices):
    return lab.get(f"{experiment.get_absolute_url()}report/{name}", choices)


def rows(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def scores(lab, experiment, key, table="scores.csv"):
    found = rows(fetch(lab, experiment, table, question=key, mapping="linear"))
    return {next(iter(row.values())): float(row["score"]) for row in found}


def import_as_shown(lab, experiment, name, content, **changed):
    address = lab.post(f"{experiment.get_absolute_url()}import/", {"votes": SimpleUploadedFile(name, content)}).url
    shown = {key: value for key, value in lab.get(address).context["form"].data.items() if value is not False}
    response = lab.post(address, shown | {"import": ""} | changed)
    experiment.refresh_from_db()
    return response


@pytest.mark.parametrize("case", TESTS)
def test_an_export_is_read_back_with_no_option(lab, cli, tmp_path, case):
    experiment = answered(lab.user, **TESTS[case])
    expected = {each.name: scores(lab, experiment, each.key) for each in experiment.criteria}
    conditions = scores(lab, experiment, "", "conditions.csv")
    first, *later = expected
    for name in ("votes.csv", "sureal.py" if case == "pairs" else "sureal.json"):
        (path := tmp_path / name).write_bytes(fetch(lab, experiment, name).content)
        for question, options in [(first, []), *((each, ["--question", each]) for each in later)]:
            found = cli("analyse", path, "--json", *options)
            assert (found["method"], Scale(**found["scale"])) == (experiment.method_name, experiment.scale)
            assert found.get("questions", ["Quality"]) == list(expected)
            assert {row["name"]: row["score"] for row in found["stimuli"]} == pytest.approx(
                expected[question], abs=1e-6
            )
            if question == first:
                assert {row["name"]: row["score"] for row in found["conditions"]} == pytest.approx(conditions, abs=1e-6)
        copy = Experiment.objects.start("Copy", METHODS["acr"], lab.user)
        assert import_as_shown(lab, copy, name, path.read_bytes()).status_code == 302
        assert (copy.method, copy.scale, copy.criteria) == (experiment.method, experiment.scale, experiment.criteria)
        assert copy.sources.count() == experiment.sources.count()
        for each in copy.criteria:
            assert scores(lab, copy, each.key) == pytest.approx(expected[each.name], abs=1e-6)


def test_an_option_wins_over_what_the_file_states(lab, cli, tmp_path):
    experiment = answered(lab.user, (), "acr-hr", Scale(1, 9))
    (path := tmp_path / "votes.csv").write_bytes(fetch(lab, experiment, "votes.csv").content)
    found = cli("analyse", path, "--json", "--method", "acr")
    assert (found["method"], found["scale"]["high"]) == ("acr", 9)
    assert cli("analyse", path, "--json", "--scale", "0:10")["scale"]["high"] == 10


def test_each_question_has_its_own_report_by_its_name(lab):
    experiment = answered(lab.user, THREE)
    stored = Vote.objects.filter(trial__clip__name="GT/0000.png").values_list("further", flat=True)
    assert scores(lab, experiment, "q2")["GT/0000.png"] == pytest.approx(np.mean([each["q2"] for each in stored]))
    for name in ("scores.csv", "report.xlsx", "report.html", "sureal.json"):
        assert "Realism" in fetch(lab, experiment, name, question="q2")["Content-Disposition"]
    for name in ("", "questions/", "report.html", "../codecs/"):
        page = lab.get(f"{experiment.get_absolute_url()}report/{name}".replace("report/../", ""), {"question": "q3"})
        assert "&lt;b&gt;Match" in page.text
        assert "<b>Match" not in page.text
    lab.post(f"{experiment.get_absolute_url()}report/mappings/?question=q2", {"metric": "imported:near"})
    assert SavedMapping.objects.get().score_name == "Realism MOS"
    assert "does not have" in fetch(lab, experiment, "", question="q9").text
    assert fetch(lab, experiment, "sureal.json", question="q9").status_code == 404


def test_a_worker_computes_the_question_that_was_asked_for(lab, monkeypatch):
    experiment = answered(lab.user)
    monkeypatch.setattr(caching, "_QUICK_SECONDS", 0)
    assert fetch(lab, experiment, "scores.csv", question="q2").status_code == 202
    work_through(experiment)
    assert rows(fetch(lab, experiment, "scores.csv", question="q2"))[0]["question"] == "Realism"


def test_the_questions_are_set_against_each_other_by_their_reports_scores(lab):
    experiment = answered(lab.user, THREE)
    second, third = (list(scores(lab, experiment, key).values()) for key in ("q2", "q3"))
    report = fetch(lab, experiment, "questions/", question="q2").context["report"]
    assert report["question_pairs"][2]["plcc"] == pytest.approx(stats.pearsonr(second, third).statistic)
    assert report["question_pairs"][2]["srocc"] == pytest.approx(stats.spearmanr(second, third).statistic)
    panel = report["questions_plot"]["data"][1]
    assert (panel["x"], panel["y"]) == (pytest.approx(third), pytest.approx(second))
    assert panel["text"][0] == "GT/0000.png"


def test_raw_votes_have_every_answer_with_its_wording_and_caption(lab):
    experiment = answered(lab.user)
    wording = WordingVersion.objects.create(experiment=experiment, number=3, language="en", words={})
    experiment.observers.filter(name="o0").update(wording=wording)
    experiment.clips.filter(name="GT/0000.png").update(caption="=A cat, asleep")
    found = rows(fetch(lab, experiment, "votes.csv"))
    assert len(found) == 2 * Vote.objects.count()
    assert [(row["question"], row["wording_version"], row["caption"]) for row in found[:2]] == [
        ("Quality", "3", "'=A cat, asleep"),
        ("Realism", "3", "'=A cat, asleep"),
    ]
    assert found[-1]["wording_version"] == ""


def test_a_further_answer_in_ccr_has_its_sign_restored(lab):
    experiment = answered(lab.user, method_name="ccr")
    before = scores(lab, experiment, "q2")
    for clip in experiment.clips.all():
        clip.trials.update(reference_side="b")
    assert scores(lab, experiment, "q2") == pytest.approx({name: -score for name, score in before.items()})
    answer = next(row for row in rows(fetch(lab, experiment, "votes.csv"))[1::2] if float(row["vote"]))
    assert float(answer["vote"]) == -float(answer["vote_as_given"])


def table(*answers):
    return "\n".join(["observer,clip,question,vote", *answers]).encode()


def test_answers_that_cannot_be_stored_together_are_refused_and_one_question_can_be_chosen(lab):
    experiment = Experiment.objects.start("Panels", METHODS["acr"], lab.user)
    content = table("1,a,look,4", "1,b,look,2", "2,a,fit,1", "2,b,fit,3")
    assert "2 answers to “fit” came with none to “look”" in import_as_shown(lab, experiment, "t.csv", content).text
    assert not Vote.objects.exists()
    import_as_shown(lab, experiment, "t.csv", content, question="fit")
    assert scores(lab, experiment, "") == {"a": 1, "b": 3}
    assert "its questions are fit" in import_as_shown(lab, experiment, "t.csv", content, question="look").text


def test_a_table_in_another_order_finds_the_experiments_own_questions(lab):
    experiment = Experiment.objects.start("Two", METHODS["acr"], lab.user)
    import_as_shown(lab, experiment, "t.csv", table("1,a,look,4", "1,a,fit,1", "1,b,look,2", "1,b,fit,3"))
    import_as_shown(lab, experiment, "t.csv", table("2,a,Fit,2", "2,a,look,5", "2,b,Fit,3", "2,b,look,1"))
    assert [scores(lab, experiment, each.key) for each in experiment.criteria] == [
        {"a": 4.5, "b": 1.5},
        {"a": 1.5, "b": 3},
    ]


def test_add_takes_the_method_the_scale_and_every_question_from_an_export(lab, cli, made, tmp_path):
    names = sorted(each.name for each in made.glob("clips/*"))
    (tmp_path / "manifest.csv").write_text("clip,source\n" + "".join(f"{name},{name[:4]}.mkv\n" for name in names))
    answers = (f"ann,{name},{answer},dsis,1,9\n" for name in names for answer in ("look,7", "fit,3"))
    (tmp_path / "votes.csv").write_text(
        "observer,clip,question,vote,test_method,scale_low,scale_high\n" + "".join(answers)
    )
    folders = ("--clips", made / "clips", "--sources", made / "sources")
    cli("add", tmp_path / "manifest.csv", "--name", "Added", *folders, "--votes", tmp_path / "votes.csv")
    experiment = Experiment.objects.get()
    assert (experiment.method_name, experiment.scale) == ("dsis", Scale(1, 9))
    assert list(Vote.objects.values_list("value", "further")) == [(7, {"q2": 3})] * len(names)
