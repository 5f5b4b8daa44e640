"""Which clips are points of one curve of rate and quality. Their codec cannot tell: two x264 presets are both H.264.

One number in a name is the rate. All else that differs, but for the picture size, tells groups apart: two
configurations in one curve give a wrong BD-rate, whereas a curve in pieces gives none.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from math import log
from statistics import fmean
from typing import NamedTuple

_SEPARATORS = ("-", "_", ".", " ")
_SIZE = re.compile(r"(?<![^\W_])(?:\d{2,}x\d{2,}|\d{3,4}p|[248]k)(?![^\W_])", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?P<codec>(?<![a-z])(?:lib)?(?:[xh]\.?26\d|av1|vp[89])(?!\d))"
    r"|(?:(?P<word>crf|qp|(?<![a-z])(?:cqp|i?cq(?:[-_]level)?|quality|br|(?:bit)?rate|bpp|[qdrb](?![-_ ])))"
    r"[-_= ]?)?"
    r"\d+(?:\.\d+)?(?:[-_ ]?(?P<unit>[km](?:bps|bits?)?|kb|bpp)(?![^\W_]))?",
    re.IGNORECASE,
)
_POINTS_OF_A_CURVE = 4


class Encode(NamedTuple):
    """`rest` is the file's name without its source's. `bpp` is as it was measured."""

    source: str
    folder: str
    rest: str
    codec: str
    bpp: float | None = None


class _Name(NamedTuple):
    """`text` is the folder and the rest, without picture sizes."""

    encode: Encode
    text: str
    numbers: list[re.Match[str]]

    @property
    def shape(self) -> tuple[str, ...]:
        """The same for names that differ only in their numbers."""
        return _NUMBER.sub(lambda each: each["codec"] or "#", self.text), *map(self.mark, self.numbers)

    def mark(self, number: re.Match[str]) -> str:
        """The word that calls it a rate, if any. The unit in buf500k is of something else."""
        if number["word"] or not number["unit"] or self.text[: number.start()][-1:].isalpha():
            return (number["word"] or "").lower()
        return "bpp" if number["unit"].lower() == "bpp" else "kbps"


def _cut(text: str, part: re.Match[str]) -> str:
    """With one separator. A second may be a minus sign."""
    before, after = text[: part.start()], text[part.end() :]
    if before.endswith(_SEPARATORS) and not after[:1].isalnum():
        return before[:-1] + after
    opens_a_name = before[-1:] in ("", "/")
    return before + (after[1:] if opens_a_name and after.startswith(_SEPARATORS) else after)


def _read(encode: Encode) -> _Name:
    text = f"{encode.folder}/{encode.rest}"
    while size := _SIZE.search(text):
        text = _cut(text, size)
    return _Name(encode, text, [each for each in _NUMBER.finditer(text) if not each["codec"]])


def _sweep(names: Sequence[_Name], place: int) -> tuple[int, float]:
    """The most values that a number takes within one source, and how far the measured bit rate moves with it."""
    rates: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name in names:
        rates[name.encode.source][name.numbers[place][0]] += [log(name.encode.bpp)] if name.encode.bpp else []
    means = ([fmean(logs) for logs in by_value.values() if logs] for by_value in rates.values())
    return max(map(len, rates.values())), sum(max(each) - min(each) for each in means if each)


def _place_of_rate(names: Sequence[_Name]) -> int | None:
    """In names of one shape: a marked number, then one with values enough for a curve, then by the bit rates."""
    ranks = []
    for place, number in enumerate(names[0].numbers):
        is_marked, (values, spread) = bool(names[0].mark(number)), _sweep(names, place)
        if is_marked or values > 1:
            ranks.append((is_marked, min(values, _POINTS_OF_A_CURVE), spread, values, place))
    return max(ranks)[-1] if ranks else None


def _joined(*parts: str) -> str:
    return "/".join(filter(None, "/".join(parts).split("/")))


def _without_rate(name: _Name, place: int | None) -> tuple[str, str, str]:
    """Its folder, the rest of its name, and the word that marked its rate."""
    folder, _, rest = (name.text if place is None else _cut(name.text, name.numbers[place])).rpartition("/")
    return _joined(folder), rest, "" if place is None else name.mark(name.numbers[place])


def groups_of(encodes: Sequence[Encode]) -> list[str]:
    """Named by the folder, the rest, the codec and the kind of rate, each only if it tells a source's clips apart."""
    if not encodes:
        return []
    names, by_shape = list(map(_read, encodes)), defaultdict(list)
    for name in names:
        by_shape[name.shape].append(name)
    places = {shape: _place_of_rate(alike) for shape, alike in by_shape.items()}
    folders, rests, marks = zip(*(_without_rate(name, places[name.shape]) for name in names), strict=True)

    def count(labels: Sequence[str]) -> int:
        return len({(each.source, label) for each, label in zip(encodes, labels, strict=True)})

    def split(labels: Sequence[str], parts: Sequence[str]) -> Sequence[str]:
        longer = list(map(_joined, labels, parts))
        return longer if count(longer) > count(labels) else labels

    labels = split([""] * len(encodes), folders)
    by_rest = split(labels, rests)
    has_numbers = any(name.numbers for name in names)
    if has_numbers or count(by_rest) < len(encodes):  # or the rest names points, as “low” and “high” do
        labels = by_rest
    labels = split(split(labels, [each.codec for each in encodes]), marks)
    if not any(labels):
        shared = next((parts for parts in (rests, folders) if len(set(parts)) == 1 and parts[0]), None)
        labels = shared or labels
    return [label or each.codec for label, each in zip(labels, encodes, strict=True)]
