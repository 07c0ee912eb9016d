import io
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter.accounts.roles import Actor
from arraycenter.intake.options import Options
from arraycenter.intake.undo.playback import undo
from monitoring.alarms.operator_actions import PRESETS
from monitoring.formats import gcf, guralp
from monitoring.models import Alarm, LogLine, Series
from tests.monitoring.making import DM24, block, blocks, damaged, facts, minute, of_table, stored
from tests.support.records import TESTER, attempt, take

THREE = minute(0) + minute(1, 23.11) + minute(2, 22.95)


def from_text(content):
    return of_table(guralp.read(content, Options(station="A0")))


def from_blocks(content):
    streams = gcf.status(gcf.blocks(io.BytesIO(content))).values()
    return [message for entries in streams for _, message in guralp.decode(entries, "A0")]


def values(found):
    return {metric: value for _, metric, value in facts(found)}


def test_a_dm24s_lines():
    found = from_text(DM24.encode())
    assert values(found) == {
        "supply_voltage": 13.0,
        "temperature": 24.68,
        **{"mass_position_z": -486, "mass_position_n": -300, "mass_position_e": -424},
        **{"mass_position_z_pct": 5, "mass_position_n_pct": -1, "mass_position_e_pct": -19},
        **{"clock_offset_counts": 340, "clock_drift_counts": 0, "clock_pwm": 8382},
        **{"gps_fix": "3D", "gps_lock": True},
    }
    assert not any(message.log for message in found)
    together = b"2006 1 18 14:56:15 Mass positions-1486-1300-1424\n"
    assert sorted(values(from_text(together)).values()) == [-1486, -1424, -1300]


@pytest.mark.parametrize(
    "content",
    [
        *(
            minute().encode(name)
            for name in ("utf-8-sig", "cp1252", "cp437", "mac_roman", "utf-16")
        ),
        *(minute().replace("µ", "μ").encode(name) for name in ("shift_jis", "euc_jp", "utf-16-be")),
        minute().encode().decode("latin-1").encode(),
        minute().encode("ascii", errors="replace"),
        minute().replace("µ", "u").replace("\r\n", "\r").encode(),
    ],
    ids=range(11),
)
def test_the_combiners_minute_in_any_encoding(content):
    assert guralp.recognises(content)
    found = from_text(content)
    assert {message.time.isoformat() for message in found} == {"2000-08-05T10:00:00+00:00"}
    assert not any(message.log for message in found)
    expected = {
        "clock_error": 1_113_125,
        "clock_offset": pytest.approx(-113_196.3, abs=0.1),
        "clock_drift": pytest.approx(-1.1068, abs=1e-4),
        "charge_since_boot": 28_103,
        "supply_current": 0.312,
        "temperature": 25.37,
        "battery_voltage": 23.27,
        "battery_state": "high",
        "buffer_free": 511,
        "sensor_2_current": 144.7,
        "sensor_1_leak": False,
        "read_errors": 12,
    }
    assert {name: values(found)[name] for name in expected} == expected


def test_a_minute_whose_date_is_lost_is_given_to_no_other():
    lines = THREE.splitlines(keepends=True)
    for lost in (lines[:10] + lines[11:], lines[:9] + lines[11:]):
        found = from_text("".join(lost).encode())
        assert facts(found) == facts(from_text((minute(0) + minute(2, 22.95)).encode()))
        assert any("23.11V" in text for message in found for text in message.log)


@given(damaged((THREE + DM24).encode("latin-1")))
def test_damaged_text_never_invents_a_value(content):
    assert facts(from_text(content)) <= facts(from_text((THREE + DM24).encode()))


@pytest.mark.parametrize("text", [DM24, minute()], ids=["DM24", "combiner"])
def test_no_cut_invents_a_value(text):
    whole = facts(from_text(text.encode()))
    for end in range(len(text)):
        assert facts(from_text(text[:end].encode())) <= whole, text[:end]


def test_a_last_line_that_must_be_whole_needs_no_end():
    text = minute().partition("\r\nWriting")[0]
    for content in (text, text.removesuffix(" 28 0"), minute().rstrip() + " ", DM24.rstrip()):
        assert from_text(content.encode()) == from_text(f"{content}\n".encode())
    doubtful = guralp.read(minute().rstrip().encode(), Options(station="A0"))
    assert "add a line break" in doubtful.warnings[0]


def test_lines_without_breaks_between_them():
    whole, lines = facts(from_text(DM24.encode())), DM24.encode().splitlines()
    assert facts(from_blocks(b"".join(block(line, n) for n, line in enumerate(lines)))) == whole
    assert facts(from_text(b"".join(lines[1:]) + b"\n")) < whole
    assert values(from_blocks(block(lines[1][:-1])))["mass_position_e"] == -42


