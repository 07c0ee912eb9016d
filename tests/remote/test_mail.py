"""Mailboxes, through a real IMAP conversation on loopback."""

import base64
import errno
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.message import EmailMessage
from email.policy import SMTP

import pytest
import trustme
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.models import Change
from dashboard.demo.imap import ImapHandler, SimulatedImapServer, StoredMail
from monitoring.models import Reading, StationEvent
from remote import received_files, sources
from remote.mail import html_text, imap, parsing, polling, senders
from remote.models import Arrival, Mailbox
from stations.models import Station
from tests.support.records import TESTER

PASSWORD = "open sesame"
TABLE = "time,volts\n2026-01-05T10:00Z,12.5\n"
NOW = datetime(2026, 1, 5, tzinfo=UTC)


class Secure(ImapHandler):
    def setup(self):
        if self.server.security == "tls":
            with suppress(OSError):
                self.request = self.server.context.wrap_socket(self.request, server_side=True)
        super().setup()

    def finish(self):
        super().finish()
        self.request.close()

    def reply(self, tag, command):
        self.server.heard.append(command)
        if command == "STARTTLS":
            self.wfile.write(f"{tag} OK Begin\r\n".encode())
            self.request = self.server.context.wrap_socket(self.request, server_side=True)
            super().setup()
        elif command == "AUTHENTICATE PLAIN":
            self.wfile.write(b"+ \r\n")
            _, name, secret = base64.b64decode(self.rfile.readline()).decode().split("\0")
            super().reply(tag, f'LOGIN "{name}" "{secret}"')
        else:
            super().reply(tag, command)


class Office(SimulatedImapServer):
    capabilities, security = "IMAP4rev1 STARTTLS AUTH=PLAIN", "tls"

    def handle_error(self, *_):
        """A client that distrusts the certificate hangs up."""

    def look(self, **changes):
        Mailbox.objects.update(**changes)
        polling.poll(Mailbox.objects.get().pk)
        return Mailbox.objects.get().error


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def office(array, authority, tmp_path, monkeypatch):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with Office("status", PASSWORD, Secure) as server:
        server.heard, server.context = [], ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(server.context)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        account = {"host": "127.0.0.1", "port": server.port, "username": "status"}
        listed = "A0@example.org a0\n@field.example.org"
        sources.save_mailbox(Mailbox(password=PASSWORD, senders=listed, **account), TESTER)
        yield server
        server.shutdown()


def mail(body=TABLE, sender="Station <a0@Example.org>", subtype="plain", files=(), **headers):
    message = EmailMessage(SMTP)
    for name, value in (
        {"From": sender, "Subject": "Santé", "Date": times.now()} | headers
    ).items():
        message[name] = value
    message.set_content(body, subtype=subtype)
    for name, text in dict(files).items():
        message.add_attachment(text.encode(), "application", "octet-stream", filename=name)
    return message.as_bytes()


def arrivals():
    return list(Arrival.objects.order_by("pk").values_list("name", "state"))


@pytest.mark.slow
@pytest.mark.one_database
def test_bodies_attachments_and_html_are_stored_and_each_message_once(office, stored):
    report = "time,station,amps\n2026-01-05T10:00Z,B1,2\n"
    html = "<table><tr><th>time<th>t<th>u<tr><td><p>2026-01-05 10:00</p><td>&minus;3<td>4</table>"
    office.deliver(first := mail(TABLE + "-- \nSent by the logger\n"))
    office.deliver(mail("See attached.", "tech@field.example.org", files={"b.csv": report}))
    office.deliver(mail(html, subtype="html"))
    office.deliver(b"Received: by another way\r\n" + first)
    expected = [
        ("Santé", "done"),
        ("Santé", "ignored"),
        ("Santé: b.csv", "done"),
        ("Santé", "done"),
    ]
    assert (office.look(), arrivals()) == ("", expected)
    values = [("A0", "t", -3), ("A0", "u", 4), ("A0", "volts", 12.5), ("B1", "amps", 2)]
    assert stored() == [(f"XX.{code}", *rest) for code, *rest in values]
    office.heard.clear()
    office.look()
    assert not [command for command in office.heard if "FETCH" in command]
    office.validity, office.letters = 2, dict(enumerate(list(office.letters.values())[::-1], 1))
    office.deliver(mail(TABLE.replace("12.5", "13")))
    assert (office.look(), arrivals()) == ("", [*expected, ("Santé", "done")])


