from urllib.parse import urlsplit

from arraycenter.accounts import credentials
from arraycenter.models import Change, Token, User
from tests.support.records import TESTER

PASSWORDS = {"password1": "correct horse battery", "password2": "correct horse battery"}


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
