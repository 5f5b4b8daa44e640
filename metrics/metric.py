"""What is known of a metric before it runs."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass

import av

from metrics.meter import Meter, Setup


@dataclass(frozen=True)
class Metric:
    """`meter` names a function from Setup to Meter; it is imported on first use, since kernels are slow to load.

    Raise `version` with any change that moves the values. `needs` lists FFmpeg filters, and `settings` the fields of
    Settings that it reads. `higher_is_better` is None for what describes a clip and does not judge it.
    `for_sdr` is set where it is known to be made for standard dynamic range, so that HDR input gets a word.
    """

    name: str
    label: str
    unit: str
    version: int
    meter: str
    summary: str
    higher_is_better: bool | None = True
    needs: tuple[str, ...] = ()
    default: bool = False
    digits: int = 2
    settings: tuple[str, ...] = ()
    estimates_psnr: bool = False
    needs_source: bool = True
    for_sdr: bool = False

    @property
    def unavailable(self) -> str:
        """Why this installation cannot compute it, or "" if it can."""
        missing = [need for need in self.needs if need not in av.filter.filters_available]
        return f"This build of PyAV lacks {', '.join(missing)}." if missing else ""

    def start(self, setup: Setup) -> Meter:
        return pkgutil.resolve_name(self.meter)(setup)
