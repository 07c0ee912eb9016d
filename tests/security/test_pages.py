"""Awkward values in the addresses and forms of every page."""

import random
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import pytest
from lxml import html

from tests.security import awkward
from tests.security.access_rules import fill, routes

# Entering these would end the session that the test uses.
LEAVES = ("/sign-out/", "/sign-in/")


@pytest.mark.slow
def test_no_awkward_value_in_a_page_gives_a_500(person, api, array, offline):
    awkward.populate(api("admin"))
    client, chance, fitting = person("admin"), random.Random(3), awkward.fitting()
    faults, links, sent = awkward.Faults(), set(), 0
    pages = [p for p, view in routes() if not hasattr(view, "cls") and p not in LEAVES]
    for pattern in pages:
        code = fitting["channel" if "channels/" in pattern or "defects/" in pattern else "station"]
        kind = "inventory" if "imports" in pattern else fitting["kind"]
        kind = "defect" if "/from/" in pattern else kind
        real = {"code": code, "kind": kind, "day": fitting["day"], "text": fitting["day"]}
        # The pages seen so far tell the number of a record, which differs between databases.
        stem = fill(pattern.partition("<int:pk>")[0])
        numbers = {link.removeprefix(stem).partition("/")[0] for link in links}
        real["pk"] = min(filter(str.isdigit, numbers), default="1")
        path, attempts = fill(pattern, **real), []
        with faults.trying(path):
            answer = client.get(path)
            if answer.status_code == 200 and "html" in answer["Content-Type"]:
                page = html.fromstring(answer.text)
                links |= set(page.xpath("//main//a/@href"))
                attempts = [*_attempts(path, page, fitting)]
        named = [name for name in real if f"{name}>" in pattern and name != "pk"]
        attempts += [("path", pattern, real, name) for name in named]
        tries = awkward.ROUNDS**2
        for how, target, fields, name in chance.choices(attempts, k=tries) if attempts else ():
            value = chance.choice(awkward.TEXTS)
            with faults.trying(how, target, name, value, fields):
                if how == "path":
                    answer = client.get(fill(target, **fields | {name: quote(value)}))
                elif how == "GET":
                    answer = client.get(f"{target}?{urlencode(fields | {name: value})}")
                else:
                    answer = client.post(target, fields | {name: value}, follow=True)
                assert answer.status_code < 500
                sent += 1
    assert not faults, str(faults)
    assert sent > len(pages) / 3


def _attempts(path, page, fitting):
    """Each field of the page's forms and links, with the others filled in well."""
    for form in page.xpath("//main//form"):
        target = urlsplit(form.action or "").path or path
        if form.method == "POST" and awkward.REACHES_OUT.search(target):
            continue
        fields = {name: value for name, value in form.form_values() if value}
        for box in form.xpath(".//*[@required][@name]"):
            fields.setdefault(box.name, fitting.get(box.name, "1"))
        buttons = [{b.get("name"): b.get("value", "")} for b in form.xpath(".//button[@name]")]
        names = set(form.xpath(".//*/@name")) - {"csrfmiddlewaretoken", "timezone", "next"}
        for pressed in [{}, *buttons]:
            yield from ((form.method, target, fields | pressed, name) for name in sorted(names))
    asked = {}
    for link in map(urlsplit, page.xpath("//main//a/@href | //main//*/@hx-get")):
        if not link.netloc:
            fields = dict(parse_qsl(link.query))
            asked |= {name: ("GET", link.path or path, fields, name) for name in fields}
    yield from asked.values()
    yield "GET", path, {}, "page"
