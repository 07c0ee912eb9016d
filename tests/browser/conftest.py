import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.site import Site

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """`open_page(width)` is a page that must log no error and ask no other host for anything."""
    contexts, faults = [], []

    def only_loopback(request):
        if request.url.startswith("http") and not request.url.startswith("http://127.0.0.1:"):
            faults.append(f"request to {request.url}")

    def make(width=1280, **options):
        contexts.append(chromium.new_context(viewport={"width": width, "height": 800}, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda m: m.type == "error" and faults.append(f"{page.url}: {m.text}"))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        page.on("request", only_loopback)
        page.faults = faults
        return page

    yield make
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="package")
def demo(chromium, tmp_path_factory):
    """The running demo, shared by all tests. `demo.link` signs in."""
    with closing(Site(tmp_path_factory.mktemp("demo"))) as site:
        site.link = site.serve("--demo").wait_for(r"http://\S+/demo/\S+")
        yield site
