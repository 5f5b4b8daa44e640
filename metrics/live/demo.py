"""A chain on loopback: MPEG-2 from a studio, H.264 from an encoder, and a network that loses bursts of packets.

python -m metrics.live.demo PORT PORT PORT
"""

from __future__ import annotations

import random
import socket
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, count, cycle

import av

from metrics.conditions import scenes
from metrics.media.picture import Picture, to_frame

FPS, _DATAGRAM, _NETWORK_FRAMES = 25, 7 * 188, 30


class Encoder:
    """Pictures in, and the datagrams of a transport stream out."""

    def __init__(self, codec: str, size: tuple[int, int], options: dict[str, str]) -> None:
        self._written = bytearray()
        self._container = av.open(self, "w", "mpegts", container_options={"flush_packets": "1", "max_delay": "0"})
        stream = self._container.add_stream(codec, rate=FPS, options=options | {"g": str(FPS)})
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.thread_count = *size, 1
        self._stream = stream

    def write(self, data: bytes) -> int:
        self._written += data
        return len(data)

    def code(self, frame: av.VideoFrame, number: int) -> tuple[list[bytes], list[bytes]]:
        """The coded frames that this one brought out, and their datagrams."""
        frame.pts, frame.time_base, frame.pict_type = number, Fraction(1, FPS), 0
        packets = self._stream.encode(frame)
        coded = [bytes(each) for each in packets]
        self._container.mux(packets)
        datagrams = [bytes(self._written[at : at + _DATAGRAM]) for at in range(0, len(self._written), _DATAGRAM)]
        self._written.clear()
        return coded, datagrams


def streams(pictures: Iterable[Picture], is_lossy: Callable[[int], bool]) -> Iterator[list[list[bytes]]]:
    """For each frame, the datagrams that reach each of the three points."""
    decoder, rng = av.CodecContext.create("mpeg2video", "r"), random.Random(1)
    assert isinstance(decoder, av.VideoCodecContext)
    network, passed = deque[list[bytes]]([[]] * _NETWORK_FRAMES), count()
    for number, picture in enumerate(pictures):
        if number == 0:
            studio = Encoder("mpeg2video", picture.size, {"qmin": "3", "qmax": "3", "bf": "0"})
            encoder = Encoder("libx264", picture.size, {"crf": "23", "preset": "veryfast", "tune": "zerolatency"})
        coded, sent = studio.code(to_frame(picture), number)
        frames = (frame for each in coded for frame in decoder.decode(av.Packet(each)))
        network.append([datagram for frame in frames for datagram in encoder.code(frame, next(passed))[1]])
        arrived = [each for each in network.popleft() if not (is_lossy(number) and rng.random() < 0.3)]
        yield [sent, network[-1], arrived]


def send(datagrams: Iterable[list[list[bytes]]], ports: Sequence[int]) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        due = time.monotonic()
        for by_point in datagrams:
            due = max(due + 1 / FPS, time.monotonic() - 1)
            time.sleep(max(0, due - time.monotonic()))
            for port, each in zip(ports, by_point, strict=True):
                for datagram in each:
                    line.sendto(datagram, ("127.0.0.1", port))


def main(ports: Sequence[int]) -> None:
    """It loses packets for two seconds in every thirty."""
    pictures = list(chain.from_iterable(scenes.pictures(name) for name in ("islands", "skyline")))
    send(streams(cycle(pictures), lambda frame: 15 <= frame / FPS % 30 < 17), ports)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]])
