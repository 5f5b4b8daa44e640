"""Setting a browser up as an experiment's station. Import this once Django is set up."""

from __future__ import annotations

from typing import Any

from assessments.models import Experiment
from testbed.site import PATIENCE_SECONDS, wait_for
from testbed.stations import Station


def add(experiment: Experiment, name: str = "Booth 1", **described: Any) -> str:
    """Makes a station, and gives the path of its link."""
    return experiment.stations.create(name=name, **described).get_absolute_url()


def await_ready(browser: Station, seconds: float = PATIENCE_SECONDS) -> None:
    wait_for(lambda: browser.has("#next-observer"), "the station to be ready", seconds)


def set_up(browser: Station, link: str, seconds: float = PATIENCE_SECONDS) -> None:
    """From the station's whole link until it has rehearsed and holds the test."""
    browser.goto(link)
    browser.click("#set-up")
    await_ready(browser, seconds)


def _await(browser: Station, selector: str) -> None:
    def is_there() -> bool:
        try:
            return browser.has(selector)
        except Exception:  # each driver has its own error for a page that is being left
            return False

    wait_for(is_there, selector, PATIENCE_SECONDS)


def next_observer(browser: Station) -> None:
    """From the station's page, or the last page of the observer before, as far as `#begin`."""
    if browser.has("#to-station"):
        browser.press("#to-station")
    for selector in ("#next-observer:enabled", "[name=agree]", "form button:enabled"):
        _await(browser, selector)
        browser.press(selector)
    _await(browser, "#begin")
