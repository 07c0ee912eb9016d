"""What a checkout offers to other programs, apart from Python names.

It keeps to the release's names, so only the scripts beside it import it, and no test does.
"""

import argparse
import re
from datetime import UTC, datetime

from django.apps import apps
from django.core.management import get_commands, load_command_class
from django.urls import URLPattern, get_resolver
from drf_spectacular.generators import SchemaGenerator
from listing import line

from arraycenter import cli, extensions
from arraycenter.periods import Period
from reports import catalogue, formats
from stations.scope import Scope

LISTS = ("commands", "routes", "api", "columns", "names")
METHODS = ("get", "post", "put", "patch", "delete")
# Names under these points are kept in the database, or typed by people.
STORED = ("jobs", "schedules", "runs", "transports", "kinds", "reports")


def commands():
    for name in cli.COMMANDS:
        module = name.replace("-", "_")
        command = load_command_class(get_commands()[module], module)
        yield from _arguments(name, command.create_parser("arraycenter", name))


def _arguments(command, parser):
    yield command
    positional = [action for action in parser._actions if not action.option_strings]
    needed = [a.option_strings[-1] for a in parser._actions if a.option_strings and a.required]
    needed += [f"argument {n}" for n, action in enumerate(positional, 1) if action.required]
    yield line(f"{command} requires", needed)
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction) or action.help == argparse.SUPPRESS:
            continue
        for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            counts = {0: ["none"], "?": ["none", "one"], "+": ["one", "many"]}
            counts |= {"*": ["none", "one", "many"], None: ["one"]}
            yield line(f"{command} {flag} takes", counts.get(action.nargs, [action.nargs]))
            if action.choices:
                yield line(f"{command} {flag} choices", action.choices)
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from _arguments(f"{command} {name}", subparser)


def walk(patterns=None, start="/"):
    """Yield each route's path, and its pattern."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        path = start + str(entry.pattern).removeprefix("^").removesuffix("$")
        if isinstance(entry, URLPattern):
            yield re.sub(r"\(\?P(<\w+>)[^)]*\)", r"\1", path), entry
        else:
            yield from walk(entry.url_patterns, path)


def routes():
    for path, entry in walk():
        view = entry.callback
        if hasattr(view, "cls"):
            offered = getattr(view, "actions", None) or dir(view.cls)
            allowed = [m for m in METHODS if m in offered and m in view.cls.http_method_names]
            yield line(path, map(str.upper, allowed))
        else:
            yield path
        if entry.name:
            yield f"{path} is named {entry.name}"


def api():
    """Yield what the OpenAPI schema says that each endpoint takes and gives."""
    schema = SchemaGenerator().get_schema(public=True)
    shared = schema["components"]["schemas"]
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            key = f"{method.upper()} {path}"
            query = [one for one in operation.get("parameters", []) if one["in"] == "query"]
            needed = [one["name"] for one in query if one.get("required")]
            if query:
                yield line(f"{key} query", sorted(one["name"] for one in query))
            if body := _body(operation.get("requestBody", {}), shared):
                fields = body.get("properties", {})
                writable = [name for name in fields if not fields[name].get("readOnly")]
                needed += [name for name in body.get("required", []) if name in writable]
                yield line(f"{key} takes", sorted(writable))
            if needed or method in ("post", "put"):
                yield line(f"{key} requires", sorted(needed))
            for status, answer in operation["responses"].items():
                yield from _objects(f"{key} gives {status} $", _body(answer, shared), shared)


def _body(message, shared):
    forms = list(message.get("content", {}).values())
    return _followed(forms[0]["schema"], shared) if forms else {}


def _followed(schema, shared):
    schema = schema.get("allOf", [schema])[0]
    return shared[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _objects(key, schema, shared):
    schema = _followed(schema, shared)
    if "items" in schema:
        yield from _objects(f"{key}[]", schema["items"], shared)
    if fields := schema.get("properties"):
        yield line(key, sorted(fields))
        for name, field in fields.items():
            yield from _objects(f"{key}.{name}", field, shared)


def columns():
    """Yield the columns of every template and report. It needs a database, which may be empty."""
    for name, kind in extensions.load_all("kinds").items():
        yield line(f"template {name} columns", kind.template().strip().split(","))
        yield line(f"template {name} requires", [c.name for c in kind.columns if c.required])
    period = Period(datetime(2025, 1, 6, tzinfo=UTC), datetime(2025, 1, 13, tzinfo=UTC))
    for name in catalogue.kinds():
        report = catalogue.build_for(name, period, Scope())
        yield line(f"report {name} JSON", sorted(report.as_json()))
        header = formats.named("csv").render(report).decode().splitlines()[0]
        yield line(f"report {name} columns", header.split(","))
        for table in report.tables:
            yield line(f"report {name} table {table.key} columns", [c.key for c in table.columns])


def names():
    for point in STORED:
        yield from (f"{point} {name}" for name in extensions.names(point))
    for app in apps.get_app_configs():
        if isinstance(app, extensions.Package):
            yield f"app {app.label}"
