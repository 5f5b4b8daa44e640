"""What several commands share: options, output, and starting Django."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from vqweb.cli import CommandFailed

T = TypeVar("T")


def checked(parse: Callable[[str], T]) -> Callable[[str], T]:
    """For argparse, which would replace a ValueError's message with its own."""

    def convert(text: str) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def positive(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not 0 < (value := kind(text)) < float("inf"):
            raise ValueError(f"{text} is not above 0")
        return value

    return checked(parse)


@contextmanager
def reporting(*errors: type[Exception]) -> Iterator[None]:
    """Turns these errors into a message without a traceback."""
    try:
        yield
    except errors as error:
        raise CommandFailed(str(error)) from None


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False, indent=1))


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [[printable(cell) for cell in line] for line in (headings, *rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    for first, *rest in lines:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def figure(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def start_django(migrate: bool = True) -> None:
    import django
    from django.conf import settings
    from django.core.management import call_command
    from django.db import OperationalError

    django.setup()
    if hasattr(settings, "BROKER_DIR"):
        settings.BROKER_DIR.mkdir(exist_ok=True)
    if migrate:
        try:
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        except OperationalError as error:
            raise CommandFailed(f"the database cannot be opened: {error}") from None
