"""One panel against another, on the site. The votes are simulated."""

import csv
import io

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from assessments.methods import METHODS
from assessments.models import Experiment, Membership, StoredFile

QUALITY = np.linspace(1.3, 4.7, 10)


def imported(client, name, quality=QUALITY, clip="c"):
    experiment = Experiment.objects.start(name, METHODS["acr"], client.user)
    table = np.clip(np.rint(np.random.default_rng(len(name)).normal(quality[:, None], 0.5, (10, 8))), 1, 5)
    lines = ["clip,a1,a2,a3,a4,b1,b2,b3,b4", *(f"{clip}{i}," + ",".join(map(str, row)) for i, row in enumerate(table))]
    upload = SimpleUploadedFile("table.csv", "\n".join(lines).encode())
    address = client.post(f"{experiment.get_absolute_url()}import/", {"votes": upload}).url
    assert client.post(address, {"low": 1, "high": 5, "import": ""}).status_code == 302
    return experiment


@pytest.fixture
def ours(lab):
    return imported(lab, "Lab")


def ask(client, experiment, **query):
    return client.get(f"{experiment.get_absolute_url()}report/panels/", query)


def test_another_experiment_needs_the_right_to_read_it(lab, ours, sign_in):
    stranger = sign_in("stranger")
    theirs = imported(stranger, "Far <crowd>", QUALITY[::-1])
    assert ask(stranger, ours).status_code == 404
    refused = ask(lab, ours, by="experiment", other=theirs.pk).text
    assert "not one of the other experiments that you may read" in refused
    assert "Far " not in refused
    Membership.objects.create(experiment=theirs, user=lab.user, role=Membership.Role.READER)
    assert "The panels differ: Lab against Far &lt;crowd&gt;." in ask(lab, ours, by="experiment", other=theirs.pk).text


def test_clips_are_matched_by_file_and_the_rest_are_counted(lab, ours):
    theirs = imported(lab, "Crowd", clip="x")
    assert "No clip of Lab" in ask(lab, ours, by="experiment", other=theirs.pk).text
    for number in range(7):
        file = StoredFile.objects.create(sha256=str(number) * 64, size=1)
        ours.clips.filter(name=f"c{number}").update(file=file)
        theirs.clips.filter(name=f"x{number}").update(file=file)
    download = ask(lab, ours, by="experiment", other=theirs.pk, download=1)
    (row,) = csv.DictReader(io.StringIO(download.content.decode("utf-8-sig")))
    assert [row["clips"], row["first_unmatched"], row["second_unmatched"]] == ["7", "3", "3"]
    assert "7 as the same file" in row["notes"]


def test_groups_by_name_and_by_answer_leave_out_the_excluded(lab, ours):
    assert "report/panels/" in lab.get(f"{ours.get_absolute_url()}report/").text
    ours.observers.filter(name__startswith="a").update(expertise="expert")
    ours.observers.filter(name__startswith="b").update(expertise="naive")
    ours.observers.filter(name="b4").update(exclusion_reason="Asleep")
    by_name = ask(lab, ours, by="names", first="a*").context["pair"]
    by_answer = ask(lab, ours, by="answer", answer="expertise:expert").context["pair"]
    assert (by_name["first_observers"], by_name["second_observers"]) == (4, 3)
    assert by_answer["outcomes"] == by_name["outcomes"]
    assert "No observer is named “z”" in ask(lab, ours, by="names", first="z").text


def test_an_experiment_with_no_votes_says_so(lab):
    assert "There are no votes for New." in ask(lab, Experiment.objects.start("New", METHODS["acr"], lab.user)).text
