"""2,000 stations with 10 metrics a minute each, on PostgreSQL that holds 50 million readings.

The web server, two workers and beat run as the compose file has them. It needs about 10 GB of
disk. A smaller number of readings may be given as the argument.
"""

import json
import statistics
import sys
import tempfile
import threading
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.cookiejar import CookieJar
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import psycopg

from benchmarks.harness import compare, seconds
from benchmarks.status import METRICS, STATIONS, message
from tests.support.servers import Postgres, Redis, create_database
from tests.support.site import Site

YEAR = 365 * 1440
SPEED = 10
BURST, PACED = 5, 15


def fill(database, readings, end):
    """Every series up to `end`, stored in order of time; one station's go back a year."""
    minutes = max((readings - YEAR * METRICS) // (STATIONS * METRICS), 1) + 1
    database.execute("SET maintenance_work_mem = '1GB'; SET work_mem = '256MB'")
    database.execute("ALTER TABLE monitoring_reading DROP CONSTRAINT monitoring_reading_pkey")
    for first, last, condition in ((YEAR, minutes, "id <= 10"), (minutes - 1, 0, "true")):
        database.execute(
            "INSERT INTO monitoring_reading (series_id, time, number, text) "
            f"SELECT unnest((SELECT array_agg(id) FROM monitoring_series WHERE {condition})), "
            "%s - n * interval '1 minute', 29.5 + random(), '' "
            "FROM generate_series(%s::int, %s::int, -1) AS n",
            [end - timedelta(minutes=1), first, last],
        )
    database.execute("ALTER TABLE monitoring_reading ADD PRIMARY KEY (series_id, time)")
    database.execute(
        "INSERT INTO monitoring_rollup (series_id, seconds, start, count, mean, low, high) "
        "SELECT series_id, 3600, date_trunc('hour', time), count(*), avg(number), min(number), "
        "max(number) FROM monitoring_reading GROUP BY 1, 3"
    )
    database.execute(
        "INSERT INTO monitoring_rollup (series_id, seconds, start, count, mean, low, high) "
        "SELECT series_id, 86400, date_trunc('day', start), sum(count), avg(mean), min(low), "
        "max(high) FROM monitoring_rollup GROUP BY 1, 3"
    )
    database.execute("VACUUM ANALYZE")
    database.execute("CHECKPOINT")


def send_minute(site, token, moment, pace=0.0):
    """One minute of the whole network, in batches of 1,000 readings, taking at least `pace`."""
    began = time.perf_counter()
    for number, first in enumerate(range(0, STATIONS, 100), 1):
        batch = [message(n, moment, [30.0] * METRICS) for n in range(first, first + 100)]
        assert (
            site.request("POST", "/api/v1/status/", token, json.dumps(batch).encode())[1][
                "accepted"
            ]
            == 100
        )
        time.sleep(max(began + pace * number * 100 / STATIONS - time.perf_counter(), 0))


def sign_in(site):
    cookies = CookieJar()
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(cookies))
    link = site.run("user", "create", "watcher", "--role", "operator").stdout.strip()
    browser.open(link).read()
    form = dict.fromkeys(("new_password1", "new_password2"), "a long benchmark password")
    form["csrfmiddlewaretoken"] = next(c.value for c in cookies if "csrf" in c.name)
    browser.open(link, urlencode(form).encode()).read()
    return lambda path: seconds(lambda: browser.open(site.url + path).read())


def prepare(site, database, readings):
    start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(
        minutes=BURST + PACED + 1
    )
    moments = (start + timedelta(minutes=n) for n in range(BURST + PACED + 1))
    server, token = site.serve("--web-only"), site.token("operator")
    channels = "".join(
        f"XX,S{n},{code},G{n // 50},{40 + n % 50 / 10},{n // 50 / 10},3600\n"
        for n in range(STATIONS)
        for code in ("HHZ", "HHN", "HHE")
    )
    for kind, text in {
        "inventory": "network,station,channel,group,latitude,longitude,heartbeat_s\n" + channels,
        "limits": "metric,low,high\n" + "".join(f"m{n},28,32\n" for n in range(METRICS)),
    }.items():
        site.request("POST", f"/api/v1/ingest/{kind}/", token, text.encode())
    send_minute(site, token, next(moments))
    server.stop()
    fill(database, readings, start)
    count, size = database.execute(
        "SELECT count(*), pg_total_relation_size('monitoring_reading') FROM monitoring_reading"
    ).fetchone()
    print(
        f"{count:,} readings stored, {size / count:.0f} bytes each with a fresh index", flush=True
    )

    return token, moments


def measure(site, token, moments):
    site.serve("--web-only")
    for process in (["worker", "--queue", "quick"], ["worker", "--queue", "long"], ["beat"]):
        site.start(*process)
    visit = sign_in(site)
    taken = seconds(lambda: [send_minute(site, token, next(moments)) for _ in range(BURST)])
    print(f"Ingest at full speed: {BURST * 60 / taken:.0f} × real time (budget {SPEED} ×)")

    began = time.perf_counter()
    ingest = threading.Thread(
        target=lambda: [send_minute(site, token, m, 55 / SPEED) for m in moments]
    )
    ingest.start()
    waits = {"/healthz": [], "/": [], "/stations/XX.S0/": []}
    while ingest.is_alive():
        for path, own in waits.items():
            own.append(visit(path))
            time.sleep(0.1)
    print(f"With ingest held to {PACED * 60 / (time.perf_counter() - began):.1f} × real time:")
    floor = statistics.quantiles(waits.pop("/healthz"), n=20)[-1]
    for path, own in waits.items():
        slow = statistics.quantiles(own, n=20)[-1]
        print(
            f"  {path}: median {statistics.median(own):.3f} s, "
            f"95th percentile {slow:.3f} s of {len(own)} (budget 0.3 s), "
            f"{slow / floor:.1f} × /healthz"
        )
    compare(
        "A year's plot (budget 2 ×)",
        lambda: visit(PLOT.format("1y")),
        "a day's",
        lambda: visit(PLOT.format("1d")),
        15,
    )


PLOT = "/stations/XX.S0/plot/?metric=m0&last={}"

if __name__ == "__main__":
    with (
        closing(Postgres(durable=True)) as postgres,
        closing(Redis()) as redis,
        tempfile.TemporaryDirectory() as folder,
    ):
        url = create_database(postgres.url)
        with (
            closing(Site(folder, DATABASE_URL=url, REDIS_URL=redis.url)) as site,
            psycopg.connect(url, autocommit=True) as direct,
        ):
            direct.execute("SET TIME ZONE 'UTC'")
            readings = int(sys.argv[1]) if sys.argv[1:] else 50_000_000
            measure(site, *prepare(site, direct, readings))
