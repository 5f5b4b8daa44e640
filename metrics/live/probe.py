"""One point of a chain: turns pictures into batches, and sends them for as long as it takes."""

from __future__ import annotations

import http.client
import json
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from urllib.parse import urlsplit

from metrics.live.batches import SMALLEST, Batch, features_of, packed
from metrics.live.inputs import Frame
from metrics.media.picture import Plane

BACKLOG = 60


class Refused(Exception):
    """The site will not have this probe. Trying again would not help."""


class Probe:
    """The site says at what size the chain is compared. Until then, that is the pictures' own."""

    def __init__(self, site: str, token: str, say: Callable[[str], None]) -> None:
        self._site, self._token, self._say = urlsplit(site), token, say
        self._run, self._number = secrets.token_hex(8), 0
        self._size: tuple[int, int] | None = None
        self._backlog: deque[tuple[Batch, float]] = deque(maxlen=BACKLOG)
        self._lock, self._woken, self._queued_at = threading.Lock(), threading.Event(), time.monotonic()
        self._failure: BaseException | None = None
        self._has_ended = False

    def _queue(self, size: tuple[int, int], fps: float, frames: list[Plane]) -> None:
        with self._lock:
            self._number, self._queued_at = self._number + 1, time.monotonic()
            self._backlog.append(
                (Batch(self._run, self._number, size, fps, packed(frames) if frames else b""), self._queued_at)
            )
        self._woken.set()

    def _read(self, frames: Iterable[Frame]) -> None:
        held: list[Plane] = []
        form, last = None, None
        try:
            for picture, fps, lost in frames:
                size = self._size or (max(SMALLEST, picture.size[0]), max(SMALLEST, picture.size[1]))
                if form != (size, fps):
                    if form and held:
                        self._queue(*form, held)
                    form, held, last = (size, fps), [], None
                # A viewer sees the last picture for as long as frames are lost.
                repeats: list[Plane] = [] if last is None else [last] * lost
                for values in [*repeats, last := features_of(picture, size)]:
                    held.append(values)
                    if len(held) >= round(fps):
                        self._queue(size, fps, held)
                        held = []
            if form and held:
                self._queue(*form, held)
        except BaseException as error:
            self._failure = error
        self._has_ended = True
        self._woken.set()

    def _post(self, batch: Batch) -> None:
        kind = http.client.HTTPSConnection if self._site.scheme == "https" else http.client.HTTPConnection
        connection = kind(self._site.netloc, timeout=5)
        try:
            headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
            connection.request("POST", f"{self._site.path.rstrip('/')}/probe/", json.dumps(batch.to_json()), headers)
            response = connection.getresponse()
            answer = json.loads(response.read(10_000)) if response.status in (200, 400, 403) else {}
        finally:
            connection.close()
        if response.status in (400, 403) and "error" in answer:
            raise Refused(answer["error"])
        if response.status != 200:
            raise OSError(f"it answered {response.status}")
        self._size = answer["size"] and tuple(answer["size"])

    def run(self, frames: Iterable[Frame]) -> None:
        """Until the input ends and what is left has been sent, or has been tried for a while in vain."""
        threading.Thread(target=self._read, args=(frames,), daemon=True).start()
        failures = 0
        while not self._has_ended or self._backlog:
            self._woken.clear()
            if not self._backlog:
                if not self._woken.wait(0.5) and time.monotonic() - self._queued_at > 2:
                    self._queue(self._size or (SMALLEST, SMALLEST), 25, [])
                continue
            batch, queued_at = first = self._backlog[0]
            try:
                self._post(replace(batch, age=min(3600, time.monotonic() - queued_at)))
            except (OSError, ValueError, KeyError, http.client.HTTPException) as error:
                if not failures:
                    self._say(f"The site cannot be reached ({error}). The last {BACKLOG} s are kept for it.")
                if (failures := failures + 1) > 10 and self._has_ended:
                    raise Refused(f"The input has ended, and {len(self._backlog)} s of it could not be sent.") from None
                time.sleep(1)
                continue
            if failures:
                self._say("The site is back.")
            failures = 0
            with self._lock:
                if self._backlog[0] is first:
                    self._backlog.popleft()
        if self._failure:
            raise self._failure
        if not self._number:
            raise Refused("The input ended with no picture.")
