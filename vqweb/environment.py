"""Reads VQWEB_* variables, and refuses a malformed value rather than falling back on a default."""

from __future__ import annotations

import os
import secrets
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs


class BadSetting(Exception):
    pass


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def required(name: str, needed_by: str) -> str:
    if not text(name):
        raise BadSetting(f"{name} must be set, since {needed_by} is.")
    return text(name)


def flag(name: str) -> bool:
    value = text(name, "0").lower()
    if value not in ("0", "1", "true", "false", "yes", "no"):
        raise BadSetting(f"{name} must be 1 or 0, not “{value}”.")
    return value in ("1", "true", "yes")


def whole_number(name: str, default: int, least: int = 1) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < least:
        raise BadSetting(f"{name} must be a whole number of at least {least}, not “{value}”.")
    return int(value)


def url(name: str, *schemes: str) -> str:
    value = text(name)
    try:
        scheme = urlsplit(value).scheme
    except ValueError:
        scheme = ""
    if value and scheme not in schemes:
        raise BadSetting(f"{name} must be an address that starts with {schemes[0]}://.")
    return value


def data_dir() -> Path:
    folder = Path(text("VQWEB_DATA_DIR") or platformdirs.user_data_dir("vqweb")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError as error:
        raise BadSetting(f"The data folder {folder} cannot be made ({error.strerror}). Set VQWEB_DATA_DIR.") from None
    return folder


def kept_secret(path: Path) -> str:
    """The secret in this file, made on first use. Processes that start together all get the same one."""
    if not path.exists():
        import fcntl  # here, since the commands that need no site load this module too

        with path.with_suffix(".lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
                    draft.write(secrets.token_urlsafe(50))
                    draft.flush()
                    os.fsync(draft.fileno())
                Path(draft.name).replace(path)
    return path.read_text().strip()
