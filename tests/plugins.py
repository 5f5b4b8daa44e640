"""Plug-in files for the tests, and a registry that forgets them afterwards."""

import re
import textwrap
from pathlib import Path

from metrics import registry
from metrics.plugins import running, spares

_IMPORTS = """\
import os, signal, subprocess, sys, time
import numpy as np
from metrics.meter import Meter, Result, Unmeasurable
from metrics.plugins import meter, metric
"""


def from_the_manual(word):
    manual = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text()
    return next(each for each in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if word in each)


class Plugins:
    def __init__(self, folder, patch):
        self.folder, self.patch, self._own = folder, patch, dict(registry.METRICS)

    def write(self, code, name="mine.py"):
        (path := self.folder / name).write_text(_IMPORTS + textwrap.dedent(code))
        return path

    def load(self, code, name="mine.py"):
        return registry.load_plugin(self.write(code, name))

    def restart(self, *paths):
        """As a new process with these files in VQWEB_PLUGINS. Returns its problems."""
        self.forget()
        self.patch.setenv("VQWEB_PLUGINS", ":".join(map(str, paths)))
        return registry.load_installed()

    def forget(self):
        spares.close_all()
        running._hangs.clear()
        registry.load_installed.cache_clear()
        registry.METRICS.clear()
        registry.METRICS.update(self._own)
