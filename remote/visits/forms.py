"""A station's plan, and the quick form for readings taken by radio or on a visit."""

from typing import Any

from django import forms
from django.db.models import Exists, OuterRef

from arraycenter import database
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.columns import FLAGS
from arraycenter.output.shape import Column
from arraycenter.templatetags.display import age
from arraycenter.web.forms import DayField, SuggestingInput, TimeField
from monitoring import trend_fit
from monitoring.formats.messages import MAX_METRIC, MAX_TEXT
from monitoring.models import Reading, Series
from monitoring.status.metric_names import Names
from remote.visits import expected_metrics, planning, readings
from remote.visits.readings import FieldReport
from stations.models import Station

MAX_METRICS = 12
SPARE_ROWS = 3
DEFAULT_METRIC = "battery_voltage"
_SPARE_LENGTHS = {"metric": MAX_METRIC, "value": MAX_TEXT, "unit": 20}
VALUE = Column("value", kind="number")


class MomentField(TimeField):
    """A time that counts as changed only if its text is.

    Saving the plan then leaves the other times exactly as they are stored.
    """

    def has_changed(self, initial: object, data: object) -> bool:
        return str(self.prepare_value(initial) or "") != str(data or "").strip()


class PlanForm(forms.ModelForm[Station]):
    class Meta:
        model = Station
        fields = planning.FIELDS
        field_classes = dict.fromkeys(planning.TIME_FIELDS, MomentField) | {"next_visit": DayField}


class StationForm(forms.Form):
    station = forms.CharField(
        max_length=40,
        widget=SuggestingInput(
            lambda: database.distinct(Station, "code"),
            {"autocapitalize": "characters", "placeholder": "NET.STA"},
        ),
    )


