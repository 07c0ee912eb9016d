"""Editing a rule for GCF streams."""

from django import forms

from arraycenter.web.editing import Editor
from monitoring.alarms.forms import STATION
from monitoring.models import GcfStream
from waveforms.gcf import mapping


class RuleForm(forms.ModelForm[GcfStream]):
    class Meta:
        model = GcfStream
        fields = ["stream", "system", "station", "location", "channel", "ignored"]
        widgets = {"station": STATION}


RULE = Editor("GCF stream rule", RuleForm, "gcf-streams", mapping.save, mapping.remove)
