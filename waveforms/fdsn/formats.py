"""The four formats of fdsnws-availability."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from arraycenter import times
from waveforms import spans
from waveforms.fdsn.answer import AvailabilityRow
from waveforms.fdsn.request import AvailabilityRequest

MEDIA_TYPES = {
    "text": "text/plain",
    "request": "text/plain",
    "geocsv": "text/csv",
    "json": "application/json",
}


class Field(NamedTuple):
    heading: str
    key: str
    value: Callable[[AvailabilityRow], Any]
    type: str = "string"
    unit: str = "unitless"


def _exact(time: int) -> str:
    return f"{spans.moment(time):%Y-%m-%dT%H:%M:%S.%f}Z"


def _whole(time: int) -> str:
    return f"{spans.moment(time):%Y-%m-%dT%H:%M:%S}Z"


_FIELDS = (
    Field("Network", "network", lambda row: row.code.split(".")[0]),
    Field("Station", "station", lambda row: row.code.split(".")[1]),
    Field("Location", "location", lambda row: row.code.split(".")[2]),
    Field("Channel", "channel", lambda row: row.code.split(".")[3]),
    Field("Quality", "quality", lambda row: row.quality),
    Field("SampleRate", "samplerate", lambda row: row.rate, "float", "hertz"),
    Field("Earliest", "earliest", lambda row: _exact(row.start), "datetime", "ISO_8601"),
    Field("Latest", "latest", lambda row: _exact(row.end), "datetime", "ISO_8601"),
    Field("Updated", "updated", lambda row: _whole(row.updated), "datetime", "ISO_8601"),
    Field("TimeSpans", "timespanCount", lambda row: row.spans, "integer"),
    Field("Restriction", "restriction", lambda row: "OPEN"),
)
_REQUEST_KEYS = ("network", "station", "location", "channel", "earliest", "latest")


def write(request: AvailabilityRequest, rows: list[AvailabilityRow]) -> str:
    """Return the rows as text, in the format that the request names."""
    fields = _fields(request)
    if request.format == "json":
        return _json(request, fields, rows)
    table = [[str(field.value(row)) for field in fields] for row in rows]
    return "".join(f"{line}\n" for line in _lines(request.format, fields, table))


def _fields(request: AvailabilityRequest) -> list[Field]:
    """Return the fields that the answer to this request has."""
    left_out = set(request.merge)
    if not request.show_updated:
        left_out.add("updated")
    if request.method != "extent":
        left_out |= {"timespanCount", "restriction"}
    fields = [field for field in _FIELDS if field.key not in left_out]
    if request.format == "request":
        return [field for field in fields if field.key in _REQUEST_KEYS]
    return fields


def _geocsv_lines(fields: list[Field], table: list[list[str]]) -> list[str]:
    return [
        "#dataset: GeoCSV 2.0",
        "#delimiter: |",
        "#field_unit: " + "|".join(field.unit for field in fields),
        "#field_type: " + "|".join(field.type for field in fields),
        *("|".join(cells) for cells in table),
    ]


def _lines(form: str, fields: list[Field], table: list[list[str]]) -> list[str]:
    headings = [field.heading for field in fields]
    if form == "geocsv":
        return _geocsv_lines(fields, [headings, *table])
    table = [[cell or "--" for cell in cells] for cells in table]
    if form == "request":
        return [" ".join(cells) for cells in table]
    table.insert(0, [f"#{headings[0]}", *headings[1:]])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [" ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]


def _json(request: AvailabilityRequest, fields: list[Field], rows: list[AvailabilityRow]) -> str:
    sources = [{field.key: field.value(row) for field in fields} for row in rows]
    if request.method == "query":
        grouped: dict[object, dict[str, Any]] = {}
        for row, source in zip(rows, sources, strict=True):
            span = [source.pop("earliest"), source.pop("latest")]
            # Spans that were updated at different times can't share one `updated`.
            key = (row.code, row.quality, row.rate, source.get("updated"))
            grouped.setdefault(key, source | {"timespans": []})["timespans"].append(span)
        sources = list(grouped.values())
    created = _whole(spans.micros(times.now()))
    return json.dumps({"created": created, "version": 1.0, "datasources": sources})
