"""The model of what should have been announced, to compare with what arrived."""

import time
from collections import Counter, defaultdict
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
    """A topic is a station's code and a metric. Each has one alarm in a soak.

    A notice is news of the service itself, and is known by its event and some of its words.
    """

    def __init__(self):
        self.alarms = {}
        self._notices_owed = defaultdict(list)
        self._notices_allowed = defaultdict(int)
        self._excused_repeats = set()

    def expect(self, topic, step, *, comes_back=False):
        assert topic not in self.alarms
        self.alarms[topic] = Expected(step, comes_back)

    def expect_notice(self, event, words, step):
        self._notices_owed[event, words].append(step)
        self.allow_notice(event, words)

    def allow_notice(self, event, words):
        """Accept one more such notice, without waiting for it."""
        self._notices_allowed[event, words] += 1

    def missing(self, listener, now):
        """Return a sentence for each announcement that is owed at `now`, and has not arrived."""
        arrived = listener.news()
        events = {(news.topic, news.event) for news in arrived}
        problems = []
        for topic, alarm in self.alarms.items():
            for event in sorted(alarm.events_owed(now)):
                if (topic, event) not in events:
                    what = f"{' '.join(topic)} {event}"
                    problems.append(f"no {listener.name} says that {what} (caused in {alarm.step})")
        for notice, steps in self._notices_owed.items():
            for step in steps[len(_notices(arrived, *notice)) :]:
                problems.append(f'no {listener.name} says "{notice[1]}" (caused in {step})')
        return problems

    def unearned(self, listener):
        """Return a sentence for each announcement that is false, or that came more than once."""
        arrived = listener.news()
        name = listener.name
        problems = [f"this {name} is false: {news.text}" for news in self._false(arrived)]
        for (topic, event), identities in _messages_by_event(arrived).items():
            if len(identities) > 1:
                problems.append(f"{len(identities)} {name}s say that {' '.join(topic)} {event}")
        for news, times in Counter(arrived).items():
            if times > 1 and (news, times) not in self._excused_repeats:
                problems.append(f"this {name} was delivered {times} times: {news.text}")
        return problems

    def excuse_repeats(self, listener):
        """Accept the deliveries that have been repeated so far, but no later ones."""
        self._excused_repeats.update(Counter(listener.news()).items())

    def _false(self, arrived):
        earned_notices = set()
        for notice, allowed in self._notices_allowed.items():
            earned_notices.update(_notices(arrived, *notice)[:allowed])
        return [news for news in arrived if news not in earned_notices and not self._is_true(news)]

    def _is_true(self, news):
        # The message about a downtime lists the alarms and incidents of that time again.
        if news.event == "meanwhile":
            is_known_incident = any(words in news.text for _, words in self._notices_owed)
            return news.topic in self.alarms or is_known_incident
        alarm = self.alarms.get(news.topic)
        return alarm is not None and news.event in alarm.events_allowed()


def _notices(arrived, event, words):
    """Return the notices with this event and these words, in order and each once."""
    return [
        news
        for news in dict.fromkeys(arrived)
        if news.topic is None and news.event == event and words in news.text
    ]


def _messages_by_event(arrived):
    """Return the identities of the messages that announce each topic's opening or recovery."""
    identities = defaultdict(set)
    for news in arrived:
        if news.topic and news.event != "meanwhile":
            identities[news.topic, news.event].add(news.identity)
    return identities
