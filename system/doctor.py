"""Trying the configuration: what is wrong with it, and how to mend it."""

import difflib
import inspect
import os
import re
import smtplib
from collections.abc import Iterator
from contextlib import closing
from email.utils import parseaddr
from urllib.parse import urlsplit

from django.conf import settings
from django.db import Error, connection

from arraycenter import database, mail, redis_url, times
from arraycenter import settings as our_settings
from arraycenter.accounts import credentials
from arraycenter.errors import Refusal, quoted
from monitoring.models import Route
from system import checks, heartbeat, processes, vitals
from system.check_results import CheckResult, worst_first

CLOCK_TOLERANCE_S = 5


def examine() -> list[CheckResult]:
    """Try the configuration and the servers that it names. Return the results, the worst first."""
    found = [checks.data_folder(), storage := _database()]
    for check in (_variables, _secrets, _address, _proxy, _broker, _mail, _heartbeat):
        found += check()
    if storage.state == "good":
        found += [*_clock(), *_people(), *_work()]
    return worst_first(found)


def _database() -> CheckResult:
    try:
        if connection.vendor == "sqlite":
            database.prepare()
        return checks.schema()
    except Refusal as error:
        return CheckResult("database", "critical", str(error))
    except (Error, OSError) as error:
        remedy = (
            "See that its folder can be written to. If the file is damaged, run "
            "`arraycenter restore --replace FILE`."
            if connection.vendor == "sqlite"
            else "See that PostgreSQL runs, and check the host, name and password in DATABASE_URL."
        )
        return CheckResult("database", "critical", str(error).partition("\n")[0], remedy)


def _variables() -> Iterator[CheckResult]:
    known = {"ARRAYCENTER_HOME", "ARRAYCENTER_FIELD_DATA"}
    known |= set(re.findall(r'"(ARRAYCENTER_\w+|[A-Z]+_URL)"', inspect.getsource(our_settings)))
    for name in sorted(os.environ):
        if name.startswith("ARRAYCENTER_") and name not in known:
            short = {other.removeprefix("ARRAYCENTER_"): other for other in known}
            close = difflib.get_close_matches(name.removeprefix("ARRAYCENTER_"), short, 1)
            remedy = f"Did you mean {short[close[0]]}?" if close else "Remove it."
            yield CheckResult("settings", "warning", f"{name} is set, but means nothing.", remedy)


def _secrets() -> Iterator[CheckResult]:
    if len(settings.SECRET_KEY) < 32 or len(set(settings.SECRET_KEY)) < 5:
        remedy = "Unset ARRAYCENTER_SECRET_KEY to have one made, or give 50 random characters."
        yield CheckResult("secret key", "warning", "It is short enough to guess.", remedy)
    if os.name == "posix" and settings.HOME.stat().st_mode & 0o007:
        detail = f"Every user of this machine may look into {settings.HOME}."
        yield CheckResult("permissions", "warning", detail, f"Run `chmod o= {settings.HOME}`.")


def _address() -> Iterator[CheckResult]:
    url = urlsplit(settings.SITE_URL)
    if not settings.SITE_URL:
        detail = "ARRAYCENTER_URL is not set, so links in mail lead to where `serve` listens."
        yield CheckResult("address", "warning", detail, "Set it to the address that people use.")
    elif not url.hostname or url.path or url.query:
        detail = "ARRAYCENTER_URL must be a host without a path, or links in mail won't work."
        yield CheckResult(
            "address", "warning", detail, "Write it as https://host or https://host:port."
        )
    elif url.scheme != "https" and url.hostname not in mail.LOOPBACK:
        detail = "Passwords and tokens cross the network unencrypted."
        remedy = "Put a TLS proxy in front, and begin ARRAYCENTER_URL with https://."
        yield CheckResult("address", "warning", detail, remedy)
    else:
        yield CheckResult("address", "good", settings.SITE_URL)
    for host in settings.ALLOWED_HOSTS:
        if re.search(r"[\s/]|:\d+$", host):
            detail = f"No request will match {quoted(host)} in ARRAYCENTER_HOSTS."
            yield CheckResult(
                "hosts", "warning", detail, "Give names without scheme, port or spaces."
            )


def _proxy() -> Iterator[CheckResult]:
    if settings.SITE_URL.startswith("https:") and not settings.TRUSTED_PROXIES:
        detail = "Everyone has the proxy's address, so one person's wrong passwords stop others."
        remedy = "Put the proxy's address in ARRAYCENTER_TRUSTED_PROXIES."
        yield CheckResult("proxy", "warning", detail, remedy)
    if not re.fullmatch(r"(?!HTTP_)[\w-]*", settings.PROXY_USER_HEADER):
        detail = f"No header is named {quoted(settings.PROXY_USER_HEADER)}."
        remedy = "Write ARRAYCENTER_PROXY_USER_HEADER as the proxy sends it, such as Remote-User."
        yield CheckResult("proxy header", "warning", detail, remedy)


