"""Where higher packages join status and defects. They do so in their receivers.py."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from arraycenter.hooks import KindHooks, RecordsChanged
from arraycenter.registry import Hook

if TYPE_CHECKING:
    from django.db.models import Expression

    from arraycenter.intake.kinds import Batch
    from monitoring.models import Interruption
    from monitoring.verdicts import Verdict

status = KindHooks("status", RecordsChanged)
limits = KindHooks("limits", RecordsChanged)
dataloggers = KindHooks("dataloggers", RecordsChanged)
interruptions = KindHooks("interruptions", RecordsChanged)

# Sent after a status file's own rows are stored, also in a dry run, to store what else it holds.
status_loading: Hook[[Batch], None] = Hook("with-status")

# Each returns its evidence about the channels with these ids, from which defects are rebuilt.
verdict_sources: Hook[[list[int]], Iterable[Verdict]] = Hook("verdicts")

# Each says whether an entry of the log lies in time that no availability figure counts.
entry_is_uncounted: Hook[[Interruption], bool] = Hook("uncounted")

# Each gives a text to annotate alarms with: who has the alarm in hand, and under which work order.
alarm_in_hand: Hook[[], Expression] = Hook("alarm-in-hand")
