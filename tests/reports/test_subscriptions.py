import io

import pytest
from django.core.management import call_command
from django.test import Client

from arraycenter import mail
from arraycenter.errors import Refusal
from arraycenter.models import Message, User
from reports import mailing
from reports.models import Issue, Subscription
from tests.support.records import TESTER

FORM = {"report": "defective-channels", "weekday": 2, "day": 1, "hour": 7, "timezone": "UTC"}


def test_one_click_unsubscribes_and_a_scanners_visit_does_not(array, clock):
    clock("2025-01-14")
    for name in "ab":
        mailing.subscribe(f"{name}@example.org", mailing.REPORT, TESTER)
    link = mail.parse(mailing.queue_due()[0])["List-Unsubscribe"].strip("<>").partition("8000")[2]
    stranger = Client(enforce_csrf_checks=True)
    assert "Stop sending" in stranger.get(link).text
    assert not Subscription.objects.exclude(ended=None)
    assert stranger.post(link[:-3] + "/").status_code == 404
    for _ in range(2):
        assert stranger.post(link, {"List-Unsubscribe": "One-Click"}).status_code == 200
    clock("2025-01-21")
    assert [message.recipient for message in mailing.queue_due()] == ["b@example.org"]
    mailing.subscribe("A@example.org", mailing.REPORT, TESTER)
    assert [message.recipient for message in mailing.queue_due()] == ["a@example.org"]


def test_a_viewer_subscribes_only_their_own_address(array, person):
    other = mailing.subscribe("other@example.org", mailing.REPORT, TESTER)
    viewer = person("viewer")
    assert "has no mail address" in viewer.post("/subscriptions/new/", FORM).text
    User.objects.update(email="Me@example.org")
    viewer.post("/subscriptions/new/", FORM | {"email": "third@example.org", "group": "A ring"})
    own = Subscription.objects.exclude(pk=other.pk).get()
    assert (own.address, own.coverage, own.weekday) == ("me@example.org", "A ring", 2)
    for page in ("/subscriptions/", "/history/"):
        assert "other@" not in viewer.get(page).text
    for action in ("", "test/", "end/", "renew/", "preview/"):
        assert viewer.post(f"/subscriptions/{other.pk}/{action}", FORM).status_code == 404
    viewer.post(own.get_absolute_url(), FORM | {"timezone": "Asia/Tokyo"})
    assert "on Tuesdays at 07:00 Asia/Tokyo" in viewer.get("/subscriptions/").text


def test_a_persons_mail_follows_their_account_and_comes_once(array, clock):
    user = User.objects.create(username="crew", email="old@example.org")
    mailing.subscribe("", mailing.REPORT, TESTER, person=user)
    mailing.subscribe("new@example.org", mailing.REPORT, TESTER)
    User.objects.update(email="new@example.org")
    clock("2025-01-14")
    assert [message.recipient for message in mailing.queue_due()] == ["new@example.org"]
    User.objects.update(email="third@example.org", is_active=False)
    clock("2025-01-21")
    assert [message.recipient for message in mailing.queue_due()] == ["new@example.org"]


def test_an_accounts_address_is_made_fit_for_mail_or_passed_over(array):
    for name in "ab":
        user = User.objects.create(username=name, email=f"{name}@Münster.example")
        mailing.subscribe("", mailing.REPORT, TESTER, person=user)
    User.objects.filter(username="a").update(email='"a,b"@example.org')
    assert [message.recipient for message in mailing.queue_due()] == ["b@xn--mnster-3ya.example"]


def test_a_preview_and_a_test_issue_nothing(week, clock, person, run_jobs):
    item, admin = mailing.subscribe("a@example.org", mailing.REPORT, TESTER), person()
    admin.post(f"/subscriptions/{item.pk}/test/")
    run_jobs()
    assert Message.objects.get().subject.startswith("[Test] ")
    assert "[Test]" in admin.get(item.get_absolute_url()).text
    clock("1973-07-03")
    assert "1 new, 1 continuing" in admin.get(f"/subscriptions/{item.pk}/preview/").text
    assert not Issue.objects.exists()
    assert len(mailing.queue_due()) == 1


def test_the_api_manages_subscriptions_for_administrators(array, api):
    admin, address = api(), "/api/v1/subscriptions/"
    given = {"email": "a@example.org", "report": "daily-digest", "network": "xx"}
    made = admin.post(address, given).json()
    assert (made["network"], made["state"], "secret" in made) == ("XX", "active", False)
    assert admin.post(address, given).json()["id"] == made["id"]
    own = f"{address}{made['id']}/"
    assert admin.patch(own, {"hour": 9}).json()["hour"] == 9
    assert "Daily digest" in admin.get(f"{own}preview/").json()["subject"]
    assert admin.post(f"{own}test/").status_code == 202
    for bad in ({"hour": 24}, {"timezone": "../x"}, {"group": "Z"}, {"email": "x"}, {"day": 31}):
        assert bad.keys() <= admin.patch(own, bad).json().keys()
    assert admin.delete(own).status_code == 204
    assert admin.get(own).json()["state"] == "unsubscribed"
    assert admin.post(f"{own}test/").status_code == 400
    assert api("operator").get(address).status_code == 403


def command(words):
    call_command("subscribe", "a@example.org", *words.split(), stdout=(out := io.StringIO()))
    return out.getvalue()


def test_the_command_sets_changes_and_ends_a_subscription(array):
    command("--report interruption-log --network XX --day fri --timezone America/Denver")
    said = command("--report interruption-log --network xx --hour 0")
    assert "network XX on Fridays at 00:00 America/Denver" in said
    assert "on day 5 of each month" in command("--report operations --day 5")
    command("--report interruption-log --network xx --remove")
    assert [s.state for s in Subscription.objects.all()] == ["unsubscribed", "active"]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--report gossip", "not one of the mailed reports"),
        ("--report operations --day monday", "day is not valid"),
        ("--report interruption-log --day 9", "day of the week"),
        ("--report daily-digest --hour -1", "hour is not valid"),
        ("--report daily-digest --timezone Mars", "not a time zone"),
        ("--report daily-digest --network YY", "No station"),
        ("--report daily-digest --remove", "no such subscription"),
    ],
)
def test_a_bad_subscription_is_refused(array, words, cause):
    with pytest.raises(Refusal, match=cause):
        command(words)
    assert not Subscription.objects.exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_a_new_address_starts_afresh_and_the_old_link_does_not_show_it(array, api, client):
    item = mailing.subscribe("old@example.org", mailing.REPORT, TESTER)
    mailing.queue_due()
    api().patch(f"/api/v1/subscriptions/{item.pk}/", {"email": "new@example.org"})
    assert client.post(f"/unsubscribe/{item.secret}/").status_code == 404
    mailing.queue_due()
    assert [message.recipient for message in Message.objects.all()] == ["new@example.org"]


def test_an_address_that_a_header_would_decode_is_refused(db):
    with pytest.raises(Refusal, match="not a mail address"):
        mailing.subscribe("=?utf-8?q?b?=@example.org", mailing.REPORT, TESTER)
