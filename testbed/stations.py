"""Chromium and Firefox behind one small interface, each at a lab's station: plain HTTP, and not localhost.

Playwright drives only its own build of Firefox, so the one that people have is driven through Marionette.
"""

from __future__ import annotations

import gc
import logging
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

from testbed import browser as driver
from testbed.site import PATIENCE_SECONDS, free_port, wait_for

LAB_HOST = "lab.test"
"""Resolved to loopback inside the browser, which then treats it as it would another machine."""


@dataclass(frozen=True)
class Station:
    """`run` evaluates an expression in the page. `screenshot` gives a PNG."""

    goto: Callable[[str], Any]
    run: Callable[[str], Any]
    press: Callable[[str], Any]
    screenshot: Callable[[], bytes]

    def has(self, selector: str) -> bool:
        return self.run(f"Boolean(document.querySelector({selector!r})?.checkVisibility())")

    def click(self, selector: str, seconds: float = PATIENCE_SECONDS) -> None:
        wait_for(lambda: self.has(f"{selector}:enabled"), selector, seconds)
        self.press(selector)

    def join(self, link: str) -> None:
        """As far as the instructions."""
        self.goto(link)
        self.click("[name=agree]")
        self.click("form button")


def find(name: str) -> str | None:
    if name == "chromium":
        return driver.find_browser()
    return next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)


@contextmanager
def _chromium(path: str, size: tuple[int, int]) -> Iterator[Station]:
    with driver.with_profile(path, size, f"--host-resolver-rules=MAP {LAB_HOST} 127.0.0.1") as context:
        page = context.pages[0]
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        yield Station(page.goto, page.evaluate, page.click, page.screenshot)


def _driven_by(firefox: Any) -> Station:
    firefox = weakref.proxy(firefox)
    return Station(
        lambda address: firefox.navigate(address),
        lambda script: firefox.execute_script(f"return {script.strip()}", sandbox=None),
        lambda selector: firefox.find_element("css selector", selector).click(),
        lambda: firefox.screenshot(format="binary", full=False),
    )


@contextmanager
def _firefox(path: str, size: tuple[int, int]) -> Iterator[Station]:
    from marionette_driver.marionette import Marionette

    logging.getLogger("mozversion").setLevel(logging.WARNING)
    screen = {"MOZ_HEADLESS_WIDTH": str(size[0]), "MOZ_HEADLESS_HEIGHT": str(size[1])}
    preferences = {"network.dns.localDomains": LAB_HOST, "full-screen-api.warning.timeout": 0}
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, screen):
        log = f"{folder}/log"
        firefox = Marionette(bin=path, headless=True, port=free_port(), prefs=preferences, gecko_log=log)
        try:
            firefox.start_session()
            yield _driven_by(firefox)
        finally:
            firefox.cleanup()
            del firefox
            gc.collect()  # its profiles clean up when collected, which fails if left until Python exits


OPEN = {"chromium": _chromium, "firefox": _firefox}
