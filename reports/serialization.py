"""A report as bytes and back, so that it can be shown in any format as it once stood."""

import json
import zlib
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from arraycenter.output.figures import Figure
from arraycenter.output.shape import Column, Headline, Table
from arraycenter.periods import Period
from reports.catalogue import ScopedReport
from stations.scope import Scope

_SHAPES = {s.__name__: s for s in (ScopedReport, Table, Column, Headline, Figure, Period, Scope)}
_TAG = "$"


def freeze(report: ScopedReport) -> bytes:
    return zlib.compress(json.dumps(report, default=_encode).encode())


def thaw(content: bytes | memoryview) -> ScopedReport:
    report: ScopedReport = json.loads(zlib.decompress(content), object_hook=_decode)
    return report


def _encode(value: Any) -> Any:
    if isinstance(value, date):
        return {_TAG: "time" if isinstance(value, datetime) else "date", "iso": value.isoformat()}
    if isinstance(value, Column):
        value = replace(value, source=None, link=None)
    name = type(value).__name__
    return {_TAG: name, **vars(value)} if name in _SHAPES else str(value)


def _decode(fields: dict[str, Any]) -> Any:
    name = fields.pop(_TAG, None)
    if name in ("time", "date"):
        return (datetime if name == "time" else date).fromisoformat(fields["iso"])
    if name == "Table":
        fields["columns"] = tuple(fields["columns"])
    return _SHAPES[name](**fields) if name else fields
