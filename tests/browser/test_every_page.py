"""One page of every route, found by following the demo's links."""

import re
from collections import defaultdict
from html import unescape
from itertools import zip_longest
from urllib.parse import urldefrag, urljoin, urlsplit

from axe_playwright_python.base import AXE_SCRIPT
from django.urls import resolve
from playwright.sync_api import expect

from tests.security.access_rules import routes

PHONE = 360
# The pages whose links are read when the first page of each kind has not led to every route.
MOST_READ = 400
# Pages that no link of the demo leads to.
UNLINKED = ["/search/?q=simulated&all=1"]
# Routes that answer with a file or a fragment, or only to a button.
NOT_PAGES = re.compile(
    r"api/(?!docs)|fdsnws/|healthz|readyz|metrics|demo/|original|template|attachments/|feeds/"
    r"|/(acknowledge|test|end|forget|retry|look|remove|renew|explain|scan|plot|comments|repairs)/$"
    r"|/state/$|/files/[^/]+/$|sign-out/|work-orders/from/|interruptions/change/"
    r"|/(accept|cancel|dismiss|close-epochs|never-seen)/$|gaps/limit/|read-time/"
    r"|problems/(do|of-alarm|of-incident)/"
)
# Pages that need a secret, a stranger or a record that the demo may not have yet.
ELSEWHERE = {
    *("sign-in/", "sign-in/reset/", "welcome/<str:secret>/", "unsubscribe/<slug:secret>/"),
    *("alarms/<int:pk>/", "alarms/windows/<int:pk>/"),
    # The earlier addresses of the code rules.
    *("waveforms/gcf/", "waveforms/gcf/new/", "waveforms/gcf/<int:pk>/"),
}
# Routes whose pages differ by their argument.
EACH = {"report"}
LINKS = "[...document.querySelectorAll('a[href]:not([download])')].map(a => a.href)"
LOOKS = """[...new Set([...document.querySelectorAll('main [class]')]
  .flatMap(element => [...element.classList]))]"""
# Later rows repeat the first ones. Plotly's drawings and Swagger UI are not our markup.
# They are removed, since axe takes long to read even what it is told to exclude.
PRUNE = """document.querySelectorAll(
  '.plot, #swagger-ui, tbody tr:nth-child(n+4), .labels > :nth-child(n+4)'
).forEach(element => element.remove())"""
AXE = """async contrast => {
  const grave = ({impact}) => ['serious', 'critical'].includes(impact);
  const usual = rule => rule.enabled && grave(rule) && !rule.tags.includes('experimental');
  const rules = axe._audit.rules.filter(usual).map(rule => rule.id);
  const runOnly = rules.filter(id => (id === 'color-contrast') === contrast);
  const found = await axe.run({runOnly, resultTypes: ['violations'], iframes: false});
  return found.violations.map(v => `${v.id}: ${v.nodes[0].html.slice(0, 200)}`);
}"""
# A refresh would put back what was removed, and a run that ends would lead the browser away.
# Playwright's routes could stop those requests too, but they turn the browser's cache off.
HOLD_STILL = """
  addEventListener('htmx:beforeRequest', event => {
    if (event.target.id === 'run') event.preventDefault();
  });
  setInterval = () => 0;
"""


def kind_of(address):
    match = resolve(urlsplit(address).path)
    return (match.route, *match.kwargs.values()) if match.url_name in EACH else (match.route,)


def faults_of(page, looks):
    """Contrast is slow to work out, so it is checked in both themes wherever a look is new."""
    faults = []
    if page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"]:
        faults.append("scrolls sideways")
    page.evaluate(PRUNE)
    page.evaluate(AXE_SCRIPT)
    faults += page.evaluate(AXE, False)
    if new := set(page.evaluate(LOOKS)) - looks:
        looks |= new
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            faults += page.evaluate(AXE, True)
    return faults


