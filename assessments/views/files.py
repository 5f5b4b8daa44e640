"""Responses that carry files."""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import IO

import segno
from django.db import connection
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from assessments.interchange.export import Export, to_csv
from assessments.material import storage
from assessments.models import PlaybackCopy, StoredFile
from assessments.viewing.sending import BYTES
from metrics.media.playback.proved_streams import repacked
from metrics.version import MADE_BY

_BLOCK = 256 * 1024
# A download holds one of a process's 64 threads for as long as its client takes. The rest stay free for votes.
MOST_DOWNLOADS = 40
_downloads = threading.BoundedSemaphore(MOST_DOWNLOADS)
_repackings = threading.BoundedSemaphore(3)  # each keeps a core busy


def release_database() -> None:
    """Before something slow, or each slow client would hold one of the few connections."""
    if connection.vendor != "sqlite" and not connection.in_atomic_block:
        connection.close()


class _Body:
    """Part of a stored file. Django closes it when the response ends, even if it was never read."""

    def __init__(self, stream: IO[bytes], length: int) -> None:
        self.stream, self.left, self.is_closed = stream, length, False

    def fileno(self) -> int:
        """Where there is one, gunicorn has the kernel send the file, which leaves the cores to a local browser."""
        release_database()
        return self.stream.fileno()

    def read(self, size: int) -> bytes:
        release_database()
        block = self.stream.read(min(size, self.left)) if self.left else b""
        self.left -= len(block)
        return block

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self.stream.close()
            _downloads.release()


def _range(header: str, size: int) -> tuple[int, int] | None:
    """One range as (first byte, length). None for anything else, which RFC 9110 lets us answer with the whole."""
    match = re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", header.strip())
    if not match or not (match[1] or match[2]):
        return None
    if not match[1]:
        return size - min(size, int(match[2])), min(size, int(match[2]))
    first, last = int(match[1]), int(match[2] or 2**62)
    return (first, min(last + 1, size) - first) if first <= last else None


def stored_file(request: HttpRequest, file: StoredFile | None, content_type: str, name: str = "") -> HttpResponseBase:
    """With no ETag or date, which would tell an observer that two trials show the same file."""
    if file is None:
        raise Http404
    part = _range(request.headers.get("Range", ""), file.size)
    start, length = part or (0, file.size)
    if part and length <= 0:
        return HttpResponse(status=416, headers={"Content-Range": f"bytes */{file.size}"})
    if not _downloads.acquire(blocking=False):
        return too_many_downloads()
    try:
        release_database()
        stream = storage.open_stored(file.sha256, start)
    except BaseException as error:
        _downloads.release()
        if isinstance(error, FileNotFoundError):
            raise Http404 from None
        raise
    headers = {"Content-Length": str(length), "Accept-Ranges": "bytes", "Cache-Control": "no-store"}
    if part:
        headers["Content-Range"] = f"bytes {start}-{start + length - 1}/{file.size}"
    if name:
        headers["Content-Disposition"] = _attachment(name)
    response = FileResponse(
        _Body(stream, length), content_type=content_type, status=206 if part else 200, headers=headers
    )
    response.block_size = _BLOCK
    return response


class _Repacking:
    """A stream's frames, decoded and packed as they are sent. These codecs define each sample, so they are exact."""

    def __init__(self, copy: PlaybackCopy) -> None:
        self.pieces, self.is_closed = self._pieces(copy), False

    @staticmethod
    def _pieces(copy: PlaybackCopy) -> Generator[bytes]:
        assert copy.fps
        release_database()
        with storage.local_path(copy.file_id) as path:
            yield from repacked(path, copy.frames, Fraction(copy.fps), 2)

    def __iter__(self) -> Iterator[bytes]:
        return self.pieces

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self.pieces.close()
            _repackings.release()


def packed_frames(copy: PlaybackCopy) -> HttpResponseBase:
    if not _repackings.acquire(blocking=False):
        return too_many_downloads()
    headers = {"Cache-Control": "no-store"}
    if copy.packed_size:
        headers["Content-Length"] = str(copy.packed_size)
    return StreamingHttpResponse(_Repacking(copy), BYTES, headers=headers)


def too_many_downloads() -> HttpResponse:
    return HttpResponse("Too many downloads at once.", "text/plain", 503, headers={"Retry-After": "2"})


def _attachment(name: str) -> str:
    return content_disposition_header(True, re.sub(r"[^\w.,()%→+ -]+", "_", name)) or ""


def download(content: bytes | str, content_type: str, name: str) -> HttpResponse:
    return HttpResponse(content, content_type, headers={"Content-Disposition": _attachment(name)})


def csv_download(table: Export, name: str) -> HttpResponse:
    """With the version that made it."""
    return download(to_csv(table.with_column("made_by", MADE_BY)), "text/csv", name)


def qr_code(address: str) -> HttpResponse:
    image = io.BytesIO()
    segno.make_qr(address, error="m").save(image, kind="svg", scale=5, light="#fff")
    return HttpResponse(image.getvalue(), "image/svg+xml", headers={"Cache-Control": "no-store"})
