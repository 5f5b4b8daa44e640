"""The site: its settings, addresses, Celery app and command line."""

from __future__ import annotations

from typing import Any


def __getattr__(name: str) -> Any:
    """`vqweb.analyse` and `__version__`. They are loaded when asked for, so that no command pays for pandas."""
    if name == "__version__":
        from metrics.version import VERSION

        return VERSION
    if name != "analyse":
        raise AttributeError(f"module 'vqweb' has no attribute '{name}'")
    from assessments.notebook import analyse

    return analyse
