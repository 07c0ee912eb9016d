"""An installation under steady ingest, and the books that must balance after a fault."""

import threading
from collections import Counter
from datetime import timedelta
from http.client import HTTPException
from itertools import count

from arraycenter import times
from tests.support.servers import eventually
from tests.support.site import Site

SENDERS = ["XX.S0", "XX.S1"]
PATIENCE_S = 180


def until(check):
    return eventually(check, PATIENCE_S)


class Drill(Site):
    def __init__(self, folder, smtp, **env):
        super().__init__(folder, EMAIL_URL=smtp.url, **env)
        self.smtp, self.alarms, self.reports = smtp, [], []
        self.acknowledged = {station: [] for station in SENDERS}
        # How often each (status, Retry-After) was the answer. No answer is (None, None).
        self.answers = Counter()
        self._senders, self._ending, self._files = [], threading.Event(), count(1)
        self._epoch = times.now().replace(microsecond=0) - timedelta(minutes=30)

    def furnish(self):
        """Once the web server runs: stations, a limit, someone to tell, and the traffic."""
        self.key = self.token("admin")
        codes = [f"{letter}{n}" for letter in "SAF" for n in range(20)]
        self.ingest("inventory", "network,station\n" + "".join(f"XX,{code}\n" for code in codes))
        self.ingest("limits", "metric,severity,low\nvolts,critical,11\n")
        route = {"name": "Duty", "address": "duty@example.org"}
        assert self.request("POST", "/api/v1/notifications/", self.key, route)[0] == 201
        self._senders = [threading.Thread(target=self._send, args=[code]) for code in SENDERS]
        for sender in self._senders:
            sender.start()

    def post(self, path, body):
        try:
            status, _, headers = self.exchange("POST", path, self.key, body)
        except (OSError, HTTPException):
            status, headers = None, {}
        self.answers[status, headers.get("Retry-After")] += 1
        return status

    def ingest(self, kind, text):
        status, outcome = self.request("POST", f"/api/v1/ingest/{kind}/", self.key, text.encode())
        assert status == 200, outcome

    def message(self, station, number, **readings):
        time = self._epoch + timedelta(milliseconds=number)
        return {"station": station, "time": times.iso(time), "readings": readings}

    def _send(self, station):
        """As a station does: each message until it is acknowledged, and then never again."""
        done = self.acknowledged[station]
        while not self._ending.wait(0.1):
            if self.post("/api/v1/status/", self.message(station, len(done), n=len(done))) == 200:
                done.append(len(done))

    def flows(self):
        before = {station: len(done) for station, done in self.acknowledged.items()}
        until(lambda: all(len(self.acknowledged[s]) > before[s] + 1 for s in SENDERS))

    def raise_alarm(self):
        self.alarms.append(station := f"XX.A{len(self.alarms)}")
        until(lambda: self.post("/api/v1/status/", self.message(station, 0, volts=9)) == 200)

    def subscribe(self):
        """A new subscriber is owed last week's report."""
        self.reports.append(address := f"reader{len(self.reports)}@example.org")
        self.run("subscribe", address, "--report", "defective-channels")

    def status_file(self, rows):
        """The code of a station not used yet, and a file of its readings."""
        station = f"XX.F{next(self._files)}"
        start = self._epoch - timedelta(days=30)
        lines = (f"{times.iso(start + timedelta(seconds=n))},{station},{n}\n" for n in range(rows))
        return station, "time,station,n\n" + "".join(lines)

    def stored(self, station, site=None):
        rows = (site or self).sql(
            "SELECT r.number FROM monitoring_reading r"
            " JOIN monitoring_series s ON s.id = r.series_id"
            " JOIN stations_station t ON t.id = s.station_id"
            f" WHERE t.code = '{station}' ORDER BY r.time"
        )
        return [number for (number,) in rows]

    def mails(self):
        """The identities of the mails about each alarm, and to each subscriber."""
        found = {name: [] for name in (*self.alarms, *self.reports)}
        for mail in list(self.smtp.received):
            text = mail.get_body(("plain",)).get_content()
            for name in found:
                if mail["To"] == name or f"Critical: {name}:" in text:
                    found[name].append(mail["Message-ID"])
        return found

    def balance(self):
        """Ingest goes on, nothing acknowledged is lost or doubled, and everyone was told once."""
        self.flows()
        for station, done in self.acknowledged.items():
            least, stored = len(done), self.stored(station)
            assert stored == list(range(len(stored)))
            assert least <= len(stored) <= len(done) + 1
        until(lambda: all(self.mails().values()))
        until(lambda: not self.sql("SELECT 1 FROM arraycenter_message WHERE state != 'sent'"))
        assert {name: len(ids) for name, ids in self.mails().items() if len(ids) != 1} == {}
        assert set(self.answers) <= {(200, None), (503, "5"), (None, None)}

    def backs_up_consistently(self, elsewhere):
        before = {station: len(done) for station, done in self.acknowledged.items()}
        self.run("backup", self.folder / "backup.zip")
        elsewhere.run("restore", self.folder / "backup.zip")
        for station, least in before.items():
            assert len(self.stored(station, elsewhere)) >= least
        # These two tables change in one transaction, ten times a second.
        latest = elsewhere.sql(
            "SELECT c.heard, max(r.time) FROM monitoring_contact c"
            " JOIN monitoring_series s ON s.station_id = c.station_id"
            " JOIN monitoring_reading r ON r.series_id = s.id GROUP BY c.station_id, c.heard"
        )
        assert len(latest) >= len(SENDERS)
        assert all(heard == last for heard, last in latest)

    def close(self):
        self._ending.set()
        for sender in self._senders:
            sender.join()
        for process in self.processes:
            process.popen.terminate()
        for process in self.processes:
            try:
                process.popen.wait(60)
            finally:
                process.popen.kill()
