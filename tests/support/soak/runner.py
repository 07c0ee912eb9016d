"""Running faults one after another, and checking the books after each."""

import os
import random
import time
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass

from tests.support.drill import PATIENCE_S, until
from tests.support.soak.ledger import Ledger
from tests.support.soak.listeners import Mailbox, Webhook
from tests.support.soak.traffic import Station

SEED = int(os.environ.get("SOAK_SEED", "1"))
ROUNDS = int(os.environ.get("SOAK_ROUNDS", "1"))
# What the installation needs to reach the soak's webhook.
ENVIRONMENT = {"ARRAYCENTER_WEBHOOK_ALLOW": "127.0.0.1"}

SHORTEST_HEARTBEAT_S = 8
# docs/alarms.md: a station may be silent for its heartbeat, plus a quarter.
GRACE = 1.25
# docs/alarms.md: a part that is down for longer than this is announced.
LONGEST_RESTART_S = 120
DOWNTIME = ("downtime", " down for ")
# Only the recipients whose names or addresses begin like this may be left without their messages.
UNSOUND = "unsound"
SOUND_VOLTS, LOW_VOLTS = 12, 9
STORED, TRY_AGAIN, NO_ANSWER = (200, None), (503, "5"), (None, None)


@dataclass(frozen=True)
class Fault:
    """A row of the table in docs/health.md, and a function that causes and then ends that fault.

    The function is given the `Soak`, and calls its `raise_alarms` while the fault lasts.
    """

    name: str
    cause: Callable
    # What stations may get meanwhile, besides a 200.
    answers: tuple = ()


