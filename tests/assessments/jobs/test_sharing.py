"""The jobs of one source share its decoding, and are otherwise as if each were alone."""

import threading
from collections import Counter
from datetime import timedelta
from types import SimpleNamespace

import pytest
from celery.exceptions import SoftTimeLimitExceeded
from django.db import connection
from django.utils import timezone

from assessments import tasks
from assessments.jobs import context, running, sharing, steps
from assessments.material import generations, intake, storage
from assessments.models import Experiment, Job, KeptMeasurement, KeptPairing, Measurement, Worker
from assessments.queue import company, scheduling, yielding
from assessments.queue.scheduling import retry
from assessments.viewing.readiness import change_state
from metrics.activity import activity
from metrics.media import read
from metrics.media.convert import convert
from metrics.media.files import MediaFile
from testbed import experiments, material
from testbed.site import wait_for

METRICS = ["psnr", "ssim", "awsnr", "ti", "flicker"]
FIELDS = ("metric", "version", "score", "series", "details", "note")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    top, pictures = tmp_path_factory.mktemp("ladder"), list(material.panning(12))
    for kind in ("sources", "clips"):
        (top / kind).mkdir()
    material.lossless(top / "sources" / "moss.mkv", pictures)
    smaller = [convert(each, each.layout, (80, 48)) for each in pictures]
    for name, shown, crf in (("a", pictures, 24), ("b", pictures, 36), ("c", pictures[2:], 24), ("d", smaller, 24)):
        material.coded(top / "clips" / f"moss_{name}.mp4", shown, crf)
    return top


@pytest.fixture
def decodes(monkeypatch):
    """How often each file has been decoded, by its name."""
    counts, read_video = Counter(), read.read_video

    def counting(file, *arguments, **options):
        counts[file.name] += 1
        return read_video(file, *arguments, **options)

    monkeypatch.setattr(read, "read_video", counting)
    return counts


@pytest.fixture
def probed(lab, folder):
    experiment = experiments.draft(folder, owner=lab.user, **experiments.QUICK)
    running.work_on(experiment.jobs.filter(kind=Job.Kind.PROBE))
    return experiment


@pytest.fixture
def waiting(probed):
    """The measuring jobs of clips b, c and d. Clip a has its value."""
    running.work_on(probed.jobs.filter(kind=Job.Kind.ALIGN))
    jobs = probed.jobs.filter(kind=Job.Kind.MEASURE).order_by("clip__name")
    running.run(jobs.first().pk)
    return jobs


def measured():
    return "".join(sorted(name[5] for name in Measurement.objects.values_list("clip__name", flat=True)))


def during_the_pass(monkeypatch, event):
    measure = sharing.measure_pairings

    def interrupted(*arguments, **options):
        event()
        return measure(*arguments, **options)

    monkeypatch.setattr(sharing, "measure_pairings", interrupted)


def in_use(experiment):
    clips = experiment.clips.order_by("name")
    return [(clip.aligned, list(clip.measurements.order_by("metric").values_list(*FIELDS))) for clip in clips]


def test_every_pairing_and_value_is_as_alone(lab, folder, monkeypatch, caplog):
    running.work_through(shared := experiments.draft(folder, "acr-hr", lab.user, metrics=METRICS))
    monkeypatch.setattr(running, "companions", lambda *_: [])
    running.work_through(alone := experiments.draft(folder, "acr-hr", lab.user, metrics=METRICS))
    assert in_use(shared) == in_use(alone)
    assert [len(values) for _, values in in_use(shared)] == [len(METRICS)] * 5
    assert "singly" not in caplog.text


def test_one_decode_describes_a_source(lab, folder, decodes):
    experiment = experiments.draft(folder, owner=lab.user)
    running.work_on(experiment.jobs.filter(kind=Job.Kind.PROBE))
    source, expected = experiment.sources.get(), activity(material.panning(12))
    assert (source.spatial_information, source.temporal_information) == (expected.spatial, expected.temporal)
    assert decodes["moss.mkv"] == 1


def test_the_source_is_decoded_once_for_all_that_are_aligned_together(probed, decodes):
    probed.clips.filter(name="moss_c.mp4").delete()  # which is late, and so has its readings tried
    running.run(probed.jobs.earliest("pk").pk)
    assert not probed.clips.filter(aligned=None)
    assert decodes == {"moss.mkv": 1, "moss_a.mp4": 1, "moss_b.mp4": 1, "moss_d.mp4": 1}


@pytest.mark.parametrize(("is_lost", "paired"), [(False, 5), (True, 2)])
def test_pairing_waits_one_turn_for_the_probes_of_its_source(lab, folder, monkeypatch, is_lost, paired):
    experiment, messages = experiments.draft(folder, owner=lab.user), []
    probes = experiment.jobs.filter(kind=Job.Kind.PROBE).order_by("pk")
    broker = SimpleNamespace(send_task=lambda _, arguments, **__: messages.append(arguments))
    monkeypatch.setattr(scheduling, "current_app", broker)
    for job in probes[:2]:
        running.run(job.pk)
    if not is_lost:
        messages += [[job.pk] for job in probes.all()]
    aligned = experiment.clips.exclude(aligned=None)
    for arguments in messages:
        tasks.run_job(*arguments)
        if aligned.exists():
            break
    assert aligned.count() == paired


