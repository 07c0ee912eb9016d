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
    """The one station that it names in capitals, as NET.STA or STA."""
    directory, found = Directory(), set()
    for word in re.findall(r"[^\W_]+(?:\.[^\W_]+)*", subject):
        if word.isupper():
            with suppress(Refusal):
                found.add(directory.station(word).code)
    return found.pop() if len(found) == 1 else ""


def with_body(subject: str, parts: list[MailPart]) -> list[MailPart]:
    """A subject that announces a trigger is a message by itself."""
    bare = all(part.name for part in parts)
    return [MailPart("", b""), *parts] if bare and _tells(_headed(subject, b""), parts) else parts


def import_body(
    subject: str, body: bytes, parts: Sequence[MailPart], actor: Actor, options: Options
) -> ArrivalResult:
    name, headed = subject or "(no subject)", _headed(subject, body)
    form = next((form for form in STATUS.all_formats if form.recognises(body)), None)
    if not body or (form and form.recognises is report.recognises):
        verdict = received_files.import_file(name, headed, actor, options, _AS_REPORT)
        if verdict.state == Arrival.State.DONE or _tells(headed, parts):
            return verdict
    elif (verdict := received_files.import_file(name, body, actor, options)).recognised:
        return verdict
    elif _tells(headed, parts):
        return received_files.import_file(name, headed, actor, options, _AS_REPORT)
    if any(part.name for part in parts):
        return ArrivalResult(Arrival.State.IGNORED, "Taken as a cover note.")
    return verdict


def _headed(subject: str, body: bytes) -> bytes:
    return f"Subject: {subject}\n".encode(errors="replace") + body if subject else body


def _tells(text: bytes, parts: Sequence[MailPart]) -> bool:
    """Whether it has a reading, or a trigger that no attachment reports too."""
    own = _reports(text)
    if any(one.readings for one in own):
        return True
    attached = (p.content for p in parts if p.name and report.recognises(p.content))
    return any(one.trigger for one in own) and not any(
        one.trigger for content in attached for one in _reports(content)
    )


def _reports(text: bytes) -> list[report.Report]:
    try:
        return report.read(text, conversion.mapping(), Options())
    except Refusal:
        return []
