"""A simulated night shift, and a simulated solar station whose battery does not last the night."""

import math
from datetime import datetime, timedelta

from django.db import transaction

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import SERVICE, Actor, Role
from arraycenter.models import User
from dashboard.demo.lasa_record import midnight, take_in
from dashboard.demo.scenes.maintenance import CREW, SIMULATED
from dashboard.problems import actions, handovers, listing, tracking
from dashboard.problems.records import Kind
from monitoring.alarms.provisional_interruptions import NOTE
from monitoring.models import Interruption, Origin
from stations.models import Station

NIGHT = Actor("night-shift", Role.OPERATOR)
SOLAR = "RS.SUN"
# In Montana these hours, in UTC, are before dawn and after it at any time of the year.
DROPS_OUT, RETURNS = timedelta(hours=9, minutes=10), timedelta(hours=15, minutes=40)
NIGHTS = 4


@transaction.atomic
def load() -> None:
    credentials.save_user(User(username=NIGHT.name, role=NIGHT.role), SERVICE)
    _solar_station()
    tracking.refresh()
    _work_the_shift()


def _solar_station() -> None:
    header = "network,station,name,latitude,longitude,start,group"
    row = f"RS,SUN,Simulated solar station,46.95,-107.45,{midnight(-300):%Y-%m-%d},Remote"
    take_in("inventory", "simulated-solar-station.csv", f"{header}\n{row}\n")
    now = times.now()
    days = [midnight(-ago) for ago in range(NIGHTS, -1, -1) if midnight(-ago) + RETURNS < now]
    outages = [(day + DROPS_OUT, day + RETURNS) for day in days[-NIGHTS:]]
    hours = [days[0] + timedelta(hours=hour) for hour in range(24 * (NIGHTS + 1))]
    readings = [
        f"{times.iso(time)},{SOLAR},{_volts(time):.2f}\n"
        for time in hours
        if time < now and not any(start < time < end for start, end in outages)
    ]
    take_in(
        "status", "simulated-solar.csv", "time,station,battery_voltage (V)\n" + "".join(readings)
    )
    station = Station.objects.get(code=SOLAR)
    for start, end in outages:
        # Only the latest still waits for its cause.
        is_latest = end == outages[-1][1]
        Interruption.objects.create(
            station=station,
            start=start,
            end=end,
            cause="unknown" if is_latest else "power",
            note=NOTE if is_latest else SIMULATED,
            from_silence=True,
            provisional=is_latest,
            origin=Origin.SILENCE,
        )


def _volts(time: datetime) -> float:
    """Return a battery that is fullest in the afternoon, and nearly flat before dawn."""
    return 12.85 + 0.85 * math.cos(2 * math.pi * (time.hour - 22) / 24)


def _work_the_shift() -> None:
    defects = list(listing.problems().filter(closed=None, kind=Kind.DEFECT))
    without_order = [problem.pk for problem in defects if problem.order is None]
    if without_order:
        watched = without_order[:1]
        actions.acknowledge(watched, NIGHT)
        actions.own(watched, NIGHT)
        note = f"Only just outside. Wait for the next test before anyone drives out. {SIMULATED}"
        actions.add_note(watched, NIGHT, note)
    if being_mended := [p.pk for p in defects if p.order and not p.order.finished][:2]:
        actions.own(being_mended, NIGHT, CREW.name)
    note = f"{SOLAR} dropped out before dawn again. Its battery should go on the next trip."
    handovers.hand_over(NIGHT, f"{note} {SIMULATED}")
