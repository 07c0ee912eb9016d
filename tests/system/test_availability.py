import errno
import sqlite3
from contextlib import closing

import psycopg
import pytest
from django.db import OperationalError, connection

# Its receiver must be connected before the test client's, also when this file runs alone.
import system.middleware  # noqa: F401
from arraycenter import database


def wrapped(cause):
    error = OperationalError(*cause.args)
    error.__cause__ = cause
    return error


def from_sqlite(tmp_path, statement):
    with (
        closing(sqlite3.connect(tmp_path / "db", timeout=0)) as first,
        closing(sqlite3.connect(tmp_path / "db", timeout=0)) as second,
    ):
        first.execute("BEGIN IMMEDIATE")
        with pytest.raises(sqlite3.OperationalError) as raised:
            second.execute(statement)
    return wrapped(raised.value)


def failing(error):
    def fail(*_):
        raise error

    return connection.execute_wrapper(fail)


def test_outages_are_told_from_faults(tmp_path):
    assert database.outage(from_sqlite(tmp_path, "BEGIN IMMEDIATE")) == database.BUSY
    assert database.outage(from_sqlite(tmp_path, "SELECT * FROM nothing")) == ""
    assert database.outage(wrapped(psycopg.OperationalError("refused"))) == database.AWAY
    assert database.outage(wrapped(psycopg.errors.AdminShutdown())) == database.AWAY
    assert database.outage(wrapped(psycopg.errors.DiskFull())) == database.FULL
    assert database.outage(wrapped(psycopg.errors.DeadlockDetected())) == database.BUSY
    assert database.outage(wrapped(psycopg.errors.ProgramLimitExceeded())) == ""
    assert database.outage(OSError(errno.ENOSPC, "")) == database.FULL
    assert database.outage(FileNotFoundError(errno.ENOENT, "")) == ""


@pytest.mark.parametrize("path", ["/", "/nothing/", "/api/v1/stations/"])
def test_pages_and_the_api_say_when_to_come_back(person, tmp_path, path, caplog):
    client = person()
    with failing(from_sqlite(tmp_path, "BEGIN IMMEDIATE")):
        response = client.get(path)
    assert (response.status_code, response["Retry-After"]) == (503, "5")
    assert ("json" in response["Content-Type"]) == path.startswith("/api/")
    assert "busy" in response.text
    assert "locked" not in response.text + caplog.text


def test_a_fault_is_not_passed_off_as_an_outage(person, tmp_path):
    client = person()
    client.raise_request_exception = False
    with failing(from_sqlite(tmp_path, "SELECT * FROM nothing")):
        assert client.get("/").status_code == 500
