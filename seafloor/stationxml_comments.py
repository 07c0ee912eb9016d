"""The deployments that a StationXML file tells of in its stations' comments."""

from collections import defaultdict

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.rows import Row
from seafloor.obsinfo import timing, tree
from seafloor.obsinfo.network import CampaignStation
from stations.formats.stationxml import Comment, StationXmlTable

MAX_LENGTH = 100_000


def sites(table: StationXmlTable) -> list[CampaignStation]:
    """A comment is free text, so one that can't be read is a warning and stops nothing."""
    found = []
    for row, comments in table.comments:
        periods: dict[tuple[str, str], list[Comment]] = defaultdict(list)
        for comment in comments:
            if timing.mentions_clock(comment.text[:MAX_LENGTH]):
                periods[comment.begin, comment.end].append(comment)
        for own in periods.values():
            try:
                found.append(_site(row, own))
            except Refusal as error:
                table.warnings.append(f"line {own[0].line}: the clock comment is left out: {error}")
    return found


def _site(row: Row, comments: list[Comment]) -> CampaignStation:
    if sum(len(comment.text) for comment in comments) > MAX_LENGTH:
        raise Refusal(f"it is longer than {MAX_LENGTH:,} characters")
    # Some are wrapped in quotation marks or follow a label, and some are YAML rather than JSON.
    texts = (c.text[c.text.index("{") : c.text.rfind("}") + 1] for c in comments)
    if (clock := timing.read([tree.parse(text).root for text in texts])) is None:
        raise Refusal("it holds no syncs")
    first = comments[0]
    start = times.parse_time(first.begin) if first.begin else row["start"]
    end = None if first.begin else row["end"]
    if first.end and not times.means_never(first.end):
        end = times.parse_time(first.end)
    if start is None or (end and end <= start):
        raise Refusal("its station needs a start, before any end")
    return CampaignStation(Row(row.line, row.values | {"start": start, "end": end}), clock, [])
