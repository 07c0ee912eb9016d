"""The fast path: miniSEED 2 records of one length and layout, whose headers NumPy reads at once.

It takes only what is plainly regular. Whatever it leaves goes to libmseed, record by record.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000
DAY = 86_400 * SECOND

# A record's place and length in bytes, its start in microseconds since 1970 UTC, its number of
# samples, its timing quality in percent or -1, and the index of its kind.
HEADER = np.dtype(
    [(name, "i8") for name in ("offset", "length", "start", "count", "timing", "kind")]
)
Headers = NDArray[np.void]
ByteOrder = Literal["big", "little"]

_BYTE_ORDERS: tuple[ByteOrder, ...] = ("big", "little")
_FIRST_YEAR, _LAST_YEAR = 1900, 2100
_NEW_YEARS = np.arange(f"{_FIRST_YEAR}", f"{_LAST_YEAR + 1}", dtype="M8[Y]").astype("M8[D]")
_NEW_YEARS_US = _NEW_YEARS.astype(np.int64) * DAY
_BLOCKETTE_SIZES = {100: 12, 1000: 8, 1001: 8}
_CORRECTION_APPLIED = 2
_QUALITY = np.isin(np.arange(256), list(b"DRQM"))


class _HeaderTable:
    """The first bytes of each record as a row, from which a field is read as a column."""

    def __init__(
        self, rows: NDArray[np.uint8], order: ByteOrder, blockettes: dict[int, int]
    ) -> None:
        self.rows = rows
        self.blockettes = blockettes
        self._order = ">" if order == "big" else "<"

    def column(self, place: int, dtype: str) -> NDArray[Any]:
        count, width = self.rows.shape
        return np.ndarray(count, self._order + dtype, self.rows, place, (width,))

    def integers(self, place: int, dtype: str) -> NDArray[np.int64]:
        return self.column(place, dtype).astype(np.int64)


def read(
    block: bytes | bytearray, offset: int, length: int, count: int
) -> tuple[Headers, list[int]] | None:
    """Return the headers of the leading records that are laid out like the intact one at `offset`.

    Up to `count` records are looked at. Their `kind` indexes the list that is returned with them,
    which has the offset of one record for each source and sample rate. None means that the first
    record is not for the fast path.
    """
    first = bytes(block[offset : offset + min(length, 128)])
    orders = [order for order in _BYTE_ORDERS if _plausible_date(first, order)]
    if len(orders) != 1:
        return None
    places = _blockettes(first, orders[0])
    if not places:
        return None
    width = max(place + _BLOCKETTE_SIZES[kind] for kind, place in places.items())
    rows = np.ndarray((count, width), np.uint8, block, offset, (length, 1)).copy()
    table = _HeaderTable(rows, orders[0], places)

    starts, valid_time = _start_times(table)
    regular = valid_time & _same_layout(table)
    if not regular.all():
        count = int(regular.argmin())
    if not count:
        return None
    table.rows = rows[:count]

    headers = np.empty(count, HEADER)
    headers["offset"] = offset + length * np.arange(count)
    headers["length"] = length
    headers["start"] = starts[:count]
    headers["count"] = table.column(30, "u2")
    headers["timing"] = table.integers(places[1001] + 4, "u1") if 1001 in places else -1
    examples, headers["kind"] = _kinds(table)
    return headers, headers["offset"][examples].tolist()


def _start_times(table: _HeaderTable) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return each record's start in microseconds, and whether its fields make a valid time."""
    year, day, fraction = (table.integers(place, "u2") for place in (20, 22, 28))
    hour, minute, second = (table.integers(place, "u1") for place in (24, 25, 26))
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (day >= 1) & (day <= 366)
    valid &= (hour < 24) & (minute < 60) & (second <= 60) & (fraction < 10_000)
    starts = _NEW_YEARS_US[np.clip(year - _FIRST_YEAR, 0, _LAST_YEAR - _FIRST_YEAR)]
    starts += ((((day - 1) * 24 + hour) * 60 + minute) * 60 + second) * SECOND + fraction * 100
    is_corrected = table.rows[:, 36] & _CORRECTION_APPLIED
    starts += np.where(is_corrected, 0, table.integers(40, "i4") * 100)
    if 1001 in table.blockettes:
        starts += table.column(table.blockettes[1001] + 5, "i1")
    return starts, valid


def _same_layout(table: _HeaderTable) -> NDArray[np.bool_]:
    """Return whether each record has a quality letter, and the first's length and blockettes."""
    alike: NDArray[np.bool_] = _QUALITY[table.rows[:, 6]]
    # The reserved byte, the place of the first blockette, and the record length.
    fields = [(7, "u1"), (46, "u2"), (table.blockettes[1000] + 6, "u1")]
    # Each blockette's type, and the place of the next.
    fields += [(place, "u4") for place in table.blockettes.values()]
    for place, dtype in fields:
        values = table.column(place, dtype)
        alike &= values == values[0]
    return alike


def _kinds(table: _HeaderTable) -> tuple[Any, Any]:
    """Return the row of one record of each kind, and the index among those of each row's kind."""
    # Quality and codes, the nominal rate, and the actual rate where there is one.
    identity = [table.column(6, "u8"), table.column(12, "u8"), table.column(32, "u4")]
    if 100 in table.blockettes:
        identity.append(table.column(table.blockettes[100] + 4, "u4"))
    if all((values == values[0]).all() for values in identity):
        return [0], 0
    keys = np.column_stack(identity).astype(np.uint64).view(f"V{8 * len(identity)}").ravel()
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return examples, kinds


def _plausible_date(header: bytes, order: ByteOrder) -> bool:
    year, day = (int.from_bytes(header[place : place + 2], order) for place in (20, 22))
    return _FIRST_YEAR <= year <= _LAST_YEAR and 1 <= day <= 366


def _blockettes(header: bytes, order: ByteOrder) -> dict[int, int]:
    """Return each blockette's place, or nothing if 1000 is missing or an unusual one is there."""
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
