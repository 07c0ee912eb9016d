"""Selectors, and the time for which a link has delivered."""

import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from arraycenter.errors import FieldRefusal, Refusal
from waveforms.live import delivery_periods, selector_syntax, wanted_streams


@pytest.mark.parametrize(
    "word", ["BH", "Z", "0BHZ", "00", "BHZ.E", "*H*", "B_HH_Z", "000.BHZ", "00.", "!", "B-Z", "É"]
)
def test_a_selector_with_no_clear_meaning_is_refused_when_typed(word):
    with pytest.raises(FieldRefusal, match="is no selector"):
        wanted_streams.parse(f"XX_A0:HHZ {word}")


def test_what_is_sent_to_a_server_never_selects_less_than_what_was_typed():
    chance = random.Random(1)
    streams = [(place, code) for place in ("", "0", "00", "10") for code in ("BHZ", "HHZ", "HHN")]
    places, codes = (
        ["", "--", "00", "0?", "??", "0.", "*.", "."],
        ["BHZ", "H*", "?HZ", "*", "HHN.D"],
    )
    for _ in range(300):
        typed = []
        for _ in range(chance.randint(1, 3)):
            word = chance.choice(["", "!"]) + chance.choice(places) + chance.choice(codes)
            with suppress(Refusal):
                typed.append(selector_syntax.read(word))
        for protocol in "34":
            sent = [
                selector_syntax.read(word)
                for word in selector_syntax.command_words(typed, protocol)
            ]
            for stream in streams:
                if selector_syntax.selects(typed, *stream, has_samples=True):
                    assert selector_syntax.selects(sent, *stream, has_samples=True), (typed, stream)


def test_only_time_of_delivery_counts_towards_the_limit(monkeypatch):
    monkeypatch.setattr(delivery_periods, "MAX_PERIODS", 8)
    chance = random.Random(2)
    for _ in range(50):
        periods, seconds, now = [], [], 0
        for _ in range(30):
            start = now + chance.randint(1, 500)
            now = start + chance.randint(1, 60)
            seconds += range(start, now)
            recent = {datetime.fromtimestamp(start, UTC): datetime.fromtimestamp(now, UTC)}
            periods = delivery_periods.extend(periods, recent, 200)
            until = delivery_periods.judged_until(periods, 200)
            assert len(periods) <= 8
            if len(seconds) < 200:
                assert until is None
            else:
                # Periods that were joined may err, but only towards patience.
                assert until.timestamp() <= seconds[-200] + 200


def test_an_outage_sets_the_judged_time_back_by_its_length():
    assert delivery_periods.judged_until([[0, 1000]], 600).timestamp() == 1000
    assert delivery_periods.judged_until([[0, 1000], [1300, 1400]], 600).timestamp() == 1100
