"""A catalogue's columns, and QuakeML 1.x as rows of them: each event by its preferred origin."""

from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake import columns, xmlfiles
from arraycenter.intake.columns import Column, Number, text
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from stations.columns import DEGREES

COLUMNS = (
    Column("time", columns.time, "Of the origin.", required=True, aliases=("origin time",)),
    Column(
        "latitude",
        Number(-90, 90),
        "Degrees north.",
        required=True,
        aliases=("lat",),
        units=DEGREES,
    ),
    Column(
        "longitude",
        Number(-180, 360),
        "Degrees east.",
        required=True,
        aliases=("lon", "long"),
        units=DEGREES,
    ),
    Column(
        "depth_km",
        Number(-10, 1000),
        "Kilometres. Without it, 10 is assumed.",
        aliases=("depth", "depth/km"),
        units=("km",),
    ),
    Column("magnitude", Number(-10, 11), "Of any type.", aliases=("mag",)),
    Column("region", text(200), "Where it was, in words.", aliases=("place", "EventLocationName")),
    Column(
        "identifier",
        text(255),
        "The catalogue's own. By default, the time and place.",
        aliases=("id", "event id", "EventID"),
    ),
)
_NAMED = {column.name: column for column in COLUMNS}


def read(content: bytes, options: Options) -> Table:
    table = Table()
    for event in xmlfiles.root(content, "quakeml", "QuakeML").iterfind(
        "{*}eventParameters/{*}event"
    ):
        origin = _preferred(event, "origin")
        if _text(event, "type") == "not existing":
            table.warnings.append(f"the event at line {event.sourceline} is withdrawn: left out")
        elif origin is None:
            table.warnings.append(f"the event at line {event.sourceline} has no origin: left out")
        else:
            cells = {
                name: _text(origin, name, "value") for name in ("time", "latitude", "longitude")
            }
            cells["depth_km"] = _kilometres(_text(origin, "depth", "value"))
            cells["magnitude"] = _text(_preferred(event, "magnitude"), "mag", "value")
            cells["region"] = _text(event, "description", "text")[:200]
            cells["identifier"] = event.get("publicID", "").strip()
            table.add(event.sourceline, ((_NAMED[name], cell) for name, cell in cells.items()))
    if not table.count:
        raise Refusal("the QuakeML holds no event with an origin")
    return table


def _preferred(event: Any, name: str) -> Any:
    """Return the event's preferred origin or magnitude, else its first, else None."""
    preferred_id = _text(event, f"preferred{name.capitalize()}ID")
    candidates = event.findall(f"{{*}}{name}")
    return min(
        candidates, key=lambda candidate: candidate.get("publicID") != preferred_id, default=None
    )


def _text(element: Any, *path: str) -> str:
    content = (
        None if element is None else element.findtext("/".join(f"{{*}}{step}" for step in path))
    )
    return " ".join((content or "").split())


def _kilometres(metres: str) -> str:
    """Return metres as kilometres. Other text is passed on, for its column to refuse."""
    try:
        return repr(float(metres) / 1000)
    except ValueError:
        return metres
