import re
import subprocess

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver

from assessments.analysis.study import ClipFacts
from assessments.chains import centre
from assessments.interchange.votes import Answers, GivenVote, VoteTable
from assessments.jobs.running import work_through
from assessments.material import making
from assessments.models import Experiment, Job, SavedMapping, StoredFile, Upload, Vote
from assessments.results import importing
from assessments.viewing.readiness import change_state
from testbed import experiments, material
from testbed.site import VQWEB, environment

# Reached with no account: by a token in the address, or by anyone.
PUBLIC = ("join/", "watch/", "station/", "shelves/", "first-account/", "sign-in/", "^health", "probe/", "prometheus/")
OWN_PAGES = ("", "demo/", "experiments/new/", "mappings/", "monitor/", "chains/", "password/", "sign-out/")


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(each.pattern)
        yield from routes(each.url_patterns, route) if isinstance(each, URLResolver) else [route]


@pytest.fixture
def furnish(lab, viewer, tmp_path):
    """Makes an experiment with one of everything, and returns each route's address in it."""

    def make(crfs=(24, 34, 44), observers=1):
        folder = material.small_set(tmp_path / str(observers), crfs)
        experiment = experiments.draft(folder, "acr", lab.user, **experiments.QUICK, metrics=["psnr", "rr"])
        making.set_marking(experiment, {"block": "8x8", "strength": 1, "codecs": ["mpeg2"]})
        work_through(experiment)
        change_state(experiment, "open")
        people = [viewer(experiment).rate_all(3).observer for _ in range(observers)]
        clip = experiment.clips.filter(is_reference=False).first()
        given = [
            GivenVote(each.name, "imported", 1 + each.pk % 5) for each in experiment.clips.filter(is_reference=False)
        ]
        importing.import_votes(
            experiment,
            VoteTable("", {each.clip: ClipFacts(each.clip) for each in given}, given),
            Answers(experiment.method, experiment.scale),
        )
        lab.post(f"{experiment.get_absolute_url()}report/mappings/", {"metric": "psnr"})
        failed = {"kind": "probe", "state": "failed", "remedy": "raw_format", "key": str(observers)}
        values = {
            "experiment_id": experiment.pk,
            "clip_id": clip.pk,
            "source_id": clip.source_id,
            "observer_id": people[0].pk,
            "station_id": experiment.stations.create(name="Booth").pk,
            "job_id": Job.objects.create(experiment=experiment, clip=clip, **failed).pk,
            "upload_id": Upload.objects.create(experiment=experiment, is_source=True, size=9, fingerprint="f").pk,
            "batch": experiment.pending_imports.create(batch="b", name="v.csv", content=b"clip,a,b\nx,1,2").batch,
            "mapping_id": SavedMapping.objects.latest("pk").pk,
            "user_id": User.objects.create(username=f"colleague{observers}").pk,
            "chain_id": centre.create("Chain", "AB", lab.user).pk,
            "sha256": clip.thumbnail_id,
            "language": "ja",
        } | {"part": "scores", "number": 1, "view": "ssim", "metric": "rr", "kind": "votes", "name": "report.xlsx"}
        return {
            route: "/" + re.sub(r"<\w+:(\w+)>", lambda match: str(values[match[1]]), route)
            for route in routes()
            if not route.startswith(PUBLIC)
        }

    return make


def status(client, method, address):
    response = getattr(client, method)(address)
    response.getvalue()
    return response.status_code


def test_every_route_turns_away_outsiders_and_visitors_and_readers_change_nothing(furnish, lab, sign_in):
    addresses, outsider, reader, visitor = furnish(), sign_in("outsider"), sign_in("reader"), Client()
    experiment = Experiment.objects.get()
    lab.post(f"{experiment.get_absolute_url()}people/", {"username": "Reader", "role": "reader"})
    assert len(addresses) > 45
    for route, address in addresses.items():
        assert status(lab, "get", address) in (200, 405), f"the walk must use addresses that exist: {address}"
        for method in ("get", "post"):
            assert getattr(visitor, method)(address).url.startswith("/sign-in/"), address
            if route not in OWN_PAGES:
                assert status(outsider, method, address) in (403, 404, 405), address
        if route.startswith("experiments/<") and not route.endswith(("copy/", "report/mappings/")):
            assert status(reader, "post", address) in (403, 405), address
            seen = reader.get(address).getvalue()
            for secret in (
                experiment.link_token,
                experiment.stations.get().token,
                *experiment.observers.values_list("token", flat=True),
            ):
                assert secret.encode() not in seen, address
    assert experiment.name.encode() not in outsider.get("/").content
    assert status(reader, "get", f"{experiment.get_absolute_url()}report/") == 200


