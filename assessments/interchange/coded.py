"""Rows of text that keep each different cell once, and a code for it, so that work is done once for each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
_BATCH = 256  # rows; so few are freed before the garbage collector looks at them


@dataclass(frozen=True)
class Row:
    """`number` is the row as a spreadsheet or editor shows it, counted from 1."""

    number: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Cells(NamedTuple):
    """A cell for each row: the different `texts` in the order that they come, and each row's place among them."""

    codes: Codes
    texts: list[str]

    def each(self, read: Callable[[str], Any], kind: type = bool) -> NDArray[Any]:
        """What `read` makes of each row's cell. It is called once for each different text."""
        return np.array([read(text) for text in self.texts], kind)[self.codes]


class Batch(NamedTuple):
    """Some rows: their numbers, how many cells each has, and all their cells one after another."""

    numbers: Iterable[int]
    lengths: Iterable[int]
    cells: Iterable[str]


def batched(lines: Iterable[tuple[int, list[str]]]) -> Iterator[Batch]:
    rest = iter(lines)
    while some := list(islice(rest, _BATCH)):
        numbers, cells = zip(*some, strict=True)
        yield Batch(numbers, map(len, cells), chain.from_iterable(cells))


def renumbered(*columns: Codes) -> Codes:
    """A number for each row, the same where all these codes are. They count from 0 in the order that they come."""
    import pandas as pd  # not every command that reads a table should wait for it

    numbers = pd.factorize(columns[0])[0]
    for column in columns[1:]:
        numbers = pd.factorize(numbers * (int(column.max(initial=0)) + 1) + column)[0]
    return numbers


def first_places(numbers: Codes) -> Codes:
    """Where each of the `renumbered` first comes."""
    highest = np.maximum.accumulate(numbers)
    return np.searchsorted(highest, np.arange(numbers.max(initial=-1) + 1))


@dataclass(frozen=True, eq=False)
class _Store:
    """Row i has the `codes` from `starts[i]` to `starts[i + 1]`. Code 0 is the empty cell."""

    texts: list[str]
    codes: Codes
    starts: Codes
    numbers: Codes
    made: dict[int, Row] = field(default_factory=dict)

    def row(self, place: int) -> Row:
        if place not in self.made:
            codes = self.codes[self.starts[place] : self.starts[place + 1]].tolist()
            self.made[place] = Row(int(self.numbers[place]), [self.texts[code] for code in codes])
        return self.made[place]


class Rows(Sequence[Row]):
    """It reads like a list. A Row is made only when it is asked for, which the other methods spare a long table."""

    def __init__(self, store: _Store, places: Codes) -> None:
        self._store, self._places = store, places

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Rows:
        return rows if isinstance(rows, Rows) else cls.from_lines((row.number, row.cells) for row in rows)

    @classmethod
    def from_lines(cls, lines: Iterable[tuple[int, list[str]]]) -> Rows:
        return cls.from_batches(batched(lines))

    @classmethod
    def from_batches(cls, batches: Iterable[Batch]) -> Rows:
        code_of: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        codes, lengths, numbers = ([np.zeros(0, np.int32)] for _ in range(3))
        for batch in batches:
            codes.append(np.fromiter(map(code_of.__getitem__, batch.cells), np.int32))
            lengths.append(np.fromiter(batch.lengths, np.int32))
            numbers.append(np.fromiter(batch.numbers, np.int32))
        return cls._whole(list(code_of), np.concatenate(codes), np.concatenate(lengths), np.concatenate(numbers))

    @classmethod
    def from_columns(cls, columns: Sequence[Cells], numbers: Codes) -> Rows:
        code_of: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        codes = np.zeros((len(numbers), len(columns)), np.int32)
        for index, column in enumerate(columns):
            codes[:, index] = column.each(code_of.__getitem__, np.int32)
        return cls._whole(list(code_of), codes.ravel(), np.full(len(numbers), len(columns), np.int32), numbers)

    @classmethod
    def _whole(cls, texts: list[str], codes: Codes, lengths: Codes, numbers: Codes) -> Rows:
        starts = np.zeros(len(lengths) + 1, np.int32)
        np.cumsum(lengths, out=starts[1:])
        return cls(_Store(texts, codes, starts, numbers), np.arange(len(numbers), dtype=np.int32))

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, which: int) -> Row: ...
    @overload
    def __getitem__(self, which: slice | Codes | Flags) -> Rows: ...
    def __getitem__(self, which: int | slice | Codes | Flags) -> Row | Rows:
        if isinstance(which, slice | np.ndarray):
            return Rows(self._store, self._places[which])
        return self._store.row(int(self._places[which]))

    def __iter__(self) -> Iterator[Row]:
        return map(self._store.row, map(int, self._places))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return self is other or (len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True)))

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<{len(self)} rows, from {list(self[:3])}>"

    @property
    def numbers(self) -> Codes:
        return self._store.numbers[self._places]

    def rewritten(self, change: Callable[[str], str]) -> Rows:
        """With every cell changed. An empty one must stay so."""
        store, code_of = self._store, dict[str, int]()
        codes = np.array([code_of.setdefault(change(text), len(code_of)) for text in store.texts], np.int32)
        return Rows(_Store(list(code_of), codes[store.codes], store.starts, store.numbers), self._places)

    def column(self, index: int) -> Cells:
        return self._cells(self._codes_in(index))

    def block(self, columns: Sequence[int]) -> Cells:
        """The cells of these columns, row after row."""
        return self._cells(np.column_stack([self._codes_in(index) for index in columns]).ravel())

    def labels(self) -> Cells:
        """The first cell that each row fills. No row may be empty."""
        codes, at = self._store.codes, self._store.starts[self._places]
        if len(empty := np.flatnonzero(codes[at] == 0)):
            filled = np.flatnonzero(codes)
            at[empty] = filled[np.searchsorted(filled, at[empty])]
        return self._cells(codes[at])

    def width(self) -> int:
        """Up to the last cell that any row fills. No row may be empty."""
        store = self._store
        last = store.starts[self._places + 1] - 1
        if len(empty := np.flatnonzero(store.codes[last] == 0)):
            filled = np.flatnonzero(store.codes)
            last[empty] = filled[np.searchsorted(filled, last[empty]) - 1]
        return int((last - store.starts[self._places]).max()) + 1

    def tally(self, test: Callable[[str], object] | None = None) -> Codes:
        """How many cells of each row pass the test; with none, how many are filled."""
        store = self._store
        passes = np.array([bool(test(text)) for text in store.texts])[store.codes] if test else store.codes != 0
        so_far = np.zeros(len(store.codes) + 1, np.int32)
        np.cumsum(passes, out=so_far[1:])
        return np.diff(so_far[store.starts])[self._places]

    def kinds(self, columns: Sequence[int]) -> tuple[Codes, Rows]:
        """Rows are of a kind if they are alike in these columns. Gives each row's kind, and each kind's first row."""
        if not columns:
            return np.zeros(len(self), np.intp), self[:1]
        kinds = renumbered(*map(self._codes_in, columns))
        return kinds, self[first_places(kinds)]

    def _codes_in(self, column: int) -> Codes:
        store = self._store
        if not len(store.codes):
            return np.zeros(len(self), np.int32)
        at = store.starts[self._places] + column
        return np.where(at < store.starts[1:][self._places], store.codes.take(at, mode="clip"), 0)

    def _cells(self, codes: Codes) -> Cells:
        numbers = renumbered(codes)
        texts = [self._store.texts[code] for code in codes[first_places(numbers)].tolist()]
        return Cells(numbers.astype(np.int32), texts)