@pytest.mark.slow
def test_a_mailbox_too_large_to_list_in_one_line_is_read_from_its_start(office, monkeypatch):
    monkeypatch.setattr(polling, "MAX_MESSAGES", 2)
    office.letters = dict.fromkeys(range(1, 160_001), StoredMail(mail()))
    assert (office.look(), Mailbox.objects.get().last_uid) == ("", 2)
    assert (office.look(last_uid=159_999), Mailbox.objects.get().last_uid) == ("", 160_000)
    office.validity = 2
    office.letters = dict.fromkeys(range(25_000, 4_000_000_001, 25_000), office.letters[1])
    assert (office.look(), Mailbox.objects.get().last_uid) == ("", 50_000)
    assert arrivals() == [("Santé", "done")]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_backlog_is_read_without_a_pause_and_deletions_hide_nothing(
    office, monkeypatch, run_jobs
):
    monkeypatch.setattr(polling, "MAX_MESSAGES", 7)
    monkeypatch.setattr(imap, "MESSAGES_PER_SEARCH", 3)
    for number in range(1, 11):
        office.deliver(mail(Subject=f"Report {number}"))
    answer = Secure.answer

    def answer_and_delete(handler, command):
        yield from answer(handler, command)
        if "SEARCH" in command:
            office.letters.pop(1, None)

    monkeypatch.setattr(Secure, "answer", answer_and_delete)
    office.look()
    assert len(arrivals()) == 7
    run_jobs()
    assert [name for name, _ in arrivals()] == [f"Report {number}" for number in range(2, 11)]


def test_a_report_gets_its_station_its_time_and_its_subject_from_the_mail(office, stored):
    sent = times.now().replace(microsecond=0) - timedelta(hours=3)
    html = "<table><tr><td>Supply voltage<td>13.2 V<tr><td>Free storage<td>900 MB</table>"
    office.deliver(mail(html, subtype="html", Date=sent))
    office.deliver(mail("PGA: 0.02 g\nDuration: 12 s", Subject="Triggered"))
    office.look()
    assert [state for _, state in arrivals()] == ["done", "done"]
    assert ("XX.A0", "supply_voltage", 13.2) in stored()
    assert Reading.objects.get(series__metric="storage_free").time == sent
    assert "Duration: 12 s" in StationEvent.objects.get().text


@pytest.mark.one_database
def test_a_report_is_found_among_greetings_and_its_station_in_the_subject(office, stored):
    letter = "Hello,\n\nThis is automatic.\nDo not reply.\n\nSupply voltage: 12.8 V\n\nRegards\n"
    for subject in ("Health of B1", "A0 and XX.B1"):
        office.deliver(mail(letter, "hub@field.example.org", Subject=subject))
    office.look()
    assert stored() == [("XX.B1", "supply_voltage", 12.8)]
    assert "Tie the sender to its station" in Arrival.objects.get(state="refused").result


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("", "GPS: locked\r\nSupply voltage: 12.6"),
        ("Content-Type: text/plain; format=flowed\r\n", "Supply voltage: \r\n12.6 V\r\n-- \r\nMe"),
    ],
)
def test_a_body_is_whole_however_its_lines_end(office, stored, header, body):
    office.deliver(f"From: a0@example.org\r\n{header}\r\n{body}".encode())
    office.look()
    assert ("XX.A0", "supply_voltage", 12.6) in stored()


@pytest.mark.parametrize(
    ("body", "files"),
    [
        ("", {}),
        ("An event was recorded.", {"event.bin": "\1\2"}),
        ("See attached.", {"event.txt": "Trigger time: 2026-01-05 10:00:00\nPGA: 0.1 g\n"}),
    ],
)
def test_a_trigger_that_the_subject_announces_is_kept_once(office, body, files):
    office.deliver(mail(body, files=files, Subject="CUSP has triggered"))
    office.look()
    assert StationEvent.objects.filter(station__code="XX.A0", kind="trigger").count() == 1


@pytest.mark.one_database
def test_a_cover_note_with_a_telephone_number_is_not_refused(office):
    files = {"b.csv": "time,station,amps\n2026-01-05T10:00Z,B1,2\n"}
    office.deliver(mail("Attached.\nTel: 555 12\nFax: 555 13", "t@field.example.org", files=files))
    office.look()
    assert [state for _, state in arrivals()] == ["ignored", "done"]


def test_tls_on_a_port_for_starttls_is_explained(office):
    office.security = "starttls"
    assert "try STARTTLS" in office.look()


@pytest.mark.one_database
def test_only_accepted_senders_are_read_and_only_for_their_own_status(office, stored):
    for sender in ('"a0@example.org" <x@example.com>', "a0@example.org, x@example.com"):
        office.deliver(mail(sender=sender, Subject=sender))
    office.deliver(mail("time,station,v\n2026-01-05,XX.B1,1\n"))
    office.deliver(mail("network,station\nXX,Z9\n", "tech@field.example.org"))
    office.look()
    assert [state for _, state in arrivals()] == ["ignored"] * 2 + ["refused"] * 2
    assert (stored(), Station.objects.count()) == ([], 2)
    assert sum("BODY.PEEK[]" in command for command in office.heard) == 2


def test_a_message_is_tried_again_once_its_sender_is_accepted(office, api, run_jobs, stored):
    office.deliver(mail(sender="b1@example.org"))
    office.deliver(mail("Unreadable"))
    office.look()
    del office.letters[2]
    api().patch(f"/api/v1/mailboxes/{Mailbox.objects.get().pk}/", {"senders": "b1@example.org B1"})
    for arrival in Arrival.objects.all():
        assert api("operator").post(f"/api/v1/arrivals/{arrival.pk}/retry/").status_code == 202
    run_jobs()
    assert stored() == [("XX.B1", "volts", 12.5)]
    assert arrivals() == [("Santé", "refused"), ("Santé", "done")]
    assert "no longer on the server" in Arrival.objects.get(state="refused").result


