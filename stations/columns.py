"""The columns of an inventory, and those by which other files name a station or channel."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

from arraycenter import times, units
from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Notation, Number, text
from stations import codes, polynomials, systems

# Of stations and channels together in one file. The rows of an XML file are all in memory.
MAX_EPOCHS = 100_000
POSITION = ("latitude", "longitude", "elevation")
METRES = ("m", "metres", "meters", "masl", "m a.s.l.")
_OTHER_LENGTHS = ("ft", "feet", "foot", "km", "cm")
_ABOVE_SEA = re.compile(r"(?i) ?(a\.?m?\.?s\.?l\.?|msl)$")
LENGTHS = (
    *METRES,
    *_OTHER_LENGTHS,
    "metre",
    "meter",
    "m asl",
    "m amsl",
    "ft asl",
    "ft amsl",
    "ft msl",
)
DEGREES = ("degrees", "deg", "°", "°n", "°e", "dd", "wgs84", "decimal degrees")


def _code(cell: str, notation: Notation) -> str:
    return codes.code(cell)


def _station_code(cell: str, notation: Notation) -> str:
    return ".".join(map(codes.code, cell.split(".", 1)))


def _location(cell: str, notation: Notation) -> str:
    return codes.location(codes.typed_location(cell))


def _exact_location(cell: str, notation: Notation) -> str:
    return codes.location(cell)


def _types(cell: str, notation: Notation) -> str:
    return systems.parse_types(cell)


@dataclass(frozen=True)
class _Coordinate(Number):
    """A parser of degrees, written with a sign or with one of two letters, as in `106.2° W`."""

    letters: str = "NS"

    def __call__(self, cell: str, habits: Notation) -> float:
        if match := re.fullmatch(rf"(?i)([\d.,]+) ?°? ?([{self.letters}])", cell):
            cell = f"-{match[1]}" if match[2].upper() == self.letters[1] else match[1]
        degrees = super().__call__(cell, habits)
        return round(degrees - 360, 9) if degrees > 180 else degrees


@dataclass(frozen=True)
class _Length(Number):
    """A parser of metres, from a number in its heading's unit or with its own, as in `1200 ft`."""

    def __call__(self, cell: str, habits: Notation) -> float:
        unit = habits.unit
        match = re.fullmatch(r"(.*\d) ?([A-Za-z][A-Za-z. ]{0,9})", cell[:100])
        if match and match[2].lower() in LENGTHS:
            cell, unit = match.groups()
        length = super().__call__(cell, habits)
        return units.convert(length, _ABOVE_SEA.sub("", unit).lower() or "m", "m")


def check_order(start: datetime | None, end: datetime | None) -> None:
    if start and end and end < start:
        raise FieldRefusal("end", f"{times.iso(end)} is before the start")


def station(*, required: bool = False) -> Column:
    description = "NET.STA, or STA where only one network has it."
    return Column(
        "station",
        text(40),
        description,
        required=required,
        aliases=("sta", "station code", "station id", "site"),
        guesses=("site code", "site id", "stn"),
    )


def channel(*, required: bool = False) -> Column:
    description = "NET.STA.LOC.CHA. Beside a station, LOC.CHA is enough."
    return Column(
        "channel",
        text(40),
        description,
        required=required,
        aliases=("cha", "chan", "channel code", "nslc", "seed id"),
    )


NETWORK = Column(
    "network",
    _code,
    "The network's code, unless it is given for the whole file.",
    required=True,
    aliases=("net", "network code"),
)
STATION = Column(
    "station",
    _station_code,
    "The station's code, or NET.STA.",
    required=True,
    aliases=("sta", "station code"),
    guesses=("station id", "site code", "code", "site id", "stn"),
)
LOCATION = Column(
    "location", _location, "Empty or -- for the blank location.", aliases=("loc", "location code")
)


INVENTORY = (
    NETWORK,
    STATION,
    LOCATION,
    Column(
        "channel",
        _code,
        "The SEED code. Empty in a row about the station itself.",
        aliases=("cha", "chan", "channel code"),
    ),
    Column("name", text(200), "The site's name.", aliases=("site name", "station name")),
    Column("latitude", _Coordinate(-90, 90), "Degrees north.", aliases=("lat",), units=DEGREES),
    Column(
        "longitude",
        _Coordinate(-180, 360, letters="EW"),
        "Degrees east.",
        aliases=("lon", "long", "lng"),
        units=DEGREES,
    ),
    Column(
        "elevation",
        _Length(-1e6, 1e6),
        "Metres, unless the heading gives another unit, such as feet.",
        aliases=("elev", "altitude"),
        guesses=("alt", "height"),
        units=LENGTHS,
    ),
    Column(
        "sample_rate",
        Number(0, 1e9),
        "Samples a second; 0 for text.",
        aliases=("sps", "sampling rate", "rate"),
        units=("hz", "sps", "samples/s", "1/s"),
    ),
    Column(
        "start", columns.time, "When the epoch began. Empty for always.", aliases=("from", "on")
    ),
    Column("end", columns.end_time, "When it ended. Empty while it runs.", aliases=("to", "off")),
    Column("system", text(40), "SP, LP, BB, SM, MET, SOH or your own. By default, from the code."),
    Column("profile", text(40), "The tolerances that apply. By default, the system's."),
    Column("group", text(100), "The station's ring, subarray or region."),
    Column("link", text(100), "The relay or circuit that the station shares with others."),
    Column(
        "datalogger",
        text(100),
        "The station's datalogger.",
        guesses=("digitizer", "digitiser", "logger", "recorder"),
    ),
    Column(
        "heartbeat_s",
        Number(1, 1e9, whole=True),
        "The longest wait between status messages, in seconds.",
        aliases=("heartbeat",),
        units=("s", "sec", "seconds"),
    ),
    Column("depth", _Length(-1e6, 1e6), "Of the sensor, in the same way.", units=LENGTHS),
    Column("azimuth", Number(-360, 360), "Degrees from north.", units=DEGREES),
    Column("dip", Number(-360, 360), "Degrees down from horizontal.", units=DEGREES),
    Column(
        "sensor",
        text(300),
        "What the sensor is.",
        aliases=("sensor description", "instrument"),
        guesses=("seismometer", "sensor type", "sensor model"),
    ),
    Column("scale", Number(), "Counts per scale_unit."),
    Column(
        "scale_frequency",
        Number(),
        "Where the scale holds, in Hz.",
        aliases=("scale freq",),
        units=("hz",),
    ),
    Column("scale_unit", text(100), "Such as m/s.", aliases=("scale units",)),
    Column(
        "types",
        _types,
        "As in StationXML, such as CONTINUOUS, TRIGGERED or HEALTH.",
        aliases=("channel type", "channel types"),
    ),
    Column(
        "polynomial",
        lambda cell, _: polynomials.parse(cell),
        "In place of scale: the coefficients that turn counts into scale_unit, the constant first.",
    ),
)
# For formats that programs write. No spreadsheet has made 1 of their location 01.
EXACT_INVENTORY = tuple(
    replace(column, parse=_exact_location) if column is LOCATION else column for column in INVENTORY
)
