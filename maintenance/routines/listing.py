"""The filters and list of routines."""

from datetime import date

from django.db.models import QuerySet

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from maintenance.models import Routine
from maintenance.routines import planning
from stations import filters as by


def routines() -> QuerySet[Routine]:
    return Routine.objects.select_related("station")


def next_due(routine: Routine) -> date | None:
    return min(planning.upcoming(routine).values(), default=None) if routine.active else None


class RoutineFilters(filters.Filters):
    q = filters.search("title", "description")
    station = by.station("station__code")
    group = filters.name("group", "Group")
    assignee = filters.name("assignee", "Assignee")


ROUTINES = Listing(
    "Routines",
    RoutineFilters,
    [
        Column("title", kind="prose", link="get_absolute_url", sort="title"),
        Column("where"),
        Column("repeats", source="rhythm"),
        Column("next_due", "Next order due", "date", source=next_due),
        Column("assignee", sort="assignee"),
        Column("active", sort="active"),
        Column("station", source="station.code", shown=False),
        *(
            Column(name, shown=False)
            for name in (
                *("group", "first_due", "every", "interval", "notice_days"),
                *("category", "system", "priority", "description"),
            )
        ),
    ],
    "There is no routine yet. Add one, such as a yearly check of the batteries.",
    "maintenance/routines.html",
    imports="routines",
)
