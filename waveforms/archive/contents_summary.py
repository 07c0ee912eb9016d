"""What scanned files hold, in a few figures."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Count, Max, Min, QuerySet

from waveforms import spans
from waveforms.models import File, Segment

# A day file's first and last record reach a little into the days beside it, which hold no more.
SPILL = 600 * spans.SECOND


class Holdings(NamedTuple):
    """Counts of files and channels, with the first and the last day that have samples."""

    files: int
    faulty: int
    channels: int
    first: date | None = None
    last: date | None = None

    @property
    def end(self) -> date | None:
        return self.last + timedelta(days=1) if self.last else None


def summarise(files: QuerySet[File]) -> Holdings:
    segments = Segment.objects.filter(file__in=files.order_by().values("pk"), stream__rate__gt=0)
    extent = segments.aggregate(
        n=Count("stream", distinct=True), first=Min("start"), last=Max("end")
    )
    counts = files.count(), (files & File.objects.faulty()).count(), extent["n"]
    if not extent["n"]:
        return Holdings(*counts)
    first, last = extent["first"], extent["last"] - 1
    if last - first > 2 * SPILL:
        first, last = first + SPILL, last - SPILL
    return Holdings(*counts, spans.date_of(first), spans.date_of(last))
