"""What every page shares: the menu, the way back, a list's buttons and the error pages."""

import pytest
from django.urls import reverse

from arraycenter import extensions
from arraycenter.web import navigation


@pytest.mark.parametrize(
    ("path", "entry", "above"),
    [
        ("/", "Overview", "Overview"),
        ("/early-warnings/", "Problems", "Early warnings"),
        ("/alarms/limits/3/", "Settings", "Limits"),
        ("/routines/3/edit/", "Work", "Routines"),
        ("/channels/XX.A0..SHZ/noise/", "Stations", "Channels"),
        ("/remote/folders/new/", "Settings", "Folders and mailboxes"),
        ("/archive/6/", "Reports", "Issued reports"),
        ("/outbox/4/", "Settings", "Outbox"),
    ],
)
def test_a_page_is_under_an_entry_and_below_a_list(path, entry, above):
    place = navigation.place_of(path)
    assert (place.entry.label, place.link.label) == (entry, above)


def test_every_set_of_tabs_is_reached_from_the_menu():
    for name in {name for app in extensions.packages() for name in app.tabs}:
        if name not in ("station", "channel"):
            for link in navigation.tabs(name):
                assert navigation.place_of(reverse(link.route)).link.route == link.route


def test_cancel_leads_to_the_nearest_page_above():
    assert navigation.page_above("/work-orders/7/edit/") == "/work-orders/7/"
    assert navigation.page_above("/defects/7/close/") == "/defects/"
    assert navigation.page_above("/password/") == "/"


def test_a_form_leads_back_to_its_list_and_a_list_of_settings_to_settings(person):
    client = person("operator")
    assert '<a class="back" href="/alarms/limits/">Limits' in client.get("/alarms/limits/new/").text
    assert '<a class="back" href="/settings/">Settings' in client.get("/alarms/limits/").text
    assert 'class="back"' not in client.get("/alarms/").text


@pytest.mark.one_database
@pytest.mark.parametrize(
    "path",
    [
        *("/stations/", "/alarms/limits/", "/interruptions/", "/work-orders/", "/routines/"),
        *("/equipment/", "/calibrations/", "/calibrations/tolerances/", "/calibrations/profiles/"),
        *("/quality/events/catalogue/", "/remote/", "/deployments/", "/status/logs/"),
    ],
)
def test_a_list_that_a_file_feeds_offers_the_import_to_those_who_may(person, path):
    client = person("operator")
    page = client.get(path)
    address = reverse("upload", args=[page.context["imports"]])
    assert f'href="{address}">Import<' in page.text
    assert client.get(address).status_code == 200
    assert f'href="{address}">Import<' not in person("viewer").get(path).text


def test_filtering_keeps_the_order(person):
    assert 'name="sort" value="-opened"' in person().get("/defects/?sort=-opened").text


def test_the_address_of_a_button_gets_a_page_in_the_frame(person):
    page = person("operator").get("/interruptions/1/end/")
    assert (page.status_code, page["Allow"]) == (405, "POST")
    assert "belongs to a button" in page.text
    assert 'id="navigation"' in page.text


def test_an_error_page_leads_back_only_to_a_page_of_ours(person):
    def page(came_from):
        return client.get("/nothing/", headers={"Referer": came_from, "Host": "testserver"}).text

    client = person()
    assert 'href="http://testserver/alarms/">Go back' in page("http://testserver/alarms/")
    assert "Go back" not in page("http://example.org/alarms/")


@pytest.mark.parametrize(
    ("path", "detail"),
    [
        ("/no-such-page/", "There is nothing at this address."),
        ("/stations/ZZ.NONE/", "There is nothing at this address."),
        ("/reports/nonsense/", "There is no such report."),
    ],
)
def test_a_missing_page_shows_our_reason_and_never_djangos(person, path, detail):
    response = person("viewer").get(path)
    assert (response.status_code, response.context["detail"]) == (404, detail)
