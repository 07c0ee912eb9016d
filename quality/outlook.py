"""What the checks are waiting for, in words for their pages."""

from arraycenter import times
from arraycenter.models import Job
from quality.events import checking, searching
from quality.events.analysis.aligning import MIN_ELEMENTS
from quality.models import Detection, NoiseDay, SearchedDay
from quality.noise import schedule
from waveforms.models import File

_NO_ARCHIVE = "Add an archive under Waveforms → Sources"


def of_noise() -> str:
    """Empty once days are checked and none waits."""
    waiting = schedule.waiting().count()
    if not waiting and NoiseDay.objects.exists():
        return ""
    if not waiting and not File.objects.exists():
        return f"{_NO_ARCHIVE}: each of its days is checked once it is over."
    when = f"The next round starts within {times.describe(schedule.SCHEDULE.every)}."
    if Job.objects.filter(name=schedule.JOB).exists():
        when = "A round is under way."
    if not waiting:
        return f"The archive's days are checked once they are over. {when}"
    subject = "1 channel-day is" if waiting == 1 else f"{waiting:,} channel-days are"
    return f"{subject} waiting to be checked. {when}"


def of_events() -> str:
    """Empty once an arrival is found."""
    if Detection.objects.exists():
        return ""
    if not File.objects.exists():
        return f"{_NO_ARCHIVE}, and each finished day is searched. Or check some files."
    if not checking.arrays():
        return (
            f"No day is searched: that takes waveforms of {MIN_ELEMENTS} channels in one group or "
            "network."
        )
    if Job.objects.filter(name="search-day").exists():
        return "The archive is being searched."
    done = "The days searched so far had no arrival. " if SearchedDay.objects.exists() else ""
    return (
        f"{done}The next search of the archive's latest {searching.DAYS} days starts within "
        f"{times.describe(searching.SCHEDULE.every)}. Check an arrival searches any day at once."
    )
