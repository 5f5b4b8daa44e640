import sys
from pathlib import Path

from vqweb.cli import main

# `python -m` puts the current folder first, where a user's own metrics.py would be taken for ours.
if Path(sys.path[0]).resolve() == Path.cwd().resolve() != Path(__file__).resolve().parents[1]:
    del sys.path[0]
main()
