import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter.intake.options import Options
from monitoring.formats import rt130
from monitoring.models import Reading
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


@given(st.integers(0, 1023), st.integers(128, 255))
def test_damage_never_invents_a_value(position, byte):
    for content in (PACKET[:position], PACKET[:position] + bytes([byte]) + PACKET[position + 1 :]):
        assert all(m.readings in ({}, messages(PACKET)[0].readings) for m in messages(content))


@pytest.mark.field
def test_a_real_file_gives_its_stated_values(array, field):
    path = field / "status" / "rt130-92C8-2016.281"
    take("status", path, station="A0")
    found = [
        Reading.objects.filter(series__metric=m).order_by("time")
        for m in ("supply_voltage", "temperature", "backup_voltage")
    ]
    assert [(len(own), own[0].value) for own in found] == [(10, 12.2), (10, 9), (10, 3.3)]
    assert take("status", path, station="A0").created == 0
