"""The site's settings, with its data in a folder that goes when the tests end.

The tests use SQLite and the embedded broker, or the servers in VQWEB_TEST_DATABASE_URL and VQWEB_TEST_BROKER_URL.
A real site's settings in the environment are never used.
"""

import atexit
import os
import shutil
import tempfile

for name in [each for each in os.environ if each.startswith("VQWEB_")]:
    if not name.startswith(("VQWEB_TEST_", "VQWEB_BROWSER")):
        del os.environ[name]
for name in ("DATABASE_URL", "BROKER_URL"):
    os.environ[f"VQWEB_{name}"] = os.environ.get(f"VQWEB_TEST_{name}", "")
os.environ["VQWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="vqweb-tests-")
atexit.register(shutil.rmtree, os.environ["VQWEB_DATA_DIR"], ignore_errors=True)
if "PYTEST_XDIST_WORKER" not in os.environ:  # the workers inherit it, and share what testbed/prepared.py keeps there
    os.environ["VQWEB_TEST_PREPARED"] = tempfile.mkdtemp(prefix="vqweb-prepared-")
    atexit.register(shutil.rmtree, os.environ["VQWEB_TEST_PREPARED"], ignore_errors=True)

from vqweb.settings import *  # noqa: E402, F403
from vqweb.settings import DATA_DIR, DATABASES  # noqa: E402

(DATA_DIR / "broker").mkdir()
PASSWORD_HASHERS = [f"django.contrib.auth.hashers.{name}PasswordHasher" for name in ("MD5", "PBKDF2")]
WHITENOISE_AUTOREFRESH = True  # or each test client would begin by listing every static file
# The file that `vqweb serve` opens, so that a test and the server it starts see the same rows.
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": DATABASES["default"]["NAME"]}
    # The tests' own process need not outlive a power cut. The servers that they start keep the site's settings.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
