"""Where a plug-in's code is, and how to tell that it has changed."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

Stamps = dict[str, str]
"""By a file's path, text that changes when the file does."""


@dataclass(frozen=True)
class Origin:
    """A file's whole path, or with a `package` (its name and version), an entry point's "module:object"."""

    place: str
    package: str = ""

    @classmethod
    def of_file(cls, path: Path | str) -> Origin:
        return cls(os.path.normpath(Path(path).expanduser().absolute()))

    def __str__(self) -> str:
        """With no folder, since every account of a site may read it."""
        return f"{self.place} of {self.package}" if self.package else Path(self.place).name


def stamp(path: str) -> str:
    try:
        status = Path(path).stat()
    except OSError:
        return ""
    return f"{status.st_mtime_ns} {status.st_ctime_ns} {status.st_size}"


def stamps(paths: Iterable[str]) -> Stamps:
    return {path: stamp(path) for path in paths}


def have_changed(then: Stamps) -> bool:
    return stamps(then) != then
