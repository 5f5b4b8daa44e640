"""Queries that are compiled and planned once. On the routes that every trial takes, that work outweighs all else."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import QuerySet

T = TypeVar("T")


def execute(sql: str, parameters: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Returns any rows. SQLite keeps a statement's plan by itself; PostgreSQL does if it is prepared."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()
    from psycopg import Cursor

    connection.ensure_connection()
    with connection.wrap_database_errors, Cursor(connection.connection) as own:
        own.execute(sql, parameters, prepare=True)
        return own.fetchall() if own.rownumber is not None else []


class Prepared(Generic[T]):
    """`build` makes the query from ids and tokens, which it may use only as values to filter on.

    Django's compiler still turns the rows into objects, but is handed them in place of running the query itself.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, T]]) -> None:
        self._build = build
        self._own = threading.local()

    def __call__(self, *values: int | str) -> list[T]:
        own, stand_ins = self._own, [type(value)(2**31 - 1 - place) for place, value in enumerate(values)]
        if not hasattr(own, "rows"):
            own.rows = self._build(*stand_ins)
            own.compiler = own.rows.query.get_compiler(DEFAULT_DB_ALIAS)
            own.sql, own.parameters = own.compiler.as_sql()
            converters = own.compiler.get_converters([column[0] for column in own.compiler.select])
            own.compiler.get_converters = lambda _: converters
            own.rows.query.get_compiler = lambda *_, **__: own.compiler
        given = dict(zip(stand_ins, values, strict=True))
        found = execute(own.sql, [given.get(each, each) for each in own.parameters])
        own.compiler.execute_sql = lambda *_, **__: [found]
        return list(own.rows._iterable_class(own.rows))
