"""Ocean-bottom deployments with their clocks, and the corrections made to their data."""

from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse

from arraycenter import times
from arraycenter.leaps import Leap
from arraycenter.models import Run
from seafloor import clocks, corrected_files
from seafloor.clocks import Clock, ClockAssessment, Sync
from stations.models import Station


class Deployment(models.Model):
    """One stay of an instrument on the seafloor, with the syncs of its clock."""

    station = models.ForeignKey(Station, models.PROTECT, related_name="deployments")
    start = models.DateTimeField()
    end = models.DateTimeField(null=True, blank=True, help_text="Empty while it is at sea.")
    syncs = models.JSONField(default=list, blank=True)
    leap_seconds = models.JSONField(default=list, blank=True)
    leap_in_syncs = models.BooleanField(
        default=False, help_text="The instrument's sync times allow for the leap seconds."
    )
    leap_in_data = models.BooleanField(
        default=False, help_text="The uncorrected data allows for the leap seconds."
    )
    time_base = models.CharField(max_length=200, blank=True, help_text="The instrument's clock.")
    reference_clock = models.CharField(max_length=200, blank=True, help_text="Such as GPS.")
    nominal_drift = models.FloatField(
        null=True, blank=True, help_text="The maker's figure in seconds a second, such as 1e-8."
    )
    fit = models.CharField(max_length=200, default=clocks.LINEAR, editable=False)

    class Meta:
        ordering = ["station__code", "start"]
        constraints = [
            models.UniqueConstraint(fields=["station", "start"], name="one_deployment_per_start")
        ]

    def __str__(self) -> str:
        return f"{self.station} from {self.start:%Y-%m-%d}"

    def get_absolute_url(self) -> str:
        return reverse("deployment", args=[self.pk])

    @property
    def clock(self) -> Clock:
        return Clock(
            tuple(Sync(_time(s["instrument"]), _time(s["reference"])) for s in self.syncs),
            tuple(Leap(datetime.fromisoformat(x["time"]), x["sign"]) for x in self.leap_seconds),
            self.leap_in_syncs,
            self.leap_in_data,
            self.time_base,
            self.reference_clock,
            self.nominal_drift,
            self.fit,
        )

    @cached_property
    def finding(self) -> ClockAssessment:
        return self.clock.assess(self.start, self.end, times.now())


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def clock_fields(clock: Clock) -> dict[str, Any]:
    """Return a clock as the fields in which a deployment stores it."""
    return {
        "syncs": [
            {
                "instrument": clocks.iso_or_none(instrument),
                "reference": clocks.iso_or_none(reference),
            }
            for instrument, reference in clock.syncs
        ],
        "leap_seconds": [
            {"time": times.iso(time), "sign": sign}
            for time, sign in sorted(set(clock.leap_seconds))
        ],
        "leap_in_syncs": clock.leap_in_syncs,
        "leap_in_data": clock.leap_in_data,
        "time_base": clock.time_base,
        "reference_clock": clock.reference,
        "nominal_drift": clock.nominal_drift,
        "fit": clock.fit,
    }


class Correction(models.Model):
    """Corrected copies that a page or the API asked for."""

    run = models.OneToOneField(Run, models.SET_NULL, null=True, related_name="+")
    time = models.DateTimeField(default=times.now)
    actor = models.CharField(max_length=200)
    source = models.CharField(max_length=300)
    files = models.JSONField(default=list, help_text="What became of each.")

    class Meta:
        ordering = ["-time", "-id"]

    def __str__(self) -> str:
        return f"Clock correction of {self.source}"

    def get_absolute_url(self) -> str:
        return reverse("clock-correction", args=[self.pk])

    @property
    def folder(self) -> Path:
        return Path(settings.HOME) / "corrected" / f"{self.time:%Y%m%d-%H%M%S}-{self.pk}"

    @property
    def summary(self) -> str:
        return corrected_files.summary(file["state"] for file in self.files)
