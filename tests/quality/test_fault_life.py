"""When a check's defect is announced, and what may end it."""

from datetime import timedelta

import pytest
from django.urls import reverse

from arraycenter import times
from arraycenter.periods import Period
from monitoring.models import Defect
from quality import findings, tasks
from quality.models import Finding, NoiseDay
from quality.noise import due_days, rules
from reports import mail_text
from reports.builders import daily_digest
from stations.models import Channel
from tests.quality.background import A, Archive, day, inventory
from tests.quality.test_noise_rules import QUIET
from tests.quality.test_noise_rules import day as measured
from tests.support.records import TESTER
from tests.waveforms.making import scan

NOISY = measured(0, 0, 0, 25)
GAPPY = measured(levels={band: db for band, db in NOISY.usual.items() if band != "30–60 s"})


def store(number, one):
    checks = rules.judge(one, QUIET)
    NoiseDay.objects.create(
        channel=Channel.objects.get(code=A),
        date=day(number),
        rate=20,
        levels=one.levels,
        checks=checks,
        state="passed" if checks["noise"]["sound"] else "failed",
    )
    findings.reconsider([A])


def digest(start):
    return daily_digest.build(Period(start, start + timedelta(days=1)))


def announced(number):
    return "1 confirmed defect" in mail_text.summary(digest(times.parse_time(str(day(number)))))


@pytest.mark.slow
@pytest.mark.one_database
def test_the_digest_announces_a_defect_once_on_the_day_it_repeats(db):
    inventory([A])
    for number in (0, 2, 3):
        store(number, NOISY)
    assert [announced(number) for number in (1, 2, 3)] == [False, True, False]
    section = mail_text.sections(digest(times.parse_time(str(day(2)))))[1]
    assert (section.title, section.items[0].name) == ("Newly confirmed defects (1)", A)


@pytest.mark.one_database
def test_the_digest_announces_what_an_operator_confirms(db):
    inventory([A])
    store(0, NOISY)
    findings.confirm(Finding.objects.get(), "seen", TESTER)
    assert len(digest(times.now() - timedelta(hours=1)).table("confirmed").rows) == 1


def test_only_a_day_judged_in_the_faulty_band_clears_it(db):
    inventory([A])
    for number, one in enumerate([NOISY, NOISY, GAPPY]):
        store(number, one)
    assert Defect.objects.get().closed is None
    store(3, measured())
    assert Defect.objects.get().closed.date() == day(3)


def test_the_pages_say_when_the_checks_will_run(db, tmp_path, person):
    def page(route):
        return person().get(reverse(route)).text

    inventory()
    assert "Add an archive" in page("noise-days")
    assert "Add an archive" in page("detections")
    Archive(tmp_path, None).write(A, 0)
    scan(tmp_path)
    assert "A round is under way" in page("noise-days")
    tasks.check_noise.pending().delete()
    assert "next round starts within 5 min" in page("noise-days")
    assert "No day is searched" in page("detections")
    due_days.find_due_days()
    assert "1 channel-day is waiting" in page("noise-days")
    assert "Add an archive" not in page("noise-days")
