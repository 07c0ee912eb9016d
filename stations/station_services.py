"""Keeping the inventory in step with FDSN station services."""

import hashlib
import re
import time
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import urlencode, urlsplit

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from arraycenter import __version__, history, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.models import Change
from arraycenter.wording import printable
from stations import tasks
from stations.formats import stationxml
from stations.models import Epoch, Feed, FeedRecord

QUERY = "/fdsnws/station/1/query"
TIMEOUT_S = 120
MAX_DOWNLOAD_S = 600
RETRY = timedelta(hours=1)
MAX_LISTED = 200


@transaction.atomic
def save(feed: Feed, actor: Actor) -> None:
    """Store a service's settings, and ask it."""
    check_address(feed.url)
    for name in ("networks", "stations", "channels"):
        codes = getattr(feed, name).upper().replace(" ", "")
        if not re.fullmatch(r"[A-Z0-9*?_-]{1,16}(,[A-Z0-9*?_-]{1,16})*", codes):
            raise FieldRefusal(name, "list codes with commas between them; * and ? are wildcards")
        setattr(feed, name, codes)
    history.save(feed, actor)
    FeedRecord.objects.get_or_create(feed=feed)
    start(feed)


def check_address(url: str) -> None:
    """Refuse what is not the plain address of a web service."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not re.fullmatch(r"[!-~]+", url) or re.search(r"[?#@]", url):
        raise FieldRefusal("url", "give an http or https address, without a query or a password")


@transaction.atomic
def start(feed: Feed) -> None:
    """Queue a job that asks the service now."""
    Feed.objects.filter(pk=feed.pk).update(attempted=times.now())
    tasks.sync_inventory.enqueue(feed_id=feed.pk)


def start_due() -> None:
    for feed in Feed.objects.all():
        wait = RETRY if feed.error else timedelta(hours=feed.every_hours)
        if feed.attempted is None or feed.attempted + wait <= times.now():
            start(feed)


def changes(feed: Feed) -> QuerySet[Change]:
    return Change.objects.filter(source__in=feed.record.imports.all())


def sync(feed_id: int) -> None:
    """Ask a service and store its answer, or record why that failed."""
    stored = Feed.objects.filter(pk=feed_id)
    if (feed := stored.first()) is None:
        return
    try:
        _store_answer(feed, _fetch(feed))
    except Refusal as error:
        stored.update(error=printable(str(error)[:1000]))


def query_address(feed: Feed) -> str:
    base = feed.url.rstrip("/")
    base = re.sub(r"(/fdsnws(/station(/1)?)?)?$", QUERY, base, count=1)
    asked = {"network": feed.networks, "station": feed.stations, "channel": feed.channels}
    query = urlencode(asked | {"level": feed.level, "format": "xml"}, safe="*,")
    return f"{feed.url if feed.url.endswith('/query') else base}?{query}"


def _fetch(feed: Feed) -> bytes:
    advice = "Ask for fewer stations."
    if feed.level == "response":
        advice = "Ask for fewer stations, or not for responses."
    content = download(query_address(feed), advice)
    if content is None:
        raise Refusal("The service has no channel with these codes.")
    return content


def download(address: str, advice: str) -> bytes | None:
    """Return an FDSN service's answer, or None if it has no data. Refuse on any failure.

    `advice` is a sentence that says what to do about an answer that is too large.
    """
    import urllib3

    content, deadline = bytearray(), time.monotonic() + MAX_DOWNLOAD_S
    retries = urllib3.Retry(total=None, connect=0, read=0, other=0, redirect=3)
    headers = {"User-Agent": f"ArrayCenter/{__version__}", "Accept-Encoding": "gzip"}
    try:
        with urllib3.PoolManager(timeout=TIMEOUT_S, retries=retries, headers=headers) as pool:
            response = pool.request("GET", address, preload_content=False)
            if response.status == 204:
                return None
            if response.status != 200:
                raise Refusal(f"The service answered {response.status} {response.reason}.")
            while piece := response.read1(2**16):
                content += piece
                if len(content) > settings.MAX_FILE_BYTES or time.monotonic() > deadline:
                    raise Refusal(
                        f"The answer is over {settings.MAX_FILE_BYTES >> 20} MB or "
                        f"{MAX_DOWNLOAD_S // 60} minutes long. {advice}"
                    )
    except urllib3.exceptions.HTTPError as error:
        cause = getattr(error, "reason", None) or error
        raise Refusal(f"The service can't be reached: {cause.__cause__ or cause}") from error
    return bytes(content)


def _store_answer(feed: Feed, content: bytes) -> None:
    given = _epoch_names(content)
    name, options = f"{feed}.xml", Options(skip_invalid=True)
    inventory = file_kinds.load("inventory")
    digest = _digest(content) if feed.level == "response" else ""
    outcome = ingest(inventory, name, content, SERVICE, replace(options, dry_run=True))
    if outcome.refused:
        raise Refusal(f"The answer can't be used: {outcome.problems[0]}.")
    with transaction.atomic():
        record = FeedRecord.objects.select_for_update().filter(feed=feed).first()
        if record is None:
            return
        # Responses are read from the kept file, and may change while no row does.
        if outcome.created or outcome.updated or digest not in ("", record.digest):
            outcome = ingest(inventory, name, content, SERVICE, options)
            record.imports.add(*filter(None, [outcome.source]))
        # An epoch that was replaced, or that someone has removed, needs no more attention.
        stored = {_epoch_name(*key) for key in Epoch.objects.values_list("channel__code", "start")}
        record.epochs = sorted(given | stored.intersection(record.epochs))
        record.digest = digest
        record.save()
        Feed.objects.filter(pk=feed.pk).update(
            synced=times.now(),
            error="",
            refused=[str(problem) for problem in outcome.problems[:MAX_LISTED]],
            withdrawn=[epoch for epoch in record.epochs if epoch not in given][:MAX_LISTED],
        )


def _epoch_names(content: bytes) -> set[str]:
    """Return the names of the channel epochs in a service's answer."""
    try:
        rows = stationxml.read(content, Options()).rows
    except Refusal as error:
        raise Refusal(f"The answer can't be used: {error}.") from error
    return {
        _epoch_name(
            f"{row['network']}.{row['station']}.{row['location'] or ''}.{row['channel']}",
            row["start"],
        )
        for row in rows
        if row["channel"]
    }


def _epoch_name(channel: str, start: datetime | None) -> str:
    return f"{channel} from {times.iso(start)}" if start else channel


def _digest(content: bytes) -> str:
    """Return an answer's digest without its heading, whose date differs every time."""
    first = re.search(rb"<(\w+:)?Network\s", content)
    return hashlib.sha256(memoryview(content)[first.start() if first else 0 :]).hexdigest()
