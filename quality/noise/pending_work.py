"""What the noise checks are waiting for, in words for their page."""

from arraycenter import times
from quality import tasks
from quality.models import NoiseDay
from quality.noise import schedule
from waveforms.models import File


def describe() -> str:
    """Return what the checks wait for, or an empty string once days are checked and none waits."""
    waiting = schedule.waiting().count()
    if not waiting and NoiseDay.objects.exists():
        return ""
    if not waiting and not File.objects.exists():
        return (
            "Add an archive under Settings → Archives and SeedLink: "
            "each of its days is checked once it is over."
        )
    when = f"The next round starts within {times.describe(tasks.start_noise_checks.every)}."
    if tasks.check_noise.pending().exists():
        when = "A round is under way."
    if not waiting:
        return f"The archive's days are checked once they are over. {when}"
    subject = "1 channel-day is" if waiting == 1 else f"{waiting:,} channel-days are"
    return f"{subject} waiting to be checked. {when}"
