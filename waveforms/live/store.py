"""Storing live packets' spans together with the sequence numbers to resume from."""

import io
from collections import defaultdict

from django.db import connection

from arraycenter import database
from arraycenter.accounts.roles import SERVICE
from waveforms import declared_health, explaining, health, ledger, matching, spans, stray_dates
from waveforms.live.link import Packet
from waveforms.miniseed import contents
from waveforms.models import Segment, Server, Session, Stream
from waveforms.spans import SECOND, Run

# A packet from further in the future than this would hide its channel's latency.
AHEAD = 300 * SECOND


def store(server: Server, packets: list[Packet]) -> None:
    """Storing the same packets again changes nothing."""
    payload = io.BytesIO(b"".join(p.payload for p in packets))
    found = contents.read(payload, ahead=AHEAD, health=declared_health.channels())
    with ledger.changing(live=True) as changes:
        session = Session.objects.filter(server=server).first()
        if session is None:
            return
        places = changes.places(found.runs)
        for chunk in database.chunks(found.runs):
            _extend(changes, {places[code]: found.runs[code] for code in chunk})
        with connection.cursor() as cursor:
            cursor.executemany(
                "UPDATE waveforms_stream SET server_id = %s, packet_length = %s, live_end = %s "
                "WHERE id = %s AND (live_end IS NULL OR live_end <= %s OR server_id IS NULL)",
                [
                    (server.pk, found.record_lengths[code], end, places[code].stream, end)
                    for code, runs in found.runs.items()
                    if (end := max(run.end for run in runs))
                ],
            )
        session.positions |= {
            p.station: [p.protocol, p.number, p.time] for p in packets if p.station.isprintable()
        }
        session.problem = "; ".join(found.problems + found.future_warnings) or session.problem
        session.save(update_fields=["positions", "problem"])
    if server.register:
        matching.register(Stream.objects.filter(server=server), SERVICE)
    if renamed := health.renamed_to_health(found.runs, changes.rules):
        health.collect(payload, renamed, found.status)
    health.take(found.status, SERVICE, found.runs)
    explaining.close_finished()


def _extend(changes: ledger.Changes, arrived: dict[ledger.Place, list[Run]]) -> None:
    """Join new runs to the live segments beside them, so that a steady channel stays one row."""
    earliest = min(run.start for runs in arrived.values() for run in runs)
    near = Segment.everything.filter(
        file=None, stream__in=[place.stream for place in arrived], end__gte=earliest - ledger.REACH
    )
    alike: dict[tuple[ledger.Place, float, str], list[Run]] = defaultdict(list)
    stored = {}
    for pk, stream, recorded, *values in near.values_list("pk", "stream", "recorded", *ledger.RUN):
        place, run = ledger.Place(stream, recorded), Run(*values)
        if place in arrived:
            stored[place, run] = pk
            alike[place, run.rate, run.quality].append(run)
    for place, runs in arrived.items():
        for run in runs:
            changes.touch(place.stream, run.start, run.end)
            alike[place, run.rate, run.quality].append(run._replace(updated=changes.now))
    for (place, rate, _), runs in alike.items():
        for run in spans.merge(runs) if rate else stray_dates.join_text(runs):
            if stored.pop((place, run), None) is None:
                changes.segments.append((place.stream, None, *run, place.recorded))
    for chunk in database.chunks(stored.values()):
        Segment.everything.filter(pk__in=chunk).delete()
