"""Importing, reporting, exporting and predicting. The votes that are made here are simulated."""

import csv
import io
import json
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from sureal.dataset_reader import RawDatasetReader
from sureal.subjective_model import MosModel

from assessments.jobs.running import work_through
from assessments.methods import METHODS
from assessments.models import Experiment, Measurement, Vote
from assessments.results import caching, loading
from metrics import registry
from metrics.meter import Meter

QUALITY = np.linspace(1.2, 4.8, 24)
TABLE = np.clip(np.rint(QUALITY[:, None] + np.random.default_rng(0).normal(0, 0.6, (24, 16))), 1, 5).astype(int)
VOTES = (
    "clip,"
    + ",".join(f"o{i}" for i in range(16))
    + "".join(f"\nc{i}," + ",".join(map(str, row)) for i, row in enumerate(TABLE))
)
METRICS = "clip,source,near\n" + "".join(f"C{i}.mp4,s{i % 4},{10 * each + i % 3}\n" for i, each in enumerate(QUALITY))
SCALE = {"low": 1, "high": 5}


@pytest.fixture
def empty(lab):
    return Experiment.objects.start("Imported", METHODS["acr"], lab.user)


def offer(lab, experiment, kind, text):
    return lab.post(
        f"{experiment.get_absolute_url()}import/", {kind: SimpleUploadedFile("table.csv", text.encode())}
    ).url


@pytest.fixture
def report(lab, empty):
    for kind, text in (("votes", VOTES), ("metrics", METRICS)):
        assert lab.post(offer(lab, empty, kind, text), SCALE | {"import": ""}).status_code == 302
    return f"{empty.get_absolute_url()}report/"


