import io
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.db.utils import ConnectionHandler
from django.test import Client
from django.test.utils import CaptureQueriesContext

from arraycenter import times
from arraycenter.accounts import access
from arraycenter.models import Access, Change, Token


def use(secret, address="192.0.2.1"):
    headers = {"Authorization": f"Bearer {secret}"}
    return Client(REMOTE_ADDR=address).get("/api/v1/stations/", headers=headers)


def after(**span):
    return times.iso(times.now() + timedelta(**span))


def test_a_token_is_made_expires_is_renewed_and_is_revoked_in_the_pages(person, later):
    admin = person()
    fields = {"name": "script", "role": "viewer", "expires": after(days=1)}
    secret = admin.post("/people/tokens/new/", fields).context["secret"]
    page = f"/people/tokens/{Token.objects.get().pk}/"
    assert use(secret).status_code == 200
    for path in ("/people/tokens/", page):
        assert "192.0.2.1" in admin.get(path).text
        assert secret not in admin.get(path).text
    later(days=2)
    assert (use(secret).status_code, use(secret).json()) == (
        401,
        {"detail": "This token is expired."},
    )
    assert "script" in admin.get("/people/tokens/?state=expired").text
    assert "script<" not in admin.get("/people/tokens/?state=active").text.replace("/script", "")
    admin.post(page, {"expires": after(days=30)})
    assert use(secret).status_code == 200
    admin.post(page, {"revoke": ""})
    assert "revoked for good" in admin.post(page, {"expires": ""}).text
    assert use(secret).json() == {"detail": "This token is revoked."}
    assert [[*c.after] for c in Change.objects.filter(action="updated")] == [
        ["revoked"],
        ["expires"],
    ]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"role": "viewer", "expires": "2001-01-01"}, "expires"),
        ({"role": "viewer", "stations": "XX.A0"}, "stations"),
        ({"role": "station", "stations": "XX.A0, B1"}, "stations"),
        ({"role": "root"}, "role"),
    ],
)
def test_a_wrong_token_is_not_made(person, fields, field):
    answer = person().post("/people/tokens/new/", {"name": "script", **fields})
    assert ([*answer.context["form"].errors], Token.objects.count()) == ([field], 0)


def test_the_api_shows_a_secret_once_and_never_widens_a_token(api):
    admin = api()
    made = admin.post("/api/v1/tokens/", {"name": "script", "role": "viewer"}).json()
    path = f"/api/v1/tokens/{made['id']}/"
    assert use(made["secret"]).status_code == 200
    assert admin.get(path).json()["secret"] is None
    assert admin.patch(path, {"role": "admin"}).status_code == 400
    assert admin.patch(path, {"expires": after(days=1)}).json()["expires"]
    assert admin.post(f"{path}revoke/").json()["state"] == "revoked"
    assert use(made["secret"]).status_code == 401


def test_the_api_adds_a_person(api, client):
    made = api().post("/api/v1/people/", {"username": "tech", "role": "viewer"}).json()
    link = api().post(f"/api/v1/people/{made['id']}/invite/").json()["link"]
    assert "Choose a password, tech" in client.get(link).text
    # Its first letter is a wide t, which is stored as the plain one.
    again = api().post("/api/v1/people/", {"username": "\uff54ech", "role": "viewer"})
    assert "already exists" in again.text


def test_the_last_use_costs_one_write_in_ten_minutes(db, later):
    out = io.StringIO()
    call_command(
        "token", "create", "script", "--role=viewer", f"--expires={after(days=1)}", stdout=out
    )
    secret = out.getvalue().strip()
    use(secret)
    first = Token.objects.get().last_used
    with CaptureQueriesContext(connection) as queries:
        use(secret, "192.0.2.2")
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
    later(minutes=10)
    use(secret, "192.0.2.2")
    assert Token.objects.get().last_used > first
    assert [entry.address for entry in Access.objects.all()] == ["192.0.2.2", "192.0.2.1"]
    call_command("token", "list", stdout=out)
    assert "script\tviewer\tactive\texpires 2" in out.getvalue()


def test_a_client_that_keeps_sending_a_wrong_token_is_logged_once_a_minute(db):
    assert {use(f"ac_{n}").status_code for n in range(5)} == {401}
    assert Access.objects.get().detail == "Unknown: GET /api/v1/stations/"


def test_noting_a_use_does_not_wait_for_a_writer_on_sqlite(db, tmp_path, monkeypatch):
    path = tmp_path / "busy.sqlite3"
    options = {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": {"timeout": 120}}
    ours = ConnectionHandler({"default": options})["default"]
    monkeypatch.setattr(access, "connection", ours)
    with closing(sqlite3.connect(path)) as writer, closing(ours), ours.cursor() as cursor:
        writer.execute("BEGIN IMMEDIATE")
        with access.unless_busy():
            assert cursor.execute("PRAGMA busy_timeout").fetchone() == (100,)
            cursor.execute("CREATE TABLE note (text)")
            pytest.fail("The database was not locked.")
        assert cursor.execute("PRAGMA busy_timeout").fetchone() == (120_000,)
