"""The forms that add, edit, install, take out and swap units."""

from functools import partial
from typing import Any

from django import forms
from django.db.models import Case, When

from arraycenter import database
from arraycenter.web.forms import SuggestingInput, TimeField
from maintenance.equipment import stock
from maintenance.equipment.listing import in_place, spares
from maintenance.form_helpers import HoursField, MaintenanceForm, MultilineField, StationField
from maintenance.models import StockState, Unit
from stations.models import Station


def _suggesting_field(field: str, **options: Any) -> forms.Field:
    widget = SuggestingInput(partial(database.distinct, Unit, field))
    return forms.CharField(max_length=100, widget=widget, **{"required": False, **options})


def _location_field(**options: Any) -> forms.Field:
    return forms.CharField(required=False, max_length=40, **options)


def _time_field() -> forms.Field:
    return TimeField(label="When (UTC)", required=False, help_text="If empty, the present time.")


def _stock_state_field(label: str, initial: str) -> forms.Field:
    return forms.ChoiceField(label=label, choices=StockState.choices, initial=initial)


class UnitForm(MaintenanceForm):
    make = _suggesting_field("make")
    model = _suggesting_field("model", required=True)
    serial = forms.CharField(
        label="Serial number", max_length=100, help_text="Write unknown if it can't be read."
    )
    kind = _suggesting_field("kind", help_text="Such as Seismometer or Datalogger.")
    shelf = _stock_state_field("Status", StockState.SPARE)
    note = MultilineField(required=False, max_length=2000)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.record and self.record.current:
            del self.fields["shelf"]


class NewUnitForm(UnitForm):
    station = StationField(required=False, help_text="Where it is installed, if it is.")
    location = _location_field(help_text="The location code, or any name for its place there.")
    start = TimeField(label="There since (UTC)", required=False, help_text="Empty if not known.")
    field_order = ["make", "model", "serial", "kind", "station", "location", "start"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["shelf"].label = "Status, if it is at no station"


class InstallForm(MaintenanceForm):
    station = StationField()
    location = _location_field(help_text="The location code, or any name for its place there.")
    time = _time_field()


class TakeOutForm(MaintenanceForm):
    shelf = _stock_state_field("It is now", StockState.SPARE)
    time = _time_field()


class InstallationForm(MaintenanceForm):
    station = StationField()
    location = _location_field()
    start = TimeField(label="Start (UTC)", required=False, help_text="Empty if not known.")
    end = TimeField(label="End (UTC)", required=False, help_text="Empty while it is there.")


class SwapForm(MaintenanceForm):
    out = forms.ModelChoiceField(
        Unit.objects.none(), label="Take out", required=False, empty_label="None of these"
    )
    out_serial = forms.CharField(
        label="Or the old serial number",
        required=False,
        max_length=100,
        help_text="For a unit that is not on record here. Write unknown if it can't be read.",
    )
    out_model = _suggesting_field(
        "model", label="Its model", help_text="Empty if it is the same as the one put in."
    )
    shelf = _stock_state_field("The one taken out is now", StockState.IN_REPAIR)
    spare = forms.ModelChoiceField(
        Unit.objects.none(), label="Put in a spare", required=False, empty_label="None of these"
    )
    serial = forms.CharField(label="Or put in serial number", required=False, max_length=100)
    make = _suggesting_field("make", help_text="Empty if it is the same as the one taken out.")
    model = _suggesting_field("model", help_text="Empty if it is the same as the one taken out.")
    location = _location_field(help_text="Empty for the place of the one taken out.")
    time = _time_field()
    hours = HoursField()

    def __init__(self, *args: Any, station: Station, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        installed = {
            installation.unit_id: installation
            for installation in in_place().filter(station=station)
        }
        fields: dict[str, Any] = self.fields
        fields["out"].queryset = Unit.objects.filter(pk__in=installed)
        fields["out"].label_from_instance = lambda unit: (
            f"{installed[unit.pk].location}: {unit}".removeprefix(": ")
        )
        same_model = When(
            model__in={installation.unit.model for installation in installed.values()}, then=0
        )
        fields["spare"].queryset = spares().order_by(Case(same_model, default=1), "model", "serial")
        self._skip_if_empty("out", "out_serial", "Old serial number")
        self._skip_if_empty("spare", "serial", "Put in serial number")

    def _skip_if_empty(self, choice: str, typed: str, label: str) -> None:
        """Hide a choice that offers nothing. Dropping it would change the form's fingerprint."""
        fields: dict[str, Any] = self.fields
        if not (self.data.get(choice) or fields[choice].queryset.exists()):
            fields[choice].widget, fields[typed].label = forms.HiddenInput(), label


class LeadTimeForm(MaintenanceForm):
    days = forms.IntegerField(
        label="Lead time (days)",
        min_value=1,
        max_value=stock.MAX_LEAD_DAYS,
        initial=stock.lead_days,
        help_text="From a failure until its spare is replaced, by repair or by purchase.",
    )
