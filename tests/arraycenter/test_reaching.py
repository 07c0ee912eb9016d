"""What a phone or a station is told, so that it finds the service. Nothing here connects."""

import shlex
from urllib.parse import urlsplit

import pytest
from django.test import Client

from arraycenter import network_interfaces, site_url
from dashboard.management.commands.serve import announce

LISTED = [
    ("lo", "127.0.0.1"),
    ("docker0", "172.17.0.1"),
    ("eth0", "169.254.3.4"),
    ("wlan0", "192.0.2.7"),
    ("wlan0", "fe80::1"),
    ("wlan0", "2001:db8::7"),
]


def test_a_real_network_comes_first_and_a_containers_own_is_left_out():
    assert network_interfaces.reachable(LISTED, 4, False) == ["192.0.2.7", "172.17.0.1"]
    assert network_interfaces.reachable(LISTED, 6, False) == ["2001:db8::7"]
    assert network_interfaces.reachable([("eth0", "172.17.0.2")], 4, True) == []
    assert "127.0.0.1" not in network_interfaces.addresses(4)


@pytest.mark.parametrize(
    ("bound", "listed", "link", "local"),
    [
        ("0.0.0.0", LISTED, "http://192.0.2.7:80/", False),
        ("::", LISTED, "http://[2001:db8::7]:80/", False),
        ("0.0.0.0", [], "http://127.0.0.1:80/", True),
        ("127.0.0.1", LISTED, "http://127.0.0.1:80/", True),
    ],
)
def test_links_use_the_network_that_is_listened_on(
    settings, monkeypatch, bound, listed, link, local
):
    settings.ALLOWED_HOSTS = []
    monkeypatch.setattr(
        network_interfaces, "addresses", lambda v: network_interfaces.reachable(listed, v, False)
    )
    assert announce(bound, 80, bound)[0] in ("127.0.0.1", "::1")
    assert (site_url.absolute("/"), site_url.only_works_here()) == (link, local)


def test_an_invitation_has_a_qr_code_and_says_when_no_phone_can_open_it(person):
    client, given = person(), {"role": "maintainer", "is_active": "on"}
    page = client.post("/people/new/", given | {"username": "tom"})
    assert "this computer alone" in page.text
    assert page.context["code"] == site_url.qr_code(page.context["link"])
    assert '<img src="data:image/svg+xml' in page.text
    site_url.remember("http://192.0.2.7:8000")
    assert "computer alone" not in client.post("/people/new/", given | {"username": "ann"}).text


@pytest.mark.one_database
def test_the_commands_beside_a_new_token_work(array, person):
    client = person()
    form = client.get("/stations/XX.A0/").text
    assert "/people/tokens/new/?name=XX.A0&amp;role=station&amp;stations=XX.A0" in form
    made = client.post("/people/tokens/new/", {"name": "a", "role": "station", "stations": "XX.A0"})
    _, url, _, header, _, body = shlex.split(made.context["sending"])
    station = Client(headers=dict([header.split(": ")]))
    sent = station.post(urlsplit(url).path, body, "application/x-www-form-urlencoded")
    assert sent.json()["accepted"] == 1
    assert not made.context["reading"]
    made = client.post("/people/tokens/new/", {"name": "b", "role": "viewer"})
    _, url, _, header = shlex.split(made.context["reading"])
    assert "XX.A0" in Client(headers=dict([header.split(": ")])).get(urlsplit(url).path).text
    assert not made.context["sending"]


def test_a_first_message_is_told_all_that_it_lacks(array, api):
    [rejected] = api().post("/api/v1/status/", {"battery": 12}).json()["rejected"]
    assert "lacks 'station' and 'time' and 'readings': write {" in rejected["error"]
