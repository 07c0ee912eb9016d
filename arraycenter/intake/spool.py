"""Lists that are too long for memory, and so are kept in a temporary file."""

import heapq
import pickle
import weakref
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import attrgetter
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple, TypeVar, overload

Item = TypeVar("Item")

# These are in bytes of memory, as estimated by a spool's `weigh`.
CHUNK_BYTES = 2**18
RUN_BYTES = 12 * 2**20
# A merge holds one chunk of each run.
MAX_MERGED_RUNS = 64


class Scratch:
    """A nameless temporary file, which stays in memory while it is small."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(max_size=2**21)  # noqa: SIM115
        self.size = 0
        weakref.finalize(self, self._file.close)

    def append(self, content: bytes) -> None:
        self._file.seek(self.size)
        self.size += self._file.write(content)

    def read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)


class _Chunk(NamedTuple):
    first_index: int
    start: int
    end: int


class Spool(Sequence[Item]):
    """A list to append to and to go through, of which only the last few items are in memory.

    `weigh` estimates an item's bytes. What is read back may be a copy, so changing it does nothing.
    """

    def __init__(
        self,
        weigh: Callable[[Item], int],
        items: Iterable[Item] = (),
        scratch: Scratch | None = None,
    ) -> None:
        self._weigh = weigh
        self._scratch = scratch or Scratch()
        self._chunks: list[_Chunk] = []
        self._written = 0
        self._tail: list[Item] = []
        self._tail_bytes = 0
        self.extend(items)

    def append(self, item: Item) -> None:
        self._tail.append(item)
        self._tail_bytes += self._weigh(item)
        if self._tail_bytes >= CHUNK_BYTES:
            self.flush()

    def extend(self, items: Iterable[Item]) -> None:
        for item in items:
            self.append(item)

    def flush(self) -> None:
        """Move the items that are still in memory to the file."""
        if not self._tail:
            return
        start = self._scratch.size
        self._scratch.append(zlib.compress(pickle.dumps(self._tail, pickle.HIGHEST_PROTOCOL), 1))
        self._chunks.append(_Chunk(self._written, start, self._scratch.size))
        self._written += len(self._tail)
        self._tail, self._tail_bytes = [], 0

    def _load(self, chunk: _Chunk) -> list[Item]:
        # Only this process has written to the file, and no other can open it.
        packed = self._scratch.read(chunk.start, chunk.end)
        items: list[Item] = pickle.loads(zlib.decompress(packed))  # noqa: S301
        return items

    def __len__(self) -> int:
        return self._written + len(self._tail)

    def __iter__(self) -> Iterator[Item]:
        return chain(chain.from_iterable(map(self._load, self._chunks)), self._tail)

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...

    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        if isinstance(index, slice):
            return list(islice(self, *index.indices(len(self))))
        position = range(len(self))[index]
        if position >= self._written:
            return self._tail[position - self._written]
        following = bisect_right(self._chunks, position, key=attrgetter("first_index"))
        chunk = self._chunks[following - 1]
        return self._load(chunk)[position - chunk.first_index]

    def __setitem__(self, index: slice, items: Iterable[Item]) -> None:
        """Replace all the items, as `[:] =` does in a list. They may be made from the old ones."""
        if index != slice(None):
            raise IndexError("only the whole of a spool can be replaced")
        vars(self).update(vars(Spool(self._weigh, items, self._scratch)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Spool) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]


def in_order(
    items: Iterable[Item], key: Callable[[Item], Any], weigh: Callable[[Item], int]
) -> Iterator[Item]:
    """Read all the items now, and return them sorted. Equal ones keep their order."""
    scratch = Scratch()
    runs: list[Spool[Item]] = []
    run: list[Item] = []
    run_bytes = 0

    def write(ordered: Iterable[Item]) -> Spool[Item]:
        written = Spool(weigh, ordered, scratch)
        written.flush()
        return written

    for item in items:
        run.append(item)
        run_bytes += weigh(item)
        if run_bytes >= RUN_BYTES:
            runs.append(write(sorted(run, key=key)))
            run, run_bytes = [], 0
        if len(runs) == MAX_MERGED_RUNS:
            runs = [write(heapq.merge(*runs, key=key))]
    run.sort(key=key)
    return heapq.merge(*runs, write(run), key=key) if runs else iter(run)
