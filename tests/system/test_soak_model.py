"""The soak drill covers the manual's faults, and its model notices what goes wrong."""

import re
import time
from types import SimpleNamespace

import pytest

from tests.support.site import ROOT
from tests.support.soak import embedded_faults, production_faults
from tests.support.soak.ledger import RECOVERY_DELAY_S, Ledger
from tests.support.soak.listeners import News

STAYS, COMES_BACK = ("XX.C0", "volts1"), ("XX.C1", "volts1")


def test_the_soak_causes_exactly_the_faults_that_the_manual_names():
    section = (ROOT / "docs" / "health.md").read_text().partition("## When a part fails")[2]
    table = section[section.index("| Fault |") :].partition("\n\n")[0]
    without_links = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", table)
    named = {row.split("|")[1].strip() for row in without_links.splitlines()[2:]}
    caused = {fault.name for fault in production_faults.FAULTS + embedded_faults.FAULTS}
    assert named == caused


@pytest.fixture
def ledger():
    made = Ledger()
    made.expect(STAYS, "step 1")
    made.expect(COMES_BACK, "step 1", comes_back=True)
    return made


def heard(*items):
    news = [News(event, topic, "text", identity) for topic, event, identity in items]
    return SimpleNamespace(name="mail", news=lambda: news)


def test_a_missing_alarm_is_named_with_its_step(ledger):
    listener = heard((COMES_BACK, "opened", "a"))
    assert ledger.missing(listener, time.monotonic()) == [
        "no mail says that XX.C0 volts1 opened (caused in step 1)"
    ]


def test_a_recovery_is_owed_after_its_delay(ledger):
    listener = heard((STAYS, "opened", "a"), (COMES_BACK, "opened", "a"))
    assert ledger.missing(listener, time.monotonic()) == []
    assert ledger.missing(listener, time.monotonic() + RECOVERY_DELAY_S + 1) == [
        "no mail says that XX.C1 volts1 recovered (caused in step 1)"
    ]


@pytest.mark.parametrize(
    ("extra", "problem"),
    [
        ((("XX.H0", "heartbeat"), "opened", "b"), "this mail is false: text"),
        ((("XX.H0", "heartbeat"), "meanwhile", "b"), "this mail is false: text"),
        ((STAYS, "recovered", "b"), "this mail is false: text"),
        ((None, "downtime", "b"), "this mail is false: text"),
        ((STAYS, "opened", "b"), "2 mails say that XX.C0 volts1 opened"),
        ((STAYS, "opened", "a"), "this mail was delivered 2 times: text"),
    ],
)
def test_false_and_repeated_news_is_named(ledger, extra, problem):
    assert ledger.unearned(heard((STAYS, "opened", "a"), extra)) == [problem]


def test_a_notice_is_owed_once():
    ledger = Ledger()
    ledger.expect_notice("downtime", "text", "step 2")
    assert ledger.missing(heard(), 0) == ['no mail says "text" (caused in step 2)']
    once = heard((None, "downtime", "a"))
    assert ledger.missing(once, 0) == ledger.unearned(once) == []
    twice = heard((None, "downtime", "a"), (None, "downtime", "b"))
    assert ledger.unearned(twice) == ["this mail is false: text"]


def test_excusing_a_repeat_excuses_no_later_one(ledger):
    delivery = (STAYS, "opened", "a")
    ledger.excuse_repeats(heard(delivery, delivery))
    assert ledger.unearned(heard(delivery, delivery)) == []
    assert ledger.unearned(heard(delivery, delivery, delivery)) != []
