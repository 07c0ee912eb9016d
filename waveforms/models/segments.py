"""Files, streams and segments, from which segment_store.py derives spans, gaps and days.

Whole numbers that are times are microseconds since 1970 UTC.
"""

from django.db import models
from django.db.models.functions import Left
from django.db.models.lookups import Exact
from django.urls import reverse

from arraycenter import times
from monitoring.models import Interruption
from stations.models import Epoch
from waveforms import spans
from waveforms.archive import paths
from waveforms.models.sources import Archive, Server
from waveforms.spans import SECOND

RECORDED = "The code in the records, where a rule has mapped it to another."


class FileQuerySet(models.QuerySet["File"]):
    def under(self, root: str) -> "FileQuerySet":
        prefix = paths.folder(root)  # Not for `startswith`, which ignores case on SQLite.
        return self.filter(Exact(Left("folder", len(prefix)), prefix))

    def faulty(self) -> "FileQuerySet":
        """Return the files that have a problem, or records with a stray date."""
        with_strays = models.Q(pk__in=Segment.everything.strays().values("file"))
        return self.filter(~models.Q(problem="") | with_strays)


class File(models.Model):
    class State(models.TextChoices):
        WAITING = "waiting"
        READ = "read"
        FAILED = "failed"

    folder = models.CharField(max_length=paths.MAX_LENGTH, help_text="Ends in a slash.")
    name = models.CharField(max_length=paths.MAX_LENGTH)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    stamp = models.CharField(max_length=80, blank=True)
    mount = models.TextField(blank=True, help_text="The mount point or link that leads to it.")
    statistics = models.BooleanField(default=False)
    problem = models.TextField(blank=True)
    strangers = models.TextField(
        blank=True, help_text="Stations whose state of health waits for them to be known."
    )
    gcf = models.TextField(
        blank=True, db_default="", help_text="Its GCF streams, and what each was taken for."
    )

    objects = FileQuerySet.as_manager()

    class Meta:
        ordering = ["folder", "name"]
        constraints = [models.UniqueConstraint(fields=["folder", "name"], name="one_file")]

    def __str__(self) -> str:
        return paths.shown(self.folder + self.name)

    @property
    def path(self) -> str:
        return paths.actual(self.folder + self.name)


class Stream(models.Model):
    """A channel that waveforms have named. It meets the inventory by its code alone."""

    code = models.CharField(max_length=35, unique=True)
    station = models.CharField(max_length=17, db_index=True)
    rate = models.FloatField(default=0)
    first = models.BigIntegerField(null=True)
    last = models.BigIntegerField(null=True)
    watched = models.BigIntegerField(null=True, help_text="Data until then would have been seen.")
    registered = models.ForeignKey(
        Epoch, models.SET_NULL, null=True, related_name="+", help_text="Made from the data."
    )
    server = models.ForeignKey(Server, models.SET_NULL, null=True, related_name="delivered")
    live_end = models.BigIntegerField(null=True, help_text="Of the newest live data.")
    packet_length = models.BigIntegerField(default=0, help_text="The time that a packet covers.")

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class Holding(models.Model):
    """A channel's newest sample in one archive, as of that archive's last complete scan."""

    archive = models.ForeignKey(Archive, models.CASCADE, db_index=False)
    stream = models.ForeignKey(Stream, models.CASCADE)
    last = models.BigIntegerField()
    ahead = models.BooleanField(help_text="It lay in the future when it was found.")
    step = models.BigIntegerField(db_default=0, help_text="How far `last` moved when it last did.")
    delay = models.BigIntegerField(
        db_default=0, help_text="Its own: see archive/channel_delays.py."
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["archive", "stream"], name="one_holding")]

    def __str__(self) -> str:
        return f"{self.stream} in {self.archive}"


class Stretch(models.Model):
    stream = models.ForeignKey(Stream, models.CASCADE, db_index=False)
    start = models.BigIntegerField()
    end = models.BigIntegerField()

    class Meta:
        abstract = True
        indexes = [models.Index(fields=["stream", "end"])]

    def __str__(self) -> str:
        return f"{self.stream} {self.start}–{self.end}"


class Data(Stretch):
    """A stretch of samples. Its fields, with `start` and `end`, are those of a `spans.Run`."""

    rate = models.FloatField()
    quality = models.CharField(max_length=1)
    updated = models.BigIntegerField()

    class Meta(Stretch.Meta):
        abstract = True


