"""Y4M or raw YUV from a pipe. Its frames are put into a file, in parts or whole, and read from there as any are."""

from __future__ import annotations

import io
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import av

from metrics.media.files import MediaError, MediaFile, check_length, check_size
from metrics.media.reading import raw
from metrics.words import counted

STANDARD_INPUT = Path("-")
_Y4M, _LONGEST_LINE = b"YUV4MPEG2", 1024
_KEPT_FREE = 200 * 10**6


def is_pipe(path: Path) -> bool:
    try:
        return path == STANDARD_INPUT or stat.S_IFMT(path.stat().st_mode) in (stat.S_IFIFO, stat.S_IFSOCK)
    except OSError:
        return False


class Pipe:
    """`part` is the file that holds the frames last taken. `frames` counts all that were."""

    def __init__(self, file: MediaFile, stream: BinaryIO, scratch: Path) -> None:
        self.name, self._stream, self.frames = file.name, stream, 0
        self._ahead = stream.read(len(_Y4M))
        if not self._ahead:
            raise MediaError(self.name, "the pipe is empty. The program that writes to it may have failed.")
        self.part = replace(file, path=scratch / "part")
        if self._ahead == _Y4M:
            self._header, self._ahead = _Y4M + stream.readline(_LONGEST_LINE), b""
            form = self._format_in_header()
        else:
            self._header, form = b"", self._raw_format()
        self.frame_bytes = raw.bytes_in_frame(form)
        self._described = f"{form.width}×{form.height} {form.name}"

    def _format_in_header(self) -> av.VideoFormat:
        try:
            with av.open(io.BytesIO(self._header), "r", format="yuv4mpegpipe") as container:
                codec = container.streams.video[0].codec_context
                check_size(self.name, codec.width, codec.height)
                return av.VideoFormat(str(codec.pix_fmt), codec.width, codec.height)
        except (av.FFmpegError, ValueError):
            raise MediaError(self.name, "the pipe's Y4M header is cut short or damaged.") from None

    def _raw_format(self) -> av.VideoFormat:
        if not raw.known_format(self.part).size:
            cause = "the pipe does not hold Y4M, as ffmpeg's -f yuv4mpegpipe gives. If it is raw YUV, give its size."
            raise raw.RawFormatNeeded(self.name, cause)
        options = raw.demuxer_options(self.part)[0]
        if not raw.is_raw(self.name):  # the readers know a raw file by its name
            self.part = replace(self.part, name=f"{self.name}.yuv")
        return av.VideoFormat(options["pixel_format"], *raw.parse_size(options["video_size"]))

    def _read(self, count: int) -> bytes:
        early, self._ahead = self._ahead[:count], self._ahead[count:]
        return early + self._stream.read(count - len(early))

    @property
    def has_ended(self) -> bool:
        self._ahead = self._ahead or self._stream.read(1)
        return not self._ahead

    def _frame(self) -> bytes:
        whole = counted(self.frames, "whole frame")
        line = self._read(1) + self._stream.readline(_LONGEST_LINE) if self._header else b""
        if line and not line.startswith(b"FRAME") and not self.has_ended:
            raise MediaError(self.name, f"after {whole}, the pipe holds something that is no Y4M frame.")
        if len(samples := self._read(self.frame_bytes)) == self.frame_bytes:
            return line + samples
        if self._header:
            raise MediaError(self.name, f"the pipe was cut off in the middle of a frame, after {whole}.")
        cause = f"the pipe ended in the middle of a {self._described} frame, after {whole}"
        raise raw.RawFormatNeeded(self.name, f"{cause}: it was cut off, or the size or pixel format is wrong.")

    def take(self, most: int) -> int:
        """Puts the next frames into `part`, in the place of the last. Returns their number."""
        self.part.path.unlink(missing_ok=True)
        return self._add(most)

    def take_the_rest(self) -> None:
        """Adds them to those in `part`."""
        self._add(sys.maxsize)

    def _add(self, most: int) -> int:
        before = self.frames
        try:
            with self.part.path.open("ab") as copy:
                copy.write(b"" if copy.tell() else self._header)
                while self.frames - before < most and not self.has_ended:
                    self._check_room()
                    copy.write(self._frame())
                    self.frames += 1
                    check_length(self.name, self.frames)
        except OSError as error:
            raise MediaError(self.name, f"the pipe cannot be read into a temporary file ({error.strerror}).") from None
        if not self.frames:
            raise MediaError(self.name, "the pipe holds a Y4M header and no frame.")
        return self.frames - before

    def _check_room(self) -> None:
        if shutil.disk_usage(self.part.path.parent).free < _KEPT_FREE + self.frame_bytes:
            cause = f"after {counted(self.frames, 'frame')}, the temporary folder has no room for more of the pipe."
            raise MediaError(self.name, f"{cause} Set TMPDIR to a folder on a larger disk.")


@contextmanager
def opened(file: MediaFile, scratch: Path) -> Iterator[Pipe]:
    """Waits for the pipe's first bytes."""
    is_standard = file.path == STANDARD_INPUT
    if is_standard and (not sys.stdin or sys.stdin.isatty()):
        raise MediaError(file.name, "nothing is piped into this command.")
    try:
        # A stream of its own, as Python cannot exit while a thread waits in sys.stdin.
        stream = open(sys.stdin.fileno(), "rb", closefd=False) if is_standard else file.path.open("rb")  # noqa: SIM115
    except OSError as error:
        raise MediaError(file.name, f"it cannot be read ({error.strerror}).") from None
    with stream:
        yield Pipe(file, stream, scratch)
