"""Chromium, and an observer who uses it."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, BrowserContext, ElementHandle, Page, Playwright, sync_playwright

from testbed.site import PATIENCE_SECONDS

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_ON_MACOS = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")
# Chromium heeds only the last such list, so this one takes the place of Playwright's.
_FEATURES_OFF = (
    # The address bar's menus are pages, which each new window would load at twice the cost of the window itself.
    "WebUIOmniboxPopup",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "PreloadTopChromeWebUI",
    "SpareRendererForSitePerProcess",
    # These would ask other hosts.
    "AimEnabled",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PreconnectToSearch",
    # Playwright cannot drive pages reliably with these.
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "PaintHolding",
    "SuppressFullscreenFromUnfocusedView",
    "ThirdPartyStoragePartitioning",
)
_running: list[Playwright] = []


@contextmanager
def _playwright() -> Iterator[Playwright]:
    """The one that is running, if any, since a thread can have only one."""
    if _running:
        yield _running[0]
        return
    with sync_playwright() as playwright:
        _running.append(playwright)
        try:
            yield playwright
        finally:
            _running.clear()


def find_browser() -> str | None:
    """The one named in VQWEB_BROWSER, or one on PATH, or Playwright's own."""
    named = os.environ.get("VQWEB_BROWSER")
    if found := next(filter(None, map(shutil.which, [named] if named else [*_NAMES, _ON_MACOS])), None):
        return found
    with _playwright() as playwright:
        own = playwright.chromium.executable_path
    return own if not named and Path(own).exists() else None


def _options(arguments: tuple[str, ...]) -> list[str]:
    return [*_QUIET, "--no-first-run", f"--disable-features={','.join(_FEATURES_OFF)}", *arguments]


@contextmanager
def launched(path: str, *arguments: str) -> Iterator[Browser]:
    with _playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_options(arguments))
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def with_profile(path: str, size: tuple[int, int], *arguments: str) -> Iterator[BrowserContext]:
    """As people run it. The windows of `launched` are private, and hold what a page stores in memory."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, _playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            folder, executable_path=path, args=_options(arguments), viewport={"width": size[0], "height": size[1]}
        )
        try:
            yield context
        finally:
            context.close()


def join(page: Page, link: str) -> None:
    """Follows a link as far as the instructions."""
    page.goto(link)
    page.check("[name=agree]")
    page.click("form button")
    page.wait_for_selector("#begin")


def begin(page: Page) -> None:
    """From the instructions to the first trial."""
    page.click("#begin")
    page.click("#dialog button")


def _poll(page: Page, selector: str, seconds: float) -> ElementHandle:
    """Playwright's own waiting backs off to once in half a second, and would miss what is brief."""
    script = "(selector) => document.querySelector(selector)"
    found = page.wait_for_function(script, arg=selector, polling=30, timeout=seconds * 1000).as_element()
    assert found
    return found


def await_scale(page: Page, seconds: float = PATIENCE_SECONDS) -> bool:
    """Goes on past any message until a vote can be given. False once the test is over."""
    ready = "#scale:not([hidden]) :is(.grade, .track), #dialog:not([hidden]) button:enabled, #stage[hidden]"
    while True:
        found = _poll(page, ready, seconds)
        if found.get_attribute("id") == "stage":
            return False
        if found.get_attribute("class"):
            return True
        found.click()


def give_vote(page: Page, *values: float) -> None:
    """One grade, or the marks for A and B. Returns once the scale has closed."""
    if len(values) == 1:
        page.click(f".grade[value='{values[0]}']")
    else:
        for track, value in zip(page.locator(".track").all(), values, strict=True):
            box = track.bounding_box()
            assert box
            page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] * (1 - value / 100))
        page.click("#scale button", timeout=PATIENCE_SECONDS * 1000)
    _poll(page, "#scale[hidden]", PATIENCE_SECONDS)
