"""The forms for a station, a channel's epoch and a station service."""

from functools import partial
from typing import Any

from django import forms

from arraycenter import database
from arraycenter.web.forms import SuggestingInput, TimeField
from stations import codes, editing
from stations.models import Epoch, Expectation, Feed, Station

_DEGREES = {"latitude": "Latitude (° north)", "longitude": "Longitude (° east)"}


def _known(field: str) -> SuggestingInput:
    return SuggestingInput(partial(database.distinct, Station, field))


class StationForm(forms.ModelForm[Station]):
    start = TimeField(
        label="Start (UTC)", required=False, help_text="Data is expected from then on."
    )
    end = TimeField(
        label="End (UTC)",
        required=False,
        help_text="Empty while it runs. Its channels end with it.",
    )
    channels = forms.CharField(
        label="Channels to add",
        required=False,
        max_length=2000,
        widget=forms.TextInput({"placeholder": "HHZ HHN HHE", "autocapitalize": "characters"}),
        help_text="With a location, write 00.HHZ. Availability is counted by channel.",
    )
    sample_rate = forms.FloatField(label="Their sample rate (Hz)", required=False)

    _network = ""
    field_order = ["code", "name", "channels", "sample_rate", "start", "end"]

    class Meta:
        model = Station
        fields = [
            *("code", "name", "start", "end", "latitude", "longitude", "elevation"),
            *("group", "link", "datalogger", "heartbeat_s"),
        ]
        labels = {"elevation": "Elevation (m)", "heartbeat_s": "Heartbeat (s)", **_DEGREES}
        help_texts = {
            "code": "The network and the station, as in XX.A0.",
            "elevation": "",
            "group": "Its ring, subarray or region.",
            "link": "The relay or circuit that it shares with others.",
        }
        widgets = {name: _known(name) for name in ("group", "link", "datalogger")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            del self.fields["code"]
        elif len(networks := editing.networks()) == 1:
            self._network = networks[0]
            self.fields["code"].help_text = f"In {networks[0]}, unless you write NET.STA."

    def clean_code(self) -> str:
        code: str = self.cleaned_data["code"]
        return f"{self._network}.{code}" if self._network and "." not in code else code

    @property
    def new_channels(self) -> editing.NewChannels:
        return editing.NewChannels(self.cleaned_data["channels"], self.cleaned_data["sample_rate"])


class EpochForm(forms.ModelForm[Epoch]):
    start = TimeField(label="Start (UTC)", required=False, help_text="Empty for always.")
    end = TimeField(label="End (UTC)", required=False, help_text="Empty while it runs.")
    system = forms.CharField(
        required=False,
        max_length=40,
        widget=SuggestingInput(lambda: codes.SYSTEMS),
        help_text="By default, from the channel's types and code.",
    )

    class Meta:
        model = Epoch
        fields = [
            *("start", "end", "system", "types", "profile", "sample_rate", "sensor"),
            *("latitude", "longitude", "elevation", "depth", "azimuth", "dip"),
            *("scale", "scale_unit", "scale_frequency", "polynomial"),
        ]
        labels = {
            "sample_rate": "Sample rate (Hz)",
            "elevation": "Elevation (m)",
            "depth": "Depth (m)",
            "azimuth": "Azimuth (° from north)",
            "dip": "Dip (° down)",
            "scale": "Sensitivity (counts per unit)",
            "scale_unit": "Its unit",
            "scale_frequency": "Its frequency (Hz)",
            **_DEGREES,
        }
        help_texts = {
            "profile": "The tolerances that apply. By default, the system's.",
            "latitude": "Empty if the sensor is at the station's position.",
            "scale": "",
            "scale_unit": "Such as m/s.",
            "polynomial": "In place of a sensitivity. 12.5 0.01 is 12.5 + 0.01 × counts.",
        }
        widgets = {"profile": SuggestingInput(partial(database.distinct, Epoch, "profile"))}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.pk:
            self.fields["start"].help_text = "Unless it has an end, the running epoch ends then."


class ChannelForm(forms.Form):
    expectation = forms.ChoiceField(
        label="Counts in availability",
        choices=Expectation.choices,
        help_text="By its type, state of health stays out, and so does a triggered channel until "
        "its data proves continuous. A channel that is not recorded here counts nowhere.",
    )


class FeedForm(forms.ModelForm[Feed]):
    class Meta:
        model = Feed
        fields = ["url", "networks", "stations", "channels", "level", "every_hours"]