class Soak:
    """Drives a `Drill` whose processes are up, and which has not been furnished."""

    def __init__(self, site):
        self.site = site
        self.random = random.Random(SEED)
        self.ledger = Ledger()
        self.webhook = Webhook()
        self.listeners = [self.webhook, Mailbox(site.smtp)]
        self.stations = []
        self.round = 0
        self.steps = 0
        self.step = "the start"

    def run(self, faults):
        """Cause each fault once in every round, and return a line that says what was done."""
        started = time.monotonic()
        try:
            self._furnish()
            for self.round in range(1, ROUNDS + 1):
                for fault in self.random.sample(faults, len(faults)):
                    self._run_step(fault)
        except Exception as error:
            error.add_note(f"In {self.step}, with SOAK_SEED={SEED} SOAK_ROUNDS={ROUNDS}.")
            error.add_note(f"The processes' logs are in {self.site.folder}.")
            raise
        readings = sum(station.acknowledged for station in self.stations)
        return (
            f"Seed {SEED}: {self.steps} faults, {readings} status messages and "
            f"{len(self.ledger.alarms)} alarms in {time.monotonic() - started:.0f} s, "
            f"with a heartbeat of {self.heartbeat_s} s."
        )

    def close(self):
        for station in self.stations:
            station.fall_silent()
        self.webhook.close()

    # For the faults

    def raise_alarm_just_before(self):
        """Have a station cross a limit, and return as soon as the service has acknowledged that."""
        self.ledger.expect((self._early.code, self.metric), self.step)
        self._early.report(**{self.metric: LOW_VOLTS})
        taken = self._early.taken
        until(lambda: self._early.acknowledged >= taken)

    def raise_alarms(self):
        """Have two stations cross a limit and stay, two cross and come back, and one go silent."""
        metric = self.metric
        shuffled = self.random.sample(self._crossing, len(self._crossing))
        for station in shuffled[:2]:
            self.ledger.expect((station.code, metric), self.step)
            station.report(**{metric: LOW_VOLTS})
        for station in shuffled[2:]:
            self.ledger.expect((station.code, metric), self.step, comes_back=True)
            station.report(**{metric: LOW_VOLTS})
            # Some come back within the same request, and some in a later one.
            time.sleep(self.random.choice([0.01, 0.7]))
            station.report(**{metric: SOUND_VOLTS})
        self.ledger.expect((self._dying.code, "heartbeat"), self.step)
        self._dying.fall_silent()
        self._raised_at = time.monotonic()

    @property
    def silence_allowed_s(self):
        """The time after which the station that falls silent is overdue."""
        return self.heartbeat_s // 2 * GRACE

    def outlast_silence(self):
        """Let the fault last until the station that fell silent is overdue."""
        self._last_for(self.silence_allowed_s)

    def outlast_heartbeats(self):
        """Let the fault last so long that every station would be overdue, if it counted."""
        self._last_for(self.heartbeat_s * GRACE + 1)

    def missing(self, *listeners, now):
        """Return a sentence for each thing that these listeners, or both, are still owed."""
        listeners = listeners or self.listeners
        return [line for listener in listeners for line in self.ledger.missing(listener, now)]

    def wait_until_told(self, *listeners, within_s=PATIENCE_S):
        """Wait until these listeners, or both, have had all that is owed."""
        now = time.monotonic()
        while missing := self.missing(*listeners, now=now):
            assert time.monotonic() - now < within_s, "; ".join(missing)
            time.sleep(0.2)

    def wait_for_intake(self):
        """Wait until each station that still reports has had all its readings acknowledged."""
        taken = {station: station.taken for station in self._lasting}
        until(lambda: all(station.acknowledged >= count for station, count in taken.items()))

    def add_recipient(self, name, transport, address):
        """Add a recipient of all alarms, and return its id."""
        route = {"name": name, "transport": transport, "address": address}
        status, answer = self.site.request("POST", "/api/v1/notifications/", self.site.key, route)
        assert status == 201, answer
        return answer["id"]

    @contextmanager
    def unsound_recipients(self, transport, addresses):
        """Meanwhile these are recipients too, and nothing is expected to reach them."""
        added = [
            self.add_recipient(f"{UNSOUND} {number}", transport, address)
            for number, address in enumerate(addresses)
        ]
        yield
        for pk in added:
            path = f"/api/v1/notifications/{pk}/"
            assert self.site.request("DELETE", path, self.site.key)[0] == 204

    def allow_repeats(self, *listeners):
        """In this step these listeners, or both, may get a message again under its identity."""
        self._may_repeat = listeners or self.listeners

    def hasten_leases(self):
        """Spare the first round the half minute that the leases of dead workers have left."""
        if self.round == 1:
            self.site.sql(
                "UPDATE arraycenter_job SET lease = created WHERE lease IS NOT NULL AND NOT long"
            )

    # The steps

    def _furnish(self):
        started = time.monotonic()
        self.site.key = self.site.token("admin")
        # A slow machine can't promise a quick answer. One command shows how slow this one is.
        self.heartbeat_s = max(SHORTEST_HEARTBEAT_S, 2 * round(2 * (time.monotonic() - started)))
        self.heartbeat_s = int(os.environ.get("SOAK_HEARTBEAT_S", self.heartbeat_s))
        for listener in self.listeners:
            self.add_recipient(f"Sound {listener.name}", listener.name, listener.address)
        self._crossing = [self._add_station(f"C{n}", self.heartbeat_s) for n in range(4)]
        healthy = [self._add_station(f"H{n}", self.heartbeat_s) for n in range(2)]
        self._early = self._add_station("E0", self.heartbeat_s)
        self._lasting = [*self._crossing, *healthy, self._early]

    def _add_station(self, name, heartbeat_s):
        self.site.ingest("inventory", f"network,station,heartbeat_s\nXX,{name},{heartbeat_s}\n")
        self.stations.append(Station(self.site, f"XX.{name}"))
        return self.stations[-1]

    def _run_step(self, fault):
        self.steps += 1
        self.step = f'step {self.steps}, "{fault.name}" ({fault.cause.__name__})'
        started = time.monotonic()
        self._prepare_step()
        fault.cause(self)
        assert self._raised_at, "The fault raised no alarms."
        self._settle()
        if time.monotonic() - started > LONGEST_RESTART_S:
            # On a slow machine a part may really have been down for long enough to say so.
            self.ledger.allow_notice(*DOWNTIME)
        for listener in self._may_repeat:
            self.ledger.excuse_repeats(listener)
        self._check_nothing_is_false()
        self._check_alarm_list()
        self._check_readings()
        self._check_reports()
        assert set(self.site.answers) <= {STORED, *fault.answers}, self.site.answers
        print(f"{time.monotonic() - started:5.1f} s  {self.step}", flush=True)

    def _prepare_step(self):
        # People are told of a metric's alarm once, however it flaps, so each step has its own.
        self.metric = f"volts{self.steps}"
        self._raised_at = None
        self._may_repeat = ()
        self.site.ingest("limits", f"metric,severity,low\n{self.metric},critical,11\n")
        # `Drill.status_file` takes the next of these stations, which have no heartbeat.
        self.site.ingest("inventory", f"network,station\nXX,F{self.steps}\n")
        # Its heartbeat is shorter than the others', since every step waits for its alarm.
        self._dying = self._add_station(f"D{self.steps}", self.heartbeat_s // 2)
        for station in self._lasting:
            station.report(**{self.metric: SOUND_VOLTS})
        until(lambda: self._dying.acknowledged)
        self.wait_for_intake()
        self.site.answers.clear()

    def _last_for(self, seconds):
        time.sleep(max(0, self._raised_at + seconds - time.monotonic()))

    def _settle(self):
        self.wait_for_intake()
        self.wait_until_told()
        until(lambda: all(self.site.mails().values()))
        unsent = f"state != 'sent' AND recipient NOT LIKE '{UNSOUND}%'"
        until(lambda: not self.site.sql(f"SELECT 1 FROM arraycenter_message WHERE {unsent}"))
        until(lambda: self.site.request("GET", "/readyz?all")[0] == 200)
        self._dying.close()

    # The checks

    def _check_nothing_is_false(self):
        false = [line for listener in self.listeners for line in self.ledger.unearned(listener)]
        assert not false, "; ".join(false)

    def _check_alarm_list(self):
        """A false alarm that closed before anyone was told of it would still be on this list."""
        rows = self.site.sql(
            "SELECT s.code, a.metric, a.closed IS NOT NULL FROM monitoring_alarm a"
            " JOIN stations_station s ON s.id = a.station_id"
        )
        listed = [(code, metric, bool(closed)) for code, metric, closed in rows]
        earned = [(*topic, alarm.comes_back) for topic, alarm in self.ledger.alarms.items()]
        differing = sorted(set(listed) ^ set(earned))
        assert not differing, f"These differ from the model (station, metric, closed): {differing}"
        assert len(listed) == len(earned), f"An alarm is listed twice: {sorted(listed)}"

    def _check_readings(self):
        for station in self.stations:
            acknowledged = station.acknowledged
            rows = self.site.sql(
                "SELECT r.number FROM monitoring_reading r"
                " JOIN monitoring_series s ON s.id = r.series_id"
                " JOIN stations_station t ON t.id = s.station_id"
                f" WHERE t.code = '{station.code}' AND s.metric = 'n' ORDER BY r.time"
            )
            stored = [number for (number,) in rows]
            assert stored == list(range(len(stored))), f"{station.code} has a gap or a repeat."
            assert len(stored) >= acknowledged, f"{station.code} lost acknowledged readings."

    def _check_reports(self):
        """A soak may run into the next week's report, which has another subject."""
        mails = list(self.site.smtp.received)
        reports = Counter((m["To"], m["Subject"]) for m in mails if m["To"] in self.site.reports)
        repeated = [report for report, times in reports.items() if times > 1]
        assert not repeated, f"These reports arrived more than once: {repeated}"
