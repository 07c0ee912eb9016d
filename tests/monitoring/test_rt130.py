import pytest
from hypothesis import given

from arraycenter import times
from arraycenter.intake.options import Options
from monitoring.formats import rt130, rt130_log
from monitoring.models import Reading
from tests.monitoring.making import damaged, facts, of_table, stored
from tests.support.records import take

# Sent just after the new year 2021, with a line from just before it.
LINE = b"366:23:59:58 BATTERY VOLTAGE = 12.6V, TEMPERATURE = -4C, BACKUP = 03.2V\r\n"
PACKET = (b"SH" + bytes.fromhex("0021 9abc 001000002000 0100 0001") + b" " * 8 + LINE).ljust(1024)


def messages(content):
    return [m for row in rt130.read(content, Options()).rows for m in row["messages"]]


def test_a_line_takes_the_nearest_year():
    [found] = messages(PACKET)
    assert (found.station, found.time.isoformat()) == ("9ABC", "2020-12-31T23:59:58+00:00")
    assert found.readings == {"supply_voltage": 12.6, "temperature": -4, "backup_voltage": 3.2}


TEXT = (
    b"State of Health  21:001:00:00:02:000   ST: 9ABC\r\n"
    + LINE
    + b"001:00:00:01 DSP CLOCK DIFFERENCE: 0 SECS AND -553 MSECS\r\n"
    + b"001:00:00:01 EXTERNAL CLOCK IS UNLOCKED\r\n"
    + b"001:00:00:02 GPS: POSITION: S33:30:00.00 E102:45:00.00 +00537M\r\n"
)
FULL = (PACKET[:24] + TEXT.partition(b"\n")[2]).ljust(1024)


def test_log_text_gives_what_the_packet_does():
    found = of_table(rt130_log.read(TEXT, Options()))
    assert facts(found) == facts(messages(FULL))
    assert {m.station for m in found} == {"9ABC"}
    assert {fact[1:] for fact in facts(found)} >= {
        ("clock_jump", -0.553),
        ("gps_lock", False),
        ("latitude", -33.5),
        ("longitude", 102.75),
    }


def test_text_without_a_year_is_of_the_year_before_it_came(array):
    outcome = take("status", LINE, station="A0", received=times.parse_time("2021-11-01"))
    assert "names no year" in outcome.warnings[0]
    assert {reading.time.year for reading in Reading.objects.all()} == {2020}


@given(damaged(FULL, spared=range(300, 1000)), damaged(TEXT))
def test_damage_never_invents_a_value(packet, text):
    found = messages(packet) + of_table(rt130_log.read(text, Options()))
    assert {fact[1:] for fact in facts(found)} <= {fact[1:] for fact in facts(messages(FULL))}


@pytest.mark.one_database
@pytest.mark.field
def test_a_real_file_gives_its_stated_values(array, field):
    path = field / "status" / "rt130-92C8-2016.281"
    take("status", path, station="A0")
    found = [
        Reading.objects.filter(series__metric=m).order_by("time")
        for m in ("supply_voltage", "temperature", "backup_voltage")
    ]
    assert [(len(own), own[0].value) for own in found] == [(10, 12.2), (10, 9), (10, 3.3)]
    assert stored("clock_jump") == [-0.553, -2, 0]
    again = take("status", path, station="A0")
    assert (again.created, again.updated) == (0, 0)
