"""A real server on the tests' database, and a real Chromium."""

import os
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from playwright.sync_api import expect

from testbed import browser as driver
from testbed import experiments
from testbed.site import PATIENCE_SECONDS, Site
from testbed.stations import LAB_HOST

os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright runs an event loop
expect.set_options(timeout=PATIENCE_SECONDS * 1000)


def pytest_collection_modifyitems(items):
    for item in items:
        if "site" in item.fixturenames:
            item.add_marker(pytest.mark.django_db(transaction=True))


@pytest.fixture(scope="package")
def browser(missing):
    with driver.launched(driver.find_browser() or missing("Chromium")) as browser:
        yield browser


@contextmanager
def serving(blocker, *options):
    servers = {"VQWEB_ALLOWED_HOSTS": LAB_HOST, "VQWEB_BROKER_URL": os.environ["VQWEB_BROKER_URL"]}
    if address := os.environ["VQWEB_DATABASE_URL"]:
        servers["VQWEB_DATABASE_URL"] = urlsplit(address)._replace(path=connection.settings_dict["NAME"]).geturl()
    with Site(settings.DATA_DIR, *options, settings=servers) as server:
        yield server
    with blocker.unblock():
        call_command("flush", interactive=False)
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="package")
def shared_server(django_db_setup, django_db_blocker):
    with serving(django_db_blocker, "--no-worker") as server:
        yield server


@pytest.fixture(scope="module")
def server(request, django_db_setup, django_db_blocker):
    """With no workers unless the file asks. Beside an observer they give way, and on a busy machine hold a job long."""
    if request.node.get_closest_marker("with_workers"):
        with serving(django_db_blocker) as server:
            yield server
    else:
        yield (server := request.getfixturevalue("shared_server"))
        assert "Traceback" not in server.log.read_text()


@pytest.fixture
def site(server):
    return server


@pytest.fixture
def new_page(browser, site):
    """Opens a page in a browser profile of its own. A script error or a request to another host fails the test."""
    contexts, problems = [], []

    def note_request(request):
        if not request.url.startswith((site.address, "blob:", "data:", "file:")):
            problems.append(request.url)

    def note_message(message):
        # Chromium logs each refused or failed request, which some tests bring about.
        if message.type == "error" and "Failed to load resource" not in message.text:
            problems.append(message.text)

    def open_page(browser=browser, **options):
        defaults = {"base_url": site.address, "viewport": {"width": 1100, "height": 700}, "locale": "en-GB"}
        contexts.append(context := browser.new_context(**defaults | options))
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.on("weberror", lambda error: problems.append(str(error.error)))
        context.on("request", note_request)
        context.on("console", note_message)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def owner(site):
    return User.objects.create_superuser("lab")


@pytest.fixture
def lab(new_page, site, owner, client):
    """The experimenter's page, signed in."""
    client.force_login(owner)
    page, name = new_page(viewport={"width": 1366, "height": 800}), settings.SESSION_COOKIE_NAME
    page.context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": site.address}])
    page.goto("/")
    return page


@pytest.fixture
def opened(site, made):
    """Opens a quick experiment. Dropped frames are let pass unless a test asks, since a busy machine drops some."""

    def open_one(method="acr", folder=made, **chosen):
        return experiments.opened(folder, method, **experiments.QUICK | {"dropped_percent": 100} | chosen)

    return open_one
