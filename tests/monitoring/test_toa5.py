"""Campbell TOA5 tables."""

import pytest

from arraycenter.errors import Refusal, StationNeeded
from arraycenter.intake.options import Options
from monitoring.models import Series
from monitoring.status.kinds import STATUS
from tests.support.records import take

HEADER = """"TOA5","A0","CR1000","1234","CR1000.Std.32","CPU:x.CR1","1","Hourly"
"TIMESTAMP","RECORD","BattV_Min","BattV_TMn","Temp(1)","Temp(2)"
"TS","RN","Volts","Volts","Deg C","Deg C"
"","","Min","TMn","Smp","Smp"
"""
FILE = f"""{HEADER}"2025-01-06 09:00:00",1,12.9,"2025-01-06 08:10:00",20.5,-7999
"2025-01-06 10:00:00.5",2,"NAN","2025-01-06 09:10:00","INF",3
"""


def read(text, **options):
    return STATUS.read(text.encode(), Options(**options))


def test_fields_become_metrics_with_their_units(array):
    outcome = take("status", FILE.replace("\n", "\r\n").encode())
    assert outcome.created == 3
    assert set(Series.objects.values_list("station__code", "metric", "unit")) == {
        ("XX.A0", "BattV_Min", "V"),
        ("XX.A0", "Temp_1", "°C"),
        ("XX.A0", "Temp_2", "°C"),
    }
    assert "fields of times are left out: 'BattV_TMn'" in outcome.warnings


def test_the_sender_names_the_station_and_the_zone():
    row = read(FILE, station="XX.B1", timezone="-07:00").rows[0]
    assert (row.line, row["station"], row["time"].hour) == (5, "XX.B1", 16)
    assert read(FILE.replace('"A0"', '"XX_A0"')).rows[0]["station"] == "XX.A0"


@pytest.mark.parametrize("name", ["CR1000", "CR300Series", "1234", "North ridge vault", ""])
def test_a_logger_s_name_may_be_no_station(name):
    with pytest.raises(StationNeeded, match="--station"):
        read(FILE.replace('"A0"', f'"{name}"'))


def test_joined_files_must_be_of_one_table():
    assert [row.line for row in read(FILE + FILE).rows] == [5, 6, 11, 12]
    with pytest.raises(Refusal, match="another logger's or table's header"):
        read(FILE + FILE.replace("Volts", "mV"))


def test_a_file_that_is_cut_says_so():
    assert "part-way" in read(FILE[:-3]).problems[0].cause
    with pytest.raises(Refusal, match="four lines"):
        read(HEADER.partition('"TS"')[0])


def test_a_blank_line_in_the_header_is_passed_over():
    assert [row.line for row in read(FILE.replace("\n", "\n \n", 1)).rows] == [6, 7]
