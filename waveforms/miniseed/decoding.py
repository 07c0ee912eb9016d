"""Traces of samples from miniSEED records, and their daily statistics."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arraycenter.miniseed.records import RecordBlock
from arraycenter.miniseed.samples import decode
from arraycenter.miniseed.strided import Headers
from waveforms.sample_statistics import Moments
from waveforms.spans import DAY, SECOND, whole_days

# Decoding this much at a time keeps the samples in the processor's cache.
_PIECE_BYTES = 2**17
# Larger samples are not measurements, and their squares would overflow.
_LARGEST = 1e100


class Trace(NamedTuple):
    """Samples without a break, in counts. `start` is in microseconds since 1970 UTC."""

    start: int
    rate: float
    samples: NDArray[Any]

    def index_at(self, time: int) -> int:
        """Return the index of the first sample at or after the time."""
        count = np.ceil((time - self.start - 0.5) * self.rate / SECOND)
        return int(min(max(count, 0), len(self.samples)))

    def time(self, index: int) -> int:
        """Return the time of the sample at this index, in microseconds since 1970 UTC."""
        return self.start + round(index * SECOND / self.rate)

    def slice(self, start: int, end: int) -> "Trace":
        """Return the samples from `start` up to `end`, as a view of this trace's."""
        first = self.index_at(start)
        return Trace(self.time(first), self.rate, self.samples[first : self.index_at(end)])

    def daily(self) -> Iterator[tuple[int, Moments]]:
        """Yield the start of each day that the trace reaches into, with its moments in that day."""
        for day in range(*whole_days(self.start, self.time(len(self.samples))), DAY):
            yield day, _moments(self.slice(day, day + DAY).samples)


def _moments(samples: NDArray[Any]) -> Moments:
    values = samples.astype(np.float64)
    if samples.dtype.kind == "f":
        samples = values = values[np.abs(values) < _LARGEST]
    if not len(values):
        return Moments()
    # Not `dot`, whose BLAS would start threads beside the scan's own processes.
    squares = float(np.einsum("i,i->", values, values))
    low, high = float(samples.min()), float(samples.max())
    return Moments(len(values), low, high, float(np.einsum("i->", values)), squares)


def traces(block: RecordBlock, headers: Headers, failed: list[int]) -> Iterator[Trace]:
    """Yield the traces in these records of one channel.

    The start of each record that can't be decoded is added to `failed`.
    """
    step = max(_PIECE_BYTES // int(headers["length"][0]), 1)
    for first in range(0, len(headers), step):
        for start_ns, rate, values in decode(block, headers[first : first + step], failed):
            yield Trace((start_ns + 500) // 1000, rate, values)
