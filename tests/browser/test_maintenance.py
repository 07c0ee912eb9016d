"""A technician with a phone."""

import time

import pytest
from PIL import Image
from playwright.sync_api import expect


@pytest.fixture
def phone(demo, open_page):
    page = open_page(360, has_touch=True, is_mobile=True)
    page.goto(demo.link)
    return page


@pytest.fixture
def photo(tmp_path):
    Image.new("RGB", (1600, 1200), "teal").save(tmp_path / "vault.jpg")
    return tmp_path / "vault.jpg"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= 360


def open_alarm(page, url):
    """The simulated stations raise one soon after the demo starts."""
    for _ in range(120):
        if alarms := page.request.get(f"{url}/api/v1/alarms/?state=open").json()["results"]:
            return f"{url}/alarms/{alarms[0]['id']}/"
        time.sleep(0.5)
    pytest.fail("The demo raised no alarm")


def test_from_an_alarm_to_a_completed_order(demo, phone, photo):
    phone.goto(open_alarm(phone, demo.url))
    press(phone, "File a work order")
    expect(phone.get_by_role("status")).to_contain_text("AC-")
    expect(phone.locator("dt", has_text="Alarm")).to_be_visible()

    phone.get_by_label("What was done").fill("New inverter")
    phone.get_by_text("Add a comment or photo").tap()
    phone.get_by_label("Photos or files").set_input_files(photo)
    press(phone, "Add")
    picture = phone.locator(".files img")
    picture.scroll_into_view_if_needed()
    expect(picture).to_have_js_property("naturalWidth", 480)

    phone.get_by_role("link", name="Swap a unit").tap()
    fitted = phone.get_by_role("option").filter(has_text="vault:").first.inner_text()
    phone.get_by_label("Take out").select_option(label=fitted)
    phone.get_by_label("Or put in serial number").fill("V999")
    assert fits(phone)
    press(phone, "Swap")
    expect(phone.get_by_role("status")).to_contain_text("with Demo Inverter 30V V999")

    expect(phone.get_by_label("What was done")).to_have_value("New inverter")
    phone.get_by_label("Failure type").select_option(label="1 System: no output")
    press(phone, "Complete")
    expect(phone.get_by_role("heading", level=1)).to_contain_text("completed")
    assert fits(phone)


def test_a_lost_connection_a_reload_and_a_mistake_lose_nothing(demo, phone, photo):
    title = "Antenna blown over"
    phone.goto(f"{demo.url}/work-orders/new/")
    widths = [phone.get_by_label(x).bounding_box()["width"] for x in ("Photos", "What is wrong")]
    assert widths[0] == widths[1]
    phone.get_by_label("Station", exact=True).fill("AO")
    phone.get_by_label("What is wrong").fill(title)
    phone.reload()
    expect(phone.get_by_label("What is wrong")).to_have_value(title)

    phone.get_by_label("Photos or files").set_input_files(photo)
    phone.context.set_offline(True)
    press(phone, "File work order")
    expect(phone.get_by_role("alert")).to_contain_text("No connection")
    phone.context.set_offline(False)
    press(phone, "File work order")
    expect(phone.get_by_role("alert")).to_contain_text("did you mean A0?")
    phone.get_by_label("Station", exact=True).fill("A0")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    phone.route("**/work-orders/new/", lose_the_answer, times=1)
    press(phone, "File work order")
    expect(phone.locator(".draft")).to_contain_text("No connection")
    press(phone, "File work order")
    expect(phone.get_by_role("link", name="vault.jpg")).to_be_visible()
    assert phone.request.get(f"{demo.url}/api/v1/work-orders/?q={title}").json()["count"] == 1

    phone.goto(f"{demo.url}/work-orders/new/")
    expect(phone.get_by_label("What is wrong")).to_be_empty()
    phone.faults[:] = [fault for fault in phone.faults if "net::ERR_" not in fault]


def test_the_toolbar_leaves_the_pareto_plots_upper_axis_clear(demo, phone):
    phone.goto(f"{demo.url}/reports/reliability/")
    plot = phone.locator(".js-plotly-plot", has=phone.locator(".x2title"))
    phone.get_by_text("Pareto of failures").first.scroll_into_view_if_needed()
    title, toolbar = (plot.locator(part).bounding_box() for part in (".x2title", ".modebar"))
    assert toolbar["y"] + toolbar["height"] <= title["y"]
