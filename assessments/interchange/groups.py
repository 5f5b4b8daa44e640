"""Which clips are points of one curve of rate and quality. Their codec cannot tell: two x264 presets are both H.264."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

_START, _END, _NUMBER = r"(?<![^\W_])", r"(?![^\W_])", r"\d+(?:\.\d+)?"
_RATE = re.compile(
    rf"{_START}(?:(?:crf|cqp?|qp?|quality|d|r|br?|bitrate|rate|bpp)[-_= ]?{_NUMBER}[km]?"
    rf"|{_NUMBER}[-_ ]?(?:[km]|[km]bps|[km]bits?|kb|bpp)){_END}",
    re.IGNORECASE,
)
_SIZE = re.compile(rf"{_START}(?:\d+x\d+|\d{{3,4}}p){_END}", re.IGNORECASE)
_LAST_NUMBER = re.compile(rf"{_START}(?<!\bh\.){_NUMBER}{_END}(?!.*{_START}\d+{_END})", re.IGNORECASE)


class Encode(NamedTuple):
    """`rest` is the file's name without its source's."""

    source: str
    folder: str
    rest: str
    codec: str


def _tidy(text: str) -> str:
    parts = (re.sub(r"([-_. ])[-_. ]+", r"\1", part).strip("-_. ") for part in text.split("/"))
    return "/".join(filter(None, parts))


def _without_rate(encode: Encode) -> tuple[str, str]:
    """Its folder and the rest of its name. Where no word such as crf22 or 4M is the rate, the last bare number is."""
    text, rates = _RATE.subn("", _SIZE.sub("", f"{encode.folder}/{encode.rest}"))
    folder, _, rest = (text if rates else _LAST_NUMBER.sub("", text, count=1)).rpartition("/")
    return _tidy(folder), _tidy(rest)


def groups_of(encodes: Sequence[Encode]) -> list[str]:
    """Named by the folder, the rest of the name and the codec, each only if it tells one source's clips apart."""
    if not encodes:
        return []
    folders, rests = zip(*map(_without_rate, encodes), strict=True)

    def count(labels: Sequence[str]) -> int:
        return len({(each.source, label) for each, label in zip(encodes, labels, strict=True)})

    def split(labels: Sequence[str], parts: Sequence[str]) -> Sequence[str]:
        longer = [_tidy(f"{label}/{part}") for label, part in zip(labels, parts, strict=True)]
        return longer if count(longer) > count(labels) else labels

    labels = split([""] * len(encodes), folders)
    if count(by_rest := split(labels, rests)) < len(encodes):  # or the rest names points, as “low” and “high” do
        labels = by_rest
    labels = split(labels, [each.codec for each in encodes])
    if not any(labels):
        shared = next((parts for parts in (rests, folders) if len(set(parts)) == 1 and parts[0]), None)
        labels = shared or labels
    return [label or each.codec for label, each in zip(labels, encodes, strict=True)]
