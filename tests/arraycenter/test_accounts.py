import re
from urllib.parse import urlsplit

import pytest
from django.urls import URLPattern, get_resolver

from arraycenter.accounts import credentials
from arraycenter.accounts.roles import PERMISSIONS, PUBLIC
from arraycenter.models import Change, Token, User
from tests.support.records import TESTER

PASSWORDS = {"password1": "correct horse battery", "password2": "correct horse battery"}


def routes(patterns=None, prefix=""):
    for item in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(item, URLPattern):
            yield prefix + str(item.pattern), item.callback
        else:
            yield from routes(item.url_patterns, prefix + str(item.pattern))


def test_every_page_has_a_rule_and_only_public_ones_answer_a_stranger(client, db):
    for route, view in routes():
        path = "/" + re.sub(r"\(\?P<.*?\)|<.*?>", "1", route).replace("^", "").replace("$", "")
        if hasattr(view, "cls"):
            if view.cls.__dict__.get("read_action") != PUBLIC:
                assert client.get(path).status_code in (401, 404), path
        elif view.read_action != PUBLIC:
            assert view.read_action in PERMISSIONS
            assert client.get(path).url.startswith("/sign-in/"), path


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("get", "/api/v1/stations/", "viewer maintainer operator admin"),
        ("post", "/api/v1/work-orders/", "maintainer operator admin"),
        ("post", "/api/v1/interruptions/", "operator admin"),
        ("post", "/api/v1/defects/", "operator admin"),
        ("post", "/api/v1/ingest/inventory/", "operator admin"),
        ("post", "/api/v1/ingest/status/", "operator admin station"),
        ("post", "/api/v1/status/", "operator admin station"),
    ],
)
def test_who_may_use_the_api(api, method, path, allowed):
    roles = ["viewer", "maintainer", "operator", "admin", "station"]
    assert [r for r in roles if getattr(api(r), method)(path).status_code != 403] == allowed.split()


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/", "viewer maintainer operator admin"),
        ("/work-orders/new/", "maintainer operator admin"),
        ("/imports/inventory/", "operator admin"),
        ("/people/", "admin"),
        ("/outbox/", "admin"),
    ],
)
def test_who_may_open_a_page(person, path, allowed):
    roles = ["viewer", "maintainer", "operator", "admin", "station"]
    assert [role for role in roles if person(role).get(path).status_code == 200] == allowed.split()


def test_a_token_is_kept_only_as_its_digest_and_can_be_revoked(client, db):
    secret = credentials.create_token("script", "viewer", TESTER)
    assert secret not in str([*Token.objects.values(), *Change.objects.values()])
    headers = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/v1/stations/", headers=headers).status_code == 200
    credentials.revoke_token(Token.objects.get(), TESTER)
    assert client.get("/api/v1/stations/", headers=headers).status_code == 401


def test_the_first_link_makes_one_administrator(client, db):
    link = urlsplit(credentials.invite(None)).path
    assert (
        client.post(link, {"username": "chief", "password1": "x", "password2": "x"}).status_code
        == 200
    )
    assert client.post(link, {"username": "chief", **PASSWORDS}).url == "/"
    assert client.post(link, {"username": "second", **PASSWORDS}).status_code == 400
    assert [*User.objects.values_list("username", "role")] == [("chief", "admin")]
    assert Change.objects.get().after["password"] == "(hidden)"


def test_an_administrator_invites_a_person(person, client):
    added = person().post(
        "/people/new/", {"username": "tech", "role": "maintainer", "is_active": "on"}
    )
    client.post(urlsplit(added.context["link"]).path, {f"new_{k}": v for k, v in PASSWORDS.items()})
    assert client.get("/work-orders/new/").status_code == 200


def test_the_last_administrator_stays_one(person):
    client = person()
    answer = client.post(
        f"/people/{User.objects.get().pk}/", {"username": "admin", "role": "viewer"}
    )
    assert "no administrator" in answer.text
    assert User.objects.get().role == "admin"


def test_only_administrators_see_the_history_of_accounts(api):
    assert api("viewer").get("/api/v1/history/").json()["results"] == []
    assert len(api("admin").get("/api/v1/history/").json()["results"]) == 2
