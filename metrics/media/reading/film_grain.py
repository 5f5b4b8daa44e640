"""AV1's film grain, which the decoder makes from a few coded parameters and adds to each picture."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import av
from av.container import InputContainer

_SEQUENCE_HEADER = 1


def leave_off(stream: av.VideoStream) -> None:
    """Asked for the grain's parameters, FFmpeg's decoder hands those over and does not apply them."""
    if stream.codec_context.codec.canonical_name == "av1":
        stream.codec_context.options |= {"export_side_data": "film_grain"}


def is_in(container: InputContainer, stream: av.VideoStream) -> bool:
    """Reads a newly opened stream. It is decoded only if its header allows grain, and only until a frame has some."""
    if stream.codec_context.codec.canonical_name != "av1":
        return False
    leave_off(stream)
    packets = container.demux(stream)
    first = next(packets)
    if _rules_it_out(bytes(first)):
        return False
    for packet in chain([first], packets):
        try:
            frames = stream.codec_context.decode(packet if packet.size else None)
        except (av.InvalidDataError, av.EOFError):
            continue
        if any(frame.side_data.get("FILM_GRAIN_PARAMS") is not None for frame in frames):
            return True
    return False


def _rules_it_out(packet: bytes) -> bool:
    """A sequence header ends with film_grain_params_present, a 1, and then 0s (AV1 specification, 5.5.1 and 5.3.4)."""
    for kind, payload in _units(packet):
        if kind == _SEQUENCE_HEADER:
            bits = int.from_bytes(payload)
            closing_one = bits & -bits
            return not bits & (closing_one << 1)
    return False


def _units(packet: bytes) -> Iterator[tuple[int, bytes]]:
    """Each open bitstream unit's type and payload (5.3). One with no size runs to the end."""
    at = 0
    while at < len(packet):
        kind, has_extension, has_size = packet[at] >> 3 & 15, packet[at] & 4, packet[at] & 2
        at += 2 if has_extension else 1
        size, at = _leb128(packet, at) if has_size else (len(packet), at)
        yield kind, packet[at : at + size]
        at += size


def _leb128(packet: bytes, at: int) -> tuple[int, int]:
    """The number, and where the next field starts (4.10.5)."""
    value = 0
    for count, byte in enumerate(packet[at : at + 8]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    return 0, len(packet)
