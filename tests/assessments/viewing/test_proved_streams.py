"""Who is sent a VP9, AV1 or HEVC stream as it is, and when its frames are packed and stored."""

import json

import pytest

from assessments.jobs.running import work_through
from assessments.material.progress import preparation
from assessments.models import Job, Observer, PlaybackCopy
from assessments.viewing import proofs, rehearsal, sending
from testbed import streams


@pytest.fixture(scope="module")
def hevc(tmp_path_factory):
    return streams.small_set(tmp_path_factory.mktemp("hevc"), ["hevc"])


def stream_of(experiment):
    return PlaybackCopy.objects.get(clip__experiment=experiment, clip__is_reference=False)


def address_of(observer):
    return observer.state()["trials"][0]["media"]["a"]["url"]


def test_only_a_browser_that_names_the_codec_gets_the_stream(opened, viewer, hevc):
    observer = viewer(opened(folder=hevc))
    queries = ("?plays=vp9,hevc", "", "?plays=vp9", "?plays=hevc&as=packed")
    sent = [observer.client.get(address_of(observer) + query).getvalue() for query in queries]
    assert sent[0][4:8] == b"ftyp"
    assert [each[:4] for each in sent[1:]] == [b"VQPF"] * 3


def test_a_packed_copy_is_stored_once_it_was_needed_and_is_the_same(opened, viewer, hevc):
    experiment = opened(folder=hevc)
    observer = viewer(experiment)
    observer.client.head(address_of(observer)).close()
    observer.client.get(address_of(observer) + "?plays=hevc").getvalue()
    assert not Job.objects.exists()
    assert stream_of(experiment).packed_file is None

    first, before = observer.client.get(address_of(observer)), sending.carrier(experiment, stream_of(experiment), {})
    content = first.getvalue()
    assert int(first["Content-Length"]) == len(content)
    assert preparation(experiment).finished == 1
    work_through(experiment)
    after = sending.carrier(experiment, stream_of(experiment), {})
    assert (before.is_repacked, after.is_repacked) == (True, False)
    assert (after.identity, after.size) == (before.identity, before.size)
    assert observer.client.get(address_of(observer)).getvalue() == content
    assert not Job.objects.exists()


def test_among_gold_and_traps_every_clip_comes_packed_and_alike(opened, viewer, hevc):
    experiment = opened(folder=hevc, checks=["gold", "trap"], allow_near_lossless=True)
    observer, answers = viewer(experiment), []
    assert stream_of(experiment).packed_file
    assert observer.client.get(f"{observer.base}rehearsal").json()["proofs"] == {}
    while observer.state()["status"] == "trial":
        answer = observer.client.get(address_of(observer) + "?plays=hevc")
        answers.append((answer.getvalue()[:28], tuple(sorted(answer.headers)), answer["Content-Type"]))
        assert b"avc1" in observer.client.get(address_of(observer) + "?as=near-lossless").getvalue()
        observer.vote(observer.play(), 3)
    assert len(answers) >= 3
    assert len(set(answers)) == 1
    assert answers[0][0].startswith(b"VQPF")


def test_sums_come_only_with_the_rehearsals_own_files(opened, viewer, hevc):
    observer = viewer(opened(folder=hevc))
    plan = observer.client.get(f"{observer.base}rehearsal").json()
    (clip,) = plan["proofs"]["hevc"]
    assert b"hvc1" in observer.client.get(clip["url"] + "?plays=hevc").getvalue()
    assert "moss" not in json.dumps(plan)
    assert not any(word in json.dumps(observer.state()) for word in ("hevc", str(clip["sums"][0]["sum"])))


def test_a_codec_is_proved_on_its_heaviest_its_smallest_and_its_most_cropped_sizes(opened, hevc):
    experiment = opened(folder=hevc)
    copies = []
    for size in ((1280, 720), (1920, 1080), (854, 480), (1920, 1080), (320, 192), (1024, 768), (964, 540)):
        copies.append(copy := stream_of(experiment))
        copy.pk, (copy.width, copy.height) = len(copies), size
    copies[1].file.size += 1
    chosen = proofs.slots(experiment, [[copy] for copy in copies])
    assert [copy.pk for copy in chosen.values()] == [5, 3, 7, 2]


@pytest.mark.parametrize("codecs", [{"vp8": "proved"}, {"vp9": "<b>"}, {"vp9": []}, ["vp9"]])
def test_an_unknown_outcome_is_refused(opened, viewer, codecs):
    observer = viewer(opened())
    answer = observer.client.post(f"{observer.base}rehearsal/result", {"codecs": codecs}, "application/json")
    assert answer.status_code == 400
    assert rehearsal.in_words(Observer.objects.get()) == []


def test_the_experimenter_is_told_both_costs_and_sees_the_packed_frames(lab, opened, viewer, hevc):
    experiment = opened(folder=hevc)
    observer, clip = viewer(experiment), stream_of(experiment).clip
    costs = lab.get(experiment.get_absolute_url()).context["costs"]
    sizes = [len(observer.client.get(address_of(observer) + query).getvalue()) for query in ("", "?plays=hevc")]
    assert [costs.load.most, costs.proved.most] == sizes
    assert "own HEVC stream" in lab.get(clip.get_absolute_url()).text
    assert lab.get(clip.get_absolute_url() + "playback").getvalue().startswith(b"VQPF")


@pytest.mark.parametrize(
    ("checks", "words"), [([], "own HEVC streams (where"), (["gold"], "as losslessly packed frames and")]
)
def test_the_method_paragraph_names_the_streams_only_where_they_were_offered(lab, opened, viewer, hevc, checks, words):
    experiment = opened(folder=hevc, checks=checks)
    viewer(experiment).rate_all(3)
    lab.get(experiment.get_absolute_url() + "report/")
    work_through(experiment)
    assert words in lab.get(experiment.get_absolute_url() + "report/").context["report"]["paragraph"]
