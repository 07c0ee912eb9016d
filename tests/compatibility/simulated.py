"""Filling an installation with simulated records, some in every table."""

from datetime import date, timedelta
from pathlib import Path

from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from installation import MADE, run_jobs

import arraycenter
from arraycenter import extensions, jobs, mail, outbox, runs
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import Actor
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Job, User
from arraycenter.periods import Period
from calibrations import uploads
from dashboard import snapshot
from maintenance import attachments
from monitoring.status import inbox
from quality.events import requests
from remote import sources
from reports import archive, mailing, preparing, series, switches
from seafloor import corrections
from stations.scope import WHOLE_ARRAY
from waveforms.archive import scan

EXAMPLES = Path(arraycenter.__file__).parents[1] / "examples" / "simulated"
ACTOR = Actor("operator")
DAY, QUAKE = date(2025, 1, 6), MADE.replace(day=6, hour=15)
WEEK = Period.week("2025-W02")
FILES = [
    ("inventory", "network,station,name,heartbeat_s\nXX,A0,Ångström 山,3600\nXX,B3,Simulated,600"),
    ("inventory", "network,station,channel,start,profile\nXX,B2,SHZ,2025-01-01,SP"),
    ("profiles", "profile,schedule\nSP,weekly"),
    ("gcf-streams", "stream,station,location\nSIM1*,XX.B1,90"),
    ("report-fields", "name,metric,states\nLid,lid_open,closed=false; open=true"),
    ("dataloggers", "datalogger,channel,metric,per_count,unit\nSimulated,VEP,supply,0.15,V"),
    ("status-words", "metric,bit,flag\nstatus_word,0,door_open"),
    ("routines", "title,station,every,interval,first_due\nSimulated,XX.A0,30,days,2025-01-10"),
    ("events", "time,latitude,longitude,depth_km,magnitude\n2025-01-06T14:51:40Z,7.3,-80.1,20,5.8"),
    (
        "status",
        "time,station,battery_voltage\n2025-01-21T11:50Z,XX.B1,27\n2025-01-21T11:55Z,XX.B1,27",
    ),
]
# The tests undo these, the last first.
UNDOABLE = [
    ("status", "time,station,battery_voltage\n2025-01-06T09:00Z,XX.A0,30.5\n2025-01-07,XX.A0,30"),
    ("interruptions", "station,start,end,cause\nXX.B5,2025-01-15,2025-01-16,power"),
]


def model(label):
    return apps.get_model(label)


def first(label):
    return model(label).objects.order_by("pk").first()