class Walk:
    """The pages that are still to be checked, one of each kind."""

    def __init__(self, url):
        self.url = url
        self.waiting = []
        self.by_kind = defaultdict(list)
        self.add(url + path for path in ("/", *UNLINKED))

    def add(self, links):
        for link in links:
            link = urldefrag(link).url
            if link.startswith(self.url) and "format=" not in link and not NOT_PAGES.search(link):
                alike = self.by_kind[kind_of(link)]
                if not alike:
                    self.waiting.append(link)
                if link not in alike:
                    alike.append(link)

    def missing(self):
        pages = {route[1:] for route, _ in routes() if not NOT_PAGES.search(route)}
        return pages - {kind[0] for kind in self.by_kind} - ELSEWHERE

    def look_further(self, page):
        """Read more pages of each kind, since only some records offer each action."""
        by_turns = zip_longest(*(links[1:] for links in self.by_kind.values()))
        others = [link for turn in by_turns for link in turn if link and "?" not in link]
        for address in others[:MOST_READ]:
            if not self.missing():
                return
            links = re.findall(r'<a [^>]*href="(/[^"]*)"', page.request.get(address).text())
            self.add(self.url + unescape(link) for link in links)


def test_every_page_draws_fits_a_phone_and_passes_axe(demo, open_page):
    page = open_page(PHONE)
    page.add_init_script(HOLD_STILL)
    page.request.get(demo.link, max_redirects=0)
    walk, looks, faults = Walk(demo.url), set(), []
    # Only a channel with an open defect offers to close it.
    defect = page.request.get(f"{demo.url}/api/v1/defects/?state=open").json()["results"][0]
    walk.add([f"{demo.url}/channels/{defect['channel']}/"])
    while walk.waiting:
        address = walk.waiting.pop(0)
        assert page.goto(address).ok, address
        assert page.locator(".demo").count(), f"{address} doesn't say that it is a demo"
        expect(page.locator(".plot:not(:has(.main-svg))")).to_have_count(0)
        walk.add(page.evaluate(LINKS))
        faults += [f"{address}: {fault}" for fault in faults_of(page, looks)]
        if not walk.waiting:
            walk.look_further(page)
    assert faults == []
    assert walk.missing() == set()


def test_the_menu_at_a_desk_and_the_pages_outside_the_frame_pass_axe(demo, open_page):
    page = open_page()
    page.add_init_script(HOLD_STILL)
    for path in ("/sign-in/", "/sign-in/reset/", demo.link, "/stations/XX.NONE/"):
        page.goto(urljoin(demo.url, path))
        assert faults_of(page, set()) == [], path
    assert "Not found" in page.title()
    assert "404" in page.faults.pop()


def test_the_menu_fits_a_laptop_and_a_menu_of_buttons_opens_and_closes(demo, open_page):
    page = open_page()
    page.set_viewport_size({"width": 1280, "height": 800})
    page.request.get(demo.link, max_redirects=0)
    page.goto(f"{demo.url}/defects/")
    expect(page.get_by_role("button", name="Sign out")).to_be_in_viewport(ratio=1)
    for close in (page.locator("h1").click, lambda: page.keyboard.press("Escape")):
        page.get_by_text("Export", exact=True).click()
        expect(page.get_by_role("link", name="XLSX")).to_be_visible()
        close()
        expect(page.get_by_role("link", name="XLSX")).to_be_hidden()


def test_removing_asks_first(demo, open_page):
    page = open_page(PHONE)
    page.request.get(demo.link, max_redirects=0)
    page.goto(f"{demo.url}/alarms/limits/")
    page.get_by_role("link", name="Vault water").click()
    expect(page.get_by_role("button", name="Remove for good")).to_be_hidden()
    page.get_by_text("Remove…").click()
    expect(page.get_by_role("button", name="Remove for good")).to_be_visible()


def test_the_checks_notice_a_bad_page(open_page):
    page = open_page(PHONE)
    page.set_content('<main><p class="a" style="color: #ddd; width: 900px">Faint</p><input></main>')
    found = {fault.partition(":")[0] for fault in faults_of(page, set())}
    assert found >= {"label", "color-contrast", "scrolls sideways"}
