"""What a mail's subject and body say. Unlike a file, a body has greetings round its report."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.intake.kinds import Format
from arraycenter.intake.options import Options
from monitoring.formats import report
from monitoring.health_reports import conversion
from monitoring.status.kinds import STATUS
from remote import received_files
from remote.mail.parsing import MailPart
from remote.models import Arrival
from remote.received_files import ArrivalResult
from stations.directory import Directory

_AS_REPORT = replace(STATUS, formats=(Format(lambda _: True, conversion.read),))


def station_in(subject: str) -> str:
    """Return the code of the one station that the subject names in capitals, or ""."""
    directory, found = Directory(), set()
    for word in re.findall(r"[^\W_]+(?:\.[^\W_]+)*", subject):
        if word.isupper():
            with suppress(Refusal):
                found.add(directory.station(word).code)
    return found.pop() if len(found) == 1 else ""


def with_body(subject: str, parts: list[MailPart]) -> list[MailPart]:
    """Return the parts, with an empty body added if the subject alone has news."""
    bare = all(part.name for part in parts)
    return (
        [MailPart("", b""), *parts]
        if bare and _has_news(_with_subject(subject, b""), parts)
        else parts
    )


def import_body(
    subject: str, body: bytes, parts: Sequence[MailPart], actor: Actor, options: Options
) -> ArrivalResult:
    """Import a mail's body as status. Without news, beside attachments, it is a cover note."""
    name, headed = subject or "(no subject)", _with_subject(subject, body)
    form = next((form for form in STATUS.all_formats if form.recognises(body)), None)
    if not body or (form and form.recognises is report.recognises):
        result = received_files.import_file(name, headed, actor, options, _AS_REPORT)
        if result.state == Arrival.State.DONE or _has_news(headed, parts):
            return result
    elif (result := received_files.import_file(name, body, actor, options)).recognised:
        return result
    elif _has_news(headed, parts):
        return received_files.import_file(name, headed, actor, options, _AS_REPORT)
    if any(part.name for part in parts):
        return ArrivalResult(Arrival.State.IGNORED, "Taken as a cover note.")
    return result


def _with_subject(subject: str, body: bytes) -> bytes:
    return f"Subject: {subject}\n".encode(errors="replace") + body if subject else body


def _has_news(text: bytes, parts: Sequence[MailPart]) -> bool:
    """Return whether the text has a reading, or a trigger that no attachment reports too."""
    reports = _reports(text)
    if any(parsed.readings for parsed in reports):
        return True
    attached = (p.content for p in parts if p.name and report.recognises(p.content))
    return any(parsed.trigger for parsed in reports) and not any(
        parsed.trigger for content in attached for parsed in _reports(content)
    )


def _reports(text: bytes) -> list[report.Report]:
    try:
        return report.read(text, conversion.mapping(), Options())
    except Refusal:
        return []
