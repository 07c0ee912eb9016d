import numpy as np
from playwright.sync_api import expect

from calibrations.analysis import simulation
from tests.calibrations.bench import START, padded


def test_an_upload_is_analysed_on_celery_and_plotted(demo, open_page, tmp_path):
    drive = padded(simulation.sine(1, 60, 20), 10)
    output = simulation.noisy(
        simulation.Sensor(gain=0.5).output(drive, 20), 60, np.random.default_rng(0)
    )
    page = open_page(360)
    page.request.get(demo.link, max_redirects=0)
    page.goto(f"{demo.url}/calibrations/recordings/new/")
    for name, code, samples in (
        ("drive", "XX.SPARE..SCZ", drive),
        ("sensor", "XX.SPARE..SHZ", output),
    ):
        (tmp_path / name).write_bytes(simulation.miniseed(code, START, 20, samples))
        page.set_input_files(f"[name={name}]", tmp_path / name)
    page.get_by_role("button", name="Analyse").click()
    # A demo that has just started is still scanning and checking its archives.
    expect(page.locator(".plot .main-svg:first-child")).to_have_count(2, timeout=180_000)
    gain = page.get_by_role("row", name="Gain").locator("td").nth(1).inner_text()
    assert abs(float(gain) - 0.5) < 0.001
    page.goto(f"{demo.url}/calibrations/trends/")
    expect(page.locator(".plot .heatmaplayer image")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_grid_is_typed_and_pasted_into_without_the_mouse(demo, open_page):
    page = open_page()
    page.request.get(demo.link, max_redirects=0)
    page.goto(f"{demo.url}/stations/XX.A0/calibrations/")
    cells = [page.get_by_label(f"XX.A0.{place}.SHZ sensitivity") for place in (10, 41, 43)]
    cells[0].focus()
    page.keyboard.type("16.5\n")
    expect(cells[1]).to_be_focused()
    cells[1].evaluate(
        """cell => {
          const clipboardData = new DataTransfer();
          clipboardData.setData("text", "20.1\\r\\n24\\r\\n");
          cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
        }"""
    )
    assert [(cell.input_value(), cell.get_attribute("title")) for cell in cells] == [
        ("16.5", "Outside tolerance"),
        ("20.1", ""),
        ("24", "Outside tolerance"),
    ]
