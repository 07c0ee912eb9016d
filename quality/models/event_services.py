"""The FDSN event services that the catalogue follows."""

from urllib.parse import urlsplit

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models


def _between(low: float, high: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class EventService(models.Model):
    """An FDSN event service whose earthquakes are added to the catalogue."""

    url = models.CharField(
        "address",
        max_length=300,
        help_text="The data center's, such as https://example.org, or its full query address.",
    )
    min_magnitude = models.FloatField(
        "smallest magnitude",
        default=5.5,
        validators=_between(-2, 10),
        help_text="A distant earthquake is of use from about 5.5.",
    )
    latitude = models.FloatField(
        null=True,
        blank=True,
        validators=_between(-90, 90),
        help_text="With a longitude and a radius, only that region is asked for.",
    )
    longitude = models.FloatField(null=True, blank=True, validators=_between(-180, 180))
    radius_deg = models.FloatField("radius (°)", null=True, blank=True, validators=_between(0, 180))
    days_back = models.PositiveIntegerField(
        "begin (days ago)",
        default=365,
        validators=_between(1, 20_000),
        help_text="How far back it is asked at first.",
    )
    every_hours = models.PositiveIntegerField(
        "ask every (hours)", default=6, validators=_between(1, 8760)
    )
    attempted = models.DateTimeField(null=True, editable=False)
    reached = models.DateTimeField(
        null=True, editable=False, help_text="The catalogue has its earthquakes up to this time."
    )
    error = models.TextField(blank=True, editable=False)
    refused = models.JSONField(
        default=list, editable=False, help_text="What its answers held that can't be stored."
    )

    class Meta:
        ordering = ["url", "id"]

    def __str__(self) -> str:
        return f"M{self.min_magnitude:g} and up from {urlsplit(self.url).netloc}"

    @property
    def state(self) -> str:
        if self.error:
            return "failed"
        return "completed" if self.reached else "waiting"