@given(damaged(b"".join(blocks(THREE, 500)), spared=range(700, 1024)))
def test_damaged_blocks_never_invent_a_value(content):
    whole = {fact[1:] for fact in facts(from_text(THREE.encode()))}
    assert {fact[1:] for fact in facts(from_blocks(content))} <= whole


@given(st.integers(40, 400), st.randoms(use_true_random=False))
def test_lines_run_on_across_blocks_in_any_order(size, chance):
    parts = blocks(THREE, size)
    parts.append(chance.choice(parts))
    chance.shuffle(parts)
    assert facts(from_blocks(b"".join(parts))) == facts(from_text(THREE.encode()))


def test_no_line_runs_on_across_a_lost_block():
    text = "".join(minute(n) for n in range(6))
    parts, whole = blocks(text, 180), facts(from_text(text.encode()))
    for lost in range(1, len(parts) - 1):
        assert facts(from_blocks(b"".join(parts[:lost] + parts[lost + 1 :]))) < whole


def test_system_ids_and_the_leap_second():
    forms = [int("ZIK0ZJ", 36), 0x9C000000 | int("PLPGG", 36), 0xDC200000 | int("6281", 36)]
    content = b"".join(block(b"text\n", system=form) for form in forms)
    assert [b.source.system for b in gcf.blocks(io.BytesIO(content))] == ["ZIK0ZJ", "PLPGG", "6281"]
    eve, new = (datetime(*day, tzinfo=UTC) for day in ((2016, 12, 31), (2017, 1, 1)))
    first = block(b"2016 12 31 23:59:60 External supply : 12", 86400, day=eve)
    assert facts(from_blocks(block(b".5V\r\n", day=new) + first)) == {(new, "supply_voltage", 12.5)}


@pytest.mark.one_database
def test_blocks_and_text_are_the_same_status(array):
    text = DM24 + "2015 11 5 06:06:00 Centring started\nOdd words\n"
    take("status", b"".join(blocks(text, 100)), station="A0")
    assert stored("supply_voltage") == [13.0]
    assert {line.text[-9:] for line in LogLine.objects.all()} == {"g started", "Odd words"}
    assert take("status", text, station="A0").updated == 0


@pytest.mark.one_database
def test_a_log_is_the_senders_or_is_refused_once(array):
    text = "".join(minute(n) for n in range(25))
    assert [str(p) for p in attempt("status", text).problems] == [
        "this names no station: give one with --station"
    ]
    assert attempt("status", text, skip_invalid=True, station="Z9").refused
    assert attempt("status", minute(), Actor("b", "station", ("XX.B1",))).created
    assert stored("temperature", "XX.B1") == [25.37]


@pytest.mark.one_database
def test_two_units_of_one_station_stay_apart(array):
    content = b"".join(blocks(minute()) + blocks(minute(0, 23.5), stream="SAM100"))
    assert "LEG191-GBOX00 is not mapped" in attempt("status", content).problems[0].cause
    assert "_sam1" in take("status", content, station="A0").warnings[0]
    assert (stored("battery_voltage"), stored("battery_voltage_sam1")) == ([23.27], [23.5])
    take("gcf-streams", "stream,station,location\nGBOX*,B1,\nSAM100,B1,20")
    assert not take("status", content).warnings
    assert stored("battery_voltage_20", "XX.B1") == [23.5]


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("order", [1, -1])
def test_the_observatorys_limits(array, order):
    take("limits", PRESETS["nereid-191"])
    # The second hour dips for a while, and its mean doesn't; the third and fourth are low.
    volts = [23.3] * 7 + [22.9] * 2 + [23.3] * 3 + [23.0] * 12
    minutes = [minute(10 * n + 9, v) for n, v in enumerate(volts)]
    minutes[-1] = minute(239, 23.0, "171.0mA ON leak?")
    for part in [minutes[:8], minutes[8:21], minutes[21:]][::order]:
        take("status", "".join(part), station="A0")
    assert stored("battery_voltage_hourly_mean") == pytest.approx([23.3, 23.166667, 23.0, 23.0])
    assert {(a.metric, a.severity, f"{a.opened:%H:%M}") for a in Alarm.objects.all()} == {
        ("battery_voltage_hourly_mean", "warning", "13:59"),
        ("clock_error", "warning", "10:09"),
        ("sensor_1_current", "warning", "13:59"),
        ("sensor_1_leak", "critical", "13:59"),
    }


@pytest.mark.slow
@pytest.mark.one_database
def test_undoing_a_log_works_its_hourly_means_out_again(array):
    sender = Actor("a", "station", ("XX.A0",))
    parts = [minute(10, 23.0), minute(50, 24.0), minute(70, 22.0) + minute(130)]
    first, second, third = (attempt("status", part, sender).source for part in parts)
    for source, means in ((second, [23.0, 22.0]), (third, []), (first, [])):
        assert not undo(source, TESTER).refused
        assert stored("battery_voltage_hourly_mean") == means
    assert not Series.objects.exists()
