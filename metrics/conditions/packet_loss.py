"""Loss of packets from an MPEG-2 transport stream, which is then decoded as a receiver would decode it."""

from __future__ import annotations

import random
from collections.abc import Iterator
from pathlib import Path

import av

from metrics.conditions.work import Made, Work
from metrics.media.files import MediaError
from metrics.media.picture import Picture, from_frame
from metrics.words import counted

PACKET = 188


def losses(share: float, burst: float, seed: int) -> Iterator[bool]:
    """Independent losses, or Gilbert's two states with runs of `burst` on average. Either way `share` are lost."""
    rng, is_lost = random.Random(seed), False
    stay, begin = (1 - 1 / burst, share / (1 - share) / burst) if burst > 1 else (share, share)
    while True:
        is_lost = rng.random() < (stay if is_lost else begin)
        yield is_lost


def lose_packets(work: Work) -> Made:
    """The first picture arrives whole, as at a receiver that is already tuned in. So do the tables."""
    if work.info.codec != "mpeg2video" or work.file.path.stat().st_size % PACKET:
        raise MediaError(work.file.name, "packets can be lost only from an MPEG-2 transport stream.")
    with av.open(f"file:{work.file.path.absolute()}", "r", "mpegts") as container:
        pid = container.streams.video[0].id
        times = sorted(each.pts for each in container.demux(video=0) if each.pts is not None)
    received, step = work.folder / "received.ts", work.step
    fates, pictures, sent, lost = losses((step.level or 0) / 100, step.burst, step.seed), 0, 0, 0
    with work.file.path.open("rb") as stream, received.open("wb") as out:
        while packet := stream.read(PACKET):
            is_video = int.from_bytes(packet[1:3]) & 0x1FFF == pid
            if is_video and pictures > 1 and next(fates):
                lost += 1
            else:
                out.write(packet)
            pictures += is_video and bool(packet[1] & 0x40)  # only the second's start ends the first
            sent += is_video
    held: list[int] = []
    path = work.keep(_aligned(work, received, times, held))
    note = f"{lost:,} of its {sent:,} video packets were lost. "
    note += f"{counted(len(held), 'lost frame holds', 'lost frames hold')} the picture before."
    return Made(path, work.info.coded_bytes, (note,))


def _aligned(work: Work, received: Path, times: list[int], held: list[int]) -> Iterator[Picture]:
    """One picture for each that was sent, placed by its time stamp."""
    places, done, last = {time: index for index, time in enumerate(times)}, 0, None
    for frame in _decoded(received):
        place = places.get(frame.pts or -1, -1)
        if place < done or (frame.width, frame.height) != work.info.size:
            continue
        picture = from_frame(frame, work.info.layout)
        held += range(done, place)
        yield from [last or picture] * (place - done) + [picture]
        done, last = place + 1, picture
        work.report(done)
    if last is None:
        raise MediaError(work.file.name, "no picture survived the loss.")
    held += range(done, len(times))
    yield from [last] * (len(times) - done)


def _decoded(path: Path) -> Iterator[av.VideoFrame]:
    """Each packet of the stream is one picture. FFmpeg's parser would recut damaged ones and mix up their times."""
    options = {"fflags": "+noparse+nofillin"}
    with av.open(f"file:{path.absolute()}", "r", "mpegts", container_options=options) as container:
        decoder = av.CodecContext.create("mpeg2video", "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.thread_count = 1  # concealment differs with the number of threads
        for packet in container.demux(video=0):
            try:
                yield from decoder.decode(packet if packet.size else None)
            except av.InvalidDataError:
                continue
