"""The deployments that a StationXML file tells of in its stations' comments."""

from collections import defaultdict
from datetime import datetime

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.rows import Row
from seafloor.obsinfo import timing, tree
from seafloor.obsinfo.network import CampaignStation
from stations.formats.stationxml import Comment, StationXmlTable

MAX_LENGTH = 100_000


def sites(table: StationXmlTable) -> list[CampaignStation]:
    """Return the deployments that the stations' comments describe.

    A comment is free text, so one that can't be read is a warning and stops nothing.
    """
    stations = []
    for row, comments in table.comments:
        periods: dict[tuple[str, str], list[Comment]] = defaultdict(list)
        for comment in comments:
            if timing.mentions_clock(comment.text[:MAX_LENGTH]):
                periods[comment.begin, comment.end].append(comment)
        for of_period in periods.values():
            try:
                stations.append(_site(row, of_period))
            except Refusal as error:
                table.warnings.append(
                    f"line {of_period[0].line}: the clock comment is left out: {error}"
                )
    return stations


def _site(row: Row, comments: list[Comment]) -> CampaignStation:
    if sum(len(comment.text) for comment in comments) > MAX_LENGTH:
        raise Refusal(f"it is longer than {MAX_LENGTH:,} characters")
    # Some are wrapped in quotation marks or follow a label, and some are YAML rather than JSON.
    texts = (c.text[c.text.index("{") : c.text.rfind("}") + 1] for c in comments)
    if (clock := timing.read([tree.parse(text).root for text in texts])) is None:
        raise Refusal("it holds no syncs")
    start, end = _dates(row, comments[0])
    return CampaignStation(Row(row.line, row.values | {"start": start, "end": end}), clock, [])


def _dates(row: Row, comment: Comment) -> tuple[datetime, datetime | None]:
    """Return a deployment's start and end: the comment's own, or else those of its station."""
    start = times.parse_time(comment.begin) if comment.begin else row["start"]
    end = None if comment.begin else row["end"]
    if comment.end and not times.means_never(comment.end):
        end = times.parse_time(comment.end)
    if start is None or (end and end <= start):
        raise Refusal("its station needs a start, before any end")
    return start, end
