"""The interval algebra. A span is half-open, `[start, end)`, in seconds since 1970 UTC.

`union` puts spans in order and makes them disjoint; the other functions expect that form and
keep it.
"""

from collections.abc import Iterable
from datetime import datetime
from math import fsum, inf
from typing import TypeVar

Span = tuple[float, float]
Label = TypeVar("Label")


def span(start: datetime | None, end: datetime | None) -> Span:
    """Return the span between two times. A missing start or end is unbounded."""
    return (start.timestamp() if start else -inf, end.timestamp() if end else inf)


def union(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in order, with those that overlap or touch merged and empty ones dropped."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if end <= start:
            continue
        if not merged or start > merged[-1][1]:
            merged.append((start, end))
        elif end > merged[-1][1]:
            merged[-1] = (merged[-1][0], end)
    return merged


def intersect(left: list[Span], right: list[Span]) -> list[Span]:
    common: list[Span] = []
    i = j = 0
    left_count, right_count = len(left), len(right)
    # A report spends most of its time here, and `min` and `max` would double that.
    while i < left_count and j < right_count:
        start, end = left[i]
        right_start, right_end = right[j]
        if right_start > start:
            start = right_start
        if end < right_end:
            i += 1
        else:
            end = right_end
            j += 1
        if start < end:
            common.append((start, end))
    return common


def subtract(spans: list[Span], removed: list[Span]) -> list[Span]:
    if not removed:
        return intersect(spans, [(-inf, inf)])
    edges = [-inf, *(edge for pair in removed for edge in pair), inf]
    return intersect(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def length(spans: list[Span]) -> float:
    """Return the spans' total length in seconds."""
    return fsum([end - start for start, end in spans])


def apportion(entries: Iterable[tuple[Span, Label]]) -> dict[Label, list[Span]]:
    """Give each moment to the entry that began first; of two that began together, the first."""
    shares: dict[Label, list[Span]] = {}
    reached = -inf
    for (start, end), label in sorted(entries, key=lambda entry: entry[0][0]):
        if start < reached:
            start = reached
        if end > start:
            shares.setdefault(label, []).append((start, end))
            reached = end
    return shares
