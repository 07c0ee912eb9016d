"""Where packages add reports. They do so in their receivers.py."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter.registry import Registry

if TYPE_CHECKING:
    from reports.catalogue import ReportKind

# Each is registered under the name that its `Report` has.
report_kinds: Registry[ReportKind] = Registry("reports")
