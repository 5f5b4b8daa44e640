"""Storage that can be cut off or silenced, and a disk that can be filled. All are our own, on this machine."""

from __future__ import annotations

import logging
import os
import selectors
import shutil
import socket
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from testbed.site import free_port


class Store:
    """An S3 server behind a relay. Its `state` is "up", "down", which drops connections, or "silent"."""

    def __init__(self, behind: int) -> None:
        self.state, self.requests, self._behind = "up", bytearray(), behind
        self.listener = socket.create_server(("127.0.0.1", 0))
        values = {"BUCKET": f"clips{behind}", "ENDPOINT": f"http://127.0.0.1:{self.listener.getsockname()[1]}"}
        self.settings = {
            f"VQWEB_S3_{key}": value for key, value in (values | {"ACCESS_KEY": "a", "SECRET_KEY": "b"}).items()
        }
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=self.listener.accept()[:1], daemon=True).start()

    def _relay(self, near: socket.socket) -> None:
        with (
            suppress(OSError),
            near,
            socket.create_connection(("127.0.0.1", self._behind)) as far,
            selectors.DefaultSelector() as ready,
        ):
            ready.register(near, selectors.EVENT_READ, (near, far))
            ready.register(far, selectors.EVENT_READ, (far, near))
            while self.state != "down":
                for key, _ in ready.select(0.2):
                    if not (block := key.data[0].recv(2**16)):
                        return
                    self.requests += block[:1500] if block.startswith(b"PUT ") else b""
                    if self.state == "up":
                        key.data[1].sendall(block)


@contextmanager
def store() -> Iterator[Store]:
    import boto3
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    (server := ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)).start()
    try:
        keys = {"aws_access_key_id": "a", "aws_secret_access_key": "b"}
        boto3.client("s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}", **keys).create_bucket(
            Bucket=f"clips{port}"
        )
        with (relay := Store(port)).listener:
            yield relay
    finally:
        server.stop()


@contextmanager
def small_disk(folder: Path) -> Iterator[bool]:
    """Mounts one on the folder, and says whether it could. That takes root, on Linux."""
    command = ["mount", "-t", "tmpfs", "-o", "size=1g", "tmpfs", str(folder)]
    is_mounted = os.geteuid() == 0 and not subprocess.run(command, capture_output=True, check=False).returncode
    try:
        yield is_mounted
    finally:
        if is_mounted:
            subprocess.run(["umount", "--lazy", str(folder)], check=True)


@contextmanager
def filled(disk: Path) -> Iterator[None]:
    assert disk.is_mount(), "only a disk of our own may be filled"
    try:
        with (disk / "ballast").open("ab", buffering=0) as ballast, suppress(OSError):
            with suppress(OSError):  # to claim most of the room is far quicker than to write it
                os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - 2**24)
            while True:
                ballast.write(bytes(2**22))
        yield
    finally:
        (disk / "ballast").unlink()
