"""Simulated stations, which report as dataloggers do."""

import threading

from arraycenter import times

READING_EVERY_S = 0.5


class Station:
    """Takes a reading twice a second, and sends what it has until that is acknowledged.

    Each message carries its own number as the metric `n`, so a loss or a repeat shows in what is
    stored.
    """

    def __init__(self, site, code):
        self.site = site
        self.code = code
        self.acknowledged = 0
        self._messages = []
        self._steady = {}
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._measure, daemon=True),
            threading.Thread(target=self._send, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def taken(self):
        return len(self._messages)

    def report(self, **readings):
        """Take these readings now, and repeat them in every message until the next call."""
        with self._lock:
            self._steady = readings
        self._take_reading()

    def fall_silent(self):
        """Send nothing more. A request that is under way may still be answered."""
        self._stopping.set()

    def close(self):
        self.fall_silent()
        for thread in self._threads:
            thread.join()

    def _take_reading(self):
        with self._lock:
            readings = {"n": len(self._messages), **self._steady}
            # Two readings of one time would be a correction, so the microseconds are kept.
            time = times.now().isoformat()
            self._messages.append({"station": self.code, "time": time, "readings": readings})

    def _measure(self):
        while not self._stopping.is_set():
            self._take_reading()
            self._stopping.wait(READING_EVERY_S)

    def _send(self):
        while not self._stopping.wait(READING_EVERY_S):
            batch = self._messages[self.acknowledged :]
            if batch and self.site.post("/api/v1/status/", batch) == 200:
                self.acknowledged += len(batch)
