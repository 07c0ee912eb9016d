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
        keys = changes.streams(found.runs)
        for chunk in database.chunks(found.runs):
            _extend(changes, {keys[code]: found.runs[code] for code in chunk})
        with connection.cursor() as cursor:
            cursor.executemany(
                "UPDATE waveforms_stream SET server_id = %s, packet_length = %s, live_end = %s "
                "WHERE id = %s AND (live_end IS NULL OR live_end <= %s OR server_id IS NULL)",
                [
                    (server.pk, found.record_lengths[code], end, keys[code], end)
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
    health.take(found.status, SERVICE)
    explaining.close_finished()


def _extend(changes: ledger.Changes, arrived: dict[int, list[Run]]) -> None:
    """Join new runs to the live segments beside them, so that a steady channel stays one row."""
    earliest = min(run.start for runs in arrived.values() for run in runs)
    near = Segment.everything.filter(
        file=None, stream__in=arrived, end__gte=earliest - ledger.REACH
    )
    alike: dict[tuple[int, float, str], list[Run]] = defaultdict(list)
    stored = {}
    for pk, stream, *values in near.values_list("pk", "stream", *ledger.RUN):
        run = Run(*values)
        stored[stream, run] = pk
        alike[stream, run.rate, run.quality].append(run)
    for stream, runs in arrived.items():
        for run in runs:
            changes.touch(stream, run.start, run.end)
            alike[stream, run.rate, run.quality].append(run._replace(updated=changes.now))
    for (stream, rate, _), runs in alike.items():
        for run in spans.merge(runs) if rate else stray_dates.join_text(runs):
            if stored.pop((stream, run), None) is None:
                changes.segments.append((stream, None, *run))
    for chunk in database.chunks(stored.values()):
        Segment.everything.filter(pk__in=chunk).delete()
