"""The fast path: miniSEED 2 records of one length and layout, whose headers NumPy reads at once.

It takes only what is plainly regular. Whatever it leaves goes to libmseed, record by record.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000
DAY = 86_400 * SECOND

HEADER = np.dtype(
    [(name, "i8") for name in ("offset", "length", "start", "count", "timing", "kind")]
)
Headers = NDArray[np.void]

_FIRST_YEAR, _LAST_YEAR = 1900, 2100
_NEW_YEARS = np.arange(f"{_FIRST_YEAR}", f"{_LAST_YEAR + 1}", dtype="M8[Y]").astype("M8[D]")
_NEW_YEARS_US = _NEW_YEARS.astype(np.int64) * DAY
_BLOCKETTE_SIZES = {100: 12, 1000: 8, 1001: 8}
_CORRECTION_APPLIED = 2
_QUALITY = np.isin(np.arange(256), list(b"DRQM"))


def read(
    block: bytes | bytearray, offset: int, length: int, count: int
) -> tuple[Headers, list[int]] | None:
    """Of `count` records from a sound one at `offset`, the leading ones that are laid out like it.

    Their `kind` indexes the list, which has the offset of one record per source and sample rate.
    """
    first = bytes(block[offset : offset + min(length, 128)])
    big = _plausible_date(first, "big")
    places = _blockettes(first, "big" if big else "little")
    if not places or big == _plausible_date(first, "little"):
        return None
    width = max(place + _BLOCKETTE_SIZES[kind] for kind, place in places.items())
    rows = np.ndarray((count, width), np.uint8, block, offset, (length, 1)).copy()

    def column(place: int, form: str) -> NDArray[Any]:
        return np.ndarray(len(rows), (">" if big else "<") + form, rows, place, (width,))

    year, day, fraction = (column(place, "u2").astype(np.int64) for place in (20, 22, 28))
    hour, minute, second = (rows[:, place].astype(np.int64) for place in (24, 25, 26))
    regular = _QUALITY[rows[:, 6]] & (year >= _FIRST_YEAR) & (year <= _LAST_YEAR)
    regular &= (day >= 1) & (day <= 366) & (hour < 24) & (minute < 60) & (second <= 60)
    regular &= fraction < 10_000
    layout = [(7, "u1"), (46, "u2"), (places[1000] + 6, "u1")]
    for place, form in layout + [(place, "u4") for place in places.values()]:
        values = column(place, form)
        regular &= values == values[0]
    start = _NEW_YEARS_US[np.clip(year - _FIRST_YEAR, 0, _LAST_YEAR - _FIRST_YEAR)]
    start += ((((day - 1) * 24 + hour) * 60 + minute) * 60 + second) * SECOND + fraction * 100
    start += np.where(rows[:, 36] & _CORRECTION_APPLIED, 0, column(40, "i4").astype(np.int64) * 100)
    if 1001 in places:
        start += column(places[1001] + 5, "i1")
    count = count if regular.all() else int(regular.argmin())
    if not count:
        return None

    rows = rows[:count]
    headers = np.empty(count, HEADER)
    headers["offset"] = offset + length * np.arange(count)
    headers["length"] = length
    headers["start"] = start[:count]
    headers["count"] = column(30, "u2")
    headers["timing"] = rows[:, places[1001] + 4].astype(np.int64) if 1001 in places else -1
    # Quality and codes, the nominal rate, and the actual rate where there is one.
    identity = [column(6, "u8"), column(12, "u8"), column(32, "u4")]
    identity += [column(places[100] + 4, "u4")] if 100 in places else []
    if all((values == values[0]).all() for values in identity):
        headers["kind"] = 0
        return headers, [offset]
    keys = np.column_stack(identity).astype(np.uint64).view(f"V{8 * len(identity)}").ravel()
    _, examples, headers["kind"] = np.unique(keys, return_index=True, return_inverse=True)
    return headers, headers["offset"][examples].tolist()


def _plausible_date(header: bytes, order: Literal["big", "little"]) -> bool:
    year, day = (int.from_bytes(header[place : place + 2], order) for place in (20, 22))
    return _FIRST_YEAR <= year <= _LAST_YEAR and 1 <= day <= 366


def _blockettes(header: bytes, order: Literal["big", "little"]) -> dict[int, int]:
    """Where each blockette is; nothing unless there is a 1000, and only the usual ones."""
    places: dict[int, int] = {}
    place = int.from_bytes(header[46:48], order)
    while place:
        kind = int.from_bytes(header[place : place + 2], order)
        if kind not in _BLOCKETTE_SIZES or kind in places:
            return {}
        if not 48 <= place <= len(header) - _BLOCKETTE_SIZES[kind]:
            return {}
        places[kind] = place
        place = int.from_bytes(header[place + 2 : place + 4], order)
    return places if 1000 in places else {}