def test_the_first_value_comes_alone_and_the_rest_in_one_pass(waiting, decodes):
    assert measured() == "a"
    decodes.clear()
    running.run(waiting.first().pk)
    assert measured() == "abcd"
    assert decodes == {"moss.mkv": 1, "moss_b.mp4": 1, "moss_c.mp4": 1, "moss_d.mp4": 1}


def test_measuring_again_shares_too_and_gives_the_same_numbers(probed, decodes, viewer):
    probed.clips.filter(name="moss_c.mp4").delete()
    running.work_through(probed)
    change_state(probed, "open")
    viewer(probed).rate_all(3)
    generations.begin(probed, as_stored=True)
    decodes.clear()
    running.work_through(probed)
    assert decodes["moss.mkv"] == 3, "to describe it, to pair and to measure"
    kept = KeptPairing.objects.filter(generation__turn=None).order_by("clip__name")
    again = [list(each.measurements.values_list(*FIELDS)) for each in kept]
    assert (again, KeptMeasurement.objects.count()) == ([values for _, values in in_use(probed)], 3)


def test_a_stated_transfer_curve_wins_over_tags_alone_and_in_company(probed):
    for clip in probed.clips.filter(is_reference=False):
        probed.clips.filter(pk=clip.pk).update(probed=clip.probed | {"hdr": True, "transfer": "HLG"})
    probed.sources.update(probed=probed.sources.get().probed | {"hdr": True, "transfer": "PQ"})
    aligning = probed.jobs.filter(kind=Job.Kind.ALIGN)
    running.work_on(aligning.filter(clip__name="moss_a.mp4"))
    assert "has the HLG transfer curve and its source PQ" in aligning.get(state="failed").error
    Experiment.objects.update(transfer="PQ")
    retry(aligning)
    running.work_on(aligning)
    assert not probed.clips.filter(aligned=None)
    assert probed.clips.get(name="moss_b.mp4").info.transfer == "HLG", "the tag is kept as it is"


def test_other_sources_and_jobs_that_were_not_chosen_are_left(lab, made):
    experiment = experiments.draft(made, owner=lab.user)
    running.work_on(experiment.jobs.filter(kind=Job.Kind.PROBE))
    paired = experiment.clips.exclude(aligned=None).order_by("name").values_list("name", flat=True)
    running.work_on(experiment.jobs.filter(kind=Job.Kind.ALIGN, clip__name="sand_crf24.mp4"))
    running.run(experiment.jobs.get(clip__name="moss_crf24.mp4").pk)
    assert list(paired) == ["moss.mkv", "moss_crf24.mp4", "moss_crf40.mp4", "sand_crf24.mp4"]


def test_a_pass_is_bounded_by_pixels_and_leaves_other_workers_their_share(waiting):
    job = running._claim(waiting.first().pk, "here").job

    def taken():
        return len(company.companions(job, Job.objects.all()))

    assert taken() == 2
    for name, left in (("here", 2), ("second", 1), ("third", 0)):
        Worker.objects.create(name=name, queue="measure", seen_at=timezone.now())
        assert taken() == left
    Worker.objects.all().delete()
    for width, height, left in ((3840, 2160, 1), (7680, 4320, 0)):
        job.clip.source.probed |= {"width": width, "height": height}
        vars(job.clip.source).pop("info", None)
        assert taken() == left


@pytest.mark.parametrize("kind", [Job.Kind.ALIGN, Job.Kind.MEASURE])
def test_a_spoilt_clip_fails_alone_with_its_own_message(probed, kind, tmp_path):
    if kind == Job.Kind.MEASURE:
        running.work_on(probed.jobs.filter(kind=Job.Kind.ALIGN))
    (path := tmp_path / "spoilt").write_bytes(b"not a video")
    with storage.stored(path) as file:
        probed.clips.filter(name="moss_b.mp4").update(file=file)
    running.work_on(probed.jobs.exclude(kind=Job.Kind.PLAYBACK))
    failed = probed.jobs.get(state="failed")
    assert (failed.kind, failed.claims, measured()) == (kind, 1, "acd")
    assert failed.error.startswith("moss_b.mp4: it is not a video")


def test_a_file_that_is_in_use_is_not_evicted_from_those_fetched(tmp_path):
    paths = [tmp_path / str(number) for number in range(8)]
    for path in paths:
        path.touch()
        storage._keep_fetched(path, tmp_path / "fetched" / path.name)
    assert len(list(tmp_path.glob("fetched/*"))) == 8
    for path in paths:
        path.unlink()
    (last := tmp_path / "last").touch()
    storage._keep_fetched(last, tmp_path / "fetched" / "last")
    assert len(list(tmp_path.glob("fetched/*"))) == 4


def test_a_clip_that_is_deleted_during_the_pass_harms_no_other(waiting, monkeypatch):
    first = waiting.first()
    during_the_pass(monkeypatch, first.clip.delete)
    running.run(first.pk)
    assert (measured(), waiting.count()) == ("acd", 0)


