from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

COUNT_TONES = """
    window.tones = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (time) { window.tones++; start.call(this, time); };
"""


@pytest.fixture
def page(demo, open_page):
    """Signed in, on a clock that the test can move on."""
    page = open_page()
    page.clock.install()
    page.add_init_script(COUNT_TONES)
    page.request.get(demo.link, max_redirects=0)
    return page


def change(page, method, path, body=None):
    [token] = [c["value"] for c in page.context.cookies() if c["name"].endswith("csrftoken")]
    address = page.evaluate("location.origin") + path
    response = page.request.fetch(address, method=method, data=body, headers={"X-CSRFToken": token})
    assert response.ok, response.text()
    return response


def test_a_station_rises_to_the_top_without_taking_scroll_or_focus(page, demo):
    page.goto(demo.url)
    tile = page.locator(f"#{page.locator('.tile').last.get_attribute('id')}")
    tile.focus()
    page.evaluate("scrollTo(0, 0); scrollTo(0, 40)")
    entry = {"station": tile.locator("b").inner_text(), "start": "2020-01-01", "cause": "power"}
    made = change(page, "POST", "/api/v1/interruptions/", entry).json()
    try:
        page.clock.fast_forward(6000)
        expect(tile).to_contain_text("power")
        expect(page.locator(".tile").last).not_to_have_id(tile.get_attribute("id"))
        expect(tile).to_be_focused()
        assert page.evaluate("scrollY") == 40
    finally:
        change(page, "DELETE", f"/api/v1/interruptions/{made['id']}/")


def test_the_overview_fits_a_laptop_down_to_the_stations(page, demo):
    page.goto(demo.url)
    for width, height in ((1280, 800), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        for part in ("#problems", "#stations", "#map"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
    expect(page.locator("#map .shapelayer path").first).to_be_attached()


def test_a_page_that_is_cut_off_says_so_aloud_and_recovers(page, demo):
    page.goto(f"{demo.url}/wall/")
    page.locator("#sound").click()
    expect(page.locator("#sound")).to_have_text("Sound is on")
    page.context.set_offline(True)
    before = page.evaluate("tones")
    page.clock.fast_forward(21_000)
    expect(page.locator("#stale")).to_contain_text("can't be reached")
    assert page.title().startswith("NOT LIVE")
    page.wait_for_function(f"() => tones > {before}")
    page.context.set_offline(False)
    page.clock.fast_forward(6000)
    expect(page.locator("#stale")).to_be_hidden()
    page.context.clear_cookies()
    page.clock.fast_forward(21_000)
    expect(page.locator("#stale")).to_contain_text("signed out")
    page.faults[:] = [fault for fault in page.faults if "DISCONNECTED" not in fault]


def test_a_critical_alarm_sounds_only_once_sound_is_on(page, demo):
    page.route(
        "**/wall/",
        lambda route: route.fulfill(
            response=(answer := route.fetch()),
            body=answer.text().replace('data-ringing="0"', 'data-ringing="1"'),
        ),
    )
    page.goto(f"{demo.url}/wall/")
    expect(page.locator(".tile").first).to_be_visible()
    page.clock.fast_forward(2000)
    assert page.evaluate("tones") == 0
    page.locator("#sound").click()
    page.wait_for_function("() => tones >= 5")


def test_the_wall_fits_its_screen_and_counts_what_it_leaves_out(page, demo):
    fits = "() => document.documentElement.scrollHeight <= innerHeight"
    page.goto(f"{demo.url}/wall/")
    assert page.evaluate(fits)
    page.set_viewport_size({"width": 1280, "height": 300})
    expect(page.locator("#left-out")).to_contain_text("more on the overview")
    page.wait_for_function(fits)
    expect(page.locator("#array :is(.notice, .tile)").first).to_be_visible()
    page.set_viewport_size({"width": 1280, "height": 2000})
    expect(page.locator("#left-out")).to_be_hidden()
    expect(page.locator("#array :is(.notice, .tile)[hidden]")).to_have_count(0)


def test_search_leads_to_a_station_whose_plots_zoom_together(page, demo):
    page.goto(f"{demo.url}/early-warnings/")
    page.get_by_role("search").get_by_role("searchbox").fill("a0")
    page.keyboard.press("Enter")
    first = page.locator(".metric .nsewdrag").first
    first.scroll_into_view_if_needed()
    box = first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.5, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, box["y"] + 80, steps=3)
    page.mouse.up()
    page.wait_for_url("**/stations/XX.A0/?from=*")
    ranges = "[...document.querySelectorAll('.metric')].map(p => String(p.layout?.xaxis.range))"
    asked = "new URLSearchParams(location.search).get('from')"
    page.wait_for_function(f"() => {ranges}.every(range => range.startsWith({asked}))")
    start = datetime.fromisoformat(page.evaluate(ranges)[1].split(",")[0]).replace(tzinfo=UTC)
    assert (datetime.now(UTC) - start) / timedelta(days=1) == pytest.approx(3.5, abs=0.2)
    first.dblclick()
    page.wait_for_url("**/stations/XX.A0/")


def test_an_interruption_is_logged_corrected_and_found_on_the_timeline(page, demo):
    page.goto(f"{demo.url}/interruptions/new/?stations=B1")
    page.get_by_label("Start (UTC)").fill("2001-01-01 06:00")
    page.get_by_label("End (UTC)").fill("2001-01-01 18:00")
    page.get_by_role("button", name="Log interruption").click()
    page.get_by_label("Cause").select_option("telemetry")
    page.get_by_label("Ticket").fill("TT-4471")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".facts")).to_contain_text("12.00 h")
    page.goto(f"{demo.url}/interruptions/timeline/?from=2001-01-01&to=2001-01-02")
    page.locator(".barlayer .point").hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("TT-4471")
    page.locator(".barlayer .point").click(force=True)
    page.get_by_role("link", name="Remove").click()
    page.get_by_role("button", name="Remove for good").click()
    expect(page.get_by_role("status")).to_contain_text("removed")


def test_a_time_is_explained_as_it_is_typed_and_a_key_opens_the_search(page, demo):
    page.goto(f"{demo.url}/defects/")
    page.get_by_label("To (UTC)").fill("1973/06")
    expect(page.locator(".understood").last).to_have_text("Sun 1973-07-01 00:00 UTC")
    page.locator("h1").click()
    page.keyboard.press("/")
    expect(page.get_by_role("search").get_by_role("searchbox")).to_be_focused()
