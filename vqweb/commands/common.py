"""What several commands share: options, output, and starting Django."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from vqweb.cli import CommandFailed

if TYPE_CHECKING:
    from metrics.estimates import Estimate

T = TypeVar("T")
PRINTED = Path("-")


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


def within(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise ValueError(f"{text} is not from {low:g} to {high:g}")
        return value

    return checked(parse)


def check_distinct(*paths: Path) -> None:
    real = [path.resolve() for path in paths]
    if twice := next((path for path in real if real.count(path) > 1), None):
        raise CommandFailed(printable(f"{twice.name}: it is named twice, and would be overwritten."))


def check_one_is_printed(csv: Path | None, prints_json: bool) -> None:
    if csv == PRINTED and prints_json:
        raise CommandFailed("--csv and --json cannot both be printed. Give --csv a file.")


def check_place(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise CommandFailed(printable(f"{path}: {'it is a folder' if path.is_dir() else 'there is no such folder'}."))


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file of the same name to write to, which takes the place of `path` only if all goes well."""
    check_place(path)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial") as folder:
        yield Path(folder) / path.name
        (Path(folder) / path.name).replace(path)


def write_page(path: Path, template: str, title: str, context: dict[str, Any]) -> None:
    """Sets up Django's templates alone, with no database and no data folder."""
    import django
    from django.conf import settings

    from assessments.results.standalone import standalone_page
    from vqweb import assets

    if not settings.configured:
        settings.configure(TEMPLATES=assets.TEMPLATE_SETTINGS, STATICFILES_DIRS=assets.static_folders(), USE_I18N=False)
        django.setup()
    with drafted(path) as draft:
        draft.write_text(standalone_page(template, title, context), "utf-8")


@contextmanager
def reporting(*errors: type[Exception]) -> Iterator[None]:
    """Turns these errors into a message without a traceback."""
    try:
        yield
    except errors as error:
        raise CommandFailed(str(error)) from None


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False, indent=1))


def estimate_as_json(estimate: Estimate | None) -> dict[str, Any]:
    return {"psnr": estimate.value, **estimate.bounds} if estimate else {"psnr": None}


def with_interval(estimate: Estimate | None) -> dict[str, Any]:
    return estimate_as_json(estimate) | {"psnr_interval": estimate and estimate.interval}


def interval_text(estimate: Estimate | None) -> str:
    return "{:.2f} to {:.2f}".format(*estimate.interval) if estimate and estimate.interval else "–"


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1, last_text_columns: int = 0
) -> None:
    """The first `text_columns` and the last are set to the left, and the rest, which hold figures, to the right."""
    lines = [[printable(cell) for cell in line] for line in (headings, *rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    figures = range(text_columns, len(headings) - last_text_columns)
    settings = [str.rjust if column in figures else str.ljust for column in range(len(headings))]
    for line in lines:
        print("  ".join(fit(cell, width) for fit, cell, width in zip(settings, line, widths, strict=False)).rstrip())


def is_written_through(path: Path) -> bool:
    """A pipe, a device or a link, which a draft must not take the place of."""
    return path.is_symlink() or (path.exists() and not path.is_file() and not path.is_dir())


def give_csv(table: bytes, path: Path) -> None:
    if path != PRINTED and is_written_through(path):
        path.write_bytes(table)
    elif path != PRINTED:
        with drafted(path) as draft:
            draft.write_bytes(table)
    elif sys.stdout.isatty():
        print(*map(printable, table.decode("utf-8-sig").splitlines()), sep="\n")
    else:
        sys.stdout.buffer.write(table)
        sys.stdout.flush()


def figure(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def start_django(migrate: bool = True) -> None:
    import django
    from django.conf import settings
    from django.core.management import call_command
    from django.db import OperationalError, connection

    django.setup()
    if hasattr(settings, "BROKER_DIR"):
        settings.BROKER_DIR.mkdir(exist_ok=True)
    try:
        connection.ensure_connection()
        if migrate:
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    except OperationalError as error:
        raise CommandFailed(f"the database cannot be opened: {error}") from None
