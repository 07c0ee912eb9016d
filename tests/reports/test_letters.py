import csv
import io
import re
from email import message_from_bytes, policy

import pytest

from arraycenter import mail
from arraycenter.models import Message
from arraycenter.periods import Period
from calibrations.models import Profile
from reports import catalogue, mailing
from reports.cadence import Cadence
from reports.mail_rendering import Mailing
from reports.regular_reports import Series
from stations.scope import Scope
from tests.support.records import TESTER, take


def letter(report=mailing.REPORT, week="1973-W26", **choices):
    mailing.subscribe("user@example.org", report, TESTER, **choices)
    [message] = mailing.queue_week(Period.week(week)) if week else mailing.queue_due()
    return mail.parse(message)


def body(message, form="plain"):
    return message.get_body((form,)).get_content().replace("\r\n", "\n")


@pytest.mark.slow
@pytest.mark.one_database
def test_the_weekly_mail_tells_the_week_in_order(week):
    message = letter()
    assert message["Subject"].endswith("1973-W26: 1 new, 1 continuing, 1 cleared; 1 not tested")
    expected = [
        "No. 1",
        *("New defects (1)", "XX.A0..LHZ", "250 mV/µm, tolerance 300 to 400", "No work order"),
        *("Continuing defects (1)", "11.5 mV/nm, tolerance 17 to 23", "WO-7, awaiting retest"),
        *("Cleared defects (1)", "XX.A0.20.SHZ", "21 mV/nm", "opened at 30 mV/nm"),
        *("Missed their test (1)", "XX.B1.10.SHZ"),
        *("Remote adjustments (1)", "Mass position 2.5 mm, tolerance -1.4 to 1.4"),
        *("Availability", "90.00 %", "Down 10.00 points from 100.00 % the week before"),
        *("Longest interruptions", "XX.A0 and 1 more", "Telemetry", "30 min"),
        *("/archive/", "/unsubscribe/"),
    ]
    for form in ("plain", "html"):
        assert re.search(".*".join(map(re.escape, expected)), body(message, form), re.S), form
        assert "for 13 days" in body(message, form)
    assert not re.search("<img|<script|<b>down", body(message, "html"))
    [attachment] = message.iter_attachments()
    rows = list(csv.DictReader(io.StringIO(attachment.get_content())))
    assert [(row["state"], row["work_order"]) for row in rows] == [
        ("new", ""),
        ("continuing", "WO-7"),
        ("cleared", ""),
    ]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_value_stands_beside_the_tolerance_it_was_judged_by(week):
    take("tolerances", "profile,quantity,low,high,unit\nSP,sensitivity,10000,30000,mV/um\n")
    take("calibrations", "time,channel,sensitivity,unit\n1973-07-03,A0.10.SHZ,12,mV/nm\n")
    message = letter(week="1973-W27")
    assert "12,000 mV/µm, tolerance 10,000 to 30,000" in body(message)
    assert "opened at 12 mV/nm" in body(message)
    assert "12000" not in next(message.iter_attachments()).get_content()


def test_a_persons_ruling_is_given_with_its_reason(week, api):
    client = api("operator")
    given = {"channel": "B1.10.SHZ", "quantity": "sensitivity", "time": "1973-06-26"}
    client.post("/api/v1/defects/", given | {"reason": "Low on the quake"})
    own = client.get("/api/v1/defects/?channel=XX.A0.10.SHZ").json()["results"][0]["id"]
    client.post(f"/api/v1/defects/{own}/close/", {"reason": "Bad coil", "time": "1973-06-30"})
    text = body(letter())
    assert "Opened by an operator: Low on the quake" in text
    assert "Closed by an operator: Bad coil" in text


@pytest.mark.one_database
def test_a_long_note_without_spaces_is_shortened_and_not_dropped(array):
    take("interruptions", f"station,start,duration,note\nA0,1973-06-26,1:00,{'雷击' * 100}\n")
    assert "雷击" * 70 in body(letter(), "html")


@pytest.mark.slow
def test_every_link_opens(week, person):
    links = re.findall(r'href="http://127.0.0.1:8000([^"]+)"', body(letter(), "html"))
    assert len(links) > 8
    client = person("viewer")
    assert {client.get(link.replace("&amp;", "&")).status_code for link in links} == {200}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_quiet_week_is_sent_and_a_blind_one_is_not_all_clear(array):
    rows = "".join(f"1973-06-25,{c}.SHZ,20,mV/nm\n" for c in ("A0.10", "A0.20", "B1.10"))
    take("calibrations", f"time,channel,sensitivity,unit\n{rows}1973-06-25,A0..LHZ,350,mV/um\n")
    assert letter()["Subject"].endswith(": 0 new, 0 continuing, 0 cleared")
    blind = letter(week="1973-W27")
    assert "1973-W27: no test results; 0 new" in blind["Subject"]
    for form in ("plain", "html"):
        assert "Unknown: no test results." in body(blind, form)
        assert "Missed their test (4)" in body(blind, form)


