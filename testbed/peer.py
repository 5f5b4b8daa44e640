"""Runs one of FFmpeg's comparing filters on two files: peer.py REFERENCE CLIP FILTER OPTIONS."""

from __future__ import annotations

import sys
from contextlib import suppress
from fractions import Fraction

import av


def main(reference: str, clip: str, name: str, options: str) -> None:
    with av.open(clip) as first, av.open(reference) as second:
        streams = [each.streams.video[0] for each in (first, second)]
        graph = av.filter.Graph()
        node = graph.add(name, options or None)
        inlets = []
        for index, stream in enumerate(streams):
            stream.thread_type = "AUTO"
            shape = stream.codec_context
            inlets.append(
                graph.add_buffer(width=shape.width, height=shape.height, format=shape.format, time_base=Fraction(1, 25))
            )
            inlets[-1].link_to(node, 0, index)
        node.link_to(graph.add("buffersink"))
        graph.configure()
        for number, frames in enumerate(zip(first.decode(video=0), second.decode(video=0), strict=True)):
            for inlet, frame in zip(inlets, frames, strict=True):
                frame.pts = number
                inlet.push(frame)
            with suppress(av.BlockingIOError):
                while True:
                    graph.pull()


if __name__ == "__main__":
    main(*sys.argv[1:])
