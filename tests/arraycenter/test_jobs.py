import errno
from datetime import timedelta

import pytest
from django.db import OperationalError, connection, transaction

from arraycenter import jobs, mail, outbox, times
from arraycenter.models import Job, Message

pytestmark = pytest.mark.django_db


def queue(to="user@example.org", subject="Hello"):
    return outbox.queue_mail(f"hello {to}", mail.Letter(to, subject, "Text ü"))


def test_a_job_goes_with_the_transaction_that_made_it():
    with transaction.atomic():
        queue()
        transaction.set_rollback(True)
    assert jobs.due() == []


def test_a_claimed_job_is_left_alone_until_its_lease_ends(smtp, run_jobs):
    queue()
    Job.objects.update(lease=times.now() + timedelta(minutes=1))
    jobs.run(Job.objects.get().pk)
    assert smtp.received == []
    Job.objects.update(lease=times.now())
    run_jobs()
    assert (len(smtp.received), Job.objects.count()) == (1, 0)


def test_a_message_is_sent_once_however_often_it_is_queued(smtp, run_jobs):
    outbox.deliver(queue().pk)
    queue()
    run_jobs()
    assert [letter.get_content().strip() for letter in smtp.received] == ["Text ü"]


def test_mail_waits_for_a_server_that_is_down_and_keeps_its_id(smtp, run_jobs):
    smtp.close()
    message = queue()
    run_jobs()
    message.refresh_from_db()
    assert (message.state, message.attempts) == ("waiting", 1)
    assert f"127.0.0.1:{smtp.port}" in message.error
    smtp.start()
    Job.objects.update(due=times.now())
    run_jobs()
    assert [m["Message-ID"] for m in smtp.received] == [mail.parse(message)["Message-ID"]]


def test_a_refused_address_holds_up_no_other(smtp, run_jobs):
    smtp.answers = {"gone@example.org": "550 No such user", "full@example.org": "452 Later"}
    for name in ("gone", "full", "user"):
        queue(f"{name}@example.org")
    run_jobs()
    assert [m.state for m in Message.objects.order_by("pk")] == ["failed", "waiting", "sent"]


def test_a_subject_cannot_add_a_header(smtp, run_jobs):
    queue(subject="Hello\r\nBcc: other@example.org")
    run_jobs()
    assert (smtp.received[0]["Bcc"], smtp.recipients) == (None, [["user@example.org"]])


def test_without_a_server_mail_is_a_file_and_a_page(home, run_jobs, person):
    message = queue()
    run_jobs()
    assert [path.read_bytes() for path in home.glob("mail/*.eml")] == [bytes(message.content)]
    assert "Text ü" in person().get(message.get_absolute_url()).text


def test_a_process_does_not_start_again_a_job_that_it_has_in_hand(own_wiring):
    started = []

    def outlast_the_lease(**_):
        started.append(True)
        Job.objects.update(lease=times.now())
        if len(started) == 1:
            jobs.run(job.pk)

    job = jobs.declare("slow")(outlast_the_lease).enqueue()
    jobs.run(job.pk)
    assert (len(started), Job.objects.count()) == (1, 0)


@pytest.mark.django_db(transaction=True)
def test_mail_is_not_repeated_because_the_disk_was_full_just_after_it_left(smtp, run_jobs):
    faults = [OperationalError("disk full")] * 2

    def full_for_a_while(execute, sql, *rest):
        if faults and sql.startswith('UPDATE "arraycenter_message"'):
            raise faults.pop() from OSError(errno.ENOSPC, "")
        return execute(sql, *rest)

    queue()
    with connection.execute_wrapper(full_for_a_while):
        run_jobs()
    assert (faults, len(smtp.received), Message.objects.get().state) == ([], 1, "sent")
