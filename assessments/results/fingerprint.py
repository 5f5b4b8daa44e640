"""A hash of plain data that leaves no part of it out."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import fields, is_dataclass

import numpy as np

_SCALARS = (str, bytes, int, float, np.generic, type(None))
_LONG = 50


def fingerprint(value: object) -> str:
    """The same in every process. Raises TypeError for a part that it cannot see into, such as a database row."""
    digest = hashlib.sha256()
    for piece in _pieces(value, {}):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object, known: dict[int, tuple[object, bytes]]) -> Iterator[bytes]:
    """`known` keeps each long tuple with its hash, since the studies of several questions share their clips."""
    if isinstance(value, _SCALARS):
        yield f"{value!r},".encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, tuple) and len(value) > _LONG:
        if id(value) not in known:
            known[id(value)] = value, fingerprint(list(value)).encode()
        yield known[id(value)][1]
    else:
        yield f"{type(value).__name__}(".encode()
        for part in _parts(value):
            yield from _pieces(part, known)
        yield b")"


def _parts(value: object) -> Iterable[object]:
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple):
        return list(value)
    raise TypeError(f"A {type(value).__name__} is not plain data, so it has no fingerprint.")
