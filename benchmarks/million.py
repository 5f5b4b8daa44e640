"""A million simulated votes through `vqweb.analyse`, beside `pandas.read_csv` and a group-by of the same file."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_PEER = "scores = pd.read_csv(path).groupby('clip')['vote'].agg(['mean', 'std', 'count'])['mean']"
_OURS = {
    "path": "scores = analyse(path, scale=scale).scores['score']",
    "DataFrame": "scores = analyse(pd.read_csv(path), scale=scale).scores['score']",
}
_SCRIPT = """
import json, resource, sys, time
import pandas as pd
{imports}
def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
path, scale, before, start = sys.argv[1], (1, int(sys.argv[2])), peak(), time.process_time()
{work}
end = time.process_time()
cost = dict(seconds=end - start, with_imports=end, peak=peak(), added=peak() - before)
print(json.dumps([cost, scores.to_dict()]))
"""
# A child's peak begins at its parent's size, so a small process starts it.
_STARTER = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"


def _votes(count: int, clips: int, observers: int, top: int) -> pd.DataFrame:
    """In no order, as a crowd gives them."""
    rng = np.random.default_rng(1)
    cells = rng.choice(clips * observers, count, replace=False)
    clip, observer = np.divmod(cells, observers)
    vote = rng.uniform(1, top, clips)[clip] + rng.normal(0, top / 7, count)
    return pd.DataFrame(
        {
            "observer": np.array([f"w{each:05}" for each in range(observers)])[observer],
            "clip": np.array([f"src{each // 20}_hrc{each % 20}.mp4" for each in range(clips)])[clip],
            "vote": np.clip(np.round(vote), 1, top).astype(int),
        }
    )


def _with_facts(votes: pd.DataFrame) -> pd.DataFrame:
    facts = votes["clip"].str.extract(r"(?P<source>src\d+)_(?P<condition>hrc\d+)")
    return pd.concat([votes, facts], axis=1)


def _with_times(votes: pd.DataFrame) -> pd.DataFrame:
    return votes.assign(timestamp=pd.date_range("2026-01-01", periods=len(votes), freq="3s"))


def _cost(imports: str, work: str, path: Path, top: int) -> tuple[dict[str, float], pd.Series[float]]:
    script = _SCRIPT.format(imports=imports, work=work)
    command = [sys.executable, "-c", _STARTER, sys.executable, "-c", script, str(path), str(top)]
    cost, scores = json.loads(subprocess.check_output(command))
    return cost, pd.Series(scores)


def _compared(table: str, path: Path, top: int, rounds: int) -> list[dict[str, Any]]:
    """The least of some rounds, in each of which all take turns."""
    ways = {"pandas": ("", _PEER)} | {name: ("from vqweb import analyse", work) for name, work in _OURS.items()}
    runs = [{name: _cost(*way, path, top) for name, way in ways.items()} for _ in range(rounds)]
    least = {name: pd.DataFrame([each[name][0] for each in runs]).min() for name in ways}
    return [
        {
            "table": table,
            "given": name,
            "processor_seconds": cost["seconds"],
            "times": cost["seconds"] / least["pandas"]["seconds"],
            "times_with_imports": cost["with_imports"] / least["pandas"]["with_imports"],
            "peak_megabytes": cost["peak"],
            "times_the_peak": cost["peak"] / least["pandas"]["peak"],
            "times_past_imports": cost["added"] / least["pandas"]["added"],
            "largest_difference": float((runs[0][name][1] - runs[0]["pandas"][1]).abs().max(skipna=False)),
        }
        for name, cost in least.items()
    ]


def run(short: bool) -> dict[str, Any]:
    count, rounds = (100_000, 1) if short else (1_000_000, 3)
    rows: list[dict[str, Any]] = []
    tables = {
        "10,000 clips, 2,000 observers": (_votes(count, 10_000, 2_000, 5), 5),
        "2,000 clips, 500 observers, 1 to 100, sources": (_with_facts(_votes(count, 2_000, 500, 100)), 100),
        "the first, with each vote's time": (_with_times(_votes(count, 10_000, 2_000, 5)), 5),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (votes, top) in tables.items():
            votes.to_csv(path := Path(folder, "votes.csv"), index=False)
            rows += _compared(name, path, top, rounds)
    return {"simulated_votes": count, "beside_pandas": rows}
