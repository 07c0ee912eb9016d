"""Files go in a piece at a time. The pieces are made tiny here, so that small files have many."""

import gc
import json
import random
import weakref
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from arraycenter.intake import parts, raw_rows, rows, spool, tables, text_files
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Row
from arraycenter.intake.spool import Spool, in_order
from arraycenter.intake.text_files import Text
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Change, UndoRecord
from monitoring.formats import json_files, messages, miniseed
from monitoring.formats.messages import Message
from monitoring.models import Alarm, Interruption, Reading, Series
from monitoring.status import decoded_messages, file_batches
from monitoring.status.decoded_messages import store_decoded
from monitoring.status.kinds import STATUS
from tests.arraycenter.sheets import xlsx
from tests.monitoring.making import stored
from tests.support.records import TESTER, attempt, take

HEADER = "time,station,v\n"


@pytest.fixture(autouse=True, scope="module")
def tiny_pieces():
    with pytest.MonkeyPatch.context() as tiny:
        tiny.setattr(spool, "CHUNK_BYTES", 2000)
        tiny.setattr(spool, "RUN_BYTES", 8000)
        tiny.setattr(spool, "MAX_MERGED_RUNS", 3)
        tiny.setattr(text_files, "PIECE", 7)
        tiny.setattr(json_files, "MAX_RECORD", 200)
        tiny.setattr(file_batches, "BATCH_BYTES", 10_000)
        yield


def lines(minutes, value=lambda minute: minute):
    return [f"2025-01-01T{n // 60:02}:{n % 60:02}Z,A0,{value(n)}\n" for n in minutes]


@settings(max_examples=30, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers()), min_size=1, max_size=60))
def test_a_spool_is_a_list_and_sorts_as_one(items):
    kept = Spool(lambda _: 700, items)
    assert (list(kept), [kept[n] for n in range(len(items))]) == (items, items)
    assert (kept[-1], kept[2:5]) == (items[-1], items[2:5])
    ordered = in_order(kept, lambda item: item[0], lambda _: 1500)
    assert list(ordered) == sorted(items, key=lambda item: item[0])


@settings(max_examples=50, derandomize=True)
@given(st.text('a,"Ω\r\n', max_size=40), st.sampled_from(["utf-8", "utf-16"]))
def test_text_in_pieces_is_read_as_it_would_be_whole(text, encoding):
    def read(source):
        try:
            return list(raw_rows.text_lines(source, ","))
        except Refusal as error:
            return error.line

    assert read(Text(text.encode(encoding))) == read(text)


@pytest.mark.parametrize("indent", [None, 1])
def test_a_json_list_is_read_an_item_at_a_time(indent):
    items = [{"n": n, "text": "],[" * n} for n in range(30)]
    text = json.dumps(items, indent=indent)
    found = list(json_files.items(Text(text.encode())))
    assert [item for _, item in found] == items
    assert found[-1][0] == (2 + 4 * 29 if indent else 1)
    for damaged in (text[:-1], text + "x", text.replace("},", "}", 1), f'["{"x" * 999}"]'):
        with pytest.raises(rows.LineRefusal):
            list(json_files.items(Text(damaged.encode())))


