"""What a conversion asks for."""

from django import forms

from arraycenter.web.uploads import FilesInput
from monitoring.alarms.forms import STATION


class ConvertForm(forms.Form):
    file = forms.Field(label="Files of frames", widget=FilesInput)
    station = forms.CharField(
        max_length=20, widget=STATION, help_text="NET.STA. It need not be in the inventory."
    )
    location = forms.CharField(required=False, max_length=2)
    channels = forms.CharField(
        required=False,
        max_length=20,
        help_text="Of channels 1, 2 and 3, such as SHZ,SHE,SHN. Empty for codes like BH1.",
    )
    site = forms.IntegerField(
        label="Site ID",
        required=False,
        min_value=0,
        max_value=65535,
        help_text="If the frames are of several. Empty for the commonest.",
    )
    strict = forms.BooleanField(label="Leave out frames that noise follows", required=False)
