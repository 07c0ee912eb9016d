from playwright.sync_api import expect


def test_a_subscriber_is_added_and_their_mail_fits_a_phone(demo, open_page):
    page = open_page(360)
    page.request.get(demo.link, max_redirects=0)
    page.goto(f"{demo.url}/subscriptions/new/")
    expect(page.get_by_label("Day of the month")).to_be_hidden()
    page.get_by_label("Outside address", exact=True).fill("reader@example.org")
    page.get_by_role("button", name="Subscribe").click()
    page.get_by_role("link", name="Preview").click()
    page.set_content(page.locator("iframe").get_attribute("srcdoc"))
    expect(page.get_by_role("heading", name="New defects")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.goto(page.get_by_role("link", name="Unsubscribe").get_attribute("href"))
    page.get_by_role("button", name="Unsubscribe").click()
    expect(page.get_by_role("status")).to_contain_text("reader@example.org no longer gets")


def test_the_saved_operations_report_shows_its_plots_without_scripts(demo, open_page, tmp_path):
    page = open_page(360, java_script_enabled=False)
    page.request.get(demo.link, max_redirects=0)
    saved = tmp_path / "report.html"
    saved.write_bytes(page.request.get(f"{demo.url}/reports/operations/?format=html").body())
    page.goto(saved.as_uri())
    boxes = [plot.bounding_box() for plot in page.locator("figure svg").all()]
    assert len(boxes) >= 5
    assert all(box["height"] > 60 and box["x"] + box["width"] <= 360 for box in boxes)
