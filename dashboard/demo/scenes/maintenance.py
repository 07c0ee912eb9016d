"""Invented equipment, routines and field notes. LASA's reports give no serial numbers."""

import io
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import SERVICE, Actor, Role
from arraycenter.models import User
from dashboard.demo.lasa_record import take_in
from maintenance import attachments, order_entries, order_origins, orders, retests, trips
from maintenance.equipment import moves
from maintenance.models import Installation, Unit
from monitoring.models import Defect
from stations.models import Epoch, Station

CREW = Actor("field-team", Role.MAINTAINER)
SIMULATED = "Simulated for the demo."


@transaction.atomic
def load() -> None:
    if not User.objects.filter(username=CREW.name).exists():
        crew = User(username=CREW.name, role=CREW.role, email="field-team@example.org")
        credentials.save_user(crew, SERVICE)
    take_in("equipment", "simulated-equipment.csv", _equipment())
    take_in("routines", "simulated-routines.csv", _routines())
    for station in Station.objects.filter(group__in=["A ring", "B ring", "F ring"]):
        notes = f"Dirt trail, impassable when wet. Close both ranch gates. {SIMULATED}"
        trips.save_access(station, {"text": notes}, CREW)
    _repair_a_defect()
    _report_from_the_field()


def _equipment() -> str:
    """Return a table of equipment.

    It has an amplifier at each short-period location, an inverter at each station, and a few
    spares.
    """
    rows = ["make,model,serial,kind,station,location,start,status"]
    epochs = Epoch.objects.filter(system="SP", end=None).order_by("channel__code")
    places = {code[:-4]: start for code, start in epochs.values_list("channel__code", "start")}
    starts = {}
    for number, (code, start) in enumerate(places.items(), 1001):
        station, location = code.rsplit(".", 1)
        starts[station] = since = times.iso(start) if start else ""
        rows.append(f"Demo,Amplifier A5,A{number},WHV amplifier,{station},{location},{since},")
    for number, (station, since) in enumerate(starts.items(), 201):
        rows.append(f"Demo,Inverter 30V,V{number},Inverter,{station},vault,{since},")
    for number, status in enumerate(["spare"] * 9 + ["in repair"] * 3 + ["retired"], 2001):
        rows.append(f"Demo,Amplifier A5,A{number},WHV amplifier,,,,{status}")
    # One whose forerunner was never written out, to show a conflict.
    lately = times.now().date() - timedelta(days=40)
    rows.append(f"Demo,Inverter 30V,V301,Inverter,{max(starts)},vault,{lately},")
    return "\n".join(rows)


def _routines() -> str:
    today = times.now().date()
    rows = [
        "title,group,first_due,every,interval,assignee,description",
        f"Load-test the batteries,B ring,{today + timedelta(9)},6,months,{CREW.name},{SIMULATED}",
        f"Inspect the vault for water,F ring,{today + timedelta(24)},3,months,,{SIMULATED}",
        f"Inspect fences and marker posts,,{today + timedelta(120)},1,years,,{SIMULATED}",
    ]
    return "\n".join(rows)


def _repair_a_defect() -> None:
    """File and complete a work order for one defect, so that its channel awaits a retest."""
    defects = Defect.objects.filter(closed=None, channel__code__endswith=".SHZ")
    existing_orders = retests.orders_for(defects)
    defect = next((defect for defect in defects if defect.pk not in existing_orders), None)
    if defect is None:
        return
    order, _ = order_origins.file_from("defect", defect.pk, CREW)
    location = defect.channel.code.split(".")[2]
    installation = Installation.objects.filter(station=order.station, location=location).first()
    if installation:
        moves.swap(
            order.pk, CREW, out=installation.unit, spare=Unit.objects.get(serial="A2001"), hours=1.5
        )
    order_entries.repair(order.pk, "Set the gain and resealed the wellhead vault", CREW, 0.75)
    orders.complete(order.pk, f"Amplifier replaced. {SIMULATED}", CREW)


def _report_from_the_field() -> None:
    order = orders.create(
        {
            "station": Station.objects.get(code="XX.B2"),
            "title": "Water on the vault floor",
            "description": f"About 3 cm, below the battery rack. {SIMULATED}",
            "category": "Site upkeep",
            "priority": "urgent",
            "assignee": CREW.name,
            "due": times.now().date() + timedelta(days=2),
        },
        CREW,
    )
    order_entries.repair(order.pk, "Pumped out the vault", CREW, 1.25)
    order_entries.comment(order.pk, "The lid's seal is cracked. Bring a new one next trip.", CREW)
    attachments.attach(order.pk, attachments.examine([_sketch()]), CREW)


def _sketch() -> SimpleUploadedFile:
    from PIL import Image, ImageDraw

    image, file = Image.new("RGB", (480, 360), "#e9edf1"), io.BytesIO()
    draw = ImageDraw.Draw(image)
    draw.rectangle((90, 285, 390, 320), fill="#76b7ea")
    draw.rectangle((90, 70, 390, 320), outline="#19232e", width=6)
    draw.rectangle((130, 190, 240, 265), fill="#56626f")
    draw.line((250, 55, 265, 72, 255, 88), fill="#bd2420", width=6)
    image.save(file, "PNG")
    return SimpleUploadedFile("vault-sketch.png", file.getvalue())
