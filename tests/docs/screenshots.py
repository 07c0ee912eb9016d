"""Remakes docs/images/ from the demo: make screenshots"""

import io
import shutil
import sys
import tempfile
from contextlib import closing

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.support.servers import eventually
from tests.support.site import ROOT, Site

DESK, TALL, PHONE = (1440, 1080), (1280, 1260), (390, 610)


def show(page, address, size=DESK, theme="light"):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.emulate_media(color_scheme=theme)
    assert page.goto(address).ok, address
    # Plots are drawn after the page has loaded.
    page.wait_for_timeout(2500)


def save(subject, name):
    """A palette of 256 colours keeps the file small."""
    picture = Image.open(io.BytesIO(subject.screenshot())).convert("RGB")
    path = ROOT / "docs" / "images" / f"{name}.png"
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, 2, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


def photograph(page, url):
    def listed(path):
        return page.request.get(f"{url}/api/v1/{path}").json()["results"]

    # The demo's earthquakes and alarms come some time after it has started.
    eventually(lambda: len(listed("detections/")) >= 4, 300)
    detection = listed("detections/")[0]
    alarm = eventually(lambda: [a for a in listed("alarms/") if "battery" in a["metric"]], 300)[0]
    for theme in ("light", "dark"):
        show(page, f"{url}/", theme=theme)
        save(page, f"overview-{theme}")
    show(page, f"{url}/stations/{alarm['station']}/", TALL)
    save(page, "station")
    show(page, f"{url}/work-orders/new/?station={alarm['station']}", PHONE)
    save(page, "work-order-phone")
    show(page, f"{url}/quality/events/{detection['id']}/")
    save(page.locator("figure").first, "record-section")


def main():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        sys.exit("The screenshots need Chromium on the PATH.")
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Site(folder)) as site,
        sync_playwright() as playwright,
    ):
        link = site.serve("--demo").wait_for(r"http://\S+/demo/\S+")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        page = browser.new_page()
        page.goto(link)
        photograph(page, site.url)
        browser.close()


if __name__ == "__main__":
    main()
