from ipaddress import ip_network

import pytest
from django.test import Client

from arraycenter.models import Access, User

PROXY, STRANGER = "192.0.2.10", "198.51.100.7"


@pytest.fixture(autouse=True)
def proxied(settings, db):
    settings.TRUSTED_PROXIES = [ip_network("192.0.2.8/29")]
    settings.PROXY_USER_HEADER = "Remote-User"
    User.objects.create(username="zoë", role="operator")


def visit(name, path="/imports/inventory/", peer=PROXY, client=None, **more):
    sent = name.encode().decode("latin-1")
    return (client or Client()).get(path, REMOTE_ADDR=peer, HTTP_REMOTE_USER=sent, **more)


def test_the_proxy_signs_a_person_in_for_as_long_as_it_names_them(client):
    assert visit("zoë", client=client).status_code == 200
    assert visit("zoë", "/api/v1/stations/").status_code == 200
    assert visit("zoë", "/people/").status_code == 403
    assert visit("", client=client).status_code == 302
    assert Access.objects.filter(event="signed in", detail="By the proxy").count() == 1


def test_the_header_counts_only_from_the_proxy_and_only_if_asked_for(settings):
    assert visit("zoë", peer=STRANGER).status_code == 302
    assert visit("zoë", peer=STRANGER, HTTP_X_FORWARDED_FOR=PROXY).status_code == 302
    settings.PROXY_USER_HEADER = ""
    assert visit("zoë").status_code == 302


def test_a_name_without_an_account_gets_one_only_if_a_role_is_set(settings):
    assert "Ask an administrator" in visit("new", "/sign-in/").text
    settings.PROXY_ROLE = "viewer"
    assert [visit("new", path).status_code for path in ("/imports/", "/people/")] == [200, 403]
    for name in ("new, zoë", "x" * 151, "a\0b"):
        assert visit(name).status_code == 302
    assert User.objects.count() == 2


def test_the_proxy_does_not_reopen_a_closed_account(settings):
    settings.PROXY_ROLE = "operator"
    User.objects.update(is_active=False)
    assert visit("zoë").status_code == 302


def test_a_change_through_the_proxy_still_needs_the_form_token():
    client = Client(enforce_csrf_checks=True, REMOTE_ADDR=PROXY, HTTP_REMOTE_USER="zoÃ«")
    assert "CSRF" in client.post("/api/v1/interruptions/").text


@pytest.mark.parametrize(
    ("peer", "forwarded", "client_is"),
    [
        (PROXY, STRANGER, STRANGER),
        (PROXY, f"203.0.113.1, {STRANGER}:4711, 192.0.2.9", STRANGER),
        (f"::ffff:{PROXY}", "[2001:db8::1]:80", "2001:db8::1"),
        (PROXY, "nonsense", PROXY),
        (STRANGER, "203.0.113.1", STRANGER),
    ],
)
def test_the_client_is_the_first_address_that_is_not_a_proxy(client, peer, forwarded, client_is):
    answer = client.get("/healthz", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded)
    assert answer.wsgi_request.META["REMOTE_ADDR"] == client_is


def test_plain_http_is_sent_to_the_public_address_but_stations_and_probes_are_not(settings, client):
    settings.SITE_URL, settings.SECURE_SSL_HOST = "https://localhost:8443", "localhost:8443"
    settings.SECURE_SSL_REDIRECT, settings.SECURE_HSTS_SECONDS = True, 60
    assert (
        visit("", "/sign-in/", HTTP_X_FORWARDED_PROTO="http").url == f"{settings.SITE_URL}/sign-in/"
    )
    assert visit("", "/sign-in/", STRANGER, HTTP_X_FORWARDED_PROTO="https").status_code == 301
    for sign in ({"HTTP_X_FORWARDED_PROTO": "https"}, {"HTTP_HOST": "localhost:8443"}):
        assert visit("", "/sign-in/", **sign)["Strict-Transport-Security"] == "max-age=60"
    assert client.get("/healthz").status_code == 200
    assert client.post("/api/v1/status/").status_code == 401
