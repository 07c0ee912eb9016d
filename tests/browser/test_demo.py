from playwright.sync_api import expect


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
