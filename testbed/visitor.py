"""An experimenter's browser, as far as a real site can tell."""

from __future__ import annotations

import http.client
import json
from pathlib import Path
from urllib.parse import urlencode

FORM = "application/x-www-form-urlencoded"
_CSRF, _CHUNK_BYTES = "c" * 32, 8 * 2**20


class Visitor:
    def __init__(self, port: int, session: str) -> None:
        self.port = port
        self.headers = {"Cookie": f"sessionid={session}; csrftoken={_CSRF}", "X-CSRFToken": _CSRF}

    def ask(self, path: str, body: bytes | str | None = None, kind: str = FORM) -> tuple[str, bytes]:
        """Where it is sent on to, and the content."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)
        connection.request("GET" if body is None else "POST", path, body, self.headers | {"Content-Type": kind})
        response = connection.getresponse()
        content = response.read()
        connection.close()
        if response.status >= 400:
            raise RuntimeError(f"{path}: {response.status} {content[:200]!r}")
        return response.headers.get("Location", ""), content

    def upload(self, home: str, path: Path, role: str) -> None:
        """To the experiment whose address is `home`, in chunks."""
        facts = urlencode({"name": path.name, "size": path.stat().st_size, "role": role})
        address = json.loads(self.ask(f"{home}uploads/", facts)[1])["url"]
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                self.ask(f"{address}?offset={file.tell() - len(chunk)}", chunk, "application/octet-stream")
