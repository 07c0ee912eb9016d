"""A new database is made straight from the models, and is the one that the migrations make."""

import sqlite3
from contextlib import closing

from tests.support.site import Site


def described(site):
    """Each table's columns, keys, indexes, checks and rows, in no particular order."""
    with closing(sqlite3.connect(site.home / "arraycenter.sqlite3")) as database:

        def ask(statement):
            return database.execute(statement).fetchall()

        tables = {}
        for name, sql in ask("SELECT name, sql FROM sqlite_master WHERE type = 'table'"):
            indexes = [
                (unique, partial, [row[2] for row in ask(f'PRAGMA index_info("{index}")')])
                for _, index, unique, _, partial in ask(f'PRAGMA index_list("{name}")')
            ]
            tables[name] = {
                "columns": sorted(row[1:] for row in ask(f'PRAGMA table_info("{name}")')),
                "keys": sorted(row[2:] for row in ask(f'PRAGMA foreign_key_list("{name}")')),
                "indexes": sorted(indexes),
                "checks": sql.count("CHECK"),
                "rows": ask(f'SELECT count(*) FROM "{name}"'),
            }
        tables["migrations"] = sorted(ask("SELECT app, name FROM django_migrations"))
        # It has a row for each table that a migration has rebuilt, whose counter is still 0.
        del tables["sqlite_sequence"]
        return tables


def test_the_short_way_gives_what_the_migrations_give(tmp_path, migrated):
    direct = Site(tmp_path)
    direct.run("token", "list")
    assert described(direct) == described(migrated)