@pytest.mark.one_database
def test_results_without_a_tolerance_are_not_all_clear_either(db):
    take("inventory", "network,station,channel\nXX,A0,SHZ\n")
    take("calibrations", "time,channel,sensitivity,unit\n1973-06-25,A0..SHZ,20,mV/nm\n")
    assert "no test result could be judged" in letter()["Subject"]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_schedule_decides_who_missed_a_test(week):
    def missed(label):
        table = catalogue.build_for(mailing.REPORT, Period.week(label), Scope()).table("missed")
        return [row["channel"] for row in table.rows], table.empty

    assert missed("1973-W25") == ([], "None. Never tested, and without a schedule: LP (1 channel).")
    Profile.objects.create(profile="SP", schedule="monthly")
    Profile.objects.create(profile="LP", schedule="weekly")
    assert missed("1973-W25")[0] == missed("1973-W28")[0] == ["XX.A0..LHZ"]
    assert missed("1973-W29")[0] == ["XX.A0..LHZ", "XX.B1.10.SHZ"]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_group_hears_only_of_its_own_stations(week):
    message = letter(group="b RING")
    assert ", B ring: no test results" in message["Subject"]
    assert "XX.B1" in body(message)
    assert b"XX.A0" not in body(message).encode() + body(message, "html").encode()


@pytest.mark.slow
@pytest.mark.one_database
def test_a_bad_week_stays_short_enough_for_mail_programs(array):
    codes = [f"S{number}" for number in range(300)]
    take("inventory", "network,station,channel\n" + "".join(f"XX,{c},SHZ\n" for c in codes))
    results = "".join(f"1973-06-25,{code}..SHZ,1,mV/nm\n" for code in codes)
    take("calibrations", f"time,channel,sensitivity,unit\n{results}")
    message = letter()
    assert "And 260 more, in the attached file." in body(message)
    assert len(body(message, "html")) < 40_000
    assert next(message.iter_attachments()).get_content().count("\nnew,") == 300


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(
    ("report", "now", "subject", "words", "files"),
    [
        ("interruption-log", "1973-07-03", "1973-W26: 3 interruptions", "16.8 h", [".csv"]),
        ("daily-digest", "1973-06-26T07:00", "06-25: 0 alarms, 1 new defect,", "250 mV", [".csv"]),
        ("operations", "1973-07-03", "1973-06: 1 failure", "MTBF) of 720", [".pdf", ".html"]),
    ],
)
def test_the_other_reports_are_mailed(week, clock, report, now, subject, words, files):
    clock(now)
    message = letter(report, week=None)
    assert subject in message["Subject"]
    assert words in body(message, "html")
    names = [part.get_filename() for part in message.iter_attachments()]
    assert [name[name.index(".") :] for name in names] == files


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("kind", "words"),
    [("work-orders", "Backlog at start 1"), ("availability", "Lost 68 channel h")],
)
def test_a_report_without_wording_of_its_own_is_mailed_by_its_headlines(week, kind, words):
    built = catalogue.build(kind, "1973-06-25", "1973-07-02")
    to = mailing.subscribe("user@example.org", mailing.REPORT, TESTER)
    sent = Mailing(Series(kind, built.title, kind, Cadence.WEEKLY), built).letter(to)
    assert words in sent.subject
    assert all(f"{h.column.label}: {h.text}" in sent.text for h in built.headlines)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_long_unsubscribe_address_is_neither_folded_nor_encoded(week, settings):
    settings.SITE_URL = "https://" + "operations." * 8 + "example.org"
    settings.SITE_NAME = "Réseau sismologique " * 6
    letter()
    head = bytes(Message.objects.get().content).partition(b"\r\n\r\n")[0].decode("ascii")
    assert re.search(rf"\nList-Unsubscribe: <{settings.SITE_URL}/unsubscribe/[\w-]+/>\r\n\S", head)
    assert "\nList-Unsubscribe-Post: List-Unsubscribe=One-Click\r\n" in head
    assert max(map(len, re.findall(r"=\?utf-8\?\S+", head))) <= 75


@pytest.mark.parametrize("name", ["a\r\nBcc: b@example.org", "=?utf-8?q?a=0D=0ABcc:_b?="])
def test_a_name_in_a_subject_stays_there(name):
    content = mail.compose(mail.Letter("a@example.org", name, "text"))
    message = message_from_bytes(content, policy=policy.default)
    assert ("Bcc" in message["Subject"], message["Bcc"]) == (True, None)
