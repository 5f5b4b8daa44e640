"""Undoing interlace or pulldown, so that a file can be compared with one that has had that done."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from fractions import Fraction

import av

from metrics.media.picture import Picture, from_frame, to_frame

PULLDOWN = "pulldown"
FILM_SHARE = Fraction(4, 5)
FIELDS = "fields"


def rate_factor(scan: str) -> Fraction:
    """The frames that come out, to each that goes in."""
    if scan.startswith(PULLDOWN):
        return FILM_SHARE
    return Fraction(2 if scan.endswith(FIELDS) else 1)


def _filters(scan: str) -> list[tuple[str, str]]:
    method, first_field = scan.split()[:2]
    if method == PULLDOWN:
        return [("fieldmatch", f"order={first_field}"), ("decimate", "")]
    mode = "send_field" if scan.endswith(FIELDS) else "send_frame"
    return [(method, f"mode={mode}:deint=all:parity={first_field}")]


def rescanned(pictures: Iterable[Picture], scan: str) -> Generator[Picture]:
    """`scan` is empty, or yadif, bwdif or pulldown and then tff or bff. With FIELDS last, a field gives a frame."""
    if not scan:
        yield from pictures
        return
    graph, tick = av.filter.Graph(), Fraction(1, 25)

    def ready(like: Picture) -> Iterator[Picture]:
        while True:
            try:
                yield from_frame(graph.vpull(), like.layout)
            except (av.BlockingIOError, av.EOFError):
                return

    for index, picture in enumerate(pictures):
        if index == 0:
            options = f"video_size={picture.size[0]}x{picture.size[1]}:pix_fmt={picture.layout.pix_fmt}"
            inlet = graph.add("buffer", f"{options}:time_base={tick}:frame_rate=25:pixel_aspect=1/1")
            nodes = (graph.add(name, arguments or None) for name, arguments in _filters(scan))
            graph.link_nodes(inlet, *nodes, graph.add("buffersink")).configure()
        frame = to_frame(picture)
        frame.pts, frame.time_base = index, tick
        inlet.push(frame)
        yield from ready(picture)
    inlet.push(None)
    yield from ready(picture)
