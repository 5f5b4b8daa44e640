"""Keeps released import paths working. Each gives the very module that the new path does."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "intake": "material.intake",
    "uploads": "material.uploads",
    "making": "material.making",
    "storage": "material.storage",
    "progress": "material.progress",
    "studies": "results.loading",
    "records": "results.method_facts",
    "reports": "results.caching",
    "predictions": "results.predictions",
    "importing": "results.importing",
    "standalone": "results.standalone",
    "accounts": "operations.accounts",
    "throttle": "operations.throttle",
    "backup": "operations.backup",
    "demo": "operations.demo",
    "jobs.scheduling": "queue.scheduling",
    "reporting.plotting": "reporting.traces",
}


class Finder:
    """A finder and a loader, for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "assessments" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"assessments.{MOVED[module.__name__.partition('.')[2]]}")
