"""Lining up two points' features, against the true PSNR of the pictures that they came from."""

import json
import socket
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from metrics.live import batches, inputs
from metrics.live.lining_up import match
from metrics.media.convert import convert
from metrics.psnr import psnr
from testbed import edits
from testbed.material import YUV420
from testbed.site import wait_for

SIZE = 208, 128
SENT = edits.synthetic(2, 200, SIZE)
RNG = np.random.default_rng(0)
NOISY = [
    replace(p, planes=((p.luma + RNG.normal(0, 4, p.luma.shape)).round().clip(0, 255).astype(np.uint8), *p.planes[1:]))
    for p in SENT
]
EARLIER, LATER = (
    batches.unpacked(batches.packed([batches.features_of(p, SIZE) for p in each])) for each in (SENT, NOISY)
)
TRUE = np.mean([psnr(a.luma, b.luma) for a, b in zip(SENT, NOISY, strict=True)])


@pytest.mark.parametrize("slip_at", [3, 12, 22])
@pytest.mark.parametrize("slip", [-1, 1, 2])
def test_an_unknown_delay_is_found_and_followed_as_it_drifts(slip_at, slip):
    first = match(EARLIER, LATER[60:85], None)
    assert first.following == 85
    assert first.psnr == pytest.approx(TRUE, abs=0.3)
    second = match(EARLIER, LATER[[*range(85, 85 + slip_at), *range(85 + slip_at + slip, 110 + slip)]], 85)
    assert second.following == 110 + slip
    assert second.lowest == pytest.approx(TRUE, abs=0.7)


def test_half_the_frame_rate_is_followed():
    assert match(EARLIER, LATER[41:91:2], None, 2).psnr == pytest.approx(TRUE, abs=0.3)


def test_a_freeze_is_damage_unless_the_picture_stands_still_before_it_too():
    frozen = match(EARLIER, LATER[[84] * 25], 85)
    assert frozen.is_frozen
    assert frozen.following == 110
    assert frozen.psnr < 25
    assert not match(EARLIER[[84] * 100], LATER[[84] * 25], 50).is_frozen


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version"),
        ({"fps": 1e9}, "rate"),
        ({"size": [9, 9]}, "pictures"),
        ({"content": "AAAA"}, "part of one"),
        ({"run": [1]}, "run"),
        ({"age": float("nan")}, "age"),
        ({"size": None}, "not a batch"),
    ],
)
def test_a_bad_batch_is_refused_with_its_cause(change, cause):
    batch = batches.Batch("run", 1, SIZE, 25, batches.packed(list(LATER[:3])))
    assert batches.read_batch(json.dumps(batch.to_json())) == batch
    with pytest.raises(ValueError, match=cause):
        batches.read_batch(json.dumps(batch.to_json() | change))


@pytest.mark.parametrize("header", [b"", b"\x80\x21" + bytes(10)], ids=["udp", "rtp"])
def test_a_stream_is_read_through_junk_silence_and_a_change_of_size(tmp_path, header):
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        address = spare.getsockname()
    frames, seen = inputs.frames_of("udp://{}:{}".format(*address)), []
    threading.Thread(target=lambda: seen.extend(each[0].size for each in frames), daemon=True).start()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for size in (SIZE, (320, 192)):
            stream = edits.write_untagged(
                tmp_path / "a.ts", [convert(p, YUV420, size) for p in SENT[:30]], 35
            ).read_bytes()
            sender.sendto(bytes(range(100)), address)
            for start in range(0, len(stream), 1316):
                sender.sendto(header + stream[start : start + 1316], address)
                time.sleep(0.002)
            wait_for(lambda size=size: seen.count(size) == 30, "every frame")
