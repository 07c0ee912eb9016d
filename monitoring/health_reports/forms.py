"""Editing one name of the mapping, and pasting a sample."""

from django import forms

from arraycenter.web.editing import Editor
from monitoring.alarms.forms import METRIC
from monitoring.health_reports import conversion, kinds
from monitoring.models import ReportField

_EXAMPLE = "Station: XX.A0\nTime: 2026-01-05 10:00:00\nSupply voltage: 13.2 V\nGPS lock: yes"


class FieldForm(forms.ModelForm[ReportField]):
    class Meta:
        model = ReportField
        fields = ["name", "role", "metric", "unit", "scale", "states"]
        widgets = {"metric": METRIC}


class SampleForm(forms.Form):
    sample = forms.CharField(
        label="A report or trigger message",
        required=False,
        max_length=conversion.MAX_SAMPLE,
        widget=forms.Textarea({"rows": 12, "placeholder": _EXAMPLE, "spellcheck": "false"}),
    )


FIELD = Editor("report field", FieldForm, "report-fields", kinds.save)
