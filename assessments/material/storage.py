"""Files by content hash, through Django's storage API."""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, storages
from django.db import IntegrityError, transaction
from django.db.models import F, ProtectedError, Q
from django.db.models.functions import Now
from django.utils import timezone

from assessments.material.outages import Outage, reaching_storage
from assessments.models import Clip, Media, StoredFile
from assessments.models.deletions import Deletion
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Alignment, Pairing

_FETCHED_KEPT = 4
_DELETING_ENDS_WITHIN = timedelta(minutes=2)
logger = logging.getLogger(__name__)


def storage_name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


def hash_file(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder on the data disk, since /tmp is often too small for video."""
    settings.SCRATCH_DIR.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=settings.SCRATCH_DIR) as folder:
        yield Path(folder)


@contextmanager
def stored(path: Path, *, disposable: bool = False) -> Iterator[StoredFile]:
    """Stores the content, and keeps `release_unused` off it for the block, in which the caller must refer to it.

    A `disposable` file will never be written again, so it may be linked rather than copied.
    """
    sha256 = hash_file(path)
    row = StoredFile.objects.filter(sha256=sha256)
    while not row.update(pins=F("pins") + 1, pinned_at=timezone.now()):
        StoredFile.objects.get_or_create(sha256=sha256, defaults={"size": path.stat().st_size})
    try:
        _outlast_deletion(sha256)
        put(path, sha256, disposable=disposable)
        yield row.get()
    finally:
        row.update(pins=F("pins") - 1)


@contextmanager
def still_stored(sha256: str) -> Iterator[StoredFile | None]:
    """As `stored`, for content that may be there already. None if it is not."""
    row = StoredFile.objects.filter(sha256=sha256)
    if not row.update(pins=F("pins") + 1, pinned_at=timezone.now()):
        yield None
        return
    try:
        _outlast_deletion(sha256)
        with reaching_storage():
            is_there = storages["default"].exists(storage_name(sha256))
        yield row.get() if is_there else None
    finally:
        row.update(pins=F("pins") - 1)


def _outlast_deletion(sha256: str) -> None:
    """The same content may be on its way out, and that request must not arrive after ours."""
    deletion = Deletion.objects.filter(sha256=sha256)
    for _ in range(50):
        if not deletion.exists() or deletion.filter(begun_at__lt=Now() - _DELETING_ENDS_WITHIN).delete()[0]:
            return
        time.sleep(0.1)
    raise Outage("the media storage is still deleting an earlier copy")


@reaching_storage()
def put(path: Path, sha256: str, *, disposable: bool = False) -> None:
    """The content appears under its name whole or not at all."""
    storage, name = storages["default"], storage_name(sha256)
    if storage.exists(name):
        return
    if not isinstance(storage, FileSystemStorage):
        with path.open("rb") as stream:
            storage.save(name, File(stream))
        return
    target = Path(storage.path(name))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial") as folder:
        draft = Path(folder) / "file"
        try:
            draft.hardlink_to(path) if disposable else shutil.copyfile(path, draft)
        except OSError:
            if not disposable:
                raise
            shutil.copyfile(path, draft)
        with draft.open("rb") as stream:
            os.fsync(stream.fileno())
        draft.replace(target)


@reaching_storage()
def open_stored(sha256: str, start: int = 0) -> IO[bytes]:
    """For reading once through, from `start`."""
    storage: Any = storages["default"]
    if isinstance(storage, FileSystemStorage):
        stream = storage.open(storage_name(sha256))
        stream.seek(start)
        return stream
    # django-storages' own file would fetch the whole object before giving its first byte.
    try:
        return storage.bucket.Object(storage_name(sha256)).get(Range=f"bytes={start}-")["Body"]
    except storage.connection.meta.client.exceptions.NoSuchKey:
        raise FileNotFoundError(sha256) from None


@contextmanager
def local_path(sha256: str) -> Iterator[Path]:
    storage = storages["default"]
    if isinstance(storage, FileSystemStorage):
        yield Path(storage.path(storage_name(sha256)))
        return
    # A source is wanted for each of its clips, so what was fetched lately is kept. The link outlives its eviction.
    cached = settings.SCRATCH_DIR / "fetched" / sha256
    with scratch() as folder:
        try:
            (folder / sha256).hardlink_to(cached)
            os.utime(folder / sha256)
        except OSError:  # it is not there, or this disk has no hard links
            with reaching_storage(), closing(open_stored(sha256)) as stream, (folder / sha256).open("wb") as copy:
                shutil.copyfileobj(stream, copy, 2**20)
            _keep_fetched(folder / sha256, cached)
        yield folder / sha256


def _keep_fetched(path: Path, cached: Path) -> None:
    """A file with another link is in use, and evicting it would give no room back."""
    with suppress(OSError):
        cached.parent.mkdir(exist_ok=True)
        for old in sorted(cached.parent.iterdir(), key=lambda each: -each.stat().st_mtime)[_FETCHED_KEPT - 1 :]:
            if old.stat().st_nlink == 1:
                old.unlink()
        cached.hardlink_to(path)


@contextmanager
def local_media(media: Media) -> Iterator[MediaFile]:
    assert media.file_id
    with local_path(media.file_id) as path:
        yield MediaFile(path, media.file_name, media.raw)


@contextmanager
def local_pairing(clip: Clip) -> Iterator[Pairing]:
    """For a clip that has been aligned."""
    assert clip.paired_with.info and clip.alignment
    with ExitStack() as stack:
        reference, file = (stack.enter_context(local_media(each)) for each in (clip.paired_with, clip.media))
        yield Pairing(reference, clip.paired_with.info, file, clip.alignment)


@contextmanager
def shown_pairing(clip: Clip) -> Iterator[Pairing]:
    """The one that its playback copy was made with, whichever numbers are in use."""
    copy = clip.playback_copy
    if not copy.aligned:
        cause = "an earlier release lost the pairing that observers saw, so no copy can be made to match it."
        raise MediaError(clip.name, cause)
    with ExitStack() as stack:
        reference, file = (stack.enter_context(local_media(each)) for each in (clip.paired_with, clip.media))
        yield Pairing(reference, MediaInfo.from_json(copy.source_probed or {}), file, Alignment.from_json(copy.aligned))


def is_intact(media: Media) -> bool:
    assert media.file_id
    with local_path(media.file_id) as path:
        return path.is_file() and hash_file(path) == media.file_id


def release_unused() -> None:
    """Deletes the content that no row refers to. What an outage keeps it from deleting waits for the next call."""
    abandoned = Q(pins__lte=0) | Q(pinned_at__lt=timezone.now() - timedelta(days=1))
    unused = StoredFile.objects.filter(abandoned)
    for relation in StoredFile._meta.get_fields(include_hidden=True):
        if relation.is_relation:
            column = relation.field.attname  # type: ignore[union-attr]
            users = relation.related_model._base_manager.filter(**{f"{column}__isnull": False})  # type: ignore[union-attr]
            unused = unused.exclude(sha256__in=users.values(column))
    for sha256 in list(unused.values_list("sha256", flat=True)):
        try:
            with transaction.atomic():
                if row := StoredFile.objects.select_for_update().filter(abandoned, sha256=sha256).first():
                    row.delete()
                    Deletion.objects.update_or_create(sha256=sha256, defaults={"begun_at": Now()})
        except (ProtectedError, IntegrityError):
            continue  # it came into use meanwhile
    try:
        for sha256 in list(Deletion.objects.values_list("sha256", flat=True)):
            _delete(sha256)
    except OSError as error:
        logger.warning("Unused media were left for later: %s", error)


def _delete(sha256: str) -> None:
    """In no transaction, since the storage may be slow. `stored` writes its row first and then looks for ours."""
    deletion = Deletion.objects.filter(sha256=sha256)
    if deletion.update(begun_at=Now()) and not StoredFile.objects.filter(sha256=sha256).exists():
        with reaching_storage():
            storages["default"].delete(storage_name(sha256))
    deletion.delete()
