"""Simulated observers who speak the player's protocol over HTTP, and who retry as the player does."""

from __future__ import annotations

import http.client
import json
import random
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

_PATIENCE_SECONDS = 180


@dataclass
class Tally:
    """`given` holds each vote by its trial's key from the moment that it was decided, answered or not."""

    given: dict[str, float] = field(default_factory=dict)
    vote_seconds: list[float] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    finished: list[str] = field(default_factory=list)


@dataclass
class SimulatedObserver:
    port: int
    link: str
    tally: Tally
    rng: random.Random
    think_seconds: tuple[float, float]

    def __post_init__(self) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=90)

    def _once(self, method: str, path: str, body: str | None) -> tuple[http.client.HTTPResponse, bytes]:
        kind = "application/json" if body and body[0] == "{" else "application/x-www-form-urlencoded"
        try:
            self.connection.request(method, path, body, {"Content-Type": kind})
            response = self.connection.getresponse()
            return response, response.read()
        except BaseException:
            self.connection.close()
            raise

    def _send(self, path: str, body: str | None = None) -> tuple[http.client.HTTPResponse, bytes]:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                response, content = self._once("GET" if body is None else "POST", path, body)
                if response.status < 400:
                    return response, content
                self.tally.errors.append(f"HTTP {response.status}")
                if response.status < 500:
                    raise RuntimeError(f"{path.rpartition('/')[2]} was refused: {content[:200]!r}")
            except (OSError, http.client.HTTPException) as error:
                self.tally.errors.append(type(error).__name__)
            time.sleep(self.rng.uniform(0.2, 0.6))
        raise TimeoutError("The server did not come back.")

    def _call(self, path: str, body: Any = None) -> Any:
        return json.loads(self._send(path, None if body is None else json.dumps(body))[1])

    def take_part(self, delay: float = 0, enough: threading.Event | None = None) -> None:
        time.sleep(delay)
        self._send(self.link)
        base, loaded = self._send(self.link, "agree=on")[0].headers["Location"], set[str]()
        self._send(base)
        state = self._call(f"{base}state")
        while not (enough and enough.is_set()) and state["status"] == "trial":
            for url in {media["url"] for trial in state["trials"] for media in trial["media"].values()} - loaded:
                self._send(url)
                loaded.add(url)
            state = self._rate(base, state["trials"][0])
        self.connection.close()
        self.tally.finished.append(base)

    def _rate(self, base: str, trial: dict[str, Any]) -> Any:
        address, media = f"{base}trials/{trial['key']}/", trial["media"]["a"]
        playback, seconds = self._call(f"{address}start", {})["playback"], media["frames"] / media["fps"]
        self.connection.close()  # the server would, long before the clip is over
        time.sleep(seconds + self.rng.uniform(*self.think_seconds))
        value = self.tally.given[trial["key"]] = self.rng.randint(1, 5)
        log = {"phases": [{"show": "a", "ms": 1000 * seconds, "frames": media["frames"], "dropped": 0}]}
        start = time.perf_counter()
        answer = self._call(f"{address}vote", {"playback": playback, "values": [value], "log": log})
        self.tally.vote_seconds.append(time.perf_counter() - start)
        return answer["state"]


def send_observers_home() -> None:
    """Or workers would give way to them for minutes more, and on a busy machine stand still."""
    from django.db.models import F

    from assessments.models import Observer, Playback

    Observer.objects.update(seen_at=F("seen_at") - timedelta(hours=1))
    Playback.objects.filter(ended_at=None).update(started_at=F("started_at") - timedelta(hours=1))


def audit(tally: Tally) -> dict[str, int]:
    """Sets what the observers gave against the database, which Django must be set up on."""
    from assessments.models import Vote

    rows = list(Vote.objects.values_list("trial__key", "value", "trial__session__observer", "trial__clip"))
    stored = {key: value for key, value, _, _ in rows}
    repeats = sum(count - 1 for count in Counter(row[2:] for row in rows).values())
    return {
        "simulated_votes": len(tally.given),
        "lost_votes": sum(stored.get(key) != value for key, value in tally.given.items()),
        "doubled_votes": repeats + len(stored.keys() - tally.given.keys()),
    }
