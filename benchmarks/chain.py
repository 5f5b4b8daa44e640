"""A live chain on loopback: its alarms, its estimates against the truth, a probe's pace, and a site's capacity."""

from __future__ import annotations

import http.client
import json
import socket
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import chain, cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from metrics.live import batches, demo, inputs
from metrics.live.lining_up import match
from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Picture
from metrics.media.reading.video import Damage, decode_frames, open_video
from metrics.psnr import psnr
from testbed import edits, hd
from testbed.data import needed
from testbed.material import YUV420
from testbed.site import VQWEB, Site, use_site

_SIZE, _BURSTS = (640, 360), (50, 58, 66, 74)
Datagrams = list[list[list[bytes]]]


def _programme() -> list[Picture]:
    names = ("bigbuckbunny.mp4", "basketballpass.mkv", "city.mkv", "foliage.mkv", "calendar.mkv")
    return [convert(each, YUV420, _SIZE) for name in names for each in edits.real(needed(f"video/{name}"), 90)]


def _shown(path: Path) -> dict[int, Picture]:
    """By time stamp, with a lost frame held."""
    shown: dict[int, Picture] = {}
    with open_video(MediaFile.of(path)) as (container, stream):
        for picture, _, lost in inputs.decoded(stream, decode_frames(container, stream, Damage())):
            for each in [*[shown.get(len(shown) - 1, picture)] * lost, picture]:
                shown[len(shown)] = each
    return shown


def _accuracy(datagrams: Datagrams, folder: Path) -> list[dict[str, Any]]:
    """The same streams, recorded. The truth pairs frames by their time stamps, which the probes do not send."""
    for place in range(3):
        (folder / f"{place}.ts").write_bytes(b"".join(chain.from_iterable(each[place] for each in datagrams)))
    pictures = [list(_shown(folder / f"{place}.ts").values()) for place in range(3)]
    values = [np.array([batches.features_of(each, _SIZE) for each in point]) for point in pictures]
    rows = []
    for name, first, second in (("coding", 0, 1), ("lossy network", 1, 2), ("whole", 0, 2)):
        expected, pairs = None, []
        for start in range(0, len(pictures[second]) - 25, 25):
            low = max(0, start - 100)
            found = match(
                values[first][low : start + 50], values[second][start : start + 25], expected and expected - low
            )
            assert found
            expected, frames = found.following + low, range(start, start + 25)
            pairs.append(
                (found.psnr, np.mean([psnr(pictures[first][i].luma, pictures[second][i].luma) for i in frames]))
            )
        estimated, true = np.array(pairs, float).T
        errors = {
            "correlation": float(np.corrcoef(estimated, true)[0, 1]),
            "rms_db": float(np.sqrt(np.mean((estimated - true) ** 2))),
        }
        rows.append({"link": name, "seconds": len(pairs)} | errors)
    return rows


def _free_udp_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        return spare.getsockname()[1]


def _probe(stack: ExitStack, site: Site, token: str | None, port: int) -> subprocess.Popen[bytes]:
    command = [*VQWEB, "probe", f"udp://127.0.0.1:{port}", "--site", site.address, "--token", str(token)]
    process = stack.enter_context(subprocess.Popen(command))
    stack.callback(process.kill)
    return process


def _alarms(site: Site, datagrams: Datagrams, bursts: tuple[int, ...]) -> dict[str, Any]:
    from assessments.chains import centre

    watched, ports, raised = (
        centre.create("Live", "ABC", None),
        [_free_udp_port() for _ in range(3)],
        dict[int, tuple[float, str, str]](),
    )
    with ExitStack() as stack:
        for point, port in zip(watched.points.all(), ports, strict=True):
            _probe(stack, site, point.token, port)
        while watched.points.filter(seen_at=None).exists():
            time.sleep(0.1)
        began = time.monotonic()
        (sending := threading.Thread(target=demo.send, args=(datagrams, ports))).start()
        while sending.is_alive():
            for alarm in watched.alarms.exclude(pk__in=raised):
                raised[alarm.pk] = time.monotonic() - began, alarm.place, alarm.kind
            time.sleep(0.1)
    found = [each for each in raised.values() if each[2] != "no_picture" or each[0] > 5]
    waits = [
        min((at - burst for at, place, _ in found if place == "B → C" and 0 < at - burst < 8), default=None)
        for burst in bursts
    ]
    false = [each for each in found if each[1] != "B → C" or each[0] < bursts[0]]
    return {"clean_seconds": bursts[0], "false_alarms": len(false), "seconds_to_alarm": waits}


def _pace(site: Site, seconds: int) -> dict[str, Any]:
    """A probe on 1080p25 H.264 over UDP. Its processor time is set against the clock's."""
    from assessments.chains import centre

    encoder = demo.Encoder("libx264", hd.SIZE, {"b": "10M", "preset": "veryfast", "tune": "zerolatency"})
    frames = [encoder.code(demo.to_frame(each), number)[1] for number, each in enumerate(hd.filmed(100))]
    point, port, marks = centre.create("HD", "AB", None).points.earliest("pk"), _free_udp_port(), []
    with ExitStack() as stack:
        process = psutil.Process(_probe(stack, site, point.token, port).pid)
        for length in (8, seconds):
            demo.send(([each] for each in islice(cycle(frames), 25 * length)), [port])
            point.refresh_from_db()
            marks.append((sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6, point.frames))
    return {
        "hd_share_of_a_core": (marks[1][0] - marks[0][0]) / seconds,
        "hd_share_of_frames": (marks[1][2] - marks[0][2]) / (25 * seconds),
        "hd_probe_mb": [each[1] for each in marks],
    }


def _capacity(site: Site, seconds: int) -> float:
    """Chains of three points send as fast as they are answered, with 32 s of features held for each point."""
    from assessments.chains import centre

    values = list(np.random.default_rng(0).normal(0, 12, (25 * 60, batches.COUNT)).cumsum(axis=0).astype(int) % 1024)
    contents = [batches.packed(values[start : start + 25]) for start in range(0, len(values), 25)]

    def flood(tokens: list[str | None]) -> list[float]:
        connection, times = http.client.HTTPConnection("127.0.0.1", site.port), []
        for number in range(seconds):
            for token in tokens:
                batch = batches.Batch(
                    "run",
                    number + 1,
                    _SIZE,
                    25,
                    contents[number % 60],
                    600 + seconds - number + time.monotonic() - began,
                )
                connection.request("POST", "/probe/", json.dumps(batch.to_json()), {"Authorization": f"Bearer {token}"})
                assert connection.getresponse().read().startswith(b'{"size"')
                if number > 32:
                    times.append(time.monotonic())
        return times

    chains = [list(centre.create("Load", "ABC", None).points.values_list("token", flat=True)) for _ in range(3)]
    began = time.monotonic()
    with ThreadPoolExecutor(len(chains)) as pool:
        times = list(chain.from_iterable(pool.map(flood, chains)))
    return len(times) / float(np.ptp(times))


def run(short: bool) -> dict[str, Any]:
    bursts = (12,) if short else _BURSTS
    pictures = islice(cycle(_programme()), 25 * (bursts[-1] + 8))
    datagrams = list(demo.streams(pictures, lambda frame: frame // 25 in bursts))
    with tempfile.TemporaryDirectory() as name:
        use_site(folder := Path(name))
        with Site(folder, "--no-worker") as site:
            found = _alarms(site, datagrams, bursts) | _pace(site, 8 if short else 32)
            return found | {
                "points_a_site_holds": _capacity(site, 40 if short else 90),
                "accuracy": _accuracy(datagrams, folder),
            }
