import pytest

from arraycenter import times
from tests.support.records import take


@pytest.fixture
def clock(monkeypatch):
    """`clock(text)` sets the time."""
    return lambda text: monkeypatch.setattr(times, "now", lambda: times.parse_time(text))


@pytest.fixture
def week(array):
    """1973-W26 with something of every kind, and the week before it."""
    take(
        "calibrations",
        """
        time,channel,sensitivity,unit,mass_position,adjusted
        1973-06-11T15:00Z,A0.10.SHZ,20,mV/nm,,
        1973-06-18T15:00Z,A0.10.SHZ,12,mV/nm,,
        1973-06-18T15:00Z,A0.20.SHZ,30,mV/nm,,
        1973-06-18T15:00Z,B1.10.SHZ,20,mV/nm,,
        1973-06-25T15:00Z,A0.10.SHZ,11.5,mV/nm,,
        1973-06-25T15:00Z,A0.20.SHZ,21,mV/nm,,
        1973-06-25T16:00Z,A0..LHZ,250,mV/um,,
        1973-06-25T17:00Z,A0..LHZ,,,2.5,true
        """,
    )
    take(
        "interruptions",
        """
        station,system,start,end,cause,note
        A0,,1973-06-26T00:00Z,1973-06-26T16:48Z,telemetry,=Relay <b>down</b>
        B1,,1973-06-26T00:00Z,1973-06-26T16:48Z,telemetry,
        A0,SP,1973-06-27T00:00Z,1973-06-27T00:30Z,maintenance,Private remark
        """,
    )
    take(
        "work-orders",
        """
        number,opened,completed,channel,failure_type,title
        WO-7,1973-06-19,1973-06-28,A0.10.SHZ,3,Low gain
        """,
    )
