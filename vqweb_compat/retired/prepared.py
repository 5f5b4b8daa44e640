"""For programs that import these names. vqweb itself uses Django's queries as they are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from django.db import connection
from django.db.models import QuerySet

T = TypeVar("T")


def execute(sql: str, parameters: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Returns any rows."""
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else []


class Prepared(Generic[T]):
    def __init__(self, build: Callable[..., QuerySet[Any, T]]) -> None:
        self._build = build

    def __call__(self, *values: int | str) -> list[T]:
        return list(self._build(*values))
