import pytest

from arraycenter import mail
from arraycenter.models import Message
from arraycenter.periods import Period
from reports import archive, catalogue, mailing, regular_reports, report_settings, serialization
from reports.models import Issue
from stations.scope import WHOLE_ARRAY, Scope
from tests.support.records import TESTER, take

W26 = Period.week("1973-W26")
LATE = "time,channel,sensitivity,unit\n1973-06-29,B1.10.SHZ,3,mV/nm\n"


@pytest.fixture
def issue(week):
    mailing.subscribe("a@example.org", mailing.REPORT, TESTER)
    mailing.queue_week(W26)
    return Issue.objects.get()


def test_every_report_thaws_as_it_was_frozen(week):
    for kind in catalogue.kinds():
        report = catalogue.build_for(kind, W26, Scope("XX"))
        thawed = serialization.thaw(serialization.freeze(report))
        assert [table.rows for table in thawed.tables] == [table.rows for table in report.tables]
        assert (thawed.as_json(), thawed.caption) == (report.as_json(), report.caption)


@pytest.mark.slow
@pytest.mark.one_database
def test_issues_are_numbered_per_report_and_scope(issue):
    weekly, later = regular_reports.named(mailing.REPORT), Period.week("1973-W27")
    wanted = [(WHOLE_ARRAY, later), (WHOLE_ARRAY, W26), (Scope("XX"), later)]
    assert [archive.publish(weekly, *asked).number for asked in wanted] == [2, 1, 1]


def test_late_evidence_is_flagged_and_the_issue_stays_as_sent(issue, api, person):
    client, content = api("viewer"), f"/api/v1/issues/{issue.pk}/content/"
    before = client.get(content).json()
    take("calibrations", LATE)
    archive.review_due()
    issue.refresh_from_db()
    assert {"New: was 1, is now 2.", "Defects: XX.B1.10.SHZ added."} <= set(issue.changes)
    assert client.get(content).json() == before
    assert client.get("/api/v1/issues/?state=outdated").json()["count"] == 1
    assert "Late evidence has changed 1 issue" in person("viewer").get("/archive/").text
    mailing.subscribe("b@example.org", mailing.REPORT, TESTER)
    assert ": 1 new" in mailing.queue_week(W26)[0].subject


@pytest.mark.slow
@pytest.mark.one_database
def test_a_later_subscriber_is_told_that_the_issue_is_outdated(issue):
    take("calibrations", LATE)
    mailing.subscribe("b@example.org", mailing.REPORT, TESTER)
    for message, told in ((Message.objects.get(), False), (mailing.queue_week(W26)[0], True)):
        for form in ("plain", "html"):
            text = mail.parse(message).get_body((form,)).get_content()
            assert ("Late evidence" in text, "XX.B1.10.SHZ added" in text) == (told, told)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_persons_edit_shows_in_the_list_at_once(issue, api):
    client = api("operator")
    given = {"channel": "XX.B1.10.SHZ", "quantity": "noise", "reason": "Hum", "time": "1973-06-29"}
    assert client.post("/api/v1/defects/", given).status_code == 201
    assert client.get("/api/v1/issues/").json()["results"][0]["state"] == "outdated"


@pytest.mark.slow
@pytest.mark.one_database
def test_a_late_interruption_changes_its_own_week_and_not_the_next(issue):
    following = archive.publish(issue.series, WHOLE_ARRAY, Period.week("1973-W27"))
    take("interruptions", "station,system,start,duration\nA0,LP,1973-06-30,16:48\n")
    archive.review_quickly([issue, following], seconds=60)
    assert "Availability: LP availability 90.000 → 80.000 %." in issue.changes
    assert following.changes == []


@pytest.mark.slow
@pytest.mark.one_database
def test_what_happens_afterwards_changes_no_issue(week):
    take("interruptions", "station,start,cause\nB1,1973-06-30,power\n")
    issues = [
        archive.publish(chosen, WHOLE_ARRAY, chosen.cadence.named("1973-06-30"))
        for chosen in regular_reports.SERIES.values()
    ]
    take("interruptions", "station,start,end,cause,note\nB1,1973-06-30,1973-07-05,power,Fuse\n")
    take("calibrations", "time,channel,sensitivity,unit\n1973-07-02,A0..LHZ,350,mV/um\n")
    take("work-orders", "opened,channel,title\n1973-07-02,A0..LHZ,Low gain\n")
    report_settings.choose({"availability_target_pct": 99.9}, TESTER)
    for issue in issues:
        archive.review(issue)
    assert [issue.changes for issue in issues] == [[]] * 5


def test_an_operator_revises_and_those_who_had_it_get_it_once(issue, person, run_jobs):
    take("calibrations", LATE)
    mailing.subscribe("new@example.org", mailing.REPORT, TESTER)
    address, given = issue.get_absolute_url(), {"reason": "Friday's sheet", "send": "on"}
    assert "Issue a revision" not in person("viewer").get(address).text
    assert person("maintainer").post(address, given).status_code == 403
    operator = person("operator")
    assert "Issue a revision" in operator.get(address).text
    runs = [operator.post(address, given).url for _ in range(2)]
    run_jobs()
    revision = archive.in_force().get()
    assert operator.get(runs[0]).url == revision.get_absolute_url()
    assert "revised already" in operator.get(runs[1]).text
    assert (revision.numbering, revision.issued_by) == ("No. 1, revision 1", "operator")
    assert "has been replaced" in operator.get(address).text
    assert "XX.B1.10.SHZ added" in operator.get(revision.get_absolute_url()).text
    [sent] = Message.objects.filter(subject__contains="(revised): 2 new")
    assert sent.recipient == "a@example.org"
    assert "Friday's sheet" in mail.parse(sent).get_body(("plain",)).get_content()
    assert [message.recipient for message in mailing.queue_week(W26)] == ["new@example.org"]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_api_issues_and_revises(week, api):
    client, given = api("operator"), {"report": "operations-quarterly", "period": "1973-q2"}
    assert api("viewer").post("/api/v1/issues/", given).status_code == 403
    assert "not over" in client.post("/api/v1/issues/", given | {"period": "9000-Q1"}).text
    own = f"/api/v1/issues/{client.post('/api/v1/issues/', given).json()['id']}/"
    assert "nothing to revise" in client.post(f"{own}revise/", {"reason": "Why not"}).text
    take("calibrations", LATE)
    assert client.get(own).json()["state"] == "outdated"
    assert client.post(f"{own}revise/", {"reason": "Late"}).json()["revision"] == 1
    assert client.get(own).json()["state"] == "superseded"


@pytest.mark.one_database
def test_an_operator_issues_a_past_period_without_mail(week, person, run_jobs):
    operator = person("operator")
    given = {"report": "interruption-log", "period": "1973-06-27", "group": "A ring"}
    assert "not a weekly period" in operator.post("/archive/new/", given | {"period": "x"}).text
    run = operator.post("/archive/new/", given).url
    run_jobs()
    assert "Interruption log 1973-W26" in operator.get(run, follow=True).text
    assert (Issue.objects.get().group, Message.objects.count()) == ("A ring", 0)
