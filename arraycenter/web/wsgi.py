"""Django's application, behind the one check that can't wait for a middleware."""

import json
import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.core.wsgi import get_wsgi_application

# Django decodes `name*=charset''value` as it makes the request, and fails there on a bad one.
_ENCODED_PARAMETER = re.compile(r"\*\s*=")


def application() -> WSGIApplication:
    django = get_wsgi_application()

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _ENCODED_PARAMETER.search(environ.get("CONTENT_TYPE", "")):
            start_response("400 Bad Request", [("Content-Type", "application/json")])
            return [json.dumps({"detail": "Content-Type takes no encoded parameter."}).encode()]
        return django(environ, start_response)

    return respond
