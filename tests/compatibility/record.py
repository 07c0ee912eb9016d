"""Record what a release offers and stores: `python record.py CHECKOUT FOLDER`."""

import lzma
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import installation


def write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines))


def record_interfaces(folder):
    import interfaces
    import python_names
    from django.apps import apps

    write(folder / "python.txt", python_names.listed())
    write(folder / "models.txt", sorted(model._meta.label for model in apps.get_models()))
    packages = apps.get_app_configs()
    points = {point for package in packages for point in getattr(package, "provides", ())}
    write(folder / "points.txt", sorted(points))
    for name in interfaces.LISTS:
        write(folder / f"{name}.txt", sorted(set(getattr(interfaces, name)())))


def record_data(checkout, folder, scratch):
    import answers
    import simulated
    from django.db import connection

    from system.backup import saving

    installation.lay_out(checkout, scratch / "files")
    simulated.fill(scratch / "files")
    forget_path(connection, str(scratch / "files"))
    manifest = saving.save(folder / "backup.zip")
    (folder / "backup.zip").chmod(0o644)
    empty = [name for name, table in manifest.tables.items() if not table.rows]
    assert not empty, empty
    connection.connection.execute("VACUUM INTO ?", [str(scratch / "copy")])
    with closing(sqlite3.connect(scratch / "copy")) as copy:
        assert str(scratch) not in "".join(copy.iterdump())
    (folder / "arraycenter.sqlite3.xz").write_bytes(lzma.compress((scratch / "copy").read_bytes()))
    write(folder / "answers.txt", answers.described(sorted(set(answers.addresses()))))


def forget_path(connection, path):
    """No path of the computer that made the fixtures stays in them."""
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            for column in connection.introspection.get_table_description(cursor, table):
                name = f'"{column.name}"'
                cursor.execute(
                    f"UPDATE {table} SET {name} = replace({name}, %s, %s) "
                    f"WHERE typeof({name}) = 'text' AND instr({name}, %s)",
                    [path, installation.FOLDER, path],
                )
        cursor.execute("UPDATE waveforms_file SET mount = '/'")


def main(checkout, folder, scratch):
    for variable in [*os.environ]:
        if variable.startswith("ARRAYCENTER_") or variable.endswith("_URL"):
            del os.environ[variable]
    # With a key from the environment there is none in the data folder, and none is committed.
    os.environ.update(ARRAYCENTER_HOME=str(scratch / "home"), ARRAYCENTER_SECRET_KEY="simulated")
    installation.start(checkout)
    from arraycenter import database

    database.upgrade()
    folder.mkdir(exist_ok=True)
    record_interfaces(folder)
    record_data(checkout, folder, scratch)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), Path(temporary).resolve())
