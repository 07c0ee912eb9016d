"""Counting the flags of a day's records."""

from collections.abc import Sequence

import numpy as np

from arraycenter.miniseed.flags import FLAGGED, Flag, FlaggedRecords
from waveforms.spans import HOUR, Range

_OVERLOADED = Flag.AMPLIFIER_SATURATION | Flag.DIGITIZER_CLIPPING


class DayRecords:
    """The records that reach into the times that are checked. One that came twice counts once."""

    def __init__(self, parts: Sequence[FlaggedRecords], checked: Sequence[Range]) -> None:
        records = np.concatenate([np.empty(0, FLAGGED), *parts])
        _, firsts = np.unique(records["start"], return_index=True)
        records = records[firsts]
        lengths = np.zeros(len(records), np.int64)
        for start, end in checked:
            lengths += records["end"].clip(start, end) - records["start"].clip(start, end)
        self._records, self._lengths = records[lengths > 0], lengths[lengths > 0]

    def __len__(self) -> int:
        return len(self._records)

    def counts(self) -> dict[str, dict[str, float]]:
        """Return, for each flag that is set at all, its `records` and their `time_pct`."""
        counts: dict[str, dict[str, float]] = {}
        for name, flag in Flag.__members__.items():
            is_set = self._records["flags"] & flag.value != 0
            if is_set.any():
                share = float(self._lengths[is_set].sum() / self._lengths.sum())
                counts[name.lower()] = {
                    "records": int(is_set.sum()),
                    "time_pct": round(100 * share, 2),
                }
        return counts

    def overloaded_hours(self) -> set[int]:
        """Return the clock hours, from 1970, in which a saturated or clipped record begins.

        A slow channel's record lasts for hours, and one earthquake must not fill them all.
        """
        overloaded = self._records[self._records["flags"] & _OVERLOADED.value != 0]
        return set((overloaded["start"] // HOUR).tolist())
