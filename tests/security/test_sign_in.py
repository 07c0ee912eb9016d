import re
from urllib.parse import urlsplit

import pytest
from django.test import Client

from arraycenter import mail, tasks
from arraycenter.accounts import credentials, password_reset, throttle
from arraycenter.models import Access, Invitation, Job, Message, User
from tests.support.records import TESTER

RIGHT = "correct horse battery"
NEW = {"new_password1": "a staple for the horse", "new_password2": "a staple for the horse"}


@pytest.fixture
def tech(db):
    person = User(username="tech", email="Tech@example.org", role="maintainer")
    person.set_password(RIGHT)
    person.save()
    return person


def sign_in(password, name="tech", address="192.0.2.1", **headers):
    fields = {"username": name, "password": password}
    return Client(REMOTE_ADDR=address).post("/sign-in/", fields, **headers)


@pytest.mark.one_database
def test_five_wrong_passwords_stop_even_the_right_one_for_a_while(tech, later, monkeypatch):
    assert [sign_in("wrong").status_code for _ in range(6)] == [200] * 5 + [429]
    refused = sign_in(RIGHT, HTTP_X_FORWARDED_FOR="192.0.2.99")
    assert (refused.status_code, "Try again in 15 min" in refused.text) == (429, True)
    assert 850 < int(refused["Retry-After"]) <= 901
    assert sign_in(RIGHT, address="192.0.2.2").status_code == 302
    later(minutes=15)
    assert sign_in(RIGHT).status_code == 302


def test_the_sign_in_page_bears_the_name_of_the_service(client, db):
    assert "<title>Sign in · ArrayCenter</title>" in client.get("/sign-in/").text


@pytest.mark.one_database
def test_signing_in_starts_the_count_again(tech):
    for _ in range(2):
        assert [sign_in(p).status_code for p in ["wrong"] * 4 + [RIGHT]] == [200] * 4 + [302]


def test_attempts_still_being_checked_count(tech, rf):
    for _ in range(5):
        throttle.begin(rf.post("/"), "tech")
    with pytest.raises(throttle.Throttled):
        throttle.begin(rf.post("/"), "tech")


@pytest.mark.slow
@pytest.mark.one_database
def test_one_address_cannot_try_many_names_even_across_its_ipv6_network(tech):
    codes = [sign_in("x", f"name{n}", f"2001:db8::{n + 1}").status_code for n in range(21)]
    assert codes == [200] * 20 + [429]


@pytest.mark.one_database
@pytest.mark.slow
def test_many_addresses_cannot_try_one_name_or_lock_its_owner_out(tech):
    sign_in(RIGHT)
    codes = [sign_in("x", address=f"198.51.100.{n}").status_code for n in range(31)]
    assert codes == [200] * 30 + [429]
    assert sign_in(RIGHT).status_code == 302


@pytest.mark.one_database
def test_an_unknown_name_is_treated_alike_and_not_logged(db):
    assert [sign_in("x", "my-password").status_code for _ in range(9)] == [200] * 5 + [429] * 4
    assert "my-password" not in str([*Access.objects.values()])
    assert Access.objects.filter(event="throttled").count() == 1


def test_the_old_password_cannot_be_guessed_on_a_screen_left_signed_in(tech, client):
    client.force_login(tech)
    for _ in range(5):
        assert client.post("/password/", {"old_password": RIGHT}).status_code == 200
    for _ in range(5):
        client.post("/password/", {"old_password": "wrong", **NEW})
    refused = client.post("/password/", {"old_password": RIGHT, **NEW})
    assert (refused.status_code, "Too many attempts" in refused.text) == (429, True)
    assert int(refused["Retry-After"]) > 0


def test_an_account_without_a_password_is_told_so_and_cannot_set_one(tech, client):
    tech.set_unusable_password()
    tech.save()
    client.force_login(tech)
    page = client.get("/password/")
    assert (page.status_code, "has no password here" in page.text) == (200, True)
    assert client.post("/password/", NEW).status_code == 400


def test_a_new_password_ends_other_sessions_and_links(tech):
    here, there = Client(), Client()
    here.force_login(tech)
    there.force_login(tech)
    credentials.invite(tech)
    here.post("/password/", {"old_password": RIGHT, **NEW})
    assert [client.get("/imports/").status_code for client in (here, there)] == [200, 302]
    assert not Invitation.objects.exists()


