"""The forms of work orders, categories, access notes, station history and trip sheets."""

from functools import partial
from typing import Any

from django import forms
from django.db.models import Q

from arraycenter import database
from arraycenter.web.forms import DayField, SuggestingInput, TimeField, refusals_on
from arraycenter.web.uploads import FilesInput
from maintenance import attachments, form_helpers, orders, timeline, trips
from maintenance.form_helpers import (
    HoursField,
    MaintenanceForm,
    MultilineField,
    StationField,
)
from maintenance.models import FailureType, Priority, State, Unit
from stations.directory import Directory
from stations.models import Station


class AttachmentsField(forms.Field):
    """An optional field for several files, which tells the browser the limits on attachments."""

    def __init__(self, **kwargs: Any) -> None:
        limits = {"data-max-bytes": attachments.MAX_BYTES, "data-max": attachments.MAX_AT_ONCE}
        super().__init__(
            label="Photos or files",
            widget=FilesInput(limits),
            help_text=attachments.LIMITS,
            required=False,
            **kwargs,
        )


class FormWithAttachments(MaintenanceForm):
    def clean(self) -> dict[str, Any]:
        with refusals_on(self):
            self.uploads = attachments.examine(self.cleaned_data.get("attached") or [])
        return self.cleaned_data


def _failure_type() -> forms.Field:
    return forms.TypedChoiceField(
        required=False,
        coerce=int,
        empty_value=None,
        choices=[("", "None, or not known yet"), *FailureType.choices],
        help_text="Only orders with a type count as failures. In doubt, choose 1 if no data came, "
        "and 3 if it was wrong. Leave it empty for upkeep and inspections.",
    )


def suggesting_field(field: str, **options: Any) -> forms.Field:
    widget = SuggestingInput(partial(orders.names_for, field))
    return forms.CharField(required=False, max_length=100, widget=widget, **options)


class WorkOrderForm(FormWithAttachments):
    """The form for a new order. It needs only the `FIRST` fields, and the page folds the rest."""

    FIRST = ("station", "title", "attached")

    station = StationField(required=False, help_text="Empty for work that belongs to no station.")
    title = forms.CharField(label="What is wrong", max_length=200)
    attached = AttachmentsField()
    description = MultilineField(label="Details", required=False, max_length=10_000)
    priority = forms.ChoiceField(choices=Priority.choices, initial=Priority.NORMAL, required=False)
    assignee = forms.ChoiceField(required=False)
    due = DayField(required=False)
    failure_type = _failure_type()
    channel = forms.CharField(
        required=False, max_length=40, help_text="If it is about one channel, such as 00.BHZ."
    )
    category = suggesting_field("category")
    system = suggesting_field(
        "system", help_text="Optional: a family of channels or equipment, such as Power."
    )
    equipment = suggesting_field(
        "equipment", help_text="The kind of equipment, such as Seismometer."
    )
    unit = forms.ModelChoiceField(Unit.objects.none(), required=False, empty_label="None")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        fields["assignee"].choices = form_helpers.assignee_choices(
            getattr(self.record, "assignee", "")
        )
        fields["unit"].queryset = Unit.objects.filter(self._units()).distinct()

    def _units(self) -> Q:
        """Return the condition for units that have been at the station, or are already named."""
        named = self.data.get("unit") or self.initial.get("unit")
        key = str(getattr(named, "pk", named))
        code = str(self.data.get("station") or self.initial.get("station") or "").upper()
        is_named = Q(pk=int(key) if key.isascii() and key.isdigit() and len(key) < 18 else 0)
        return is_named | Q(installations__station__code=code.replace("\0", ""))

    def clean(self) -> dict[str, Any]:
        cleaned = super().clean() or {}
        cleaned["priority"] = cleaned.get("priority") or Priority.NORMAL.value
        with refusals_on(self):
            channel_code = cleaned.get("channel")
            if channel_code and "station" in cleaned:
                cleaned["channel"] = Directory().channel(channel_code, cleaned["station"])
                cleaned["station"] = cleaned["channel"].station
            elif "channel" in cleaned:
                cleaned["channel"] = None
        return cleaned

    @property
    def values(self) -> dict[str, Any]:
        values = {name: value for name, value in super().values.items() if name != "attached"}
        return values | ({"station": self.cleaned_data["station"]} if values.get("channel") else {})

    @property
    def unfolded(self) -> bool:
        return any(name not in self.FIRST for name in self.errors if name in self.fields)