def take(kind, content, name="simulated.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    outcome = ingest(extensions.load("kinds", kind), name, content, ACTOR, Options(**options))
    assert not outcome.problems, (kind, outcome.problems)
    return outcome.source


def example(name):
    return [SimpleUploadedFile(Path(name).name, (EXAMPLES / name).read_bytes())]


def fill(folder):
    take_in_files()
    set_up(folder)
    start_runs()
    run_jobs()
    for name in ("check-noise", "search-days", "roll-up", "routines", "refresh-supplies"):
        extensions.load("schedules", name).run()
    issue = archive.publish(series.named(mailing.REPORT), WHOLE_ARRAY, WEEK)
    mailing.queue_week(WEEK)
    run_jobs()
    add_the_rest()
    # Late evidence, so that the issue can be revised.
    take("calibrations", "time,channel,sensitivity (mV/nm)\n2025-01-08,XX.B2..SHZ,20")
    snapshot.refresh()
    for kind, text in UNDOABLE:
        take(kind, text, f"undoable-{kind}.csv")
    leave_work_waiting(folder, issue)


def take_in_files():
    take("inventory", (EXAMPLES / "inventory.csv").read_bytes())
    for kind, text in FILES[:2]:
        take(kind, text)
    kinds = "limits status tolerances calibrations interruptions equipment work-orders visits"
    for kind in kinds.split():
        take(kind, (EXAMPLES / f"{kind}.csv").read_bytes(), f"{kind}.csv")
    for kind, text in FILES[2:]:
        take(kind, text)
    take("deployments", (EXAMPLES / "campaign.yaml").read_bytes(), "campaign.yaml")
    message = {"station": "XX.NEW", "time": "2025-01-06T09:00Z", "readings": {"door_open": True}}
    inbox.receive([message], ACTOR)
    jump = "[2025-01-06 08:00:00.000400] TIME JUMP OF 2.000400 SECONDS (simulated)\n"
    take("status", jump, "q330.log", station="XX.B2")
    mapping = (("Where", "station"), ("When", "start"), ("Lasted", "duration (min)"))
    undo(take("interruptions", "Where,When,Lasted\nB1,2025-01-08,45", mapping=mapping), ACTOR)


def set_up(folder):
    admin = User(username="admin", email="admin@example.org", role="admin")
    admin.set_password("simulated password")
    admin.save()
    credentials.create_token("simulated", "station", ACTOR, ["XX.A0"])
    credentials.invite(None)
    switches.choose({"public_feed": True}, ACTOR)
    model("monitoring.Route").objects.create(name="Duty", address="duty@example.org")
    mailing.subscribe("users@example.org", mailing.REPORT, ACTOR)
    scan.scan([folder / "archive"], scan.Options(statistics=True), ACTOR)
    sources.save_folder(model("remote.Folder")(path=str(folder / "incoming"), settle_s=0), ACTOR)
    note = attachments.Upload("note.bin", bytes(range(256)))
    attachments.attach(first("maintenance.WorkOrder").pk, [note], ACTOR)


def start_runs():
    recordings = {"drive": example("sine-drive.mseed"), "sensor": example("sine-sensor.mseed")}
    uploads.start({"method": "sine", **recordings}, ACTOR)
    requests.start({"time": QUAKE, "waveforms": example("earthquake.mseed")}, ACTOR)
    requests.start({"time": QUAKE}, ACTOR)
    requests.start({"time": QUAKE, "whole_day": True}, ACTOR)
    corrections.start({"files": example("raw/OB1.mseed")}, ACTOR)
    preparing.start("availability", WEEK, WHOLE_ARRAY, ACTOR, "api-prepared-report")
    days = {"from": "2025-01-06", "to": "2025-01-07"}
    runs.start("check-noise", "Noise checks", ACTOR, station="XX.A0", **days)


def add_the_rest():
    """Write directly what only a server, a person or the passing of time would."""
    hour = timedelta(hours=1)
    station, channel = first("stations.Station"), first("stations.Channel")
    order, alarm = first("maintenance.WorkOrder"), first("monitoring.Alarm")
    both = {"first": MADE - hour, "last": MADE}

    def add(label, **values):
        return model(label).objects.create(**values)

    add("arraycenter.Access", event="signed in", actor="admin", account="admin", origin="192.0.2.1")
    add("auth.Group", name="Unused").permissions.add(first("auth.Permission"))
    feed = add("stations.Feed", url="https://fdsn.invalid", networks="XX", attempted=MADE)
    add("stations.FeedRecord", feed=feed).imports.add(first("arraycenter.Import"))
    add("monitoring.Incident", subject="Link R1", reason="Simulated", opened=QUAKE, closed=MADE)
    add("monitoring.Listening", start=MADE - hour, end=MADE)
    add("monitoring.Vigil", station=station, since=MADE - hour)
    add("monitoring.Ruling", channel=channel, quantity="noise", time=QUAKE, sound=True, reason="OK")
    add("monitoring.Window", station="XX.B4", start=QUAKE, end=QUAKE + hour, reason="Simulated")
    if not first("monitoring.Told"):
        topic = f"{alarm.station_id} {alarm.metric}"
        add("monitoring.Told", topic=topic, severity=alarm.severity, alarm=alarm)
    server = add("waveforms.Server", host="seedlink.invalid", enabled=False)
    add("waveforms.Session", server=server, positions={"XX_A0": 7})
    entry = add("monitoring.Interruption", station=station, start=MADE - hour, cause="telemetry")
    add("waveforms.OpenEntry", entry=entry, channels=[channel.code], silent_at=0)
    add("quality.Decision", channel=channel, quantity="noise", confirmed=False, actor="a", **both)
    add("quality.DueDay", code="XX.A0..LHZ", date=DAY, asked=MADE)
    add("quality.Response", code="XX.B6..SHZ", start=0, end=1, gains=b"", problem="Simulated")
    add("maintenance.Comment", order=order, author="admin", text="Simulated")
    add("maintenance.Repair", order=order, author="admin", action="Simulated", hours=1.5)
    add("maintenance.AccessNote", station=station, text="Simulated: the gate is locked")
    add("remote.Mailbox", host="imap.invalid", username="status", senders="a@example.org XX.A0")
    first("quality.Quake").detections.add(first("quality.Detection"))


def leave_work_waiting(folder, issue):
    start_runs()
    weekly = {"report": mailing.REPORT, "period": "2025-W01", "scope": {}}
    runs.start("publish-issue", "Issuing a report", ACTOR, **weekly)
    runs.start("revise-issue", "Revising", ACTOR, issue_id=issue.pk, reason="Simulated", send=True)
    outbox.queue_mail("hello", mail.Letter("user@example.org", "Hello", "Simulated"))
    subscription = first("reports.Subscription")
    mailing.request_test(subscription)
    files = list(model("waveforms.File").objects.values_list("pk", flat=True))
    arguments = {
        "check-quakes": {"quakes": [1]},
        "forget-archive": {"path": str(folder / "removed")},
        "look-at-folder": {"folder_id": 1},
        "look-at-mailbox": {"mailbox_id": 1},
        "mail-password-links": {"asked": 1, "people": [1]},
        "read-waveforms": {"archive_id": 1, "files": files},
        "scan-archive": {"archive_id": 1},
        "search-day": {"group": "Simulated", "day": DAY.isoformat()},
        "send-reports": subscription.edition,
        "send-revision": {"issue_id": issue.pk},
        "sync-inventory": {"feed_id": 1},
    }
    for name in extensions.names("jobs"):
        if not Job.objects.filter(name=name).exists():
            jobs.enqueue_long(name, **arguments.get(name, {}))
