"""An operator's word on a finding."""

from django import forms


class DecisionForm(forms.Form):
    reason = forms.CharField(max_length=500)
    lasting = forms.BooleanField(
        label="This is normal for the channel",
        required=False,
        help_text="A dismissal then also covers later failures, until the check passes.",
    )
