"""The pictures of a live stream, a pipe or a file, through damage, silence and changes of format."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av
from av.container import InputContainer

from metrics.live import addresses, rtp
from metrics.media.files import MAX_PIXELS, MediaError, MediaFile
from metrics.media.picture import Picture, from_frame, layout_of
from metrics.media.read import probe
from metrics.media.reading.video import CONTAINERS, Damage, decode_frames, open_video

Frame = tuple[Picture, float, int]
"""A picture, its stream's frame rate, and how many frames were lost just before it."""
_SILENCE_SECONDS, _MOST_LOST_SECONDS, _LONGEST_GROUP_SECONDS = 2, 2, 11


class _Datagrams:
    """As a file that ends when they stop coming."""

    def __init__(self, address: str) -> None:
        self._socket, self._address = addresses.listen(address)
        self._order, self._held, self.has_ended = rtp.Reordering(), b"", False

    def read(self, size: int = -1) -> bytes:
        silent_at = time.monotonic() + _SILENCE_SECONDS
        while not self._held and not self.has_ended:
            # What waits in the socket is read even past the deadline: it may have come in time, during the decoding.
            deadline = self._order.deadline
            if (datagram := self._receive(silent_at if deadline is None else deadline)) is not None:
                self._held = self._order.add(datagram, time.monotonic())
            elif deadline is not None:
                self._held = self._order.give_up()
            else:
                self._order, self.has_ended = rtp.Reordering(), True
        block, self._held = self._held[:size], self._held[size:]
        return block

    def _receive(self, until: float) -> bytes | None:
        with suppress(TimeoutError, BlockingIOError):
            while True:
                self._socket.settimeout(max(0, until - time.monotonic()))
                datagram, sender = self._socket.recvfrom(65536)
                if self._address.admits(sender[0]):
                    return datagram
        return None


class _Pipe:
    """It gives what has come, where a buffered reader would wait for more."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self.has_ended = descriptor, False

    def read(self, size: int = -1) -> bytes:
        block = os.read(self._descriptor, size)
        self.has_ended = not block
        return block


def _while_they_come(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """A new codec or programme gives packets and no pictures. Then this ends, and the stream is opened afresh."""
    pictured = time.monotonic()
    for packet in container.demux():
        with suppress(av.InvalidDataError):
            for frame in (
                stream.codec_context.decode(packet if packet.size else None)
                if packet.stream.index == stream.index
                else ()
            ):
                yield frame
                pictured = time.monotonic()
        if time.monotonic() - pictured > _LONGEST_GROUP_SECONDS:
            return


def decoded(stream: av.VideoStream, frames: Iterator[av.VideoFrame]) -> Iterator[Frame]:
    last = None
    for frame in frames:
        fps = min(120.0, max(1.0, float(stream.codec_context.framerate or stream.guessed_rate or 25)))
        if frame.pts is None or not stream.time_base:
            lost, last = 0, None
        else:
            now = float(frame.pts * stream.time_base)
            lost = 0 if last is None or abs(now - last) > _MOST_LOST_SECONDS else round((now - last) * fps) - 1
            if lost < 0:
                continue  # damage can make a decoder give a frame late, or twice
            last = now
        yield from_frame(frame, layout_of(frame)), fps, lost


def _of_stream(source: _Datagrams | _Pipe, form: str | None) -> Iterator[Frame]:
    """Until it ends, falls silent or changes past following."""
    options = {"analyzeduration": "300000", "format_whitelist": CONTAINERS, "protocol_whitelist": "none"}
    with suppress(av.FFmpegError), av.open(source, "r", form, container_options=options, buffer_size=4096) as container:
        for stream in [each for each in container.streams.video if each.codec_context][:1]:
            stream.codec_context.thread_count, stream.codec_context.options = 1, {"max_pixels": str(2 * MAX_PIXELS)}
            yield from decoded(stream, _while_they_come(container, stream))


def frames_of(name: str) -> Iterator[Frame]:
    """`name` is udp:// or rtp:// and an address, - for standard input, a named pipe, or a file.

    A bad one raises MediaError at once. An address is listened on for ever.
    """
    if name.startswith(("udp://", "rtp://")):
        return _for_ever(_Datagrams(name))
    if name == "-" or Path(name).is_fifo():
        return _of_pipe(name)
    if "://" in name:
        raise MediaError(name, "a probe listens on udp:// and rtp://. Pipe any other stream in.")
    if probe(file := MediaFile.of(name)).is_still:
        raise MediaError(file.name, "it is a still.")
    return _at_its_pace(file)


def _for_ever(datagrams: _Datagrams) -> Iterator[Frame]:
    while True:
        datagrams.has_ended = False
        yield from _of_stream(datagrams, "mpegts")


def _of_pipe(name: str) -> Iterator[Frame]:
    pipe = _Pipe(sys.stdin.fileno() if name == "-" else os.open(name, os.O_RDONLY))
    while not pipe.has_ended:
        yield from _of_stream(pipe, None)


def _at_its_pace(file: MediaFile) -> Iterator[Frame]:
    with open_video(file) as (container, stream):
        due = time.monotonic()
        for frame in decoded(stream, decode_frames(container, stream, Damage())):
            due += (1 + frame[2]) / frame[1]
            time.sleep(max(0, due - time.monotonic()))
            yield frame
