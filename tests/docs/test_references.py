"""The manual's links lead somewhere, and its lists are complete."""

import re

from drf_spectacular.generators import SchemaGenerator

from arraycenter import extensions
from arraycenter.hooks import file_kinds
from reports.hooks import report_kinds
from tests.docs.manual import PAGES, text
from tests.support.site import ROOT


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_to_a_file_and_a_heading():
    broken = []
    for page in [*PAGES, *ROOT.glob("examples/*/README.md")]:
        links = re.findall(r'(?:\]\(|src="|srcset=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text())
        for name, anchor in links:
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_pages_that_the_code_names_exist():
    sources = [ROOT / "docker-compose.yml", *ROOT.glob("deploy/*.*")]
    for package in extensions.packages():
        sources += [p for end in ("py", "html") for p in (ROOT / package.name).rglob(f"*.{end}")]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", text("README.md").split("## Documentation")[1]))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}


def test_every_kind_of_file_and_of_report_is_listed():
    for kinds, page in ((file_kinds, "docs/importing.md"), (report_kinds, "docs/reports.md")):
        assert [name for name in kinds.names() if f"`{name}`" not in text(page)] == []


def test_the_api_page_has_the_schemas_endpoints_and_no_others():
    schema = SchemaGenerator().get_schema(public=True)["paths"]
    offered = {
        (method.upper(), re.sub(r"{\w+}", "*", path.removeprefix("/api/v1/")))
        for path, methods in schema.items()
        for method in methods
    }
    listed = set()
    for cell in re.findall(r"^\| (`[A-Z].*?) \|", text("docs/api.md"), re.M):
        for methods, path in re.findall(r"`([A-Z ]+) (\S+)`", cell):
            listed |= {(method, re.sub(r"[A-Z][A-Z.]*", "*", path)) for method in methods.split()}
    assert listed == offered
    options = schema["/api/v1/ingest/{kind}/"]["post"]["parameters"]
    names = [option["name"] for option in options if option["in"] == "query"]
    assert [name for name in names if f"`{name}`" not in text("docs/api.md")] == []