def _broker() -> Iterator[CheckResult]:
    if not settings.REDIS_URL:
        yield CheckResult("broker", "good", "None is set, so tasks run inside `serve`.")
        return
    import redis

    try:
        waits = {"socket_connect_timeout": 3, "socket_timeout": 3}
        with redis.Redis.from_url(settings.REDIS_URL, **waits) as client:
            client.ping()
    except (redis.RedisError, ValueError, TypeError) as error:
        remedy = "See that Redis runs, and check the host, port and password in REDIS_URL."
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            remedy = (
                "Use the host name that is on Redis's certificate. For your own authority, "
                "end REDIS_URL with ?ssl_ca_certs=/path/to/ca.pem."
            )
        yield CheckResult("broker", "critical", f"Redis can't be used: {error}", remedy)
    else:
        yield CheckResult("broker", "good", "Redis answers.")
    if redis_url.skips_verification(settings.REDIS_URL):
        detail = "Redis's certificate is not fully verified, so another server could pose as it."
        remedy = "Take ssl_cert_reqs and ssl_check_hostname out of REDIS_URL."
        yield CheckResult("broker certificate", "warning", detail, remedy)
    if connection.vendor == "sqlite":
        detail = "SQLite can't be shared with workers on other hosts."
        yield CheckResult("workers", "warning", detail, "Set DATABASE_URL, or unset REDIS_URL.")


def _mail() -> Iterator[CheckResult]:
    """Connects and signs in as a delivery would, and sends nothing."""
    if not settings.EMAIL_URL:
        detail = f"No mail leaves this machine: it is written to {settings.HOME / 'mail'}."
        yield CheckResult("mail", "warning", detail, "Set EMAIL_URL, as in smtp://host:25.")
        return
    host, port = mail.server_address()
    try:
        with closing(mail.connect(host, port)) as server:
            mail.sign_in(server, host)
    except (OSError, UnicodeError) as error:
        remedy = (
            "Check the user and password in EMAIL_URL; special characters are percent-encoded."
            if isinstance(error, smtplib.SMTPAuthenticationError)
            else "Check the host and port in EMAIL_URL, and whether it needs smtp+tls or smtp+ssl."
        )
        yield CheckResult("mail", "critical", f"{host}:{port} can't be used: {error}", remedy)
    else:
        yield CheckResult("mail", "good", f"{host}:{port} answers.")
    if "." not in parseaddr(settings.DEFAULT_FROM_EMAIL)[1].partition("@")[2]:
        detail = f"Most servers refuse mail from {settings.DEFAULT_FROM_EMAIL}."
        yield CheckResult(
            "sender", "warning", detail, "Set ARRAYCENTER_MAIL_FROM to a real address."
        )


def _heartbeat() -> Iterator[CheckResult]:
    try:
        heartbeat.address()
    except Refusal as error:
        yield CheckResult("heartbeat", "critical", str(error), "Copy the address from the monitor.")


def _clock() -> Iterator[CheckResult]:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            before = times.now()
            cursor.execute("SELECT clock_timestamp()")
            theirs = cursor.fetchone()[0]
        apart = max(before - theirs, theirs - times.now())
        if apart.total_seconds() > CLOCK_TOLERANCE_S:
            detail = f"This host and the database's are {times.describe(apart)} apart."
            yield CheckResult("clock", "critical", detail, "Keep every host's time with NTP.")


def _people() -> Iterator[CheckResult]:
    if not credentials.has_administrator():
        remedy = "Open the link that `arraycenter serve` prints."
        yield CheckResult("people", "warning", "There is no administrator.", remedy)
    if not Route.objects.exists():
        remedy = "Add a recipient under Settings, Notifications."
        yield CheckResult("alarms", "warning", "Nobody is told of an alarm.", remedy)


def _work() -> list[CheckResult]:
    now = vitals.read_vitals()
    found = checks.check_operation(now)
    if now.processes:
        return found
    # Before the first start, or after an orderly stop, this is one fact and no fault.
    stopped = CheckResult("service", "warning", "It is not running.", "Start `arraycenter serve`.")
    implied = {*processes.PARTS.values(), "regular tasks", "quick queue", "long queue", "outbox"}
    return [stopped, *(finding for finding in found if finding.check not in implied)]
