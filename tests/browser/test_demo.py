import pytest
from playwright.sync_api import expect

DETAIL_PAGES = [
    "/wall/",
    "/states/",
    "/search/?q=F3&all=1",
    "/interruptions/timeline/",
    "/interruptions/new/",
    "/interruptions/1/",
    "/stations/XX.F3/",
    "/channels/XX.F3.41.SHZ/",
    "/work-orders/new/",
    "/work-orders/1/",
    "/imports/calibrations/",
    "/reports/availability/",
    "/reports/reliability/",
    "/reports/defective-channels/",
    "/reports/calibrations/",
    "/reports/work-orders/",
]


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_every_page_says_demo_draws_its_figures_and_fits(demo, open_page, width, scheme):
    page = open_page(width, color_scheme=scheme)
    page.goto(demo.link)
    menu = page.locator("#navigation a").evaluate_all("links => links.map(a => a.pathname)")
    for path in [*menu, *DETAIL_PAGES]:
        assert page.goto(demo.url + path).ok, path
        expect(page.locator(".demo")).to_contain_text("Demo")
        expect(page.locator(".plot:not(:has(.main-svg)), .metric:not(.plot)")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path


def test_simulated_stations_are_heard_and_the_worst_come_first(demo, open_page):
    page = open_page()
    page.goto(demo.link)
    states = page.locator(".tile .badge").all_inner_texts()
    assert len(states) >= 21
    assert states[0] != "healthy"
    assert states[-1] == "healthy"


def test_the_demo_keeps_to_its_own_folder(demo):
    assert [path.name for path in demo.home.iterdir()] == ["demo"]


def test_a_saved_report_draws_its_figure_without_the_service(site, open_page, tmp_path):
    (tmp_path / "orders.csv").write_text("opened,title\n1973-01-05,Fence\n")
    site.run("ingest", "work-orders", "orders.csv")
    site.run("report", "work-orders", "--from", "1973-01-01", "--output", "report.html")
    page = open_page()
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".plot .scatterlayer .trace")).to_have_count(1)
