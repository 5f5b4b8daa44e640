"""RTP's order and an address's options. Nothing leaves loopback."""

import random
import socket
import struct
import sys
import threading
import time

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metrics.live import inputs, rtp
from metrics.media.files import MediaError
from testbed import edits
from testbed.site import wait_for

GROUP = "239.255.42.42"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere loopback has one address.")


def packet(number, payload=None, sender=7):
    return struct.pack(">BBHII", 0x80, 33, number % 2**16, 0, sender) + (payload or b"%d " % number)


def read(datagrams, apart=0.001):
    order, stream = rtp.Reordering(), b""
    for place, each in enumerate(datagrams):
        while order.deadline is not None and order.deadline < place * apart:
            stream += order.give_up()
        stream += order.add(each, place * apart)
    while order.deadline is not None:
        stream += order.give_up()
    return [int(each) for each in stream.split()]


@given(st.sampled_from([0, 1000, 65_400]), st.integers(0, 10**6))
def test_packets_that_are_shuffled_repeated_or_lost_come_out_once_and_in_order(first, seed):
    rng = random.Random(seed)
    arrived = [number for number in range(first, first + 600) for _ in range(rng.choice([0, 1, 1, 1, 1, 2]))]
    shuffled = sorted(arrived, key=lambda number: number + rng.uniform(0, 40))
    assert read(map(packet, shuffled)) == sorted(set(arrived))


def test_a_packet_that_comes_too_late_is_lost_and_does_no_other_harm():
    assert read(map(packet, [0, *range(2, 400), 1, 400])) == [0, *range(2, 401)]


@pytest.mark.parametrize(("number", "sender"), [(5, 7), (40_000, 7), (299, 8)])
def test_a_sender_that_begins_again_loses_nothing(number, sender):
    again = [packet(number + each, b"%d " % (300 + each), sender) for each in range(50)]
    assert read([*map(packet, range(300)), *again]) == list(range(350))


def test_a_stray_number_costs_no_more_than_the_wait():
    found = read(map(packet, [*range(300), 2900, *range(300, 2000)]))
    assert found[-1290:] == list(range(710, 2000))


def test_rtcp_on_the_same_port_is_no_part_of_the_stream():
    assert read([packet(0), b"\x80\xc8\x00\x06" + bytes(24), packet(2), packet(1)]) == [0, 1, 2]


def test_only_so_many_packets_are_held():
    order = rtp.Reordering()
    assert any(order.add(packet(number), 0) for number in range(rtp.MOST_HELD + 1))


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        return spare.getsockname()[1]


def send(datagrams, host, port, source="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.bind((source, 0))
        line.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        line.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        for each in datagrams:
            line.sendto(each, (host, port))
            time.sleep(0.001)


def test_swapped_packets_damage_no_frame(tmp_path, port):
    path = edits.write_untagged(tmp_path / "a.ts", edits.synthetic(2, 60, (208, 128)), 20)
    with av.open(path) as container:
        sent = [frame.to_ndarray()[:128].tobytes() for frame in container.decode(video=0)]
    stream = path.read_bytes()
    packets = [packet(65_520 + place, stream[at : at + 1316]) for place, at in enumerate(range(0, len(stream), 1316))]
    for at in (0, 15, 30):
        packets[at], packets[at + 1] = packets[at + 1], packets[at]
    frames, seen = inputs.frames_of(f"rtp://127.0.0.1:{port}"), []
    threading.Thread(target=lambda: seen.extend(each[0].luma.tobytes() for each in frames), daemon=True).start()
    send(packets, "127.0.0.1", port)
    wait_for(lambda: len(seen) == 60, "every frame")
    assert seen == sent


def test_a_gap_is_given_up_with_no_further_packet(port):
    datagrams = inputs._Datagrams(f"rtp://127.0.0.1:{port}")
    send([packet(0), packet(2)], "127.0.0.1", port)
    assert [datagrams.read(99), datagrams.read(99)] == [b"0 ", b"2 "]
    assert not datagrams.has_ended


@on_linux
@pytest.mark.parametrize(
    ("address", "host"),
    [
        ("udp://127.0.0.1:{}?sources=127.0.0.2,127.0.0.4", "127.0.0.1"),
        ("udp://@:{}?localaddr=127.0.0.1&sources=127.0.0.2", "127.0.0.1"),
        (f"udp://{GROUP}:{{}}?localaddr=127.0.0.1&sources=127.0.0.2", GROUP),
        (f"rtp://127.0.0.2@{GROUP}:{{}}?localaddr=127.0.0.1", GROUP),
    ],
)
def test_only_the_sources_that_are_named_are_heard(address, host, port):
    datagrams = inputs._Datagrams(address.format(port))
    send([b"other"], host, port, "127.0.0.3")
    send([b"wanted"], host, port, "127.0.0.2")
    assert datagrams.read(99) == b"wanted"


@on_linux
@pytest.mark.parametrize(("host", "heard"), [(GROUP, GROUP), ("0.0.0.0", "127.0.0.1")])
def test_localaddr_chooses_the_interface(host, heard, port):
    datagrams = inputs._Datagrams(f"udp://{host}:{port}?localaddr=127.0.0.1")
    send([b"other"], "127.0.0.2", port)
    send([b"wanted"], heard, port)
    assert datagrams.read(99) == b"wanted"


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("udp://127.0.0.1:{}?fifo_size=9&overrun_nonfatal", "not “fifo_size”, “overrun_nonfatal”"),
        ("udp://127.0.0.1:{}?sources=127.0.0.2&sources=127.0.0.3", "sources is given twice"),
        ("udp://127.0.0.1:{}?sources=", "sources has “”"),
        ("udp://127.0.0.1:{}?sources=::1", "must be IPv4"),
        ("udp://127.0.0.1:{}?localaddr=lo", "localaddr has “lo”"),
        ("udp://127.0.0.1:{}?localaddr=127.0.0.2", "localaddr is 127.0.0.2, but"),
        ("udp://127.0.0.1:{}/news", "“news” means nothing"),
        ("udp://[ff01::1]:{}", "IPv6 multicast"),
        ("udp://127.0.0.1", "no port"),
    ],
)
def test_what_is_not_honoured_is_refused_by_name(address, cause, port):
    with pytest.raises(MediaError, match=cause):
        inputs.frames_of(address.format(port))