def test_a_clip_that_is_paired_anew_during_the_pass_gets_no_stale_value(probed, waiting, made, monkeypatch):
    other, moved = intake.add_source(probed, MediaFile.of(made / "sources" / "sand.mkv")), waiting.last().clip
    during_the_pass(monkeypatch, lambda: intake.pair(moved, other, "moved"))
    running.run(waiting.first().pk)
    assert measured() == "abc"


def test_a_job_that_another_worker_took_over_is_not_stored_twice(waiting, monkeypatch):
    taken = waiting.last()
    during_the_pass(monkeypatch, lambda: Job.objects.filter(pk=taken.pk).update(claims=2, worker="other"))
    running.run(waiting.first().pk)
    assert (measured(), list(waiting.values_list("state", "worker"))) == ("abc", [("running", "other")])


def test_after_a_death_they_go_singly_and_only_the_guilty_one_fails(waiting, monkeypatch):
    read_video = read.read_video

    def deadly(file, *arguments, **options):
        if file.name == "moss_c.mp4":
            raise SystemExit
        return read_video(file, *arguments, **options)

    monkeypatch.setattr(read, "read_video", deadly)
    deaths = []
    while job := waiting.filter(state="queued").first():
        try:
            running.run(job.pk)
        except SystemExit:
            deaths.append(waiting.filter(state="running").update(touched_at=timezone.now() - timedelta(hours=1)))
            running.recover()
    assert (deaths, measured()) == ([3, 1, 1], "abd")
    assert "moss_c.mp4: the worker died 3 times" in waiting.get().error


@pytest.mark.parametrize("error", [SoftTimeLimitExceeded, MemoryError, RuntimeError])
def test_a_pass_that_breaks_fails_no_job(waiting, monkeypatch, error):
    def fail():
        raise error

    during_the_pass(monkeypatch, fail)
    running.run(waiting.first().pk)
    assert list(waiting.values_list("state", "crashes", "error")) == [("queued", 0, "")] * 3
    running.work_on(waiting)
    assert measured() == "abcd"


def test_time_that_runs_out_in_company_fails_only_a_job_that_runs_out_alone(waiting, monkeypatch):
    def slow(held):
        if held.clip.name == "moss_c.mp4":
            raise SoftTimeLimitExceeded
        steps.measure(held)

    monkeypatch.setitem(steps.STEPS, Job.Kind.MEASURE, slow)
    running.run(waiting.first().pk)
    assert (measured(), [job.state for job in waiting.all()]) == ("ab", ["queued"] * 2)
    running.work_on(waiting)
    assert measured() == "abd"
    assert "moss_c.mp4: the job ran past the limit" in waiting.get().error


@pytest.mark.parametrize(("has_company", "state"), [(True, "queued"), (False, "failed")])
def test_the_memory_limit_fails_only_a_job_that_is_alone(waiting, monkeypatch, settings, has_company, state):
    exits, held = [], running._claim(waiting.first().pk, "here")
    held.has_company, settings.JOB_MEMORY_MB = has_company, 1
    monkeypatch.setattr(running, "os", SimpleNamespace(_exit=exits.append))
    running._stop_if_too_large([held])
    assert (exits, waiting.first().state) == ([1], state)


def test_a_pass_pauses_while_an_observer_watches(waiting, monkeypatch):
    pauses = []

    def sleep(_):
        pauses.append(measured())
        yielding.release()

    during_the_pass(monkeypatch, lambda: yielding.hold(60))
    monkeypatch.setattr(context, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setitem(steps.STEPS, Job.Kind.MEASURE, lambda held: steps.measure(held) or pauses.append("stored"))
    running.run(waiting.first().pk)
    assert pauses == ["a", "stored", "stored", "stored"]


def test_each_job_in_a_pass_shows_that_it_lives_and_how_far_it_is(waiting, monkeypatch):
    measure = sharing.measure_pairings

    def halting(orders, progress):
        progress(0.5)
        wait_for(lambda: waiting.filter(state="running", progress=0.5).count() == 3, "three heartbeats", 20)
        return measure(orders, progress=progress)

    monkeypatch.setattr(sharing, "measure_pairings", halting)
    running.run(waiting.first().pk)
    assert measured() == "abcd"


def test_two_workers_that_start_at_once_do_each_job_once(waiting, decodes):
    first, last, ready = waiting.first().pk, waiting.last().pk, threading.Barrier(2)

    def work(job):
        ready.wait()
        running.run(job)
        connection.close()

    decodes.clear()
    threads = [threading.Thread(target=work, args=[job]) for job in (first, last)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (measured(), [decodes[f"moss_{name}.mp4"] for name in "bcd"]) == ("abcd", [1, 1, 1])


def test_the_overview_counts_the_jobs_in_hand_that_it_does_not_name(lab, probed):
    probed.jobs.update(state="running")
    page = lab.get(probed.get_absolute_url()).text
    assert (page.count("Aligning: "), "And 1 more." in page) == (4, True)
