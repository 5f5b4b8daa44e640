import shutil
import subprocess

import pytest

from testbed import servers
from testbed.site import VQWEB, environment


@pytest.fixture
def run(tmp_path):
    """The command as a process of its own, with its data in tmp_path/data."""

    def start(*arguments, fails=False, **settings):
        done = subprocess.run(
            [*VQWEB, *map(str, arguments)],
            env=environment(tmp_path / "data", settings),
            capture_output=True,
            text=True,
            check=False,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert bool(done.returncode) == fails, done.stderr
        return done.stderr if fails else done.stdout

    return start


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    script = "from vqweb.commands.common import start_django; start_django()"
    subprocess.run([*VQWEB, "shell", "-v", "0", "-c", script], env=environment(folder), check=True)
    return folder


@pytest.fixture
def data_dir(tmp_path, empty_database):
    """The folder that `run` uses, with its tables made already. It is for tests that are not about a first start."""
    (folder := tmp_path / "data").mkdir()
    for path in empty_database.glob("vqweb.sqlite3*"):
        shutil.copy(path, folder)
    return folder


@pytest.fixture
def has_servers(missing):
    return servers.has_servers() or missing("Redis or PostgreSQL")


@pytest.fixture
def manifest(made, tmp_path):
    """The arguments of `vqweb add` for the small set, with simulated votes."""
    names = sorted(each.name for each in made.glob("clips/*"))
    (tmp_path / "manifest.csv").write_text("clip,source\n" + "".join(f"{name},{name[:4]}.mkv\n" for name in names))
    rows = (
        f"o{observer},{name},{1 + (observer * 3 + index) % 5}\n"
        for observer in range(3)
        for index, name in enumerate(names)
    )
    (tmp_path / "votes.csv").write_text("observer,clip,vote\n" + "".join(rows))
    folders = ("--clips", made / "clips", "--sources", made / "sources")
    return (tmp_path / "manifest.csv", "--name", "試験", *folders, "--votes", tmp_path / "votes.csv")
