from dataclasses import replace
from datetime import timedelta

import pytest

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.intake.kinds import Format
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.intake.rows import Row, Table
from arraycenter.intake.undo import playback
from monitoring.formats.messages import JUMP, Event, Message
from monitoring.models import Alarm, Contact, LogLine, Reading, Rollup, Series, StationEvent
from monitoring.status import inbox, retention, rollups
from monitoring.status.kinds import STATUS
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")

START = times.parse_time("1973-01-01T10:00")


def at(minute):
    return times.iso(START + timedelta(minutes=minute))


def file(values, metric="volts"):
    rows = (f"{at(minute)},A0,{value}" for minute, value in values.items())
    return take("status", "\n".join([f"time,station,{metric}", *rows, ""]))


def send(minute, **readings):
    assert inbox.receive([{"station": "XX.A0", "time": at(minute), "readings": readings}], TESTER)


def undo(outcome, **options):
    return playback.undo(outcome.source, TESTER, **options)


def state():
    rollups.roll_up()
    return (
        list(Reading.objects.order_by("series", "time").values_list()),
        list(Rollup.objects.order_by("series", "seconds", "start").values_list()),
        list(Alarm.objects.values_list("opened", "closed", "worst")),
        list(Series.objects.order_by("pk").values_list("metric", "gauge")),
        list(Contact.objects.values_list("heard")),
    )


@pytest.mark.one_database
@pytest.mark.parametrize(
    "wrong",
    [
        {5: 3, 6: 3},  # It opens an alarm in the past.
        {200: 12},  # It closes the open one.
        {60: 3, 120: 12, 1500: 3},  # It corrects both ways, and adds a day.
        dict.fromkeys(range(-600, 9), 3),
    ],
)
def test_alarms_summaries_and_contact_are_as_if_the_file_had_never_come(wrong):
    take("limits", "metric,low\nvolts,11\n")
    for minute, volts in ((0, 12), (10, 12), (60, 12), (120, 10)):
        send(minute, volts=volts)
    before, outcome = state(), file(wrong)
    assert state() != before
    assert not undo(outcome).refused
    assert state() == before


def test_what_stations_sent_at_the_same_times_stays():
    send(0, volts=12)
    outcome = file({0: 12, 1: 12})
    send(1, heat=20)
    assert undo(outcome).removed["readings"] == 1
    assert sorted(map(str, Reading.objects.all())) == [
        "XX.A0 heat at 1973-01-01 10:01:00",
        "XX.A0 volts at 1973-01-01 10:00:00",
    ]


@pytest.mark.one_database
def test_a_reading_that_was_corrected_or_given_again_stands():
    outcome = file({0: 12, 1: 12, 2: 12})
    file({0: 20, 1: 20, 2: 20}, "heat")
    send(0, volts=13)
    overlap = file({2: 12, 3: 12})
    assert undo(outcome).refused
    assert Reading.objects.count() == 7
    assert [one["cause"] for one in undo(outcome, partly=True).obstacles] == [
        f"import {overlap.source.pk} (status.csv) gives it too",
        "tester has sent another value since",
    ]
    assert Reading.objects.filter(series__metric="volts").count() == 3


def decoder_s(values):
    """A file in a datalogger's own format, of a metric that gets hourly means."""
    messages = [
        Message("XX.A0", START + timedelta(minutes=minute), {"tilt": value}, averaged=("tilt",))
        for minute, value in values.items()
    ]
    table = Table([Row(1, {"messages": messages})], count=1)
    kind = replace(STATUS, formats=(Format(bool, lambda *_: table),))
    return ingest(kind, "log", str(values).encode(), TESTER, Options())


def test_hourly_means_follow():
    empty, first = state(), decoder_s({0: 1.0, 59: 3.0, 70: 5.0})
    before, second = state(), decoder_s({30: 80.0, 130: 1.0, 179: 2.0})
    assert Reading.objects.filter(series__metric="tilt_hourly_mean").count() == 3
    undo(second)
    assert state() == before
    undo(first)
    assert state() == empty


def log(*minutes):
    times = (START + timedelta(minutes=minute) for minute in minutes)
    messages = [Message("XX.A0", t, {}, log=("jump",), events=(Event(JUMP, "1 s"),)) for t in times]
    table = Table([Row(1, {"messages": messages})], count=1)
    kind = replace(STATUS, formats=(Format(bool, lambda *_: table),))
    return ingest(kind, "log", str(minutes).encode(), TESTER, Options())


def test_lines_and_events_that_a_later_log_gives_too_stay():
    first, second = log(0, 1), log(1, 2)
    assert undo(first).refused
    assert undo(first, partly=True).kept == 2
    for model in (LogLine, StationEvent):
        assert sorted(one.time.minute for one in model.objects.all()) == [1, 2]
    assert [undo(second).refused, undo(first).refused] == [False, False]
    assert (LogLine.objects.count(), StationEvent.objects.count()) == (0, 0)


def test_the_flags_of_a_word_that_a_later_file_gives_too_stay():
    take("status-words", "metric,bit,flag\nword,0,door\n")
    first, _ = file({0: 1, 1: 1}, "word"), file({1: 1}, "word")
    undo(first, partly=True)
    assert sorted(Reading.objects.values_list("series__metric", flat=True)) == ["door", "word"]


@pytest.mark.one_database
def test_a_file_that_only_its_sender_s_token_places_is_undone():
    sender = Actor("logger", "station", ("XX.A0",))
    table = Table([Row(1, {"messages": [Message("", START, {"volts": 12.0})]})], count=1)
    kind = replace(STATUS, formats=(Format(bool, lambda *_: table),))
    assert undo(ingest(kind, "log", b"x", sender, Options())).removed["readings"] == 1


@pytest.mark.one_database
def test_summaries_of_purged_readings_are_not_lost():
    file({0: 12, 5000: 12})
    outcome = file({1: 3})
    rollups.roll_up()
    retention.set_days(31, TESTER)
    retention.purge()
    assert "older than readings are kept" in undo(outcome).obstacles[0]["cause"]


@pytest.mark.field
def test_a_datalogger_s_own_files_are_undone_with_their_log(field):
    outcomes = [
        take("status", path, station="XX.A0")
        for pattern in ("0407LOG.ms", "XX.S0001*")
        for path in (field / "status").glob(pattern)
    ]
    assert LogLine.objects.exists()
    assert Reading.objects.exists()
    assert not any(undo(outcome).refused for outcome in outcomes)
    assert not LogLine.objects.exists()
    assert not Series.objects.exists()
