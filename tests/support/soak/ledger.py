"""The model of what should have been announced, to compare with what arrived."""

import time
from collections import defaultdict
from dataclasses import dataclass, field

# docs/alarms.md: the recovery is announced after five minutes without the alarm.
RECOVERY_DELAY_S = 300


@dataclass
class Expected:
    """An alarm that the traffic has earned, and the step of the soak in which it did."""

    step: str
    comes_back: bool
    since: float = field(default_factory=time.monotonic)

    def events_allowed(self):
        return {"opened", "recovered"} if self.comes_back else {"opened"}

    def events_owed(self, now):
        if self.comes_back and now - self.since > RECOVERY_DELAY_S:
            return {"opened", "recovered"}
        return {"opened"}


class Ledger:
    """Topics are pairs of a station's code and a metric. Each has one alarm in a soak."""

    def __init__(self):
        self.alarms = {}
        self._excused_repeats = set()

    def expect(self, topic, step, *, comes_back=False):
        assert topic not in self.alarms
        self.alarms[topic] = Expected(step, comes_back)

    def missing(self, listener, now):
        """Return a sentence for each announcement that is owed at `now`, and has not arrived."""
        arrived = {(news.topic, news.event) for news in listener.news()}
        return [
            f"no {listener.name} says that {' '.join(topic)} {event} (caused in {alarm.step})"
            for topic, alarm in self.alarms.items()
            for event in sorted(alarm.events_owed(now))
            if (topic, event) not in arrived
        ]

    def unearned(self, listener):
        """Return a sentence for each announcement that is false, or that came more than once."""
        problems = []
        for (topic, event), copies in self._by_event(listener).items():
            alarm = self.alarms.get(topic)
            identities = {news.identity for news in copies}
            what = f"the {listener.name} that {' '.join(topic)} {event}"
            if alarm is None or event not in alarm.events_allowed():
                problems.append(f"{what} is false: {copies[0].text}")
            elif len(identities) > 1:
                problems.append(f"{what} is in {len(identities)} different messages")
            elif len(copies) > 1 and (copies[0], len(copies)) not in self._excused_repeats:
                problems.append(f"{what} was delivered {len(copies)} times")
        return problems

    def excuse_repeats(self, listener):
        """Accept the deliveries that have been repeated so far, but no later ones."""
        for copies in self._by_event(listener).values():
            self._excused_repeats.add((copies[0], len(copies)))

    def _by_event(self, listener):
        copies = defaultdict(list)
        for news in listener.news():
            if news.topic:
                copies[news.topic, news.event].append(news)
        return copies
