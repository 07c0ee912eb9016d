"""Jobs that end their process. Here a death is imitated; tests/drills has real ones."""

import pytest

from arraycenter import isolation, jobs, leases, mail, outbox, runs, schedules, times
from arraycenter.delivery import courier
from arraycenter.jobs import Queue
from arraycenter.models import Job, Message, Run
from monitoring.models import Announcement, Incident, Route
from monitoring.tasks import announce
from system import doctor, job_incidents
from tests.support.records import TESTER

pytestmark = pytest.mark.django_db


class Killed(BaseException):
    """As after SIGKILL, no handler of errors runs."""


class Work:
    """Work that ends its process while it is `deadly`."""

    def __init__(self):
        self.deadly, self.calls, self.isolated_calls = True, 0, 0

    def do(self):
        self.calls += 1
        if self.deadly:
            raise Killed
        return "/history/"


@pytest.fixture
def work(own_wiring, monkeypatch):
    made = Work()

    def call(function, *arguments):
        made.isolated_calls += 1
        try:
            return function(*arguments)
        except Killed:
            raise isolation.ProcessDied("was ended by signal 9") from None

    monkeypatch.setattr(isolation, "call", call)
    monkeypatch.setattr(schedules, "_survived", set())
    return made


@pytest.fixture
def let_pass(later):
    """Does what workers would for so many minutes, calling `also` as beat would."""

    def let(minutes, also=lambda: None):
        for _ in range(minutes):
            try:
                also()
                for job in jobs.due():
                    jobs.run(job.pk)
            except Killed:
                pass
            later(seconds=61)
        job_incidents.update()

    return let


@pytest.fixture
def given_up(work, let_pass):
    Route.objects.create(name="Duty", address="duty@example.org")
    run = runs.declare("pdf")(lambda progress: work.do()).start("A large PDF", TESTER)
    let_pass(8)
    announce()
    run.refresh_from_db()
    return run


@pytest.mark.one_database
def test_a_run_that_ends_its_process_is_given_up_and_people_are_told(given_up, work, person):
    assert (work.calls, work.isolated_calls, given_up.state) == (3, 2, "failed")
    assert "Its process died 3 times" in person("viewer").get(given_up.get_absolute_url()).text
    assert "1 job given up, such as A large PDF" in person().get("/system/").text
    assert "Background job A large PDF" in mail.parse(Message.objects.get()).as_string()


@pytest.mark.one_database
@pytest.mark.parametrize("route", ["runs/{run}", "system/jobs/{job}"])
@pytest.mark.parametrize("prefix", ["/", "/api/v1/"])
def test_a_retry_that_succeeds_closes_the_incident(given_up, work, let_pass, person, route, prefix):
    path = route.format(run=given_up.pk, job=jobs.given_up().get().pk)
    assert person().post(f"{prefix}{path}/retry/").status_code in (202, 302)
    job_incidents.update()
    assert Incident.objects.get().closed is None
    work.deadly = False
    let_pass(1)
    assert Run.objects.get().state == "completed"
    assert Incident.objects.get().closed


@pytest.mark.one_database
def test_a_retry_that_dies_is_given_up_at_once_under_the_same_incident(given_up, work, let_pass):
    runs.retry(given_up)
    let_pass(40)
    assert (work.calls, work.isolated_calls, Run.objects.get().state) == (4, 3, "failed")
    assert Incident.objects.get().closed is None


def test_dismissing_closes_the_incident_and_claims_no_recovery(given_up, api):
    client = api()
    (job,) = client.get("/api/v1/system/jobs/").json()["results"]
    assert (job["title"], job["state"], job["crashes"]) == ("A large PDF", "given up", 3)
    assert client.post(f"/api/v1/system/jobs/{job['id']}/dismiss/").status_code == 204
    assert Incident.objects.get().closed
    assert not Announcement.objects.exists()
    assert client.post(f"/api/v1/system/jobs/{job['id']}/retry/").status_code == 404


def test_a_job_that_was_given_up_is_not_forgotten_with_time(given_up, later):
    later(days=30)
    jobs.forget_given_up()
    assert jobs.given_up().exists()


@pytest.mark.parametrize("stop", [leases.excuse, leases.hand_back])
def test_an_orderly_stop_never_counts(work, later, stop):
    job = jobs.declare("scan", queue=Queue.LONG)(work.do).enqueue()
    for _ in range(5):
        with pytest.raises(Killed):
            jobs.run(job.pk)
        stop(jobs.worker_id)
        later(minutes=1)
    assert (work.calls, Job.objects.get().crashes) == (5, 0)


def test_asking_again_and_again_gets_one_isolated_attempt_in_a_quarter_of_an_hour(work, let_pass):
    task = jobs.declare("scan", queue=Queue.LONG, once=jobs.Once.UNTIL_FINISHED)(work.do)
    let_pass(25, also=task.enqueue_once)
    assert (work.calls, work.isolated_calls, Job.objects.get(name="scan").crashes) == (4, 3, 4)


@pytest.mark.parametrize("queue", list(Queue))
def test_a_schedule_that_ends_its_process_is_isolated_until_it_works(work, let_pass, queue):
    schedules.declare("tidy", every=jobs.LEASE, queue=queue)(work.do)
    let_pass(10, also=lambda: schedules.start("tidy"))
    assert work.calls - work.isolated_calls == (2 if queue is Queue.QUICK else 1)
    assert Incident.objects.get(closed=None).subject == "Background job tidy"
    work.deadly = False
    let_pass(15, also=lambda: schedules.start("tidy"))
    assert Incident.objects.get().closed


@pytest.mark.one_database
def test_a_message_that_ends_its_process_is_reported_and_still_sent(work, let_pass, monkeypatch):
    monkeypatch.setattr(outbox, "deliver", lambda _: work.do())
    outbox.queue_mail("hello", mail.Letter("user@example.org", "Hello", "Text"))
    let_pass(10)
    job = jobs.pending().get(name=jobs.COURIER_JOB)
    assert (job.crashes > jobs.MOST_CRASHES, job.given_up) == (True, None)
    assert [one.state for one in doctor.examine() if one.check == "crashing jobs"] == ["critical"]
    assert Incident.objects.filter(closed=None).exists()
    assert courier.jobs_to_start() == [job]
    Job.objects.update(due=times.now() + jobs.LEASE)
    assert courier.jobs_to_start() == []


@pytest.mark.one_database
def test_an_isolated_call_gives_its_result_its_refusal_or_its_death(site):
    printed = site.python(
        """
        import signal
        from arraycenter import isolation
        from arraycenter.errors import FieldRefusal
        from reports import formats

        print(len(isolation.call(bytes, bytes(2**20))))
        try:
            isolation.call(formats.named, "gif")
        except FieldRefusal as error:
            print(error.field)
        try:
            isolation.call(signal.raise_signal, signal.SIGKILL)
        except isolation.ProcessDied as death:
            print(death)
        """
    )
    assert printed.splitlines() == [str(2**20), "format", "was ended by signal 9"]
