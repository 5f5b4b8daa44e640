"""What a plug-in declared, kept on disk so that a process need not import it merely to list it."""

from __future__ import annotations

import hashlib
import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from metrics.plugins.limits import REST_SECONDS, TO_IMPORT
from metrics.plugins.origin import Origin, Stamps, have_changed, stamps
from metrics.plugins.process import Hung
from metrics.version import MADE_BY

_FORMAT = 1


def _path(origin: Origin) -> Path:
    key = repr((_FORMAT, MADE_BY, sys.executable, origin, TO_IMPORT.seconds))
    return platformdirs.user_cache_path("vqweb") / "plugins" / f"{hashlib.sha256(key.encode()).hexdigest()}.json"


def recall(origin: Origin) -> list[dict[str, Any]] | None:
    """None unless the files that it imported are as they were. Raises Hung for one that hung a short while ago."""
    try:
        kept = json.loads(_path(origin).read_bytes())
        if have_changed(kept["stamps"]):
            return None
        if "metrics" in kept:
            return list(kept["metrics"])
        cause, age = kept["hung"], time.time() - kept["at"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if 0 <= age < REST_SECONDS:
        raise Hung(cause)
    return None


def remember(origin: Origin, metrics: list[dict[str, Any]], files: Stamps) -> None:
    _write(origin, {"metrics": metrics, "stamps": files})


def remember_hang(origin: Origin, error: Hung) -> None:
    """Or each of a site's processes would wait for it in turn."""
    _write(origin, {"hung": str(error), "at": time.time(), "stamps": stamps([] if origin.package else [origin.place])})


def forget(origin: Origin) -> None:
    with suppress(OSError):
        _path(origin).unlink()


def _write(origin: Origin, kept: dict[str, Any]) -> None:
    """Whole or not at all. With no room for it, only time is lost."""
    path = _path(origin)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
            json.dump(kept, draft)
        Path(draft.name).replace(path)
