import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import units
from arraycenter.errors import Refusal

CONVERSIONS = [
    (13046, "mV", "V", 13.046),
    (13046, "millivolts", "Volts", 13.046),
    (0.013, "kV", "VDC", 13),
    (312, "ma", "A", 0.312),
    (212, "°F", "°C", 100),
    (-40, "Deg F", "degC", -40),
    (273.16, "K", "℃", 0.01),
    (32, "F", "K", 273.15),
    (1, "kB", "B", 1000),
    (1, "KiB", "bytes", 1024),
    (1, "GB", "MB", 1000),
    (8, "Mb/s", "MB/s", 1),
    (1500, "ms", "s", 1.5),
    (20, "usec", "μs", 20),
    (90, "min", "h", 1.5),
    (1000, "feet", "m", 304.8),
    (1013, "mbar", "kPa", 101.3),
    (36, "km/h", "meters/second", 10),
    (1, "g", "M/S**2", 9.80665),
    (1, "V/(km/h)", "V/m/s", 3.6),
    (20, "mV/nm", "V/um", 20),
    (1, "W/cm^2", "W/m2", 10000),
    (70, "%", "", 0.7),
    (0, "dBW", "dBm", 30),
    (5, "widgets", "widgets", 5),
]


@pytest.mark.parametrize(("value", "unit", "target", "expected"), CONVERSIONS)
def test_a_value_is_converted_exactly(value, unit, target, expected):
    assert units.convert(value, unit, target) == expected


@pytest.mark.parametrize(
    "pair", ["V A", "dB dBm", "dBm mW", "counts V", "% V", "° °C", "widgets Widgets", "m min"]
)
def test_units_of_different_things_are_refused(pair):
    with pytest.raises(Refusal, match="can't be converted"):
        units.convert(1, *pair.split())


def test_a_spelling_with_two_meanings_is_not_guessed_unless_case_means_nothing():
    with pytest.raises(Refusal, match="MV could mean mV or megavolts"):
        units.convert(1, "MV", "V")
    assert units.normalise("MV", any_case=True) == "mV"
    assert units.convert(1, "MHz", "mHz") == 1e9


def test_each_unit_has_one_spelling():
    written = ["um", "mV / um", "deg. C", "m/s/s", "COUNT", " furlongs ", "KB", ""]
    shown = ["µm", "mV/µm", "°C", "m/s²", "counts", "furlongs", "kB", ""]
    assert [units.normalise(text) for text in written] == shown
    for _, unit in units._spellings():
        assert units.normalise(unit.symbol) == unit.symbol


def test_a_difference_of_temperature_has_no_offset():
    assert units.conversion("°F", "°C").apply_to_difference(9) == 5


@settings(max_examples=50, derandomize=True)
@given(st.sampled_from(CONVERSIONS), st.floats(-1e6, 1e6))
def test_converting_there_and_back_gives_the_value(case, value):
    _, unit, target, _ = case
    back = units.convert(units.convert(value, unit, target), target, unit)
    assert back == pytest.approx(value, rel=1e-11, abs=1e-9)
