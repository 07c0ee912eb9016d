"""The counters from which tables take their ids."""

from django.db import connection
from django.db.models import Model


def last_id(model: type[Model]) -> int | None:
    """Return the highest id that a table has given out, or None if there is none."""
    if not (id_field := model._meta.auto_field):
        return None
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
            cursor.execute(query, [table, id_field.column])
        else:
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [table])
        last: int | None = cursor.fetchone()[0]
    return last


def resume(model: type[Model], last: int | None) -> None:
    """Make a table's next id follow `last`, or its highest id if that is higher."""
    if not (id_field := model._meta.auto_field):
        return
    table = model._meta.db_table
    highest = model._base_manager.order_by("-pk").values_list("pk", flat=True).first()
    if not (last := max(last or 0, highest or 0)):
        return
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT setval(pg_get_serial_sequence(%s, %s), %s)"
            cursor.execute(query, [table, id_field.column, last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last])
