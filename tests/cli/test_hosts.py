"""Services that freeze, clients that fall silent, and machines that are set up in unusual ways."""

import pytest

from benchmarks.rig import servers

WHILE_FROZEN = """
from django.db import OperationalError, connection
from assessments.jobs.scheduling import send
from assessments.models import Job
from benchmarks.rig.servers import _frozen
send([Job(pk=0, queue="prepare")])
with _frozen({redis}):
    send([Job(pk=0, queue="prepare")])
connection.cursor().execute("SELECT pg_sleep(7)")
print("A long call is left alone.")
with _frozen({postgres}):
    try:
        connection.cursor().execute("SELECT 1")
    except OperationalError:
        print("It gave up.")
"""


@pytest.mark.timeout(120)
def test_a_frozen_service_lets_its_callers_go(run, has_servers):
    with servers.Redis() as broker, servers._postgres() as database:
        script = WHILE_FROZEN.format(redis=broker.process.pid, postgres=database.pid)
        said = run("shell", "-v", "0", "-c", script, VQWEB_BROKER_URL=broker.url, VQWEB_DATABASE_URL=database.url)
    assert said.splitlines() == ["A long call is left alone.", "It gave up."]
