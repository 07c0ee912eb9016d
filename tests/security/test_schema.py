"""Schemathesis on the OpenAPI schema: no request that it makes up gives a 500."""

import json
import random
from urllib.parse import quote

import pytest
import requests
import schemathesis
from drf_spectacular.generators import SchemaGenerator
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from arraycenter.hooks import file_kinds
from reports.hooks import report_kinds
from tests.security import awkward


def without_zones(node):
    """The name of a time zone is looked up as a file."""
    if isinstance(node, list):
        return [
            without_zones(item)
            for item in node
            if item != "timezone"
            and not (isinstance(item, dict) and item.get("name") == "timezone")
        ]
    if isinstance(node, dict):
        return {key: without_zones(value) for key, value in node.items() if key != "timezone"}
    return node


@pytest.fixture
def admin(api, array, offline):
    client = api("admin")
    awkward.populate(client)
    return client


@pytest.fixture(scope="module")
def document():
    return without_zones(json.loads(json.dumps(SchemaGenerator().get_schema(public=True))))


def real_arguments(client, path, chance):
    """Arguments that lead to a record, since made-up ones would end nearly every request at 404."""
    fitting = awkward.fitting()
    arguments = {"form": "json", "code": fitting["channel" if "channels" in path else "station"]}
    arguments["network"] = fitting["station"].partition(".")[0]
    if "{kind}" in path:
        arguments["kind"] = chance.choice(
            (file_kinds if "ingest" in path else report_kinds).names()
        )
    if "{id}" in path:
        listed = client.get(path.partition("{id}")[0]).json().get("results") or [{}]
        arguments["id"] = listed[0].get("id", 1)
    return {name: value for name, value in arguments.items() if f"{{{name}}}" in path}


@pytest.mark.drill
def test_no_request_that_schemathesis_makes_gives_a_500(admin, document):
    faults, chance, answers = awkward.Faults(), random.Random(1), []

    def exercise(operation):
        real = real_arguments(admin, operation.path, chance)
        # Requests that break the schema are slow to make; a short run leaves them to the next test.
        modes = [schemathesis.GenerationMode.POSITIVE, schemathesis.GenerationMode.NEGATIVE]

        @settings(max_examples=2 * awkward.ROUNDS, phases=[Phase.generate])
        @given(st.one_of([operation.as_strategy(mode) for mode in modes[: awkward.ROUNDS]]))
        def send(case):
            if chance.random() < 0.8:
                case.path_parameters = {**(case.path_parameters or {}), **real}
            sent = requests.Request(**case.as_transport_kwargs("http://testserver")).prepare()
            media_type = sent.headers.get("Content-Type", "")
            with faults.trying(sent.method, sent.path_url, sent.body):
                answer = admin.generic(sent.method, sent.path_url, sent.body or "", media_type)
                answers.append(answer.status_code)
                assert answer.status_code < 500

        send()

    for found in schemathesis.openapi.from_dict(document).get_all_operations():
        if found.ok().method == "get" or not awkward.REACHES_OUT.search(found.ok().path):
            exercise(found.ok())
    assert not faults, str(faults)
    assert sum(code < 300 for code in answers) > len(document["paths"]) / 2


@pytest.mark.slow
def test_no_awkward_value_in_an_otherwise_good_request_gives_a_500(admin, document):
    faults, chance, fitting = awkward.Faults(), random.Random(2), awkward.fitting()
    for template, methods in document["paths"].items():
        for method, operation in methods.items():
            if awkward.REACHES_OUT.search(template) and method != "get":
                continue
            query = [p["name"] for p in operation.get("parameters", []) if p["in"] == "query"]
            fields, required = _fields(document, operation)
            good = {
                name: fitting.get(name, (fields[name].get("enum") or [1])[0]) for name in required
            }
            real = real_arguments(admin, template, chance)
            places = [("query", n) for n in query] + [("body", n) for n in [*fields, ""] if fields]
            places += [("path", name) for name in real]
            for side, name in chance.choices(places, k=2 * awkward.ROUNDS**2) if places else ():
                value = chance.choice(awkward.VALUES if side == "body" else awkward.TEXTS)
                body = good if side != "body" else good | {name: value} if name else value
                path = template.format(**real | ({name: quote(value)} if side == "path" else {}))
                path += f"?{name}={quote(value)}" if side == "query" else ""
                with faults.trying(method, path, body):
                    assert admin.generic(method.upper(), path, json.dumps(body)).status_code < 500
    assert not faults, str(faults)


def _fields(document, operation):
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    name = body.get("schema", {}).get("$ref", "").rpartition("/")[2]
    shape = document["components"]["schemas"].get(name, {})
    fields = {k: v for k, v in shape.get("properties", {}).items() if not v.get("readOnly")}
    helpful = {*shape.get("required", ()), "station", "high", "email"}
    return fields, [name for name in fields if name in helpful]
