"""What differs between SQLite and PostgreSQL."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model
from filelock import FileLock

from arraycenter.errors import Refusal

Item = TypeVar("Item")


def is_current() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def upgrade() -> None:
    with FileLock(settings.HOME / "setup.lock"):
        if not is_current():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def prepare() -> None:
    """Make the database usable. A shared PostgreSQL is only ever upgraded on request."""
    if connection.vendor == "sqlite":
        upgrade()
    elif not is_current():
        raise Refusal("The database is not set up for this version: run `arraycenter migrate`.")


def take_turn(name: str) -> None:
    """Wait for other transactions that took a turn of this name; ours lasts until it ends.

    SQLite needs nothing, since it runs one writing transaction at a time.
    """
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(name.encode())])


def insert(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Add rows of values that the driver takes as they are, many times faster than the ORM."""
    names = ", ".join(map(connection.ops.quote_name, columns))
    target = f"{model._meta.db_table} ({names})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", list(rows))  # noqa: S608


def update(model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Set these columns in many rows. Each gives its id, then numbers, printable text or None."""
    if not rows:
        return
    table, key = model._meta.db_table, model._meta.pk.column
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            sets = ", ".join(f"{name} = %s" for name in columns)
            statement = f"UPDATE {table} SET {sets} WHERE {key} = %s"  # noqa: S608
            cursor.executemany(statement, [(*row[1:], row[0]) for row in rows])
            return
        fields: list[Any] = [model._meta.get_field(name) for name in columns]
        types = ["bigint", *(field.db_type(connection).partition("(")[0] for field in fields)]
        arrays = ", ".join(f"%s::{name}[]" for name in types)
        sets = ", ".join(f"{name} = v.{name}" for name in columns)
        source = f"unnest({arrays}) AS v (id, {', '.join(columns)}) WHERE {table}.{key} = v.id"
        # A JSON list is, but for its brackets, an array literal; the driver is slower at it.
        lists = [json.dumps(column, ensure_ascii=False) for column in zip(*rows, strict=True)]
        statement = f"UPDATE {table} SET {sets} FROM {source}"  # noqa: S608
        cursor.execute(statement, ["{" + text[1:-1] + "}" for text in lists])


def chunks(items: Iterable[Item], size: int = 500) -> Iterator[list[Item]]:
    """Lists short enough for an `IN (...)` on any database."""
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def distinct(model: type[Model], field: str) -> list[str]:
    """The values that a text field has, in order and without the empty one."""
    values = model._default_manager.order_by(field).values_list(field, flat=True).distinct()
    return [value for value in values if value]
