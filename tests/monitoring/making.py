"""Güralp text and blocks as their description has them, and ways to damage any file."""

import struct
from datetime import UTC, datetime, timedelta

from hypothesis import strategies as st

from monitoring.models import Reading

START = datetime(2000, 8, 5, 10, tzinfo=UTC)
DM24 = """\
2006 1 18 14:56:15 External supply : 13.0V Temperature 24.68'C
2006 1 18 14:56:15 Mass positions -486 -300 -424
2006  9  4 13:13:00 o/s= 340 drift= 0 pwm= 8382 Fix= "3D"
2015 11 5 06:05:00 Mass Positions 5% -1%-19%
"""


def minute(number=0, volts=23.27, sensor="140.6mA ON ok"):
    time = START + timedelta(minutes=number)
    return (
        f"Internal clock 1,113,{125 + number} µs fast\r\n"
        f"{time:%Y %b} {time.day} {time:%H:%M:%S} o/s = -6954782 drift = -68\r\n"
        f"Power 28,{103 + number}Asecs 18.767Asecs 312mA 7.26W\r\n"
        "Temperature 25.37°C\r\n"
        "MIN MAX AVG STATUS #Blks #Naks Pkt# Space\r\n"
        f"0 {volts - 0.02:.2f}V {volts + 0.03:.2f}V {volts:.2f}V SWB high 49 0 {number} 511\r\n"
        f"1 136.1mA 144.8mA {sensor} 21 0\r\n"
        "2 142.8mA 149.1mA 144.7mA ON ok 28 0\r\n"
        "Writing 9|3827: Reading 6|4032 Bad Flash 0 12\r\n"
    )


def block(text, seconds=0, stream="GBOX00", system=None, day=START):
    days = (day.date() - datetime(1989, 11, 17, tzinfo=UTC).date()).days
    body = text.ljust(-(-len(text) // 4) * 4, b"\0")
    ids = system or int("LEG191", 36), int(stream, 36)
    return (struct.pack(">IIIxBBB", *ids, days << 17 | seconds, 0, 4, len(body) // 4) + body).ljust(
        1024, b"\xaa"
    )


def blocks(text, size=252, **header):
    content = text.encode("latin-1")
    parts = [content[at : at + size] for at in range(0, len(content), size)]
    return [block(part, 36000 + 45 * n, **header) for n, part in enumerate(parts)]


def damaged(content, spared=()):
    """Cut short, or with noise over it. Noise that spells other text is beyond any decoder."""
    places = st.sampled_from([n for n in range(len(content)) if n % 1024 not in spared])
    noise = st.sampled_from([0, 1, 8, 27, 127, 128, 0xA0, 0xB0, 0xB5, 0xE6, 0xF8, 0xFF])

    def overwrite(changes):
        return bytes(changes.get(place, byte) for place, byte in enumerate(content))

    cut = places.map(lambda end: content[:end])
    return cut | st.dictionaries(places, noise, max_size=12).map(overwrite)


def facts(found):
    return {(m.time, metric, value) for m in found for metric, value in m.readings.items()}


def of_table(table):
    return [message for row in table.rows for message in row["messages"]]


def stored(metric, station="XX.A0"):
    own = Reading.objects.filter(series__metric=metric, series__station__code=station)
    return [reading.value for reading in own.order_by("time")]
