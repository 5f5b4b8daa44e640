"""The public data that tests and benchmarks read. It is other people's, and is not in the repository."""

from __future__ import annotations

import os
from pathlib import Path


def data_folder() -> Path:
    return Path(os.environ.get("VQWEB_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


def needed(name: str) -> Path:
    if not (data_folder() / name).exists():
        raise SystemExit(f"This needs {name} from the public test data. Set VQWEB_TEST_DATA; see docs/figures.md.")
    return data_folder() / name
