"""Refusing input that no view could use, before any view sees it.

That is text that a database can't hold, numbers that fit no column, and sizes beyond any real use.
"""

import codecs
import math
import re
from typing import Any

from django.core.exceptions import BadRequest
from django.http import Http404, HttpRequest, HttpResponse, QueryDict

from arraycenter.errors import Refusal, quoted
from arraycenter.web import errors

MAX_ADDRESS = 16 * 1024
MAX_JSON_DEPTH = 32
MAX_JSON_CONTAINERS = 200_000
LARGEST_INTEGER = 2**63 - 1
TOO_DEEP = f"The JSON is nested too deeply: the limit is {MAX_JSON_DEPTH} levels."

# Python also knows "encodings" that decompress, or that make half characters.
_CHARSETS = ("utf-8", "ascii", "iso8859-", "cp125")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def screen_request(request: HttpRequest) -> HttpResponse | None:
    if request.encoding and not codecs.lookup(request.encoding).name.startswith(_CHARSETS):
        request.encoding = "utf-8"
    if len(request.path) + len(request.META.get("QUERY_STRING", "")) > MAX_ADDRESS:
        request.GET = QueryDict()
        return errors.too_large(request, 414, f"An address holds up to {MAX_ADDRESS >> 10} kB.")
    if "\0" in request.path:
        raise BadRequest("The address holds a null character.")
    screen_fields(request.GET)
    return None


def screen_arguments(arguments: dict[str, Any]) -> None:
    if any(isinstance(value, int) and value > LARGEST_INTEGER for value in arguments.values()):
        raise Http404


def screen_fields(fields: QueryDict) -> None:
    for name, values in fields.lists():
        if any(_UNSTORABLE.search(text) for text in (name, *values)):
            raise BadRequest(f"{quoted(name)} holds a null character, or half of a character.")


def screen_json(value: Any, place: str = "the body", depth: int = 1) -> None:
    """Refuse JSON that is nested too deeply, or holds text or a number that can't be stored."""
    if isinstance(value, dict | list) and depth > MAX_JSON_DEPTH:
        raise Refusal(TOO_DEEP)
    if isinstance(value, dict):
        for name, item in value.items():
            screen_json(name, place)
            screen_json(item, f"the field {quoted(name)}", depth + 1)
    elif isinstance(value, list):
        for item in value:
            screen_json(item, place, depth + 1)
    elif isinstance(value, str) and _UNSTORABLE.search(value):
        raise Refusal(f"{place} holds a null character, or half of a character")
    elif isinstance(value, float) and not math.isfinite(value):
        raise Refusal(f"{place} holds a number that is not finite")
    elif isinstance(value, int) and abs(value) > LARGEST_INTEGER:
        raise Refusal(f"{place} holds a whole number of more than 64 bits")
