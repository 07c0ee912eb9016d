import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import Trace, UTCDateTime

from monitoring.formats import miniseed
from monitoring.models import Alarm, LogLine, Reading, Series
from monitoring.status import miniseed as status_miniseed
from tests.support.records import TESTER, attempt, take

START = UTCDateTime("2020-01-01")


def record(channel, values, rate=1.0, after=0, location=""):
    data = np.frombuffer(values, "S1") if isinstance(values, bytes) else np.array(values, "int32")
    header = {"network": "XX", "station": "A", "location": location, "channel": channel}
    out = io.BytesIO()
    Trace(data, header | {"sampling_rate": rate, "starttime": START + after}).write(
        out, "MSEED", reclen=256
    )
    return out.getvalue()


def station(datalogger):
    take("inventory", f"network,station,datalogger\nXX,A,{datalogger}\n")


def latest():
    return {s.metric: (s.value, s.unit) for s in Series.objects.all()}


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("datalogger", "expected"),
    [
        ("Quanterra Q330HR", {"supply_voltage": (12.75, "V")}),
        ("Etna 2", {"supply_voltage": (0.085, "V")}),
        ("", {"VEP": (85, "counts")}),
    ],
)
def test_the_same_counts_mean_what_the_datalogger_says(db, datalogger, expected):
    station(datalogger)
    take("status", record("VEP", [85]) + record("BHZ", [1, 2]))
    assert latest() == expected


@pytest.mark.one_database
def test_a_profile_is_added_as_data_and_the_inventory_overrides_it(db):
    take(
        "dataloggers",
        "datalogger,channel,metric,per_count,unit\nCube,XBV,battery,0.5,V\nCube,VEP,rail,2,V\n",
    )
    station("cube 3")
    take("inventory", "network,station,channel,scale,scale_unit\nXX,A,VEP,100,Volts\n")
    take("status", record("XBV", [25]) + record("VEP", [500]))
    assert latest() == {"battery": (12.5, "V"), "rail": (5, "V")}


def test_two_sensors_keep_their_mass_positions_apart(db):
    station("Q330")
    take("status", record("VM1", [1], location="00") + record("VM1", [2], location="10"))
    assert latest() == {"mass_position_1": (0.1, "V"), "mass_position_1_10": (0.2, "V")}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_minute_keeps_its_extremes_though_it_comes_in_two_parts(db, order):
    station("Q330")
    take("limits", "metric,low\nclock_quality,50\n")
    parts = [record("LCQ", [100] * 9 + [0]), record("LCQ", [90] * 70, after=10)]
    for index in (*order, *order):
        assert status_miniseed.take(parts[index], TESTER) == []
    assert [*Reading.objects.order_by("time").values_list("number", "low", "high")] == [
        (90, 0, 100),
        (90, 90, 90),
    ]
    assert Alarm.objects.get().value == 0


def test_log_lines_are_joined_kept_once_and_searchable(db, api, person):
    station("")
    content = record("LOG", b"GPS lost\r\nGPS lost\r\nRe") + record("LOG", b"boot\r\n", after=5)
    assert (take("status", content).created, take("status", content).created) == (3, 0)
    assert [line["text"] for line in api().get("/api/v1/logs/?q=reboot").json()["results"]] == [
        "Reboot"
    ]
    assert person().get("/stations/XX.A/log/?q=gps").text.count("GPS lost") == 2


def test_what_is_wrong_with_a_file_is_named_by_record(db):
    assert "not in the inventory" in attempt("status", record("VEP", [1])).problems[0].cause
    station("Q330")
    assert "no state of health" in attempt("status", record("BHZ", [1])).problems[0].cause
    cut = (record("VEP", [1]) + record("VKI", [1]))[:400]
    assert str(attempt("status", cut).problems[0]).startswith("record 2: this is damaged")
    assert attempt("status", cut, skip_invalid=True).created == 1


@given(st.integers(0, 255), st.binary(min_size=1, max_size=4))
def test_damage_is_read_or_refused(position, noise):
    whole = record("VEP", range(50))
    with suppress(miniseed.Damage):
        for item in miniseed.records(
            whole[:position] + noise + whole[position + len(noise) :], lambda *_: True
        ):
            assert item.start.year < 2300
            assert item.text or all(
                np.isfinite(minute.value) for minute in miniseed.minutes([item])
            )


def test_a_status_word_is_unpacked_into_flags(db):
    station("")
    take("status-words", "metric,bit,flag\nword,0,mains_lost\nword,4,vault_water\n")
    take("status", "time,station,word\n2020-01-01,A,0x10\n")
    assert latest() == {"word": ("0x10", ""), "mains_lost": (False, ""), "vault_water": (True, "")}


@pytest.mark.field
def test_a_real_centaur_gives_its_stated_values(db, field):
    take("inventory", "network,station,datalogger\nXX,S0001,Centaur\n")
    take("status", next((field / "status").glob("XX.S0001*")))
    for metric, values in {
        "supply_voltage": [13.302, 13.369],
        "supply_current": [0.089, 0.090],
        "temperature": [17, 17],
        "satellites": [10, 10],
        "clock_quality": [90, 90],
    }.items():
        found = Reading.objects.filter(series__metric=metric).order_by("time")
        assert [(r.time.minute, r.value) for r in found] == [*zip([0, 30], values, strict=True)]


@pytest.mark.field
def test_real_q330_logs(db, field):
    take("inventory", "network,station\nXX,A\nNZ,ABAZ\n")
    take("status", field / "status" / "0407LOG.ms", station="XX.A")
    assert take("status", field / "status" / "NZ.ABAZ..LOG.D.2016.186").created == 8
    assert f"{LogLine.objects.get(text__contains='JUMP OF  3.0004').time:%X}" == "22:32:20"


def test_a_fast_status_word_keeps_every_bit_of_its_minute(db):
    station("")
    take("status-words", "metric,bit,flag\nLEW,1,water\nLEW,2,door\n")
    take("status", record("LEW", [2] * 29 + [4]))
    take("status", record("LEW", [0] * 30, after=30))
    assert (latest()["water"][0], latest()["door"][0]) == (True, True)


def test_channels_that_are_passed_over_are_named(db):
    station("Q330")
    outcome = take(
        "status", record("VEP", [1]) + record("BHZ", [1]) + record("EX1", [7], rate=0.001)
    )
    assert ("BHZ" in outcome.warnings[0], latest()["EX1"]) == (True, (7, "counts"))
