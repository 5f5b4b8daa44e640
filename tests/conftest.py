import gc
import json
import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

PACKAGES = ("assessments", "benchmarks", "metrics", "testbed", "vqweb", "vqweb_compat")


def import_every_module():
    """Hypothesis draws on the constants of loaded modules, so its examples would depend on which tests ran before."""
    for package in PACKAGES:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if module.name != "vqweb.__main__":  # which would run a command
                import_module(module.name)


def pytest_collection_finish(session):
    if any(is_hypothesis_test(item.function) for item in session.items):
        import_every_module()
    # Each run of libvmaf ends with a garbage collection, which is slow if it must look at all that was imported.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def django_db_modify_db_settings_xdist_suffix():
    """The database keeps the name that a server opens. Each of xdist's workers has a data folder of its own."""


@pytest.fixture(scope="session")
def data():
    """Other people's data, which is not in the repository. docs/figures.md says what it is."""
    from testbed.data import data_folder

    if not data_folder().is_dir():
        pytest.skip("The public test data is absent (VQWEB_TEST_DATA).")
    return data_folder()


@pytest.fixture(scope="session")
def made(tmp_path_factory) -> Path:
    """Two sources of ten frames, each with two H.264 clips."""
    from testbed.material import small_set

    return small_set(tmp_path_factory.mktemp("made"))


@pytest.fixture(scope="session")
def missing():
    """Skips for want of a program, loudly. In CI that is a failure."""

    def report(what):
        if os.environ.get("CI"):
            pytest.fail(f"{what} is not installed, and CI must run every test.")
        pytest.skip(f"NOT RUN: {what} is not installed.")

    return report


@pytest.fixture(autouse=True)
def _free_workers():
    """A test that stops in the middle of a viewing session must not hold up the next one's jobs."""
    from assessments.queue import yielding

    yielding.release()


def pytest_terminal_summary(terminalreporter):
    reasons = [report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])]
    for reason in sorted({each for each in reasons if "NOT RUN" in each}):
        terminalreporter.write_sep("!", f"{reasons.count(reason)} TESTS {reason.removeprefix('Skipped: ')}", red=True)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process. With --json it returns the data; a failure raises SystemExit with its message."""
    from vqweb.cli import main

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vqweb", *map(str, arguments)])
        capsys.readouterr()
        main()
        printed = capsys.readouterr().out
        return json.loads(printed, parse_constant=refuse) if "--json" in arguments else printed

    return run


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    from tests.plugins import Plugins

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield (made := Plugins(tmp_path, monkeypatch))
    made.forget()
