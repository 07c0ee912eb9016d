"""The rows that answer a request to fdsnws-availability."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from arraycenter import database
from arraycenter.errors import Refusal
from waveforms import spans
from waveforms.fdsn.request import AvailabilityRequest
from waveforms.models import Span, Stream
from waveforms.segment_store import RUN
from waveforms.spans import Range, Run

MAX_ROWS = 500_000


class TooLargeError(Refusal):
    pass


class AvailabilityRow(NamedTuple):
    """A time span, or the extent of `spans` of them. A merged quality or rate is None."""

    code: str
    start: int
    end: int
    quality: str | None
    rate: float | None
    updated: int
    spans: int = 1


def rows(request: AvailabilityRequest) -> list[AvailabilityRow]:
    """Return the answer's rows in the order asked for. Refuses more than `MAX_ROWS`."""
    by = request.orderby.removesuffix("_desc")
    in_order = by == "nslc_time_quality_samplerate"
    # One row more than the most shows that there are too many.
    needed = MAX_ROWS + 1
    if in_order and request.limit:
        needed = min(request.limit, needed)
    answer = list(islice(_rows(request), needed))
    if len(answer) > MAX_ROWS:
        raise TooLargeError(f"The answer has more than {MAX_ROWS:,} rows. Ask for less at a time.")
    if not in_order:
        answer.sort(
            key=lambda row: row.updated if by == "latestupdate" else row.spans,
            reverse=by != request.orderby,
        )
    return answer[: request.limit]


def _rows(request: AvailabilityRequest) -> Iterator[AvailabilityRow]:
    streams = Stream.objects.filter(rate__gt=0).values_list("pk", "code")
    chosen = [
        (pk, code, windows)
        for codes, pk, code in sorted((code.split("."), pk, code) for pk, code in streams)
        if (windows := spans.union(s.window for s in request.selections if s.matches(codes)))
    ]
    for chunk in database.chunks(chosen, 50):
        runs = _stored_runs(chunk)
        for pk, code, windows in chunk:
            yield from sorted(_channel_rows(request, code, runs.get(pk, []), windows))


def _stored_runs(chunk: Sequence[tuple[int, str, list[Range]]]) -> dict[int, list[Run]]:
    """Return the runs of some streams within the outer bounds of their windows, by stream id."""
    stored = Span.objects.filter(
        stream__in=[pk for pk, _, _ in chunk],
        end__gt=min(windows[0][0] for _, _, windows in chunk),
        start__lt=max(windows[-1][1] for _, _, windows in chunk),
    )
    return {
        pk: [Run(*row[1:]) for row in group]
        for pk, group in groupby(
            stored.order_by("stream").values_list("stream", *RUN), lambda r: r[0]
        )
    }


def _channel_rows(
    request: AvailabilityRequest, code: str, runs: list[Run], windows: list[Range]
) -> Iterator[AvailabilityRow]:
    groups = _grouped(request, runs, windows)
    for (quality, shown_rate), group in groups.items():
        if request.latest_is_sample:
            joined = list(_up_to_last_samples(_join(request, group), group, windows))
        else:
            joined = spans.within(_join(request, group), windows)
        if request.method == "query":
            yield from (
                AvailabilityRow(code, r.start, r.end, quality, shown_rate, r.updated)
                for r in joined
            )
        elif joined:
            start, end = min(r.start for r in joined), max(r.end for r in joined)
            updated = max(r.updated for r in joined)
            yield AvailabilityRow(code, start, end, quality, shown_rate, updated, len(joined))


def _up_to_last_samples(joined: list[Run], runs: list[Run], windows: list[Range]) -> Iterator[Run]:
    """Yield the parts of the spans that lie in the windows, ending at their last samples."""
    # A span may join several rates. The one that counts is that of the run with which it ends.
    rate_at_end = {run.end: run.rate for run in runs}
    for span in joined:
        interval = round(spans.SECOND / rate_at_end[span.end])
        last_sample = max(span.end - interval, span.start)
        for part in spans.within([span], windows):
            if part.start <= last_sample:
                yield part.over(part.start, min(part.end, last_sample))


def _grouped(
    request: AvailabilityRequest, runs: list[Run], windows: list[Range]
) -> dict[tuple[str | None, float | None], list[Run]]:
    """Return the runs that are asked for, by quality and rate. A merged one of those is None."""
    groups: dict[tuple[str | None, float | None], list[Run]] = defaultdict(list)
    rates: list[float] = []
    for run in sorted(runs):
        if request.quality.match(run.quality) and spans.intersect([(run.start, run.end)], windows):
            rate = next((known for known in rates if spans.same_rate(known, run.rate)), run.rate)
            if rate not in rates:
                rates.append(rate)
            quality = None if "quality" in request.merge else run.quality
            groups[quality, None if "samplerate" in request.merge else rate].append(run)
    return groups


def _join(request: AvailabilityRequest, runs: list[Run]) -> list[Run]:
    """Return runs in order as spans, joining those that meet.

    Those that overlap or nearly meet are joined too, if the request says so.
    """
    if "overlap" in request.merge:
        return spans.merge(runs, request.mergegaps)
    joined: list[Run] = []
    furthest = 0
    for run in runs:
        last = joined[furthest] if joined else None
        if last and (last.leads_to(run.start) or 0 <= run.start - last.end <= request.mergegaps):
            updated = max(last.updated, run.updated)
            joined[furthest] = run._replace(start=last.start, updated=updated)
        else:
            furthest = furthest if last and last.end >= run.end else len(joined)
            joined.append(run)
    return joined
