"""The menu, its tabs and the Settings page, used as a visitor would: by following links."""

import re
from html import unescape

import pytest
from django.apps import apps
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import times
from arraycenter.extensions import Link
from arraycenter.web import navigation
from quality.models import Finding
from remote.models import Folder
from stations.models import Channel, Station
from tests.security.access_rules import rule_for

# The words to click, from the overview, and what the page that they lead to must offer.
TASKS = {
    "see what needs someone": (["Problems"], "<h1>Problems"),
    "look up a station": (["Stations", "A0"], "<h1>XX.A0"),
    "add a station": (["Stations", "Add a station"], 'name="code"'),
    "explain a gap": (["Data", "Gaps"], "<h1>Unexplained gaps"),
    "import a file": (["Data", "Imports"], 'href="/imports/inventory/"'),
    "file a work order": (["Work", "File a work order"], 'name="title"'),
    "read last month's availability": (["Reports", "Availability"], "<h1>Availability"),
    "set a limit": (["Settings", "Add to Limits"], 'name="metric"'),
    "be told of alarms": (["Settings", "Add to Notifications"], "<form method="),
    "invite a colleague": (["Settings", "Add to People"], 'name="role"'),
}


def links(html):
    """Return the address of each link by its name: its label, or else its first words."""
    found = {}
    for address, attributes, inside in re.findall(
        r'<a [^>]*?href="([^"]*)"([^>]*)>(.*?)</a>', html, re.S
    ):
        words = [text.strip() for text in re.split(r"<[^>]*>", inside) if text.strip()]
        if names := re.findall(r'aria-label="([^"]*)"', attributes) + words:
            found.setdefault(unescape(names[0]), unescape(address))
    return found


def tabs(client, path):
    row = re.search(r'<nav class="tabs".*?</nav>', client.get(path).text, re.S)
    return list(links(row[0])) if row else []


@pytest.mark.slow
@pytest.mark.one_database
def test_ten_common_tasks_start_within_two_clicks_of_the_overview(person):
    Station.objects.create(code="XX.A0")
    client = person("admin")
    overview = client.get("/").text
    for task, (clicks, offered) in TASKS.items():
        page = overview
        for words in clicks:
            page = client.get(links(page)[words], follow=True).text
        assert len(clicks) <= 2
        assert offered in page, task


def test_the_menu_has_eight_entries():
    assert [link.label for link in navigation.menu()] == [
        *("Overview", "Problems", "Stations", "Data", "Quality", "Work", "Reports", "Settings")
    ]


@pytest.mark.parametrize("role", ["viewer", "operator", "admin"])
def test_settings_offers_a_role_only_what_it_may_do(person, role):
    context = person(role).get("/settings/").context
    entries = [*context["unused"], *(e for _, group in context["groups"] for e in group)]
    assert all(role in rule_for(entry.url).read and entry.purpose for entry in entries)
    assert all(role in rule_for(entry.add_url).change for entry in entries if entry.add_url)
    assert ("People" in [entry.label for entry in entries]) == (role == "admin")


@pytest.mark.one_database
def test_a_part_is_out_of_sight_until_it_is_started_from_settings(person):
    def unused():
        return [entry.label for entry in client.get("/settings/").context["unused"]]

    client = person("admin")
    assert {"Folders and mailboxes", "Ocean bottom", "Convert EDAS-3"} <= set(unused())
    assert "Received files" not in tabs(client, "/waveforms/")
    assert "Ocean bottom" not in tabs(client, "/stations/")
    assert "/reports/deployment/" not in client.get("/reports/").text
    assert "Ocean bottom" in tabs(client, "/deployments/")
    Folder.objects.create(path="/srv/drop")
    assert "Folders and mailboxes" not in unused()
    assert "Received files" in tabs(client, "/waveforms/")


@pytest.mark.parametrize(("path", "count"), [("/settings/", 1), ("/imports/", 1), ("/defects/", 0)])
def test_a_page_asks_at_most_once_which_parts_are_in_use(person, path, count):
    client = person("admin")
    with CaptureQueriesContext(connection) as queries:
        client.get(path)
    assert sum("seafloor_deployment" in query["sql"] for query in queries) == count


def test_the_links_of_a_package_written_for_0_2_0_still_show(person, monkeypatch):
    package = apps.get_app_config("system")
    monkeypatch.setattr(package, "navigation", [Link(520, "Screen", "wall")])
    old_sets = {"alarms": [Link(9, "States", "states")], "system": [Link(9, "Gauges", "metrics")]}
    monkeypatch.setattr(package, "tabs", old_sets)
    client = person("admin")
    assert {"Screen", "Gauges"} <= links(client.get("/settings/").text).keys()
    assert "States" in tabs(client, "/alarms/")


def test_pages_say_unconfirmed_and_received_files_and_exports_keep_their_words(person):
    channel = Channel.objects.create(station=Station.objects.create(code="XX.A0"), code="XX.A0..Z")
    when = {"first": times.now(), "last": times.now()}
    Finding.objects.create(channel=channel, quantity="polarity", state="suspicion", count=1, **when)
    client = person()
    words = re.sub(r"<[^>]*>", " ", client.get("/quality/").text).lower()
    assert ("unconfirmed" in words, "suspicion" in words) == (True, False)
    assert "suspicion" in client.get("/quality/?format=csv").text
    assert "<h1>Received files" in client.get("/remote/arrivals/").text
    assert "arrivals.csv" in client.get("/remote/arrivals/?format=csv")["Content-Disposition"]