def test_a_shuffled_file_goes_in_by_batches_and_is_undone_by_them(array):
    take("limits", "metric,high\nv,100\n")
    take("status", HEADER + "".join(lines(range(0, 60, 10))))
    body = lines(range(60), lambda minute: 200 if 15 <= minute < 45 else minute)
    random.Random(1).shuffle(body)
    content = HEADER + "".join(body)
    assert (take("status", content, dry_run=True).created, Reading.objects.count()) == (54, 6)
    outcome = take("status", content)
    assert (outcome.created, outcome.updated, outcome.unchanged) == (54, 3, 3)
    assert UndoRecord.objects.filter(source=outcome.source).count() > 3
    assert [(a.opened.minute, a.closed.minute) for a in Alarm.objects.all()] == [(15, 45)]
    progress = undo(outcome.source, TESTER)
    assert (progress.removed["readings"], progress.restored["readings"]) == (54, 3)
    assert (stored("v"), Alarm.objects.count()) == ([0, 10, 20, 30, 40, 50], 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_undo_keeps_what_any_batch_of_a_later_file_gives_too(array):
    first = take("status", HEADER + "".join(lines(range(40))))
    take("status", HEADER + "".join(lines(range(5, 50))))
    assert undo(first.source, TESTER, partly=True).kept == 35
    assert stored("v") == list(range(5, 50))


@pytest.mark.one_database
def test_a_fault_in_the_last_batch_leaves_nothing(array):
    body = [*lines(range(40), lambda _: "1 V"), *lines([41], lambda _: "1 A")]
    changes = Change.objects.count()
    assert [problem.line for problem in attempt("status", HEADER + "".join(body)).problems] == [42]
    assert (Series.objects.count(), Change.objects.count()) == (0, changes)


def test_bad_rows_beyond_those_listed_are_counted(array, monkeypatch):
    monkeypatch.setattr(rows, "MAX_PROBLEMS", 3)
    body = ["soon,A0,1\n"] * 4 + ["2025-01-01,ZZ,1\n"] * 4 + lines([1])
    outcome = attempt("status", HEADER + "".join(body), skip_invalid=True)
    assert (len(outcome.problems), outcome.bad_rows, outcome.created) == (3, 8, 1)


@pytest.mark.one_database
@pytest.mark.parametrize(
    "make",
    [
        lambda n: ("Title\n\n" + HEADER + '2025-01-01,"A0",1\r\n,,\r\n' * n).encode(),
        lambda n: xlsx(["Title"], ["time", "station", "v"], *[["2025-01-01", "A0", 1]] * n),
        lambda n: f"{messages.EXAMPLE}\n".encode() * n,
    ],
)
def test_one_row_too_many_is_refused_by_counting(db, monkeypatch, make):
    for module in (rows, tables, messages):
        monkeypatch.setattr(module, "MAX_ROWS", 120)
    monkeypatch.setattr(text_files, "PIECE", 1000)
    assert STATUS.read(make(120), Options()).count == 120
    monkeypatch.setattr(tables, "_read_body", None)
    monkeypatch.setattr(json_files, "items", None)
    with pytest.raises(Refusal, match="rows: split it"):
        STATUS.read(make(121), Options())


@pytest.mark.slow
@pytest.mark.one_database
def test_few_of_a_files_rows_are_ever_in_memory(array, monkeypatch):
    alive = []

    def store_and_count(*arguments):
        if len(alive) < 2:
            alive.append(sum(type(one) in (Row, Message) for one in gc.get_objects()))
        return store_decoded(*arguments)

    monkeypatch.setattr(decoded_messages, "store_decoded", store_and_count)
    before = sum(type(one) in (Row, Message) for one in gc.get_objects())
    assert take("status", HEADER + "".join(lines(range(200))), dry_run=True).created == 200
    assert max(alive) - before < 50


@pytest.mark.slow
@pytest.mark.one_database
def test_no_step_of_an_import_makes_a_list_of_all_the_rows(array, monkeypatch):
    alive, most = weakref.WeakSet(), 0
    load = Spool._load

    class Mark:
        """Goes with its row, and so shows how long that lives."""

    def load_and_count(self, chunk):
        nonlocal most
        items = load(self, chunk)
        for row in (item for item in items if isinstance(item, Row)):
            # The loader of a table with a metric and a value passes over any other column.
            row.values["mark"] = mark = Mark()
            alive.add(mark)
        most = max(most, len(alive))
        return items

    monkeypatch.setattr(Spool, "_load", load_and_count)
    take("status", "time,station,metric,value\n" + "".join(lines(range(100), lambda _: "v,1")))
    assert 0 < most < 30


@settings(max_examples=25, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 900), st.integers(1, 40)), min_size=1, max_size=8))
def test_minutes_of_miniseed_are_the_same_in_any_stretches(records):
    channel = [
        miniseed.Record(n, "XX.A0", "", "VEP", start * 10**9, 10**10, np.arange(count) + n)
        for n, (start, count) in enumerate(records)
    ]
    whole = miniseed.minutes(channel)
    with patch.object(miniseed, "_STRETCH_SAMPLES", 5):
        assert miniseed.minutes(channel) == whole


@pytest.mark.one_database
def test_a_long_log_of_interruptions_is_loaded_in_parts(array, monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 4)
    days = [f"A0,1973-01-{day:02}T01:00,1973-01-{day:02}T02:00\n" for day in range(12, 0, -1)]
    content = "station,start,end\n" + "".join(days) + "ZZ,1973-01-05,\n"
    assert [problem.line for problem in attempt("interruptions", content).problems] == [14]
    assert not Interruption.objects.exists()
    outcome = attempt("interruptions", content, skip_invalid=True)
    assert (outcome.created, undo(outcome.source, TESTER).removed.total()) == (12, 12)


def test_a_table_without_a_station_is_taken_only_where_one_alone_can_be_meant(db):
    table = "Timestamp,UTC Time,Supply voltage(V)\n1741564800,2025-03-10 00:00:00,13.05\n"
    take("inventory", "network,station\nXX,A1\n")
    assert "taken for the only one, XX.A1" in take("status", table).warnings[-1]
    take("inventory", "network,station\nXX,A2\n")
    assert attempt("status", table).refused
    take("status", table, actor=replace(TESTER, stations=("XX.A2",)))
    assert sorted(Series.objects.values_list("station__code", flat=True)) == ["XX.A1", "XX.A2"]
