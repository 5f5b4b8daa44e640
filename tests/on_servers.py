"""Runs pytest with the options given, each process on a PostgreSQL and a Redis of its own: `scripts/test --servers`."""

import os
import sys
from contextlib import ExitStack

import pytest

from testbed.servers import Redis, postgresql

SIDE_BY_SIDE = ["--numprocesses", "3", "--dist", "loadfile", "--no-loadscope-reorder", "-p", "tests.longest_first"]
TESTS = ["-m", "django_db", "tests/assessments", "tests/browser/test_main_job.py::test_upload_measure_rate_and_report"]


class Servers:
    def __init__(self, stack):
        self.stack = stack

    def start_pair(self):
        """No test here cuts the power, so the database need not wait for the disk."""
        broker, database = self.stack.enter_context(Redis()), self.stack.enter_context(postgresql("fsync=off"))
        return {"VQWEB_TEST_BROKER_URL": broker.url, "VQWEB_TEST_DATABASE_URL": database}

    def pytest_xdist_setupnodes(self, specs):
        """The first process inherits the pair in the environment."""
        for spec in specs[1:]:
            spec.env.update(self.start_pair())


if __name__ == "__main__":
    with ExitStack() as stack:
        servers = Servers(stack)
        os.environ.update(servers.start_pair())
        sys.exit(pytest.main([*SIDE_BY_SIDE, *TESTS, *sys.argv[1:]], plugins=[servers]))
