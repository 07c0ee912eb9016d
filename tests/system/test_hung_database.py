"""A real PostgreSQL that is frozen, and one that is only slow."""

import threading
from contextlib import closing

import psycopg
import pytest
from django.db import OperationalError
from django.db.utils import ConnectionHandler

from arraycenter import database
from arraycenter.postgresql import base, liveness
from tests.support import servers


@pytest.fixture(scope="module")
def server():
    try:
        made = servers.Postgres()
    except servers.Missing as error:
        pytest.skip(str(error))
    with closing(made):
        run(made, "CREATE TABLE note (text text); CREATE ROLE single LOGIN CONNECTION LIMIT 1")
        yield made


@pytest.fixture
def connect(server, monkeypatch, django_db_blocker):
    monkeypatch.setattr(liveness, "server", liveness.Liveness())
    monkeypatch.setattr(base, "CHECK_EVERY_S", 0.1)
    opened = []

    def connect(user="test"):
        place = {"HOST": "127.0.0.1", "PORT": server.port, "NAME": "postgres", "USER": user}
        backend = {"ENGINE": "arraycenter.postgresql", "OPTIONS": {"connect_timeout": 2}}
        opened.append(ConnectionHandler({"default": place | backend})["default"])
        opened[-1].ensure_connection()
        return opened[-1]

    with django_db_blocker.unblock():
        yield connect
        for connection in opened:
            connection.close()


def run(server, statement):
    with psycopg.connect(server.url) as connection:
        connection.execute(statement)


def test_every_kind_of_wait_ends_and_the_log_says_so_once(server, connect, caplog, monkeypatch):
    monkeypatch.setattr(base, "BACKGROUND_PATIENCE_S", 0.2)
    querying, committing, copying = connect(), connect(), connect()
    committing.set_autocommit(False)
    committing.cursor().execute("SELECT 1")

    def copy():
        with copying.wrap_database_errors, copying.cursor().copy("COPY note FROM STDIN") as rows:
            rows.write_row(["lost"])

    with servers.frozen(server.process):
        for wait in (
            lambda: querying.cursor().execute("SELECT 1"),
            committing.commit,
            connect,
            copy,
        ):
            with pytest.raises(OperationalError) as raised:
                wait()
            assert database.outage(raised.value) == database.AWAY
    servers.eventually(lambda: not liveness.server.check_hung({"conninfo": server.url}))
    assert connect().cursor().execute("SELECT * FROM note").fetchall() == []
    assert [record.message[:20] for record in caplog.records] == [
        "PostgreSQL has stopp",
        "PostgreSQL no longer",
    ]


def test_background_work_sits_out_a_short_hang(server, connect):
    connection, frozen = connect(), threading.Event()

    def hang_until_noticed():
        with servers.frozen(server.process):
            frozen.set()
            servers.eventually(lambda: liveness.server.hung)

    thread = threading.Thread(target=hang_until_noticed)
    thread.start()
    frozen.wait()
    assert connection.cursor().execute("SELECT 7").fetchone() == (7,)
    thread.join()


def test_a_long_wait_is_not_cut_off_even_when_new_connections_are_refused(server, connect, caplog):
    waiting = connect("single")
    with psycopg.connect(server.url, autocommit=True) as holder, database.answering_client():
        holder.execute("SELECT pg_advisory_lock(1)")
        # Longer than the two seconds that a frozen server would be given.
        threading.Timer(2.6, holder.execute, ["SELECT pg_advisory_unlock(1)"]).start()
        assert waiting.cursor().execute("SELECT 7, pg_advisory_lock(1)").fetchone()[0] == 7
    assert not caplog.records


def test_an_outage_is_logged_once_and_another_kind_again(caplog):
    outages = database.OutageLog(database.log)
    for outage in (database.AWAY, database.AWAY, database.FULL, database.AWAY):
        outages.warn("Work waits.", outage)
    assert caplog.messages == [f"Work waits. {database.AWAY}", f"Work waits. {database.FULL}"]


def test_a_second_outage_soon_after_the_first_is_logged_too(caplog):
    outages = database.OutageLog(database.log)
    for _ in range(2):
        outages.warn("Work waits.", database.AWAY)
        outages.warn("Work waits.", database.FULL)
        outages.note_answer()
    causes = [database.AWAY, database.FULL, database.AWAY]
    assert caplog.messages == [f"Work waits. {cause}" for cause in causes]