def test_one_experiments_address_does_not_reach_anothers_rows(furnish, sign_in):
    addresses, other = furnish(), sign_in("other")
    own = Experiment.objects.start("Own", Experiment.objects.get().method, other.user)
    for route, address in addresses.items():
        if re.search(r"<\w+:(clip_id|source_id|observer_id|station_id|upload_id|sha256)>", route):
            swapped = re.sub(r"^/experiments/\d+/", own.get_absolute_url(), address)
            assert {status(other, method, swapped) for method in ("get", "post")} <= {404, 405}, swapped


def test_no_page_makes_more_queries_for_more_clips_and_votes(furnish, lab):
    def counts(addresses):
        found = {}
        for route, address in addresses.items():
            with CaptureQueriesContext(connection) as queries:
                status(lab, "get", address)
            found[route] = len(queries)
        return found

    assert counts(furnish()) == counts(furnish(range(24, 45, 4), observers=3))


def test_an_editor_can_run_an_experiment_but_not_share_or_delete_it(lab, opened, sign_in):
    base, editor = opened().get_absolute_url(), sign_in("editor")
    lab.post(f"{base}people/", {"username": "editor", "role": "editor"})
    assert [
        editor.post(f"{base}{each}/", {"state": "closed"}).status_code for each in ("state", "people", "delete")
    ] == [302, 403, 403]
    lab.post(f"{base}people/", {"username": "editor"})
    assert editor.get(base).status_code == 404


def test_deleting_asks_first_and_frees_the_files_that_no_copy_uses(lab, opened, viewer, settings):
    viewer(experiment := opened()).rate_all(3)
    base, held = experiment.get_absolute_url(), set(StoredFile.objects.values_list("pk", flat=True))

    def on_disk():
        return {path.name for path in settings.MEDIA_ROOT.glob("*/*")} & held

    copy = lab.post(f"{base}copy/").url
    assert lab.post(f"{base}delete/").status_code == 200
    assert Vote.objects.count() == 4
    lab.post(f"{base}delete/", {"sure": "delete"})
    assert not Vote.objects.exists()
    assert on_disk() == held
    lab.post(f"{copy}delete/")
    assert on_disk() == set()


def test_an_administrator_adds_resets_and_suspends_accounts(lab):
    def signs_in(password):
        return Client().post("/sign-in/", {"username": "kim", "password": password}).status_code == 302

    lab.post("/accounts/", {"username": "kim", "password1": "the first secret", "password2": "the first secret"})
    page = f"/accounts/{User.objects.get(username='kim', is_superuser=False).pk}/"
    assert signs_in("the first secret")
    lab.post(page, {"new_password1": "the second secret", "new_password2": "the second secret"})
    assert signs_in("the second secret")
    assert not signs_in("the first secret")
    lab.post(page, {"suspend": "1"})
    assert not signs_in("the second secret")


def test_guessing_a_password_is_throttled_without_locking_others_out(lab, sign_in):
    def attempt(name, password, **options):
        return Client().post("/sign-in/", {"username": name, "password": password}, **options).status_code

    sign_in("kim")
    assert [attempt("lab", "a long password") for _ in range(7)] == [302] * 7
    assert [attempt("lab", "guess") for _ in range(6)] == [200] * 5 + [429]
    assert attempt("lab", "a long password") == 429
    assert attempt("kim", "a long password") == attempt("lab", "a long password", REMOTE_ADDR="192.0.2.1") == 302


def test_the_deployment_check_is_clean_with_https(tmp_path):
    settings = environment(tmp_path, {"VQWEB_PUBLIC_URL": "https://vq.example.org"})
    assert "no issues" in subprocess.check_output(
        [*VQWEB, "check", "--deploy", "--fail-level", "WARNING"], env=settings, text=True
    )


def test_the_health_route_and_the_pages_tell_of_missing_workers(client, lab, opened):
    assert (client.get("/health").json()["status"], client.get("/health?workers").status_code) == ("no worker", 503)
    response = lab.get(opened().get_absolute_url())
    assert b"No worker is running" in response.content
    assert "default-src 'none'" in response["Content-Security-Policy"]