class EditForm(WorkOrderForm):
    attached = None  # type: ignore[assignment]
    state = forms.ChoiceField(choices=State.choices, required=False)
    opened = TimeField(label="Opened (UTC)", required=False)
    completed = TimeField(label="Completed (UTC)", required=False)
    resolution = MultilineField(label="What was done", required=False, max_length=10_000)

    @property
    def values(self) -> dict[str, Any]:
        return {k: v for k, v in super().values.items() if v or k not in ("state", "opened")}


class CompletionForm(MaintenanceForm):
    resolution = MultilineField(label="What was done", required=False, max_length=10_000)
    failure_type = _failure_type()
    hours = HoursField(help_text="Beyond those already listed.")
    completed = TimeField(
        label="Completed (UTC)", required=False, help_text="If empty, the present time."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["hours"] = None


class StateForm(MaintenanceForm):
    state = forms.ChoiceField(choices=State.choices)


class CommentForm(FormWithAttachments):
    text = MultilineField(label="Comment", required=False, max_length=10_000)
    attached = AttachmentsField()

    def clean(self) -> dict[str, Any]:
        cleaned = super().clean() or {}
        if not (self.errors or cleaned["text"] or cleaned["attached"]):
            self.add_error("text", "Write a comment, or choose a file.")
        return cleaned


class RepairForm(MaintenanceForm):
    action = forms.CharField(label="Repair action", max_length=500)
    hours = HoursField()
    done = TimeField(label="When (UTC)", required=False, help_text="If empty, the present time.")


class CategoryForm(MaintenanceForm):
    old = forms.CharField(required=False, max_length=100, widget=forms.HiddenInput)
    new = forms.CharField(label="Name", required=False, max_length=100)


class AccessForm(MaintenanceForm):
    text = MultilineField(
        label="Access notes",
        required=False,
        max_length=5000,
        widget=forms.Textarea({"rows": 8}),
        help_text="The way there, keys, whom to call, hazards. All who sign in can read them.",
    )


class HistoryForm(forms.Form):
    kind = forms.ChoiceField(
        label="Show",
        required=False,
        choices=lambda: [("", "Everything"), *((k, k.capitalize()) for k in timeline.kinds())],
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("from", "to"):
            self.fields[name] = TimeField(label=f"{name.capitalize()} (UTC)", required=False)

    def events(self, station: Station) -> timeline.Timeline:
        return timeline.Timeline(station, *(self.cleaned_data[n] for n in ("kind", "from", "to")))


class TripForm(forms.Form):
    stations = forms.CharField(
        required=False,
        max_length=4000,
        widget=forms.TextInput({"placeholder": "In order of travel, such as A0 B1"}),
    )
    group = forms.CharField(
        required=False,
        max_length=100,
        widget=SuggestingInput(partial(database.distinct, Station, "group")),
    )
    days = forms.IntegerField(
        label="Due within (days)",
        required=False,
        min_value=0,
        max_value=3660,
        widget=forms.NumberInput({"placeholder": trips.DEFAULT_DAYS_AHEAD}),
    )

    @property
    def horizon(self) -> int:
        days: int | None = self.cleaned_data.get("days")
        return trips.DEFAULT_DAYS_AHEAD if days is None else days

    def sheet(self) -> list[trips.TripStop]:
        stations = trips.route(self.cleaned_data["stations"], self.cleaned_data["group"])
        return trips.sheet(stations, self.horizon) if stations else []
