"""The forms of a deployment, a correction and an export."""

from typing import Any

from django import forms

from arraycenter.errors import Refusal
from arraycenter.intake.columns import Notation, Parser
from arraycenter.web.forms import TimeField, sentence
from arraycenter.web.time_picker import TimeInput
from arraycenter.web.uploads import MultipleFileField
from seafloor import clock_columns
from seafloor.models import Deployment, clock_fields
from stations.directory import Directory
from stations.models import Station
from waveforms.models import Archive

_HELP = {column.name: column.help for column in clock_columns.COLUMNS}


class _Parsed(forms.CharField):
    def __init__(self, parser: Parser, **kwargs: Any) -> None:
        super().__init__(required=False, max_length=20_000, **kwargs)
        self.parser = parser

    def clean(self, value: Any) -> Any:
        try:
            return self.parser(super().clean(value), Notation())
        except Refusal as error:
            raise forms.ValidationError(sentence(error)) from None


def _sync_time(label: str) -> TimeField:
    box = TimeInput({"placeholder": "YYYY-MM-DD HH:MM:SS.ffff"}, suggests=False)
    return TimeField(label=label, required=False, widget=box)


class DeploymentForm(forms.ModelForm[Deployment]):
    station = forms.CharField(max_length=40, help_text="NET.STA, as in the inventory.")
    start = TimeField(label="Deployed (UTC)")
    end = TimeField(label="Recovered (UTC)", required=False, help_text="Empty while it is at sea.")
    start_sync_instrument = _sync_time("First sync: the instrument's time")
    start_sync_reference = _sync_time("First sync: the reference time")
    end_sync_instrument = _sync_time("Last sync: the instrument's time")
    end_sync_reference = _sync_time("Last sync: the reference time")
    other_syncs = _Parsed(
        clock_columns.read_syncs, widget=forms.Textarea({"rows": 2}), help_text=_HELP["other_syncs"]
    )
    leap_seconds = _Parsed(clock_columns.read_leaps, help_text=_HELP["leap_seconds"])
    field_order = ["station", "start", "end", *_HELP]

    class Meta:
        model = Deployment
        fields = ["station", "start", "end", "leap_in_syncs", "leap_in_data"]
        fields += ["time_base", "reference_clock", "nominal_drift"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            clock = self.instance.clock
            exact = {
                name: clock_columns.clock_cells(clock)[name] for name in clock_columns.SYNC_TIMES
            }
            clock_values = (
                clock_columns.text_cells(clock) | exact | {"station": self.instance.station.code}
            )
            self.initial = {**self.initial, **clock_values}

    def clean_station(self) -> Station:
        try:
            return Directory().station(self.cleaned_data["station"])
        except Refusal as error:
            raise forms.ValidationError(sentence(error)) from None

    def clean(self) -> None:
        super().clean()
        try:
            stored = clock_fields(
                clock_columns.updated_clock(self.instance.clock, self.cleaned_data)
            )
        except Refusal as error:
            raise forms.ValidationError(sentence(error)) from None
        self.instance.syncs, self.instance.leap_seconds = stored["syncs"], stored["leap_seconds"]


class CorrectionForm(forms.Form):
    files = MultipleFileField(required=False, label="miniSEED files")  # type: ignore[assignment]
    archive = forms.ModelChoiceField(
        Archive.objects.all(), required=False, label="Or an archive", empty_label="None"
    )
    folder = forms.CharField(
        required=False, max_length=300, help_text="Within the archive. Empty for all of it."
    )
    station = forms.CharField(
        required=False, max_length=40, help_text="NET.STA, for data that has other codes."
    )
    force = forms.BooleanField(required=False, label="Use implausible syncs too")


class ExportForm(forms.Form):
    network = forms.CharField(required=False, max_length=8, help_text="Empty for all.")
    group = forms.CharField(required=False, max_length=100)
    station = forms.CharField(required=False, max_length=40)
