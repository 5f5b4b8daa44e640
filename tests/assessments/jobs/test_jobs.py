import shutil
from collections import namedtuple
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.utils import timezone

from assessments.jobs import running, steps, upkeep
from assessments.material import intake, uploads
from assessments.models import Job, Measurement
from testbed import experiments, material


@pytest.fixture
def draft(lab, made):
    return experiments.draft(made, owner=lab.user)


def fall_silent(job):
    Job.objects.filter(pk=job.pk).update(state="running", touched_at=timezone.now() - timedelta(hours=1))
    upkeep.recover()
    return Job.objects.get(pk=job.pk)


def test_the_migrations_match_the_models():
    assert call_command("makemigrations", "--check", "--dry-run") is None


def test_a_job_whose_worker_keeps_dying_fails_alone_and_can_be_retried(lab, draft):
    job = draft.jobs.exclude(clip=None).first()
    assert [fall_silent(job).state for _ in range(3)] == ["queued", "queued", "failed"]
    running.work_through(draft)
    assert Measurement.objects.count() == 3
    assert f"{job.clip.name}: the worker died 3 times" in lab.get(f"{draft.get_absolute_url()}clips/").text
    lab.post(f"{draft.get_absolute_url()}jobs/retry/")
    running.work_through(draft)
    assert (Measurement.objects.count(), Job.objects.count()) == (4, 0)


def test_a_result_is_dropped_if_the_clip_was_paired_anew_meanwhile(draft, monkeypatch):
    measure, moved = steps.measure_pairing, []

    def interrupted(pairing, *arguments, **options):
        if not moved:
            moved.append(clip := draft.clips.get(name=pairing.clip.name))
            intake.pair(clip, draft.sources.exclude(pk=clip.source_id).get(), "moved")
        return measure(pairing, *arguments, **options)

    monkeypatch.setattr(steps, "measure_pairing", interrupted)
    running.work_through(draft)
    assert moved[0].measurements.get().score < 16, "it is measured against the source that it has now"


def test_a_changed_setting_measures_again_what_depends_on_it(lab, opened):
    experiment = opened(metrics=["psnr", "awsnr"])
    before, address = dict(Measurement.objects.values_list("pk", "metric")), f"{experiment.get_absolute_url()}settings/"
    form = lab.get(address).context["form"]
    answers = {name: form[name].value() for name in form.fields if form[name].value() not in (None, False)}
    assert lab.post(address, answers | {"pixels_per_degree": 30, "still_seconds": 5}).status_code == 302
    assert set(Measurement.objects.values_list("pk", flat=True)) == {
        pk for pk, name in before.items() if name == "psnr"
    }
    running.work_through(experiment)
    experiment.refresh_from_db()
    assert (Measurement.objects.count(), experiment.still_seconds) == (8, 0.4), "timing is frozen once it is open"


def send(lab, experiment, name, content, role="source", upto=None):
    begun = lab.post(f"{experiment.get_absolute_url()}uploads/", {"name": name, "size": len(content), "role": role})
    if begun.status_code != 200:
        return begun
    held = begun.json()["received"]
    return lab.post(f"{begun.json()['url']}?offset={held}", content[held:upto], "application/octet-stream")


def test_a_raw_upload_resumes_and_asks_for_its_format(lab, draft):
    content = b"".join(plane.tobytes() for each in material.panning() for plane in each.planes)
    assert send(lab, draft, "浜辺.yuv", content, upto=1000).json() == {"received": 1000}
    url = f"{draft.get_absolute_url()}uploads/{draft.uploads.get().pk}/"
    assert lab.post(f"{url}?offset=0", content[:1000], "application/octet-stream").json() == {"received": 1000}
    assert send(lab, draft, "浜辺.yuv", content).json() == {"received": len(content)}
    running.work_through(draft)
    job = draft.jobs.get(remedy="raw_format")
    lab.post(
        f"{draft.get_absolute_url()}jobs/{job.pk}/raw-format/", {"size": "160x96", "pix_fmt": "yuv420p", "fps": "30"}
    )
    running.work_through(draft)
    source = draft.sources.get(name="浜辺.yuv")
    assert (source.info.frames, source.info.fps) == (10, 30)
    assert source.temporal_information > 0
    assert lab.get(f"{draft.get_absolute_url()}sources/{source.pk}/file").getvalue() == content


def test_an_upload_that_would_fill_the_disk_is_refused_and_can_go_on_later(lab, draft, monkeypatch):
    send(lab, draft, "a.mp4", bytes(5000), upto=1000)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(uploads.RESERVE_BYTES + 10))
        refused = send(lab, draft, "a.mp4", bytes(5000))
    assert refused.status_code == 507
    assert "a.mp4: the server's disk is too full" in refused.json()["error"]
    assert send(lab, draft, "a.mp4", bytes(5000)).json() == {"received": 5000}