def test_closing_an_account_ends_its_sessions(tech, client, api):
    client.force_login(tech)
    assert api().patch(f"/api/v1/people/{tech.pk}/", {"is_active": False}).status_code == 200
    assert client.get("/imports/").status_code == 302
    assert sign_in(RIGHT).status_code == 200


def links():
    texts = [mail.parse(message).get_content() for message in Message.objects.all()]
    return [urlsplit(re.search(r"http\S+", text)[0]) for text in texts]


def test_a_forgotten_password_is_replaced_by_mail(tech, client, run_jobs, smtp, settings):
    settings.SITE_URL = "http://center.example.org"
    for _ in range(5):
        sign_in("wrong", address="127.0.0.1")
    client.post("/sign-in/reset/", {"name": "tech@EXAMPLE.org"}, HTTP_HOST="localhost")
    run_jobs()
    assert [*Message.objects.values_list("recipient", "state")] == [("tech@example.org", "sent")]
    [link] = links()
    assert link.netloc == "center.example.org"
    assert client.get(link.path).status_code == 200
    assert client.post(link.path, NEW).url == "/"
    assert Client().post(link.path, NEW).status_code == 400
    assert sign_in(NEW["new_password1"], address="127.0.0.1").status_code == 302


def test_a_reset_link_lapses_in_an_hour_or_with_the_address(tech, client, run_jobs, later):
    invitation = urlsplit(credentials.invite(tech)).path
    client.post("/sign-in/reset/", {"name": "tech"})
    run_jobs()
    later(minutes=61)
    assert [client.get(path).status_code for path in (links()[0].path, invitation)] == [400, 200]
    tech.email = "other@example.org"
    credentials.save_user(tech, TESTER)
    assert client.get(invitation).status_code == 400


def test_asking_tells_nothing_and_mails_only_those_with_a_password(tech, client, run_jobs):
    credentials.save_user(User(username="proxied", email="p@example.org"), TESTER)
    User.objects.create(username="gone", email="g@example.org", password="x", is_active=False)
    pages = [client.post("/sign-in/reset/", {"name": n}) for n in ("tech", "x", "proxied", "gone")]
    assert len({re.sub(r'value="\w+"', "", page.text) for page in pages}) == 1
    arguments = Job.objects.order_by("pk").first().arguments
    run_jobs()
    password_reset.mail_links(**arguments)
    assert (Message.objects.count(), Invitation.objects.count()) == (1, 1)


@pytest.mark.one_database
def test_resets_cannot_flood_a_mailbox(tech, client, run_jobs):
    codes = [client.post("/sign-in/reset/", {"name": "tech"}).status_code for _ in range(11)]
    run_jobs()
    assert (codes, Message.objects.count()) == ([200] * 10 + [429], 3)


def test_the_access_log_tells_who_came_and_who_was_refused(tech, client, person, api):
    client.post("/sign-in/", {"username": "tech", "password": "wrong"})
    client.post("/sign-in/", {"username": "tech", "password": RIGHT})
    client.get("/people/")
    client.post("/sign-out/")
    rows = api().get("/api/v1/access-log/?q=tech").json()["results"]
    assert [row["event"] for row in rows] == ["signed out", "refused", "signed in", "failed"]
    assert (rows[1]["detail"], rows[1]["address"]) == ("GET /people/", "127.0.0.1")
    assert "GET /people/" in person().get("/people/access-log/?event=refused").text


def test_the_access_log_is_kept_unless_a_limit_is_set(tech, settings, later):
    sign_in(RIGHT)
    later(days=31)
    tasks.forget_old_access.run()
    assert Access.objects.exists()
    settings.ACCESS_LOG_DAYS = 30
    tasks.forget_old_access.run()
    assert not Access.objects.exists()


def test_the_request_log_holds_no_secret_and_no_forged_line(tech, client, settings, caplog):
    settings.REQUEST_LOG = True
    client.force_login(tech)
    client.get(urlsplit(credentials.invite(tech)).path)
    client.get("/a%0Ab")
    assert caplog.messages == [
        '127.0.0.1 "tech" GET /welcome/-/ 200',
        '127.0.0.1 "tech" GET /a%0Ab 404',
    ]
