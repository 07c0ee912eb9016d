"""Deciding on held messages, and choosing how long readings are kept."""

from django import forms

from monitoring.status import held_messages


class DecisionForm(forms.Form):
    station = forms.CharField(max_length=40)
    decision = forms.ChoiceField(choices=[(name, name) for name in held_messages.DECISIONS])
    to = forms.CharField(max_length=40, required=False)


class RetentionForm(forms.Form):
    days = forms.IntegerField(
        label="Keep readings for this many days",
        required=False,
        help_text="Empty to keep everything. What is deleted can only be had from a backup.",
    )
