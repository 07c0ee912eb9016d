"""The product's settings, pointed away from anything real."""

import atexit
import os
import shutil
import tempfile

from tests.support import servers

for name in [*os.environ]:
    own = name.startswith("ARRAYCENTER_") and name != "ARRAYCENTER_FIELD_DATA"
    if own or name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
        del os.environ[name]
os.environ["ARRAYCENTER_HOME"] = tempfile.mkdtemp(prefix="arraycenter-test-")
atexit.register(shutil.rmtree, os.environ["ARRAYCENTER_HOME"], ignore_errors=True)
# Playwright keeps an event loop in the tests' thread, which Django would take for async code.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"

if servers.ON_POSTGRES:
    # pytest's first process starts the server, and its workers inherit the address.
    if "TEST_POSTGRES_URL" not in os.environ:
        _server = servers.Postgres()
        atexit.register(_server.close)
        os.environ["TEST_POSTGRES_URL"] = _server.url
    os.environ["DATABASE_URL"] = os.environ["TEST_POSTGRES_URL"]

from arraycenter.settings import *  # noqa: E402, F403

os.environ.pop("DATABASE_URL", None)
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
