"""A datalogger's log goes in a piece at a time. The pieces are made tiny here."""

import copy
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from arraycenter.intake import spool
from arraycenter.intake.options import Options
from arraycenter.intake.undo.playback import undo
from monitoring.formats import lines, messages, q330, rt130
from monitoring.formats.messages import Message
from monitoring.models import LogLine, Reading
from monitoring.status import file_batches
from monitoring.status.undo import log
from tests.support.records import TESTER, attempt, take

START = datetime(2025, 1, 6, tzinfo=UTC)


@pytest.fixture(autouse=True, scope="module")
def tiny_pieces():
    with pytest.MonkeyPatch.context() as tiny:
        tiny.setattr(spool, "CHUNK_BYTES", 2000)
        tiny.setattr(spool, "RUN_BYTES", 2000)
        tiny.setattr(lines, "PIECE", 7)
        tiny.setattr(file_batches, "BATCH_BYTES", 20_000)
        tiny.setattr(log, "PART_MESSAGES", 7)
        yield


@settings(max_examples=50)
@given(st.text("ab°\r\n", max_size=60), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_lines_are_the_same_wherever_the_pieces_end(text, encoding):
    assert [line.text for line in lines.each_line(text.encode(encoding))] == text.splitlines()


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 3), st.sets(st.sampled_from("abc"))), max_size=30))
def test_repeats_are_dropped_as_they_would_be_in_memory(given_lines):
    found = [
        Message("XX.A0", START + timedelta(seconds=second), dict.fromkeys(metrics, float(index)))
        for index, (second, metrics) in enumerate(given_lines)
    ]
    streamed = list(messages.without_repeats(enumerate(copy.deepcopy(found))))
    messages.drop_repeats(found)
    assert streamed == list(enumerate(found))


def jumps(seconds):
    return "".join(
        f"[2025-01-06 09:00:{n:02}] time jump of {n + 1} sec\n" for n in seconds
    ).encode()


def test_a_log_waits_on_disk_even_if_all_its_lines_have_one_time(monkeypatch):
    monkeypatch.setattr(messages, "MAX_LINES_IN_ROW", 10)
    table = q330.read(jumps([0] * 25), Options(station="XX.A0"))
    assert isinstance(table.rows, spool.Spool)
    assert [len(row["messages"]) for row in table.rows] == [10, 10, 5]


def test_a_log_in_many_batches_is_stored_once_and_undone_apart_from_its_overlap(array):
    first = take("status", jumps(range(40)), station="XX.A0")
    again = take("status", jumps(range(40)), station="XX.A0")
    assert (again.created, again.updated) == (0, 0)
    take("status", jumps(range(20, 50)), station="XX.A0")
    undo(first.source, TESTER, partly=True)
    assert LogLine.objects.count() == Reading.objects.count() == 30


def test_a_long_log_of_an_unknown_station_is_one_error(array):
    assert len(attempt("status", jumps(range(40)), station="XX.NONE").problems) == 1


def test_packets_with_too_many_lines_are_refused(monkeypatch):
    monkeypatch.setattr(lines, "MAX_PACKED_LINES", 100)
    packet = (b"SH".ljust(24, b"\0") + b"a\r\n" * 200).ljust(rt130.SIZE, b"\0")
    with pytest.raises(Refusal, match="more than 100 lines of log: split it"):
        rt130.read(packet, Options())
