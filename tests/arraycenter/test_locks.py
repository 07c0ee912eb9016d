"""The order in which locks are taken. SQLite has none, so these note what is asked for."""

import zlib
from unittest import mock

import pytest

from arraycenter import locks
from arraycenter.intake.undo.playback import undo
from arraycenter.locks import Lock, import_lock
from tests.support.records import TESTER, take
from waveforms import inventory_matching
from waveforms.models import Stream
from waveforms.spans import DAY

pytestmark = pytest.mark.django_db

NAMES = {zlib.crc32(lock.encode()): lock for lock in (*Lock, import_lock("deployments"))}


def locks_taken(work):
    """Return the locks that the work takes, each where it is first taken."""
    with mock.patch.object(locks, "connection", mock.MagicMock(vendor="postgresql")) as connection:
        work()
    calls = connection.cursor().__enter__().execute.call_args_list
    return list(dict.fromkeys(NAMES[call.args[1][0]] for call in calls))


def test_an_undo_takes_the_locks_of_all_its_undoers_in_order():
    source = take("inventory", "network,station\nYY,A\n").source
    taken = locks_taken(lambda: undo(source, TESTER, dry_run=True))
    assert {Lock.INVENTORY, Lock.EQUIPMENT, Lock.STATUS} <= set(taken)
    assert taken == [lock for lock in Lock if lock in taken]


def test_the_lock_of_a_kind_that_is_not_listed_comes_first_as_in_its_import():
    own = import_lock("deployments")
    assert locks_taken(lambda: locks.acquire_locks([Lock.INVENTORY, own])) == [own, Lock.INVENTORY]


def test_adding_channels_from_waveforms_takes_status_first_and_only_if_there_are_any():
    Stream.objects.create(code="YY.A..BHZ", station="YY.A", rate=20, first=DAY, last=2 * DAY)

    def register():
        inventory_matching.register(Stream.objects.all(), TESTER)

    assert locks_taken(register)[:3] == [Lock.INVENTORY, Lock.STATUS, Lock.WAVEFORMS]
    assert locks_taken(register) == [Lock.INVENTORY, Lock.WAVEFORMS]
