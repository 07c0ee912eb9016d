"""Finding a station by the serial number of its instrument."""

from datetime import datetime

from django.db.models import Q

from monitoring.models import Series
from monitoring.models.status import latest
from stations.models import Station


def station_with(serial: str, time: datetime) -> str:
    """Return the code of the station that had this serial number at that time, or "".

    The equipment records decide, or else the one station that last sent the number.
    """
    installed = Station.objects.filter(
        Q(installations__start=None) | Q(installations__start__lte=time),
        Q(installations__end=None) | Q(installations__end__gt=time),
        installations__unit__serial__iexact=serial,
    )
    sending = Series.objects.filter(metric="serial_number", channel="").alias(last=latest("text"))
    codes = set(installed.values_list("code", flat=True)) or set(
        sending.filter(last=serial).values_list("station__code", flat=True)
    )
    return codes.pop() if len(codes) == 1 else ""
