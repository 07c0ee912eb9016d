"""A station's plan, and the quick form for readings taken by radio or on a visit."""

from typing import Any

from django import forms

from arraycenter import database
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.columns import FLAGS
from arraycenter.output.shape import Column
from arraycenter.templatetags.display import age
from arraycenter.web.forms import SuggestingInput, TimeField
from monitoring import forecast
from monitoring.formats.messages import MAX_METRIC, MAX_TEXT
from monitoring.models import Series
from monitoring.status.metric_names import Names
from remote.visits import expected_metrics, planning, readings
from remote.visits.readings import FieldReport
from stations.models import Station

MAX_METRICS = 12
SPARE_ROWS = 3
DEFAULT_METRIC = "battery_voltage"
_SPARE_LENGTHS = {"metric": MAX_METRIC, "value": MAX_TEXT, "unit": 20}
VALUE = Column("value", kind="number")


class DayInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class MomentField(TimeField):
    """Changed only if its text is, so that saving the plan leaves the other times as they are."""

    def has_changed(self, initial: object, data: object) -> bool:
        return str(self.prepare_value(initial) or "") != str(data or "").strip()


class PlanForm(forms.ModelForm[Station]):
    class Meta:
        model = Station
        fields = planning.FIELDS
        field_classes = dict.fromkeys(planning.TIME_FIELDS, MomentField)
        widgets = {"next_visit": DayInput()}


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
    next_visit = forms.DateField(required=False, widget=DayInput())

    def __init__(self, station: Station, data: Any, way: str) -> None:
        super().__init__(data, initial={"way": way} if way in readings.WAYS else {})
        self.station = station
        series = sorted(
            (own for own in station.series.all() if own.readings.exists()),
            key=lambda own: (not forecast.runs_out(own.metric), own.metric),
        )
        # What was typed is kept even if the station has gained metrics since the form was shown.
        self.series = {
            f"series-{own.pk}": own
            for n, own in enumerate(series)
            if n < MAX_METRICS or (data and f"series-{own.pk}" in data)
        }
        self.fields |= {name: _box(own) for name, own in self.series.items()}
        self.sent, self.limited = (
            {own.metric for own in series},
            expected_metrics.metrics_with_limits(station),
        )
        self.awaited = {
            f"first-{metric}": (metric, expected_metrics.unit_of(metric))
            for metric in self._awaited(data or {})
        }
        for name, (metric, unit) in self.awaited.items():
            self.fields[name] = _text_box(_label(metric, unit), "", forecast.runs_out(metric))
        for n in range(SPARE_ROWS):
            self.fields |= {f"{part}-{n}": _spare_box(part, n) for part in _SPARE_LENGTHS}
        if station.next_visit:
            self.fields["next_visit"].help_text = f"Planned for {station.next_visit}."

    def _awaited(self, data: Any) -> list[str]:
        """What has a limit and no reading. Once there are readings, only batteries and disks."""
        known = self.limited or [DEFAULT_METRIC] * (not self.sent)
        fresh = [m for m in known if m not in self.sent and (forecast.runs_out(m) or not self.sent)]
        fresh.sort(key=lambda metric: not forecast.runs_out(metric))
        typed = [m for m in (*self.limited, DEFAULT_METRIC) if data.get(f"first-{m}")]
        return list(dict.fromkeys([*fresh[: max(MAX_METRICS - len(self.series), 0)], *typed]))

    def boxes(self) -> list[forms.BoundField]:
        return [self[name] for name in (*self.series, *self.awaited)]

    def warnings(self, call: FieldReport) -> list[str]:
        """Of the numbers just stored, those without a limit that are new or seem misnamed."""
        names = Names()
        numbers = [names.of_heading(m) for m, v in call.readings.items() if isinstance(v, float)]
        meant = expected_metrics.near_misses({*self.sent, *numbers}, self.limited)
        return [
            expected_metrics.no_limit_warning(metric, meant.get(metric))
            for metric in numbers
            if metric in meant or metric not in {*self.limited, *self.sent}
        ]

    def spare_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{p}-{n}"] for p in _SPARE_LENGTHS] for n in range(SPARE_ROWS)]

    def call(self) -> FieldReport:
        given = self.cleaned_data
        call = FieldReport(self.station, **{name: given[name] for name in self.base_fields})
        typed = [(name, own.metric, own.unit, _numeric(own)) for name, own in self.series.items()]
        for name, (metric, unit) in self.awaited.items():
            flag = given[name].isalpha() and given[name].lower() in FLAGS
            typed.append((name, metric, unit, bool(unit) or not flag))
        for n in range(SPARE_ROWS):
            metric, unit = given[f"metric-{n}"], given[f"unit-{n}"]
            if bool(metric) != bool(given[f"value-{n}"]):
                raise FieldRefusal(f"value-{n}", "give both the metric and its value")
            level = forecast.runs_out(metric) and given[f"value-{n}"][:1].isdigit()
            typed.append((f"value-{n}", metric, unit, bool(unit) or level))
        for name, metric, unit, numeric in (item for item in typed if given[item[0]]):
            try:
                if metric in call.readings:
                    raise Refusal(f"{metric} is given twice")
                call.readings[metric] = readings.value_of(given[name], unit, numeric=numeric)
            except Refusal as error:
                raise FieldRefusal(name, str(error)) from None
            call.units[metric] = unit
        return call


def _numeric(series: Series) -> bool:
    return isinstance(series.value, float)


def _label(metric: str, unit: str) -> str:
    name = metric.replace("_", " ")
    return name[:1].upper() + name[1:] + f" ({unit})" * bool(unit)


def _box(series: Series) -> forms.Field:
    label = _label(series.metric, series.unit)
    was = f"Was {VALUE.show(series.value)}, {age(series.latest.time)}"
    if isinstance(series.value, bool):
        choices = [("", "Not checked"), ("no", "No"), ("yes", "Yes")]
        return forms.ChoiceField(choices=choices, label=label, required=False, help_text=was)
    return _text_box(label, was, _numeric(series) and forecast.runs_out(series.metric))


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
