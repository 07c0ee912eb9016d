"""Status through the API beside a bare COPY, and the wait from a message to its open alarm."""

import json
import random
import statistics
import tempfile
from collections import defaultdict
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from itertools import count

import psycopg

from benchmarks.harness import compare, seconds
from tests.support.servers import Postgres, create_database
from tests.support.site import Site

STATIONS, METRICS, BATCH, BATCHES = 2000, 10, 1000, 60
chance, minutes = random.Random(1), defaultdict(count)
START = datetime.now(UTC).replace(microsecond=0) - timedelta(days=2)


def batches(stations_per_batch):
    """Batches of 1,000 readings, as (station, time, values), going round all the stations."""
    steps = BATCH // METRICS // stations_per_batch
    for number in range(BATCHES):
        first = number * stations_per_batch % STATIONS
        moments = [START + timedelta(minutes=next(minutes[first // 100])) for _ in range(steps)]
        yield [
            (station, time, [round(chance.gauss(30, 0.2), 2) for _ in range(METRICS)])
            for station in range(first, first + stations_per_batch)
            for time in moments
        ]


def message(station, time, values):
    return {
        "station": f"XX.S{station}",
        "time": time.isoformat(),
        "readings": {f"m{n}": v for n, v in enumerate(values)},
    }


def through_api(site, token, shape):
    bodies = [json.dumps([message(*item) for item in batch]) for batch in batches(shape)]

    def send():
        with closing(HTTPConnection("127.0.0.1", site.port)) as connection:
            for body in bodies:
                connection.request(
                    "POST", "/api/v1/status/", body, {"Authorization": f"Bearer {token}"}
                )
                assert json.load(connection.getresponse())["accepted"] == BATCH // METRICS

    return seconds(send)


def bare_copy(connection, shape):
    """The same rows, into a table of the same shape and key, committed batch by batch."""
    work = [
        [(s * METRICS + n, time, v, "") for s, time, values in batch for n, v in enumerate(values)]
        for batch in batches(shape)
    ]

    def copy():
        for rows in work:
            with connection.cursor().copy(
                "COPY bare (series_id, time, number, text) FROM STDIN"
            ) as target:
                for row in rows:
                    target.write_row(row)

    return seconds(copy)


def to_alarm(site, token, station):
    def send_and_see():
        site.request("POST", "/api/v1/status/", token, message(station, datetime.now(UTC), [5]))
        assert site.request("GET", f"/api/v1/alarms/?station=XX.S{station}&state=open", token)[1][
            "results"
        ]

    return seconds(send_and_see)


if __name__ == "__main__":
    with closing(Postgres(durable=True)) as server, tempfile.TemporaryDirectory() as folder:
        url = create_database(server.url)
        with (
            closing(Site(folder, DATABASE_URL=url)) as site,
            psycopg.connect(url, autocommit=True) as direct,
        ):
            site.serve()
            token = site.token("operator")
            for kind, text in {
                "inventory": "network,station\n" + "".join(f"XX,S{n}\n" for n in range(STATIONS)),
                "limits": "metric,low,high\n" + "".join(f"m{n},28,32\n" for n in range(METRICS)),
            }.items():
                site.request("POST", f"/api/v1/ingest/{kind}/", token, text.encode())
            direct.execute("CREATE TABLE bare (LIKE monitoring_reading INCLUDING ALL)")
            through_api(site, token, 100)
            direct.execute("ANALYZE")
            for shape in (100, 10):
                taken, base = compare(
                    f"{BATCHES} batches of {BATCH:,} readings from {shape} stations each",
                    lambda shape=shape: through_api(site, token, shape),
                    "COPY",
                    lambda shape=shape: bare_copy(direct, shape),
                    9,
                )
                print(
                    f"  {BATCHES * BATCH / taken:,.0f} readings/s, "
                    f"{base / taken:.0%} of COPY's rate (budget 25 %)"
                )
            waits = [to_alarm(site, token, station) for station in range(20)]
            print(
                f"Message to open alarm (budget 2 s): "
                f"median {statistics.median(waits):.3f} s, worst {max(waits):.3f} s"
            )
