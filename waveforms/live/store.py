"""Storing live packets' spans together with the sequence numbers to resume from."""

import io
from collections import defaultdict

from django.db import connection

from arraycenter import database
from arraycenter.accounts.roles import SERVICE
from waveforms import (
    declared_health,
    gap_causes,
    inventory_matching,
    segment_store,
    spans,
    state_of_health,
    stray_date_rules,
)
from waveforms.live.link import Packet
from waveforms.miniseed import contents
from waveforms.models import Segment, Server, Session, Stream
from waveforms.spans import SECOND, Run

# A packet from further in the future than this would hide its channel's latency.
AHEAD = 300 * SECOND


def store(server: Server, packets: list[Packet]) -> None:
    """Store the packets' spans, status and sequence numbers. Doing it twice changes nothing."""
    payload = io.BytesIO(b"".join(p.payload for p in packets))
    received = contents.read(payload, ahead=AHEAD, health=declared_health.channels())
    with segment_store.changing(live=True) as changes:
        session = Session.objects.filter(server=server).first()
        if session is None:
            return
        places = changes.places(received.runs)
        for chunk in database.chunks(received.runs):
            _extend(changes, {places[code]: received.runs[code] for code in chunk})
        _note_delivery(server, received, places)
        session.positions |= {
            p.station: [p.protocol, p.number, p.time] for p in packets if p.station.isprintable()
        }
        session.problem = "; ".join(received.problems + received.future_warnings) or session.problem
        session.save(update_fields=["positions", "problem"])
    if server.register:
        inventory_matching.register(Stream.objects.filter(server=server), SERVICE)
    if renamed := state_of_health.renamed_to_health(received.runs, changes.rules):
        state_of_health.collect(payload, renamed, received.status)
    state_of_health.store_status(received.status, SERVICE, received.runs)
    gap_causes.close_finished()


def _note_delivery(
    server: Server, received: contents.Contents, places: dict[str, segment_store.Place]
) -> None:
    """Record each stream's newest live sample and its server, unless another's is newer."""
    rows = []
    for code, runs in received.runs.items():
        if end := max(run.end for run in runs):
            rows.append((server.pk, received.record_lengths[code], end, places[code].stream, end))
    with connection.cursor() as cursor:
        cursor.executemany(
            "UPDATE waveforms_stream SET server_id = %s, packet_length = %s, live_end = %s "
            "WHERE id = %s AND (live_end IS NULL OR live_end <= %s OR server_id IS NULL)",
            rows,
        )


def _extend(changes: segment_store.Changes, arrived: dict[segment_store.Place, list[Run]]) -> None:
    """Join new runs to the live segments beside them, so that a steady channel stays one row."""
    earliest = min(run.start for runs in arrived.values() for run in runs)
    near = Segment.everything.filter(
        file=None,
        stream__in=[place.stream for place in arrived],
        end__gte=earliest - segment_store.REACH,
    )
    alike: dict[tuple[segment_store.Place, float, str], list[Run]] = defaultdict(list)
    stored = {}
    for pk, stream, recorded, *values in near.values_list(
        "pk", "stream", "recorded", *segment_store.RUN
    ):
        place, run = segment_store.Place(stream, recorded), Run(*values)
        if place in arrived:
            stored[place, run] = pk
            alike[place, run.rate, run.quality].append(run)
    for place, runs in arrived.items():
        for run in runs:
            changes.touch(place.stream, run.start, run.end)
            alike[place, run.rate, run.quality].append(run._replace(updated=changes.now))
    for (place, rate, _), runs in alike.items():
        for run in spans.merge(runs) if rate else stray_date_rules.join_text(runs):
            if stored.pop((place, run), None) is None:
                changes.segments.append((place.stream, None, *run, place.recorded))
    for chunk in database.chunks(stored.values()):
        Segment.everything.filter(pk__in=chunk).delete()
