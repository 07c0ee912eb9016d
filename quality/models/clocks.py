"""What the clock checks measured and concluded, and what they have still to do."""

from datetime import UTC, datetime, time

from django.db import models
from django.urls import reverse

from quality.clocks.analysis.results import Estimate
from quality.models.events import Verdict
from stations.models import Station


class ClockDay(models.Model):
    """A station's clock on one UTC day. daily_noise.py makes the row, and solving.py solves it."""

    station = models.ForeignKey(Station, models.CASCADE, "clock_days", db_index=False)
    date = models.DateField(db_index=True)
    stamp = models.CharField(max_length=64, help_text="Of all that its noise rests on.")
    channel = models.CharField(max_length=35, blank=True, help_text="The one that was correlated.")
    covers = models.JSONField(
        default=list, help_text="The ids of the channels that share its clock."
    )
    noise = models.BinaryField(null=True, help_text="Kept for some days, for late neighbours.")
    obstacle = models.TextField(blank=True, help_text="Why it was compared with no neighbour.")

    solved = models.BooleanField(default=False)
    verdict = models.CharField(max_length=7, choices=Verdict, default=Verdict.UNKNOWN)
    error_s = models.FloatField(null=True, help_text="The stamp minus the true time.")
    uncertainty_s = models.FloatField(null=True, help_text="One standard deviation.")
    neighbours = models.PositiveSmallIntegerField(
        default=0, help_text="How many stations it was measured against."
    )
    disputes = models.JSONField(
        default=dict, help_text="By station, seconds apart, where either clock may be wrong."
    )

    class Meta:
        ordering = ["-date", "station__code"]
        constraints = [models.UniqueConstraint(fields=["station", "date"], name="one_clock_day")]
        indexes = [
            models.Index(fields=["date"], condition=models.Q(solved=False), name="unsolved_clocks"),
            models.Index(
                fields=["date"], condition=models.Q(noise__isnull=False), name="kept_clock_noise"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.station} clock of {self.date}"

    def get_absolute_url(self) -> str:
        return f"{reverse('channel-status', args=[self.station.code])}?date={self.date}#clock"

    @property
    def start(self) -> datetime:
        return datetime.combine(self.date, time(), UTC)

    @property
    def estimate(self) -> Estimate:
        obstacle = self.obstacle or (
            "" if self.solved else "It waits for the next round of checks."
        )
        return Estimate(self.error_s, self.uncertainty_s, self.neighbours, self.disputes, obstacle)


class ClockPair(models.Model):
    """Two neighbours, with the fields of a `delays.Reference` once later days can't change it."""

    first = models.ForeignKey(Station, models.CASCADE, "+", db_index=False)
    second = models.ForeignKey(Station, models.CASCADE, "+")
    reference = models.BinaryField(null=True)
    opening_shift_s = models.FloatField(default=0)
    scatter_s = models.FloatField(default=0)
    usual_height = models.FloatField(default=0)
    settled_until = models.DateField(null=True, help_text="The last day tried for the reference.")
    changed_from = models.DateField(null=True, help_text="Its delays are out of date from then.")
    offset_s = models.FloatField(default=0, help_text="Between its clocks, at its first delay.")
    storm_reach_s = models.FloatField(
        default=0, db_default=0, help_text="A turning storm can move its delay by this much."
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["first", "second"], name="one_clock_pair")]

    def __str__(self) -> str:
        return f"{self.first} with {self.second}"


class ClockCorrelation(models.Model):
    """A pair's correlation on one day, a byte to a lag, and its delay if that is clear."""

    pair = models.ForeignKey(ClockPair, models.CASCADE, "correlations", db_index=False)
    date = models.DateField(db_index=True)
    delay_s = models.FloatField(null=True)
    uncertainty_s = models.FloatField(null=True)
    lags = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pair", "date"], name="one_correlation")]

    def __str__(self) -> str:
        return f"{self.pair} on {self.date}"


class DueClockDate(models.Model):
    """A date on which some station's data has changed since it was correlated."""

    date = models.DateField(unique=True)
    asked = models.DateTimeField(help_text="In the future while it waits for another try.")

    def __str__(self) -> str:
        return str(self.date)
