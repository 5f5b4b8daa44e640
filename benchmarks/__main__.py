from __future__ import annotations

import argparse
import json
from importlib import import_module
from typing import Any

from vqweb.commands.common import print_table

NAMES = (
    *("timing", "stations", "preparing", "sharing", "load", "faults", "panel", "chain", "folders"),
    *("metrics", "ssimulacra2", "pairing", "awsnr", "artefacts", "estimators", "marker", "mdc"),
    *("analysis", "million", "calibration", "gaps", "pairs", "crowd", "tables"),
)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:,.0f}"
    return ", ".join(map(_cell, value)) if isinstance(value, list | tuple) else "–" if value is None else str(value)


def _print(results: dict[str, Any]) -> None:
    for name, value in results.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            headings = list(dict.fromkeys(key for row in value for key in row))
            print(f"\n{name}")
            print_table(headings, ([_cell(row.get(key)) for key in headings] for row in value))
            print()
        else:
            print(f"{name}: {_cell(value)}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="docs/figures.md gives each one's method.")
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--short", action="store_true", help="a smaller run, whose figures are not for publishing")
    arguments = parser.parse_args()
    results = import_module(f"benchmarks.{arguments.name}").run(arguments.short)
    if arguments.json:
        print(json.dumps(results, indent=1, allow_nan=False))
    else:
        _print(results)


if __name__ == "__main__":
    main()
