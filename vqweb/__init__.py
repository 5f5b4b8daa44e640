"""The site: its settings, addresses, Celery app and command line."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assessments.interchange.table import Question, TableError
    from vqweb.notebook import Results, analyse

__all__ = ["Question", "Results", "TableError", "analyse"]
_HOMES = {
    "analyse": "vqweb.notebook",
    "Results": "vqweb.notebook",
    "TableError": "assessments.interchange.table",
    "Question": "assessments.interchange.table",
}


def __getattr__(name: str) -> Any:
    """The library's names are loaded when asked for, so that no command pays for pandas."""
    if name == "__version__":
        from metrics.version import VERSION

        return VERSION
    if name not in _HOMES:
        raise AttributeError(f"module 'vqweb' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__, "__version__"]
