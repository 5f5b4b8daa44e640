"""The site in this process, on a real database, with its jobs run in line."""

from datetime import timedelta
from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.db.models import F
from django.test import Client

from assessments.models import Observer, Playback
from testbed import experiments

WITH_DATABASE = [Path(__file__).parent / name for name in ("jobs", "material", "results", "viewing", "views")]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Not one transaction that is rolled back: jobs keep themselves alive from a second connection."""
    for item in items:
        if item.path.parent in WITH_DATABASE:
            item.add_marker(pytest.mark.django_db(transaction=True))


def signed_in(name, **fields):
    client = Client()
    client.user = User.objects.create_user(name, password="a long password", **fields)
    client.force_login(client.user)
    return client


@pytest.fixture
def sign_in():
    return signed_in


@pytest.fixture
def lab():
    return signed_in("lab", is_superuser=True)


@pytest.fixture
def opened(lab, made):
    def open_one(method="acr", folder=made, **chosen):
        return experiments.opened(folder, method, lab.user, **experiments.QUICK | chosen)

    return open_one


class Viewer:
    """An observer who speaks the player's protocol."""

    LOG = {"phases": [{"show": "a", "ms": 500, "planned_ms": 500, "frames": 10, "dropped": 0}]}

    def __init__(self, experiment):
        self.client = Client()
        self.base = self.client.post(experiments.link(experiment), {"agree": "on"}).url
        self.observer = Observer.objects.get(token=self.base.split("/")[2])

    def state(self):
        return self.client.get(f"{self.base}state").json()

    def post(self, trial, action, **body):
        return self.client.post(f"{self.base}trials/{trial}/{action}", body, "application/json")

    def play(self, wait=True):
        trial = self.state()["trials"][0]["key"]
        playback = self.post(trial, "start").json()["playback"]
        Playback.objects.filter(key=playback).update(started_at=F("started_at") - timedelta(minutes=wait))
        return trial, playback

    def vote(self, played, *values, log=LOG):
        return self.post(played[0], "vote", playback=played[1], values=values, log=log)

    def rate_all(self, *values):
        while self.state()["status"] == "trial":
            assert self.vote(self.play(), *values).status_code == 200
        return self


@pytest.fixture
def viewer():
    return Viewer
