"""Every route, with every method, as every role and as nobody."""

import re

import pytest
from django.db import connection
from django.http import HttpResponse, QueryDict
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import path as route
from django.urls import resolve
from django.utils.deprecation import MiddlewareMixin
from rest_framework.exceptions import APIException
from rest_framework.views import APIView

from arraycenter import urls
from arraycenter.accounts import access
from arraycenter.hooks import file_kinds
from arraycenter.web import errors
from arraycenter.web.permissions import requires
from tests.security.access_rules import ANYONE, READERS, fill, routes, rule_for

ROLES = sorted(ANYONE - {"stranger"})
LET_IN = 418


class LetIn(APIException):
    status_code = LET_IN


class Untouched(QueryDict):
    """The fields of a POST that the page must not look at."""

    def __len__(self):
        raise LetIn

    __contains__ = __getitem__ = get = getlist = copy = dict = lambda self, *_: len(self)


class Threshold(MiddlewareMixin):
    """Ends a request that the gate let through, so that the walk changes and starts nothing."""

    def process_view(self, request, view, *_):
        if hasattr(view, "cls"):
            return None
        if "Enter" not in request.headers:
            return HttpResponse(status=LET_IN)
        request.POST = Untouched()
        return None

    def process_exception(self, request, error):
        return HttpResponse(status=LET_IN) if isinstance(error, LetIn) else None


@pytest.fixture
def walk(settings, monkeypatch, api, person, array, offline):
    def let_in(*_):
        raise LetIn

    settings.MIDDLEWARE = [*settings.MIDDLEWARE, f"{__name__}.Threshold"]
    # The step after the permissions, in every endpoint.
    monkeypatch.setattr(APIView, "check_throttles", let_in)
    # Drawing and logging thousands of refusals would take most of the time.
    monkeypatch.setattr(errors, "render", lambda *_, status: HttpResponse(status=status))
    monkeypatch.setattr(access, "note", lambda *_: None)
    stranger = {"stranger": Client()}
    people = {role: person(role) for role in ROLES} | stranger
    tokens = {role: api(role) for role in ROLES} | stranger

    def faults(chosen):
        for pattern, view in chosen:
            kinds = file_kinds.names() if "ingest/" in pattern else ["x"]
            for path in (fill(pattern, kind=kind) for kind in kinds):
                assert resolve(path).func is view, f"{path} doesn't reach {pattern}"
                if not (rule := rule_for(path)):
                    yield f"{path} is not in access_rules.py"
                elif hasattr(view, "cls"):
                    yield from _endpoint_faults(path, view, rule, tokens, people)
                else:
                    yield from _page_faults(path, view, rule, tokens, people)

    return lambda chosen: list(faults(chosen))


def _admitted(clients, method, path):
    admitted = set()
    for role, client in clients.items():
        answer = client.generic(method, path)
        if answer.status_code == LET_IN:
            admitted.add(role)
        elif answer.status_code == 302:
            assert (role, answer.url.partition("?")[0]) == ("stranger", "/sign-in/"), path
        else:
            assert answer.status_code in (401, 403), (role, method, path)
    return admitted


def _endpoint_faults(path, view, rule, tokens, people):
    offered = getattr(view, "actions", None) or dir(view.cls)
    for method in ("get", "post", "put", "patch", "delete"):
        if method in offered and method in view.cls.http_method_names:
            expected = rule.read if method == "get" else rule.change
            if (admitted := _admitted(tokens, method.upper(), path)) != expected:
                yield f"{method.upper()} {path} admits {sorted(admitted)}"
            if _admitted({"viewer": people["viewer"]}, method.upper(), path) != admitted & {
                "viewer"
            }:
                yield f"{method.upper()} {path} treats a person and a token differently"


def _page_faults(path, view, rule, tokens, people):
    if not hasattr(view, "read_action"):
        yield f"{path} names no action"
        return
    readers = _admitted(people, "GET", path)
    if not readers or readers not in (rule.read, rule.read & rule.change):
        yield f"GET {path} admits {sorted(readers)}"
    if "stranger" not in readers and tokens["admin"].get(path).status_code != 302:
        yield f"{path} takes a token"
    posters = _admitted(people, "POST", path)
    if posters != rule.change and not (posters == readers and _only_reads(people["admin"], path)):
        yield f"POST {path} admits {sorted(posters)}"


def _only_reads(client, path):
    """Whether the page takes a POST as a GET: it looks at no field, and writes nothing more."""
    codes, writes = [], []
    for method in ("GET", "POST"):
        with CaptureQueriesContext(connection) as queries:
            codes.append(client.generic(method, path, headers={"Enter": "1"}).status_code)
        found = (re.match(r'(INSERT|UPDATE|DELETE).*?"\w+"', query["sql"]) for query in queries)
        writes.append({match[0] for match in found if match})
    return codes[0] == codes[1] != LET_IN and writes[1] <= writes[0]


@pytest.mark.slow
def test_every_route_admits_those_it_should_and_no_others(walk):
    faults = walk(routes())
    assert not faults, "\n".join(faults)


def _form(request):
    return HttpResponse(request.POST.get("name", ""))


class Forgetful(APIView):
    def get(self, request):
        raise NotImplementedError


@pytest.mark.parametrize(
    ("pattern", "view", "fault"),
    [
        ("novelty/", requires("read")(lambda r: _form(r)), "is not in access_rules.py"),
        ("alarms/novelty/", lambda r: _form(r), "names no action"),
        ("alarms/novelty/", requires("read")(lambda r: _form(r)), "POST /alarms/novelty/ admits"),
        ("alarms/novelty/", requires("public", to_change="operate")(lambda r: None), "stranger"),
        ("api/v1/access-log/novelty/", Forgetful.as_view(), "viewer"),
    ],
)
def test_the_walk_finds_a_route_with_no_rule_or_the_wrong_one(walk, settings, pattern, view, fault):
    class Site:
        urlpatterns = [route(pattern, view), *urls.urlpatterns]
        handler403 = urls.handler403

    settings.ROOT_URLCONF = Site
    assert fault in walk([(f"/{pattern}", view)])[0]


def test_a_page_that_names_no_action_is_closed(person, settings):
    class Site:
        urlpatterns = [route("novelty/", _form), *urls.urlpatterns]

    settings.ROOT_URLCONF = Site
    assert person("admin").get("/novelty/").status_code == 403


def test_a_signed_in_browser_changes_nothing_without_the_form_token(person):
    browser = Client(enforce_csrf_checks=True)
    browser.cookies = person("admin").cookies
    for path in ("/people/tokens/new/", "/api/v1/tokens/"):
        assert (
            browser.post(path, {"name": "x", "role": "admin"}, "application/json").status_code
            == 403
        )
    exempt = [
        p for p, view in routes() if hasattr(view, "csrf_exempt") and not hasattr(view, "cls")
    ]
    assert exempt == ["/unsubscribe/<slug:secret>/"]


def test_the_navigation_offers_a_role_only_what_it_may_open(person):
    for role in sorted(READERS):
        for entry in person(role).get("/password/").context["navigation"]:
            assert role in rule_for(entry["url"]).read, entry
