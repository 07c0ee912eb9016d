"""What the pages and endpoints of the fixtures' installation answer."""

import csv
import re

from django.test import Client
from interfaces import walk
from listing import line

from arraycenter import extensions
from arraycenter.models import User

PERIOD = "from=2025-01-06&to=2025-01-20"
# The schema has a list of its own, and a backup holds no clock-corrected copies.
LEFT_OUT = r"^/(sign-out/|api/schema/|readyz)$|corrections/.*/file"


def visitor():
    client = Client(SERVER_NAME="localhost", raise_request_exception=False)
    client.force_login(User.objects.get(username="admin"))
    return client


def addresses():
    """Yield an address that opens for each route, and for each export."""
    client = visitor()
    for path, _ in walk():
        if re.search(LEFT_OUT, path):
            continue
        for address in _filled(path):
            if (answer := client.get(address)).status_code != 200:
                continue
            yield address
            export = f"{address}{'&' if '?' in address else '?'}format=csv"
            is_csv = "csv" in client.get(export).get("Content-Type", "")
            if is_csv and "csv" not in answer["Content-Type"]:
                yield export


def _filled(path):
    if match := re.search(r"<(\w+:)?kind>", path):
        point = "reports" if "reports" in path else "kinds"
        query = f"?{PERIOD}" if point == "reports" else ""
        return [path.replace(match[0], name) + query for name in extensions.names(point)]
    if match := re.search(r"<(\w+:)?form>", path):
        return [path.replace(match[0], form) for form in ("csv", "json")]
    if match := re.search(r"<(\w+:)?code>", path):
        path = path.replace(match[0], "XX.A0..LHZ" if "channels" in path else "XX.A0")
    return [re.sub(r"<[^>]+>", "1", path)]


def described(chosen):
    """Yield a line for each address that opens, and lines for its JSON fields or CSV columns."""
    client = visitor()
    for address in chosen:
        answer = client.get(address)
        if answer.status_code != 200:
            continue
        yield f"{address} opens"
        if "json" in answer["Content-Type"]:
            fields = {}
            _collect("$", answer.json(), fields)
            yield from (line(f"{address} {key}", sorted(names)) for key, names in fields.items())
        elif "csv" in answer["Content-Type"]:
            header = next(csv.reader(answer.getvalue().decode().splitlines()))
            yield line(f"{address} columns", header)


def _collect(key, value, fields):
    if isinstance(value, list):
        for item in value:
            _collect(f"{key}[]", item, fields)
    elif isinstance(value, dict) and key.endswith(".checks"):
        # It has an entry for each check that could be made.
        _collect(key, list(value.values()), fields)
    elif isinstance(value, dict):
        # Other keys are data, such as codes. So are the fields that a change names.
        names = [name for name in value if re.fullmatch(r"[a-z][a-z0-9_]*", name)]
        if names and not key.endswith((".before", ".after")):
            fields.setdefault(key, set()).update(names)
            for name in names:
                _collect(f"{key}.{name}", value[name], fields)