class SegmentQuerySet(models.QuerySet["Segment"]):
    def filed(self, start: float, end: float) -> "SegmentQuerySet":
        """Return the segments that reach into the period and whose samples are in a file."""
        return self.filter(end__gt=start, start__lt=end).exclude(file=None)

    def strays(self) -> "SegmentQuerySet":
        return self.filter(stray__gt="")

    def mapped(self) -> "SegmentQuerySet":
        return self.filter(recorded__gt="")


class BelievedSegments(models.Manager["Segment"]):
    """The segments that count as evidence: all but those with a stray date."""

    def get_queryset(self) -> SegmentQuerySet:
        return SegmentQuerySet(self.model, using=self._db).filter(stray="")

    def filed(self, start: float, end: float) -> SegmentQuerySet:
        return self.get_queryset().filed(start, end)


class Segment(Data):
    """A run in one file or, without a file, one that came live."""

    file = models.ForeignKey(File, models.CASCADE, null=True)
    stray = models.CharField(
        max_length=10, blank=True, db_default="", help_text="Why its date is not believed."
    )
    recorded = models.CharField(max_length=35, blank=True, db_default="", help_text=RECORDED)

    everything = SegmentQuerySet.as_manager()
    objects = BelievedSegments()

    class Meta:
        indexes = [
            models.Index(fields=["stream", "end"]),
            models.Index(fields=["stream", "start"]),
            models.Index(
                fields=["stream", "file"], condition=models.Q(stray__gt=""), name="stray_segments"
            ),
            models.Index(
                fields=["stream", "recorded"],
                condition=models.Q(recorded__gt=""),
                name="mapped_segments",
            ),
        ]


class Span(Data):
    """Segments of one quality and rate, joined where they continue each other."""


class Gap(Stretch):
    """Time without data. A stream's first gap has no beginning, and its last no end."""


class Sums(models.Model):
    """The `sample_statistics.Moments` of one channel and day in one file."""

    stream = models.ForeignKey(Stream, models.CASCADE, db_index=False)
    file = models.ForeignKey(File, models.CASCADE)
    start = models.BigIntegerField()
    count = models.BigIntegerField()
    minimum = models.FloatField()
    maximum = models.FloatField()
    total = models.FloatField()
    squares = models.FloatField()
    timed = models.BigIntegerField()
    timing = models.FloatField()
    recorded = models.CharField(max_length=35, blank=True, db_default="", help_text=RECORDED)

    class Meta:
        indexes = [models.Index(fields=["stream", "start"])]

    def __str__(self) -> str:
        return f"{self.stream} in {self.file}"


class Day(models.Model):
    """A UTC day with data. What follows its last sample is a gap only once the day is over."""

    stream = models.ForeignKey(Stream, models.CASCADE, db_index=False)
    start = models.BigIntegerField()
    inner_gaps = models.PositiveIntegerField()
    inner_missing = models.BigIntegerField()
    inner_longest = models.BigIntegerField()
    tail = models.BigIntegerField()
    overlaps = models.PositiveIntegerField()
    overlapping = models.BigIntegerField()
    minimum = models.FloatField(null=True)
    maximum = models.FloatField(null=True)
    mean = models.FloatField(null=True)
    rms = models.FloatField(null=True)
    timing_quality = models.FloatField(null=True, help_text="The mean over records, in percent.")

    class Meta:
        ordering = ["-start", "stream__code"]
        constraints = [models.UniqueConstraint(fields=["stream", "start"], name="one_day")]

    def __str__(self) -> str:
        return f"{self.stream} {self.date}"

    def get_absolute_url(self) -> str:
        return reverse("channel-day", args=[self.stream.code, self.date])

    @property
    def date(self) -> str:
        return spans.date_of(self.start).isoformat()

    @property
    def _last_gap(self) -> int:
        return self.tail if self.start + spans.DAY <= spans.micros(times.now()) else 0

    @property
    def availability_pct(self) -> float:
        covered = spans.DAY - self.tail - self.inner_missing
        return 100 * covered / (spans.DAY - self.tail + self._last_gap)

    @property
    def gaps(self) -> int:
        return self.inner_gaps + bool(self._last_gap)

    @property
    def gap_s(self) -> float:
        return (self.inner_missing + self._last_gap) / SECOND

    @property
    def longest_gap_s(self) -> float:
        return max(self.inner_longest, self._last_gap) / SECOND

    @property
    def overlap_s(self) -> float:
        return self.overlapping / SECOND


class OpenEntry(models.Model):
    """An entry that was logged for a gap still going on. It ends when the data is back."""

    entry = models.OneToOneField(Interruption, models.CASCADE, related_name="+")
    channels = models.JSONField()
    silent_at = models.BigIntegerField()

    def __str__(self) -> str:
        return str(self.entry)
