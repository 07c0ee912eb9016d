from playwright.sync_api import expect

from tests.support.site import LASA

PASSWORD = "correct horse battery"


def test_from_the_first_link_to_a_completed_work_order(site, open_page):
    link = site.serve().wait_for(r"http://\S+/welcome/\S+")
    page = open_page()
    page.goto(link)
    page.get_by_label("User name").fill("chief")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password confirmation").fill(PASSWORD)
    page.get_by_role("button", name="Save and sign in").click()

    page.get_by_role("link", name="Import the inventory").click()
    page.get_by_label("File").set_input_files(LASA / "inventory.csv")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("All 443 rows are good")).to_be_visible()
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("464 new")

    phone = open_page(360)
    phone.goto(site.url)
    phone.get_by_label("User name").fill("chief")
    phone.get_by_label("Password").fill(PASSWORD)
    phone.get_by_role("button", name="Sign in").click()
    phone.get_by_role("link", name="XX.C3").click()
    phone.get_by_role("link", name="File a work order").click()
    phone.get_by_label("What is wrong").fill("Water in the <b>vault</b>")
    phone.get_by_role("button", name="File work order").click()
    expect(phone.get_by_role("heading", level=1)).to_contain_text("Water in the <b>vault</b>")
    phone.get_by_label("What was done").fill("Pumped it out")
    phone.get_by_role("button", name="Complete").click()
    expect(phone.get_by_role("status")).to_have_text("AC-0001 is completed.")

    _, orders = site.request("GET", "/api/v1/work-orders/", site.token("viewer"))
    assert [(o["station"], o["state"]) for o in orders["results"]] == [("XX.C3", "completed")]