class ReadingForm(forms.Form):
    """A box for each metric that the station has or should have, and spare rows for any other."""

    way = forms.ChoiceField(
        label="Taken", choices=readings.WAYS, initial="radio", widget=forms.RadioSelect
    )
    time = TimeField(label="Time (UTC)", required=False, help_text="If empty, the present time.")
    note = forms.CharField(
        required=False, max_length=readings.MAX_NOTE, widget=forms.Textarea({"rows": 2})
    )
    battery_replaced = forms.BooleanField(required=False)
    storage_emptied = forms.BooleanField(required=False)
    next_visit = DayField(required=False)

    def __init__(self, station: Station, data: Any, way: str) -> None:
        super().__init__(data, initial={"way": way} if way in readings.WAYS else {})
        self.station = station
        has_readings = Exists(Reading.objects.filter(series=OuterRef("pk")))
        reported = list(station.series.filter(has_readings, channel=""))
        self.sent = {series.metric for series in reported}
        self.limited = expected_metrics.metrics_with_limits(station)
        # Both of these are by the name of the field.
        self.series: dict[str, Series] = {}
        self.awaited: dict[str, tuple[str, str]] = {}
        self._add_series_fields(reported, data or {})
        self._add_awaited_fields(data or {})
        for row in range(SPARE_ROWS):
            for part in _SPARE_LENGTHS:
                self.fields[f"{part}-{row}"] = _spare_box(part, row)
        if station.next_visit:
            self.fields["next_visit"].help_text = f"Planned for {station.next_visit}."

    def _add_series_fields(self, reported: list[Series], data: Any) -> None:
        """Add a box for each metric that has readings, batteries and disks first."""
        ordered = sorted(reported, key=lambda one: (not trend_fit.runs_out(one.metric), one.metric))
        for position, series in enumerate(ordered):
            name = f"series-{series.pk}"
            # What was typed is kept even if the station has gained metrics since it was shown.
            if position < MAX_METRICS or name in data:
                self.series[name] = series
                self.fields[name] = _box(series)

    def _add_awaited_fields(self, data: Any) -> None:
        for metric in self._awaited(data):
            name = f"first-{metric}"
            unit = expected_metrics.unit_of(metric)
            self.awaited[name] = (metric, unit)
            self.fields[name] = _text_box(_label(metric, unit), "", trend_fit.runs_out(metric))

    def _awaited(self, data: Any) -> list[str]:
        """Return the metrics that have a limit and no reading yet, and so need a box.

        Once the station has any readings, only batteries and disks are offered. A box that was
        typed into is always kept.
        """
        expected = self.limited
        if not expected and not self.sent:
            expected = [DEFAULT_METRIC]
        unread = [
            name
            for name in expected
            if name not in self.sent and (trend_fit.runs_out(name) or not self.sent)
        ]
        unread.sort(key=lambda metric: not trend_fit.runs_out(metric))
        typed = [name for name in (*self.limited, DEFAULT_METRIC) if data.get(f"first-{name}")]
        return list(dict.fromkeys([*unread[: max(MAX_METRICS - len(self.series), 0)], *typed]))

    def boxes(self) -> list[forms.BoundField]:
        return [self[name] for name in (*self.series, *self.awaited)]

    def warnings(self, call: FieldReport) -> list[str]:
        """Return a warning for each stored number without a limit that is new or seems misnamed."""
        names = Names()
        numbers = [
            names.of_heading(name) for name, v in call.readings.items() if isinstance(v, float)
        ]
        meant = expected_metrics.near_misses({*self.sent, *numbers}, self.limited)
        return [
            expected_metrics.no_limit_warning(metric, meant.get(metric))
            for metric in numbers
            if metric in meant or metric not in {*self.limited, *self.sent}
        ]

    def spare_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{p}-{n}"] for p in _SPARE_LENGTHS] for n in range(SPARE_ROWS)]

    def _value_fields(self) -> list[tuple[str, str, str, bool]]:
        """Return, for each box, its name, metric and unit, and whether it needs a number."""
        cleaned = self.cleaned_data
        boxes = [
            (name, series.metric, series.unit, _numeric(series))
            for name, series in self.series.items()
        ]
        for name, (metric, unit) in self.awaited.items():
            is_flag = cleaned[name].isalpha() and cleaned[name].lower() in FLAGS
            boxes.append((name, metric, unit, bool(unit) or not is_flag))
        for n in range(SPARE_ROWS):
            metric, unit = cleaned[f"metric-{n}"], cleaned[f"unit-{n}"]
            if bool(metric) != bool(cleaned[f"value-{n}"]):
                raise FieldRefusal(f"value-{n}", "give both the metric and its value")
            is_level = trend_fit.runs_out(metric) and cleaned[f"value-{n}"][:1].isdigit()
            boxes.append((f"value-{n}", metric, unit, bool(unit) or is_level))
        return boxes

    def call(self) -> FieldReport:
        """Return what the valid form holds, or refuse a value that can't be read."""
        cleaned = self.cleaned_data
        report = FieldReport(self.station, **{name: cleaned[name] for name in self.base_fields})
        for name, metric, unit, numeric in self._value_fields():
            if not cleaned[name]:
                continue
            try:
                if metric in report.readings:
                    raise Refusal(f"{metric} is given twice")
                report.readings[metric] = readings.value_of(
                    cleaned[name], unit, numeric=numeric, metric=metric
                )
            except Refusal as error:
                raise FieldRefusal(name, str(error)) from None
            report.units[metric] = unit
        return report


def _numeric(series: Series) -> bool:
    return isinstance(series.value, float)


def _label(metric: str, unit: str) -> str:
    name = metric.replace("_", " ")
    label = name[:1].upper() + name[1:]
    return f"{label} ({unit})" if unit else label


def _box(series: Series) -> forms.Field:
    label = _label(series.metric, series.unit)
    last_reading = f"Was {VALUE.show(series.value)}, {age(series.latest.time)}"
    if isinstance(series.value, bool):
        choices = [("", "Not checked"), ("no", "No"), ("yes", "Yes")]
        return forms.ChoiceField(
            choices=choices, label=label, required=False, help_text=last_reading
        )
    return _text_box(label, last_reading, _numeric(series) and trend_fit.runs_out(series.metric))


def _text_box(label: str, help_text: str, positive: bool) -> forms.Field:
    # Some phones' decimal keypads have no minus sign, so only what can't be negative gets one.
    keypad = {"inputmode": "decimal"} if positive else {}
    widget = forms.TextInput({"autocomplete": "off", **keypad})
    return forms.CharField(
        max_length=MAX_TEXT, widget=widget, label=label, required=False, help_text=help_text
    )


def _spare_box(part: str, row: int) -> forms.Field:
    attrs = {"placeholder": part.capitalize(), "aria-label": f"{part} {row + 1}"}
    attrs["autocapitalize"] = "none"
    if part == "metric":
        attrs["list"] = "metrics"
    widget = forms.TextInput(attrs)
    return forms.CharField(required=False, max_length=_SPARE_LENGTHS[part], widget=widget)
