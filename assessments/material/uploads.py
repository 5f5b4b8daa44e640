"""Uploads in chunks. The length of the partial file on disk is the only record of how far one has come."""

from __future__ import annotations

import fcntl
import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import IO, Protocol

from django.conf import settings
from django.utils import timezone

from assessments.interchange.folders import clean_name
from assessments.material import intake
from assessments.material.intake import Refused
from assessments.models import Experiment, Upload
from assessments.models.clips import NAME_LENGTH
from metrics.media.files import MAX_BYTES, MediaFile

CHUNK_BYTES = 8 * 2**20
# Left free by uploads, so that the database can still take votes.
RESERVE_BYTES = 256 * 2**20
_KEPT_FOR = timedelta(days=7)


class DiskFull(Refused):
    pass


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def _part(upload: Upload) -> Path:
    settings.UPLOAD_DIR.mkdir(exist_ok=True)
    return settings.UPLOAD_DIR / f"{upload.experiment_id}-{upload.fingerprint}.part"


def received(upload: Upload) -> int:
    return _part(upload).stat().st_size if _part(upload).exists() else 0


def _check_room(name: str, needed: int) -> None:
    free = shutil.disk_usage(settings.UPLOAD_DIR if settings.UPLOAD_DIR.exists() else settings.DATA_DIR).free
    if needed > free - RESERVE_BYTES:
        room = max(0, free - RESERVE_BYTES)
        raise DiskFull(
            f"{name}: the server's disk is too full: {needed / 1e6:,.0f} MB to go, room for {room / 1e6:,.0f}."
        )


def begin(experiment: Experiment, name: str, size: int, modified: str, is_source: bool) -> Upload:
    """The upload of this file: a new one, or the one that was broken off."""
    name = clean_name(name)
    if reason := experiment.why_frozen():
        raise Refused(reason)
    if not 0 < len(name) <= NAME_LENGTH:
        raise Refused(f"A file's name must have 1 to {NAME_LENGTH} characters.")
    if {"", ".", ".."} & set(name.split("/")):
        raise Refused(f"{name}: a name is a file's, or a folder's and a file's, such as methodA/0001.png.")
    if size <= 0:
        raise Refused(f"{name}: the file is empty.")
    if size > MAX_BYTES:
        raise Refused(f"{name}: it is larger than the limit of {MAX_BYTES // 10**9} GB.")
    fingerprint = hashlib.sha256(repr((name, size, modified, is_source)).encode()).hexdigest()
    upload, _ = Upload.objects.get_or_create(
        experiment=experiment, fingerprint=fingerprint, defaults={"name": name, "size": size, "is_source": is_source}
    )
    _check_room(name, size - received(upload))
    return upload


def append(upload: Upload, offset: int, body: Readable) -> int:
    """Adds a chunk if it starts where the file ends, and takes the file in once whole. Returns the bytes now held."""
    _check_room(upload.name, min(CHUNK_BYTES, upload.size - received(upload)))
    with _part(upload).open("ab", buffering=0) as part:
        # A retry can overlap the request that it gave up on, so the lock is never held while a client is awaited.
        while (
            offset < upload.size
            and part.seek(0, 2) == offset
            and (block := body.read(min(2**20, upload.size - offset)))
        ):
            with _alone(part):
                view = memoryview(block if part.seek(0, 2) == offset else b"")
                while view:
                    view = view[part.write(view) :]
            offset += len(block)
        if (held := part.seek(0, 2)) == upload.size:
            with _alone(part):
                if Upload.objects.filter(pk=upload.pk).exists():
                    _take_in(upload)
    return held


@contextmanager
def _alone(part: IO[bytes]) -> Iterator[None]:
    fcntl.flock(part, fcntl.LOCK_EX)
    try:
        yield
    finally:
        fcntl.flock(part, fcntl.LOCK_UN)


def _take_in(upload: Upload) -> None:
    file = MediaFile(_part(upload), upload.name)
    try:
        (intake.add_source if upload.is_source else intake.add_clip)(upload.experiment, file, disposable=True)
    except Refused:
        discard(upload)
        raise
    discard(upload)


def discard(upload: Upload) -> None:
    _part(upload).unlink(missing_ok=True)
    upload.delete()


def forget_stale() -> None:
    Upload.objects.filter(created_at__lt=timezone.now() - _KEPT_FOR).delete()
    parts = set(settings.UPLOAD_DIR.glob("*.part"))
    for part in parts - {_part(upload) for upload in Upload.objects.all()}:
        part.unlink(missing_ok=True)
