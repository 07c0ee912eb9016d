"""The filters that the waveform pages and their endpoints share."""

from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Q, QuerySet

from arraycenter import times
from arraycenter.errors import FieldRefusal
from arraycenter.web import filters
from arraycenter.web.forms import TimeField
from stations import filters as by
from stations.models import Station
from stations.scope import Scope
from waveforms import availability, measured_time, spans
from waveforms.models import Day
from waveforms.spans import DAY, Range

USUAL_DAYS = availability.USUAL_DAYS


class StationPeriodForm(forms.Form):
    """Some stations, and a period: by default the 30 days up to their latest data."""

    network = forms.CharField(required=False, max_length=40)
    group = forms.CharField(required=False, max_length=100)
    station = forms.CharField(required=False, max_length=40)

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.fields["from"] = TimeField(label="From (UTC)", required=False)
        self.fields["to"] = TimeField(label="To (UTC)", required=False)

    def clean(self) -> None:
        start, end = self.cleaned_data.get("from"), self.cleaned_data.get("to")
        if start and start >= (end or times.now()):
            self.add_error("from", "The period must begin before it ends.")

    def require_valid(self) -> None:
        for name, errors in self.errors.items():
            raise FieldRefusal(name, f"In '{name}': {errors[0]}")

    def stations(self) -> QuerySet[Station]:
        chosen = Scope(
            self.cleaned_data.get("network", ""), self.cleaned_data.get("group", "")
        ).stations()
        if code := self.cleaned_data.get("station", "").upper():
            chosen = chosen.filter(Q(code=code) | Q(code__endswith=f".{code}"))
        return chosen

    def period(self) -> Range:
        start, end = self.cleaned_data.get("from"), self.cleaned_data.get("to")
        if not (start or end):
            return measured_time.recent_days(measured_time.streams_of(self.stations()), USUAL_DAYS)
        last = spans.micros(min(end or times.now(), times.now()))
        first = spans.micros(start) if start else last - USUAL_DAYS * DAY
        return first, max(first + 1, last)


class CalendarForm(StationPeriodForm):
    channel = forms.CharField(required=False, max_length=40)
    system = forms.CharField(required=False, max_length=40)
    # Set by the link of a figure, whose whole period then counts: all channels, or those measured.
    rows = forms.ChoiceField(
        choices=[("all", "all"), ("measured", "measured")], required=False, widget=forms.HiddenInput
    )

    def clean_channel(self) -> str:
        return str(self.cleaned_data["channel"]).upper().replace(".--.", "..")

    def stations(self) -> QuerySet[Station]:
        channel = self.cleaned_data.get("channel")
        return super().stations().filter(channels__code=channel) if channel else super().stations()

    def period(self) -> Range:
        """Return the period asked for, or else the one that the tiles and the report show."""
        if self.cleaned_data.get("from") or self.cleaned_data.get("to"):
            return super().period()
        usual = availability.usual_period()
        return spans.between(usual.start, usual.end)


class GapFilterForm(StationPeriodForm):
    longer_than_s = forms.FloatField(label="Longer than (s)", required=False, min_value=0)

    def period(self) -> Range:
        """Return the period, which runs through today unless an end is given.

        The gap after the latest data then belongs to it.
        """
        first, last = super().period()
        today = spans.whole_days(0, spans.micros(times.now()))[1]
        return first, last if self.cleaned_data.get("to") else max(last, today)

    def shortest(self) -> float:
        return float(self.cleaned_data.get("longer_than_s") or 0)


def _from(rows: QuerySet[Day], _: str, time: datetime) -> QuerySet[Day]:
    return rows.filter(start__gt=spans.micros(time) - DAY)


def _to(rows: QuerySet[Day], _: str, time: datetime) -> QuerySet[Day]:
    return rows.filter(start__lt=spans.micros(time))


class DayFilters(filters.Filters):
    station = by.station("stream__station")
    channel = by.channel("stream__code")

    @classmethod
    def get_filters(cls) -> Any:
        return super().get_filters() | {
            "from": filters.Time(label="From (UTC)", method=_from),
            "to": filters.Time(label="To (UTC)", method=_to),
        }


class FileFilters(filters.Filters):
    q = filters.search("folder", "name", "problem")
