"""Runs pytest with the options given on a PostgreSQL and a Redis of its own: `scripts/test --servers`."""

import os
import subprocess
import sys

from testbed.servers import Redis, postgresql

if __name__ == "__main__":
    with Redis() as broker, postgresql() as database:
        servers = {"VQWEB_TEST_BROKER_URL": broker.url, "VQWEB_TEST_DATABASE_URL": database}
        tests = [
            "-m",
            "django_db",
            "tests/assessments",
            "tests/browser/test_main_job.py::test_upload_measure_rate_and_report",
        ]
        sys.exit(subprocess.call([sys.executable, "-m", "pytest", *tests, *sys.argv[1:]], env=os.environ | servers))
