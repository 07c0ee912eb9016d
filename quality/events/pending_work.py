"""What the event checks are waiting for, in words for their page."""

from arraycenter import times
from quality import tasks
from quality.events import array_checks, schedule
from quality.events.analysis.trace_alignment import MIN_ELEMENTS
from quality.models import Detection, SearchedDay
from waveforms.models import File


def describe() -> str:
    """Return what the checks wait for, or an empty string once an arrival has been found."""
    if Detection.objects.exists():
        return ""
    if not File.objects.exists():
        return (
            "Add an archive under Settings → Archives and SeedLink, "
            "and each finished day is searched. "
            "Or check some files."
        )
    if not array_checks.arrays():
        return (
            f"No day is searched: that takes waveforms of {MIN_ELEMENTS} channels in one group or "
            "network."
        )
    if tasks.search_day.pending().exists():
        return "The archive is being searched."
    done = "The days searched so far had no arrival. " if SearchedDay.objects.exists() else ""
    return (
        f"{done}The next search of the archive's latest {schedule.DAYS} days starts within "
        f"{times.describe(tasks.start_day_searches.every)}. "
        "Check an arrival searches any day at once."
    )
