"""How long a plug-in may take. From the environment, so that the site, the command and the library agree."""

from __future__ import annotations

import os
from dataclasses import dataclass

from metrics.plugins.facts import PluginError

REST_SECONDS = 600
"""For how long a plug-in that hangs is left alone, unless its file changes."""


@dataclass(frozen=True)
class Limit:
    variable: str
    default: int

    @property
    def seconds(self) -> int:
        text = os.environ.get(self.variable, "").strip() or str(self.default)
        if not text.isdecimal() or int(text) < 1:
            raise PluginError(f"{self.variable} must be a whole number of at least 1, not “{text}”.")
        return int(text)


TO_IMPORT = Limit("VQWEB_PLUGIN_IMPORT_SECONDS", 60)
TO_ANSWER = Limit("VQWEB_PLUGIN_SECONDS", 300)


def check() -> None:
    """So that a malformed one is refused before any work is done."""
    _ = TO_IMPORT.seconds, TO_ANSWER.seconds
