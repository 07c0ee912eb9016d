import re
from contextlib import closing

import pytest

from arraycenter import extensions
from tests.support.site import ROOT, Site


@pytest.mark.slow
def test_djangos_deployment_check_is_clean(tmp_path):
    proxies = "127.0.0.1, 192.0.2.0/24"
    env = {"ARRAYCENTER_URL": "https://center.example.org", "ARRAYCENTER_TRUSTED_PROXIES": proxies}
    with closing(Site(tmp_path, **env)) as site:
        assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING").stdout


@pytest.mark.parametrize(
    "env",
    [
        {"ARRAYCENTER_PROXY_USER_HEADER": "Remote-User"},
        {"ARRAYCENTER_PROXY_USER_HEADER": "Remote-User", "ARRAYCENTER_TRUSTED_PROXIES": "::/0"},
        {"ARRAYCENTER_TRUSTED_PROXIES": "proxy"},
        {"ARRAYCENTER_PROXY_ROLE": "admin"},
        {"ARRAYCENTER_ACCESS_LOG_DAYS": "-1"},
    ],
)
def test_an_unsafe_or_unreadable_setting_is_refused(tmp_path, env):
    with closing(Site(tmp_path, **env)) as site:
        done = site.run("token", "list", check=False)
    assert done.returncode
    assert all(name in done.stderr for name in env)


@pytest.mark.one_database
@pytest.mark.parametrize("path", ["/", "/sign-in/", "/api/docs/", "/api/v1/stations/", "/nothing"])
def test_every_answer_forbids_inline_and_foreign_script(person, path):
    answer = person().get(path)
    policy = dict(part.split(None, 1) for part in answer["Content-Security-Policy"].split(";"))
    assert policy["script-src"] == policy["default-src"] == "'self'"
    assert policy["frame-ancestors"] == policy["object-src"] == policy["base-uri"] == "'none'"
    assert answer["X-Content-Type-Options"] == "nosniff"


def test_no_template_has_script_that_the_policy_would_block():
    inline = re.compile(
        r"<script(?![^>]*(src=|type=\"application/json\"))|<[^>]*\s(on[a-z]+|hx-on\S*)=|javascript:"
    )
    pages = [p for app in extensions.packages() for p in (ROOT / app.name).rglob("*.html")]
    assert len(pages) > 50
    # A report as one file is downloaded, and never shown by the service.
    assert [p.name for p in pages if inline.search(p.read_text())] == ["standalone.html"]
