"""A udp:// or rtp:// address, and the socket that listens on it. Every part of one is honoured, or refused by name."""

from __future__ import annotations

import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import SplitResult, parse_qsl, urlsplit

from metrics.media.files import MediaError

Host = IPv4Address | IPv6Address
_OPTIONS = ("localaddr", "sources")
_IS_LINUX = sys.platform == "linux"
# Python 3.11 has no names for these. The numbers are those of Linux's and macOS's netinet/in.h.
_ADD_SOURCE_MEMBERSHIP, _LINUX_MULTICAST_ALL = 39 if _IS_LINUX else 70, 49


@dataclass(frozen=True)
class Address:
    """A multicast `host` is joined on the `interface` with that address. If there are `sources`, only they count."""

    host: Host
    port: int
    interface: Host | None
    sources: frozenset[Host]

    def admits(self, sender: str) -> bool:
        if not self.sources:
            return True
        host = ip_address(sender)
        return (getattr(host, "ipv4_mapped", None) or host) in self.sources


def listen(text: str) -> tuple[socket.socket, Address]:
    try:
        address = _read(urlsplit(text))
    except (OSError, ValueError) as error:
        raise MediaError(text, f"it cannot be listened on ({error}). Give one like udp://239.1.1.1:5000.") from None
    line = socket.socket(socket.AF_INET if address.host.version == 4 else socket.AF_INET6, socket.SOCK_DGRAM)
    try:
        if address.host.is_multicast:
            _join(line, address)
        line.bind(socket.getaddrinfo(str(address.host), address.port, line.family, socket.SOCK_DGRAM)[0][-1])
    except OSError as error:
        line.close()
        hint = " localaddr must be an address of this machine." if address.interface else ""
        raise MediaError(text, f"it cannot be listened on ({error}).{hint}") from None
    with suppress(OSError):
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
    return line, address


def _read(parts: SplitResult) -> Address:
    """Options are spelled as FFmpeg's. VLC's udp://SOURCE@GROUP:PORT names a source too."""
    if not parts.port:
        raise ValueError("it has no port")
    if extra := parts.path.strip("/") or parts.fragment or parts.password:
        raise ValueError(f"“{extra}” means nothing to a probe")
    options = _options(parts.query)
    host = _resolved(parts.hostname or "0.0.0.0")
    interface = _host("localaddr", options["localaddr"]) if "localaddr" in options else None
    named = options["sources"].split(",") if "sources" in options else []
    if parts.username:
        named.append(parts.username)
    sources = frozenset(_host("sources", each) for each in named)
    if interface and not host.is_multicast:
        if not host.is_unspecified and host != interface:
            raise ValueError(f"localaddr is {interface}, but the address to listen on is {host}")
        host = interface
    if host.is_multicast and host.version == 6:
        raise ValueError("a probe does not join IPv6 multicast groups")
    if host != IPv6Address("::") and any(each.version != host.version for each in (*sources, interface or host)):
        raise ValueError(f"localaddr and sources must be IPv{host.version} addresses, as {host} is")
    return Address(host, parts.port, interface, sources)


def _options(query: str) -> dict[str, str]:
    pairs = parse_qsl(query, keep_blank_values=True)
    names = [name for name, _ in pairs]
    if unknown := [f"“{name}”" for name in names if name not in _OPTIONS]:
        raise ValueError(f"a probe takes the options {' and '.join(_OPTIONS)}, and not {', '.join(unknown)}")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"{twice} is given twice")
    return dict(pairs)


def _resolved(name: str) -> Host:
    with suppress(ValueError):
        return ip_address(name)
    return ip_address(socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM)[0][-1][0])


def _host(option: str, text: str) -> Host:
    try:
        return ip_address(text.strip())
    except ValueError:
        raise ValueError(f"{option} has “{text}”, which is not an IP address") from None


def _join(line: socket.socket, address: Address) -> None:
    group, interface = address.host.packed, address.interface.packed if address.interface else bytes(4)
    line.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if _IS_LINUX and address.interface:
        # Or it would also hear the group on every interface where another program has joined it.
        line.setsockopt(socket.IPPROTO_IP, _LINUX_MULTICAST_ALL, 0)
    if not address.sources:
        line.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + interface)
    for source in address.sources:
        request = group + interface + source.packed if _IS_LINUX else group + source.packed + interface
        line.setsockopt(socket.IPPROTO_IP, _ADD_SOURCE_MEMBERSHIP, request)
