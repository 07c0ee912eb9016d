"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged
from calibrations.hooks import results, tolerances
from maintenance.hooks import work_orders
from monitoring.hooks import interruptions
from reports.hooks import report_kinds
from stations.hooks import inventory

if TYPE_CHECKING:
    from reports.catalogue import ReportKind

# The name of the weekly report. Subscriptions and issues store it, so it never changes.
DEFECTIVE_CHANNELS = "defective-channels"


@report_kinds.register("operations")
def operations_report() -> ReportKind:
    from reports.builders.operations import KIND

    return KIND


@report_kinds.register("availability")
def availability_report() -> ReportKind:
    from reports.builders.availability import KIND

    return KIND


@report_kinds.register("reliability")
def reliability_report() -> ReportKind:
    from reports.builders.reliability import KIND

    return KIND


@report_kinds.register(DEFECTIVE_CHANNELS)
def defective_channels_report() -> ReportKind:
    from reports.builders.defective_channels import KIND

    return KIND


@report_kinds.register("calibrations")
def calibrations_report() -> ReportKind:
    from reports.builders.calibrations import KIND

    return KIND


@report_kinds.register("work-orders")
def work_orders_report() -> ReportKind:
    from reports.builders.work_orders import KIND

    return KIND


@report_kinds.register("interruption-log")
def interruption_log_report() -> ReportKind:
    from reports.builders.interruption_log import KIND

    return KIND


@report_kinds.register("daily-digest")
def daily_digest_report() -> ReportKind:
    from reports.builders.daily_digest import KIND

    return KIND


@report_kinds.register("untrusted")
def untrusted_report() -> ReportKind:
    from reports.builders.untrusted import KIND

    return KIND


@inventory.changed.register("issues")
@tolerances.changed.register("issues")
@interruptions.changed.register("issues")
@results.changed.register("issues")
@work_orders.changed.register("issues")
def review_issues_soon(change: RecordsChanged) -> None:
    """Make every issue due for review, since these records can change a period that is over."""
    from reports import archive

    archive.review_all_soon()