def table(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_a_preview_stores_nothing_asks_what_it_must_and_takes_corrections(lab, empty):
    address = offer(lab, empty, "votes", "who,what,said\nann,a,4\nann,b,-1\nbo,a,2\nbo,b,3\n")
    roles = {
        f"{key}-{i}": value
        for i, pair in enumerate((("who", "observer"), ("what", "clip"), ("said", "vote")))
        for key, value in zip(("title", "role"), pair, strict=True)
    }
    assert "Does -1 mean “not rated”" in lab.post(address, SCALE | roles | {"import": ""}).text
    assert "3 votes by 2 observers on 2 clips" in lab.post(address, SCALE | roles | {"not_rated": "-1"}).text
    assert not empty.clips.exists()
    for _ in range(2):
        lab.post(address, SCALE | roles | {"not_rated": "-1", "import": ""})
    assert sorted(Vote.objects.values_list("value", flat=True)) == [2, 3, 4]


def test_unmatched_names_are_listed_and_an_import_is_all_or_nothing(lab, empty, report):
    assert lab.get(offer(lab, empty, "metrics", "clip,m\nc1,1\nstranger,2\n")).context["unmatched"] == ["stranger"]
    refused = lab.post(offer(lab, empty, "votes", "clip,new,o3\nc1,1,2\nfresh,2,3\n"), SCALE | {"import": ""})
    assert "already has the observers o3" in refused.text
    assert (Vote.objects.count(), empty.clips.count()) == (TABLE.size, 24)


def test_every_download_holds_the_same_scores(lab, report, cli, tmp_path):
    expected = pytest.approx(TABLE.mean(axis=1))
    assert [float(row["score"]) for row in table(lab.get(f"{report}scores.csv"))] == expected
    sheet = openpyxl.load_workbook(io.BytesIO(lab.get(f"{report}report.xlsx").content))["Scores"]
    assert [cell.value for cell in sheet["C"][1:]] == expected
    dataset = SimpleNamespace(**json.loads(lab.get(f"{report}sureal.json").content))
    assert MosModel(RawDatasetReader(dataset)).run_modeling()["quality_scores"] == expected
    for name in ("votes.csv", "sureal.json"):
        (tmp_path / name).write_bytes(lab.get(report + name).content)
        assert [each["score"] for each in cli("analyse", tmp_path / name, "--json")["stimuli"]] == expected


def test_choices_are_in_the_address_and_a_cached_report_follows_an_exclusion(lab, empty, report):
    chosen = lab.get(f"{report}?source=s1&mapping=linear&screening=pearson").context["report"]
    assert (len(chosen["clips"]), chosen["mapping"], chosen["screening"]) == (6, "Linear", "Pearson (P.910)")
    assert lab.get(report).context["report"]["panel"] == 16
    lab.post(
        f"{empty.get_absolute_url()}observers/{empty.observers.first().pk}/change/",
        {"action": "exclude", "reason": "fell asleep"},
    )
    after = lab.get(report).context["report"]
    assert [row["score"] for row in after["clips"]] == pytest.approx(TABLE[:, 1:].mean(axis=1))
    assert "fell asleep" in after["paragraph"]
    assert "does not have" in lab.get(f"{report}?mapping=magic").text


def test_a_slow_report_is_left_to_a_worker(lab, empty, report, monkeypatch):
    monkeypatch.setattr(caching, "_QUICK_SECONDS", 0)
    assert "a worker is computing it" in lab.get(report).text
    work_through(empty)
    assert "near is the only metric" in lab.get(report).text


def test_a_saved_mapping_predicts_with_an_interval_and_flags_what_is_out_of_range(lab, empty, report):
    page = lab.post(f"{report}mappings/?mapping=linear", {"metric": "imported:near"}).url
    line = np.polyfit(10 * QUALITY + np.arange(24) % 3, TABLE.mean(axis=1), 1)
    rows = table(lab.get(f"{page}?values=30+90&experiment={empty.pk}&csv=1"))
    assert [float(row["predicted MOS"]) for row in rows[:2]] == pytest.approx(np.polyval(line, [30, 90]))
    assert [row["outside_fitted_range"] for row in rows] == ["False", "True"] + ["False"] * 24
    assert 0 < float(rows[0]["ci95"]) < float(rows[1]["ci95"])
    other = Experiment.objects.start("Other", METHODS["acr"], lab.user)
    assert "has no values of near" in lab.get(f"{page}?experiment={other.pk}").text


def test_simulated_votes_are_marked_on_every_page_and_export(lab, empty):
    lab.post(
        offer(lab, empty, "votes", "observer,clip,vote,simulated\na,x,1,True\nb,x,2,True\n"), SCALE | {"import": ""}
    )
    base = empty.get_absolute_url()
    for address in ("/", base, *(f"{base}{each}" for each in ("clips/", "observers/", "report/"))):
        assert "Simulated votes" in lab.get(address).text
    for name in ("votes.csv", "scores.csv", "observers.csv", "panel.csv", "sureal.json", "report.html"):
        response = lab.get(f"{base}report/{name}")
        assert b"simulated" in response.content.lower()
        assert "simulated" in response["Content-Disposition"]


def brightness_meter(setup):
    """The example in docs/architecture.md."""
    return Meter(lambda pair: {"value": float(abs(pair.clip.luma.mean() - pair.reference.luma.mean()))})


def test_a_new_metric_needs_only_its_function_and_its_entry(lab, opened, viewer, monkeypatch):
    monkeypatch.setitem(
        registry.METRICS,
        "shift",
        registry.Metric(
            "shift", "Brightness shift", "", 1, f"{__name__}:brightness_meter", "A toy.", higher_is_better=False
        ),
    )
    viewer(experiment := opened(metrics=["shift"])).rate_all(3)
    base = experiment.get_absolute_url()
    for address in (f"{base}settings/", f"{base}clips/", f"{base}report/", experiment.clips.last().get_absolute_url()):
        assert "Brightness shift" in lab.get(address).text
    assert all(0 < float(row["Brightness shift"]) < 2 for row in table(lab.get(f"{base}report/scores.csv")))


def test_two_names_are_never_pooled_without_a_word(lab, empty):
    twice = "clip,source,is_reference,a\nr1,s,1,5\nr2,s,1,3\n"
    assert (
        "r1 and r2 are both the reference" in lab.post(offer(lab, empty, "votes", twice), SCALE | {"import": ""}).text
    )
    lab.post(offer(lab, empty, "votes", "clip,a,b\ncat.jpg,1,2\n"), SCALE | {"import": ""})
    assert "cat.webp as cat.jpg" in lab.get(offer(lab, empty, "votes", "clip,c,d\ncat.webp,5,4\n")).text


def test_imported_hidden_references_find_the_experiments_own_sources_and_it_can_reopen(lab, opened):
    experiment = opened("acr-hr")
    votes = "clip,a,b\nmoss_ref,5,4\nmoss_crf24.mp4,3,3\nmoss_elsewhere,1,1\nmoss.mp4,2,2\n"
    lab.post(offer(lab, experiment, "votes", votes), SCALE | {"import": ""})
    base = experiment.get_absolute_url()
    scores = {row["clip"]: float(row["score"]) for row in table(lab.get(f"{base}report/scores.csv"))}
    assert scores == {"moss.mkv": 5, "moss_crf24.mp4": 3.5, "moss_elsewhere": 1.5, "moss.mp4": 2.5}
    for state in ("closed", "open"):
        lab.post(f"{base}state/", {"state": state})
    assert Experiment.objects.get().state == "open"


def test_an_imported_metric_can_be_removed(lab, empty, report):
    lab.post(f"{empty.get_absolute_url()}import/", {"remove": "", "metric": "near"})
    assert "no metric values" in lab.get(report).text
    assert Vote.objects.count() == TABLE.size


ONE_FILE = "name,width,mos_look,mos_fit,psnr,label\n" + "".join(
    f"c{i}.png,640,{each:.2f},{5.9 - each:.1f},{20 + 4 * each + i % 3:.2f},{each:.2f}\n"
    for i, each in enumerate(QUALITY)
)


def test_one_upload_is_asked_about_and_then_gives_the_whole_report(lab, empty):
    address = offer(lab, empty, "votes", ONE_FILE)
    asked = lab.post(address, SCALE | {"import": ""})
    assert "which column is the score" in asked.text
    assert not empty.clips.exists()
    answer = {"key": asked.context["reading"].key, "answer": asked.context["choices"][0][1]}
    checked = lab.post(address, SCALE | answer).context["reading"]
    done = lab.post(address, SCALE | {"key": checked.key, "chosen": checked.chosen, "import": ""}, follow=True)
    report = done.context["report"]
    assert [row["score"] for row in report["clips"]] == pytest.approx(QUALITY, abs=0.005)
    assert [row["label"] for row in report["metrics"]] == ["psnr"]


def test_an_imported_metric_is_renamed_given_a_direction_and_listed_with_the_clips(lab, empty, report):
    base = empty.get_absolute_url()
    lab.post(f"{base}import/", {"describe": "", "name": "near", "label": "<Ours>", "direction": "Lower is better"})
    (row,) = lab.get(report).context["report"]["metrics"]
    assert (row["name"], row["label"], row["reversed"]) == ("imported:near", "<Ours>", True)
    listed = lab.get(f"{base}clips/").text
    assert "&lt;Ours&gt;</th>" in listed
    assert '<td class="n">12</td>' in listed


def test_dmos_keeps_its_name_and_has_its_direction_stated(lab, empty):
    address, scale = offer(lab, empty, "votes", "video,DMOS\na,12.5\nb,61\n"), {"low": 0, "high": 100}
    assert "lower is taken to be better" in lab.post(address, scale).text
    lab.post(address, scale | {"import": ""})
    report = lab.get(f"{empty.get_absolute_url()}report/").context["report"]
    assert (report["score_name"], report["lower_is_better"]) == ("DMOS", True)


def test_a_low_percentile_is_ranked_beside_the_mean(lab, opened, viewer):
    experiment = opened(pooling="p5")
    for votes in ((1, 2, 4, 5), (2, 1, 5, 4)):
        watching = viewer(experiment)
        for vote in votes:
            watching.vote(watching.play(), vote)
    first, *_ = rows = list(Measurement.objects.order_by("clip__name"))
    Measurement.objects.filter(pk=first.pk).update(details={})
    mean, low = loading.load_study(experiment)[0].metrics
    assert list(low.values) == [np.percentile(each.series["value"], 5) for each in rows] != list(mean.values)
    assert "PSNR, 5th percentile" in lab.get(f"{experiment.get_absolute_url()}report/metrics/").text
