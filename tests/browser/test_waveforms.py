from playwright.sync_api import expect

from tests.support.servers import eventually


def test_from_the_map_to_the_waveform_and_a_cause_in_one_click(demo, open_page):
    page = open_page(360)
    page.request.get(demo.link, max_redirects=0)

    def live():
        page.goto(f"{demo.url}/waveforms/live/")
        return page.locator("tbody tr").count()

    eventually(live)
    page.goto(f"{demo.url}/waveforms/?channel=XX.C3.11.LHZ")
    unexplained = page.locator("tr", has_text="unexplained").locator("a")
    for day in page.locator("a.day:not(.whole)").evaluate_all("days => days.map(a => a.href)"):
        page.goto(day)
        if unexplained.count():
            break
    unexplained.first.click()
    expect(page.locator(".plot .scatterlayer .trace").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("button", name="Telemetry").first.click()
    expect(page.get_by_role("status")).to_contain_text("Logged as telemetry: XX.C3 LP")


def test_the_station_service_updates_an_epoch_and_adds_none(demo, open_page):
    page = open_page()
    page.request.get(demo.link, max_redirects=0)
    eventually(lambda: page.request.get(f"{demo.url}/station-services/1/").ok)
    page.goto(f"{demo.url}/station-services/1/")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text("dip: (empty) → -90")