@pytest.mark.one_database
def test_an_outage_loses_no_message_and_the_date_is_handed_on(office, monkeypatch, stored):
    real, received = received_files.ingest, []

    def ingest(*arguments):
        received.append(arguments[-1].received)
        if len(received) == 1:
            raise OSError(errno.ENOSPC, "full")
        return real(*arguments)

    monkeypatch.setattr(received_files, "ingest", ingest)
    sent = times.now().replace(microsecond=0) - timedelta(days=3)
    office.deliver(mail(Date=sent))
    office.deliver(mail(Date="Thu, 1 Jan 1970 00:01:00 +0000"))
    with pytest.raises(OSError, match="full"):
        office.look()
    assert arrivals() == []
    office.look()
    assert received[1:] == [sent, office.letters[2].delivered.replace(microsecond=0)]
    assert len(stored()) == 1


@pytest.mark.parametrize("security", ["tls", "starttls"])
def test_the_password_goes_only_to_a_server_with_the_right_certificate(office, authority, security):
    office.security, office.password, office.folder = security, "sésame", "Sant&AOk-"
    assert office.look(security=security, password="sésame", folder="Santé") == ""
    office.heard.clear()
    for certificate in (authority.issue_cert("example.org"), trustme.CA().issue_cert("127.0.0.1")):
        certificate.configure_cert(office.context)
        assert "certificate is not trusted" in office.look()
    assert set(office.heard) <= {"CAPABILITY", "STARTTLS"}


def test_a_server_that_offers_no_encryption_is_left(office):
    office.security, office.capabilities = "none", "IMAP4rev1"
    assert "can't be encrypted" in office.look(security="starttls")
    assert office.heard == ["CAPABILITY"]


def test_the_password_is_never_shown_nor_sent_elsewhere(office, api, person):
    office.password, pk = "another", Mailbox.objects.get().pk
    assert "refused the sign-in" in office.look()
    admin, client, address = person("admin"), api(), f"/api/v1/mailboxes/{pk}/"
    assert "password" in client.patch(address, {"port": office.port + 1}).json()
    form = admin.get(f"/remote/mailboxes/{pk}/").context["form"].initial | {"password": ""}
    assert admin.post(f"/remote/mailboxes/{pk}/", form | {"every_minutes": 9}).status_code == 302
    assert Mailbox.objects.values_list("password", "every_minutes").get() == (PASSWORD, 9)
    shown = [admin.get(path).text for path in (f"/remote/mailboxes/{pk}/", "/remote/sources/")]
    shown += [client.get(address).text, client.delete(address).text]
    assert "sesame" not in str([shown, list(Change.objects.values())])


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("security", "none"),
        ("host", "imap://example.org"),
        ("folder", "INBOX\r\nA1 DELETE x"),
        ("senders", "nobody"),
        ("senders", "a@example.org XX.Z9"),
        ("timezone", "Mars"),
    ],
)
def test_bad_settings_are_refused_by_field(array, field, value):
    good = {
        "host": "imap.example.org",
        "username": "a",
        "password": "b",
        "senders": "a@example.org",
    }
    with pytest.raises(Refusal) as refused:
        sources.save_mailbox(Mailbox(**good | {field: value}), TESTER)
    assert refused.value.field == field


def test_an_address_goes_before_its_domain_and_a_domain_is_whole():
    listed = senders.parse("*@example.org\n<A@example.org>, b@example.org xx.a0")
    asked = ("a@example.org", "c@example.org", "c@notexample.org", "c@x.example.org", "")
    assert [senders.stations_of(listed, a) for a in asked] == [("XX.A0",), (), None, None, None]


def test_html_reads_as_it_is_seen():
    html = """<head><style>p {}</style></head><![odd]><p>Supply:&nbsp;12.5
        V<br>GPS: <b>locked</b></p><table><tr><td>Serial:</td><td><div>7</div></td></tr></table>
        <dl><dt>Disk</dt><dd>3 GB</dd></dl><pre>a  1\nb  2</pre>"""
    lines = ["Supply: 12.5 V", "GPS: locked", "Serial: 7", "Disk: 3 GB", "a  1", "b  2"]
    assert html_text.text_of(html).splitlines() == lines


WHOLE = mail("<p>é</p>", subtype="html", files={"é.csv": TABLE}, Date=NOW)


@settings(max_examples=150)
@given(st.integers(0, len(WHOLE)), st.integers(0, 400), st.binary(max_size=6))
def test_a_damaged_mail_is_read_or_refused(at, cut, noise):
    raw = WHOLE[:at] + noise + WHOLE[at + cut :]
    envelope = parsing.envelope(raw, NOW)
    assert NOW - parsing.LONGEST_DELIVERY <= envelope.sent <= NOW + parsing.CLOCK_SLACK
    assert all(len(parsing.ticket(1, envelope, part)) == 32 for part in parsing.parts(raw))
