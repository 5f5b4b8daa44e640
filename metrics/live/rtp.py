"""Takes RTP's headers off (RFC 3550, 5.1), and puts its packets back in order."""

from __future__ import annotations

from collections import OrderedDict

WAIT_SECONDS, MOST_HELD = 0.2, 2000
_NUMBERS = 2**16
_LONGEST_GAP = 3000  # beyond it the sender has begun again, as in RFC 3550, A.1
_LEAD_IN = 64  # the first packet to come need not be the first that was sent
_CONTROL_TYPES = range(192, 224)  # RTCP on the same port (RFC 5761, 4)


def is_rtp(datagram: bytes) -> bool:
    """A transport stream starts with 0x47, which no RTP header does."""
    return len(datagram) >= 12 and datagram[0] >> 6 == 2


def payload_of(datagram: bytes) -> bytes:
    start = 12 + 4 * (datagram[0] & 15)
    if datagram[0] & 16:
        start += 4 + 4 * int.from_bytes(datagram[start + 2 : start + 4])
    padding = datagram[-1] if datagram[0] & 32 else 0
    return datagram[start : len(datagram) - padding]


class Reordering:
    """Packets after a gap are held until it is filled, or until `give_up`. A packet that comes after that is lost."""

    def __init__(self) -> None:
        self._sender, self._next = b"", 0
        self._held: dict[int, tuple[float, bytes]] = {}
        self._passed: OrderedDict[int, int | None] = OrderedDict()  # each one's hash, or None if it was given up
        self._late_since: float | None = None

    @property
    def deadline(self) -> float | None:
        """When the packet that has been held longest has waited enough."""
        return next((came + WAIT_SECONDS for came, _ in self._held.values()), None)

    def add(self, datagram: bytes, now: float) -> bytes:
        """Returns the part of the stream that can now be read."""
        if not is_rtp(datagram):
            return datagram
        if datagram[1] in _CONTROL_TYPES:
            return b""
        sender, number, payload = datagram[8:12], int.from_bytes(datagram[2:4]), payload_of(datagram)
        if sender == self._sender and (self._is_repeat(number, payload) or self._is_late(number, now)):
            return b""
        ready = b""
        if sender != self._sender or number in self._held or self._ahead(number) > _LONGEST_GAP:
            ready = self._begin_again(sender, number)
        self._held[number], self._late_since = (now, payload), None
        return ready + (self.give_up() if len(self._held) > MOST_HELD else self._in_order())

    def give_up(self) -> bytes:
        """On the first gap."""
        while self._held and self._next not in self._held:
            self._pass(None)
        return self._in_order()

    def _ahead(self, number: int) -> int:
        return (number - self._next) % _NUMBERS

    def _is_repeat(self, number: int, payload: bytes) -> bool:
        if number in self._held:
            return self._held[number][1] == payload
        return self._passed.get(number) == hash(payload)

    def _is_late(self, number: int, now: float) -> bool:
        """If nothing else has come for a while, it is the count that is wrong."""
        if number not in self._passed or self._passed[number] is not None:
            return False
        if self._late_since is None:
            self._late_since = now
        return now - self._late_since <= WAIT_SECONDS

    def _begin_again(self, sender: bytes, number: int) -> bytes:
        rest = b"".join(self._held[each][1] for each in sorted(self._held, key=self._ahead))
        self._held.clear()
        self._passed.clear()
        self._sender, self._next = sender, (number - _LEAD_IN) % _NUMBERS
        return rest

    def _in_order(self) -> bytes:
        payloads = []
        while self._next in self._held:
            payloads.append(self._held.pop(self._next)[1])
            self._pass(hash(payloads[-1]))
        return b"".join(payloads)

    def _pass(self, content: int | None) -> None:
        self._passed[self._next] = content
        self._next = (self._next + 1) % _NUMBERS
        if len(self._passed) > _NUMBERS // 2:
            self._passed.popitem(last=False)
