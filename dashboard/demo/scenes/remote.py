"""Four simulated stations that never speak HTTP.

One drops files in a folder, one sends mail, one is read by radio, and one is visited once a year.
"""

import secrets
import threading
from email.message import EmailMessage
from email.policy import SMTP
from pathlib import Path

from django.conf import settings
from django.db import connection

from arraycenter import times
from arraycenter.accounts.roles import SERVICE, Actor
from dashboard.demo.imap import SimulatedImapServer
from dashboard.demo.lasa_record import midnight, take_in
from remote import sources
from remote.models import Folder, Mailbox
from remote.visits import readings
from stations.models import Station

SENDER = "mail@stations.example.org"


def load() -> None:
    def day(offset: int) -> str:
        return f"{midnight(offset):%Y-%m-%d}"

    files = {
        "inventory": f"""network,station,channel,name,latitude,longitude,sample_rate,start,group
            RS,BORE,,Simulated borehole,46.15,-107.3,,{day(-400)},Remote
            RS,BORE,HHZ,,,,100,{day(-400)},
            RS,DROP,,Simulated FTP station,47.35,-107.2,,{day(-300)},Remote
            RS,MAIL,,Simulated accelerograph,47.3,-105.1,,{day(-300)},Remote
            RS,HUT,,Simulated radio station,46.05,-105.2,,{day(-300)},Remote""",
        "limits": """station,metric,severity,low,high
            RS.*,battery_voltage,warning,11.9,15
            RS.*,battery_voltage,critical,11.3,15.8""",
        "visits": f"""station,reporting,next_visit,battery_days,storage_days,storage_gb
            RS.BORE,offline,{day(240)},1100,590,72
            RS.DROP,infrequent,{day(60)},,,32
            RS.MAIL,infrequent,{day(-9)},1500,,
            RS.HUT,infrequent,{day(150)},,730,""",
    }
    for kind, text in files.items():
        take_in(kind, f"simulated-remote-{kind}.csv", f"{text}\n")
    hut = Station.objects.get(code="RS.HUT")
    for ago, volts in ((63, 12.9), (42, 12.7), (21, 12.55), (1, 12.35)):
        values = {"battery_voltage": volts, "vault_water": False}
        call = readings.FieldReport(
            hut, "radio", midnight(-ago), {**values}, {"battery_voltage": "V"}
        )
        readings.record(call, Actor("simulated radio operator"))
    _drop_files()


def _drop_files() -> None:
    root = Path(settings.HOME) / sources.INCOMING
    (root / "RS.DROP").mkdir(parents=True, exist_ok=True)
    rows = "".join(
        f"{times.iso(midnight(-ago))},{12.8 + 0.02 * (ago % 3):.2f},{11 + 0.12 * ago:.2f}\n"
        for ago in range(20, -1, -1)
    )
    header = "time,battery_voltage (V),storage_free (GB)\n"
    (root / "RS.DROP" / "simulated-status.csv").write_text(header + rows)
    (root / "RS.DROP" / "simulated-damaged.csv").write_text(f"{header}2O26-O1-O5,12.8,13\n")
    (root / "RS.DROP" / "simulated-upload.csv.part").write_text(header)
    sources.save_folder(Folder(path=str(root), settle_s=0), SERVICE)


def play(stopping: threading.Event) -> None:
    with SimulatedImapServer("status", secrets.token_hex(8)) as mail_server:
        for ago in (14, 7, 0):
            table = f"time,battery_voltage (V)\n{times.iso(midnight(-ago))},{13.1 + ago % 2 / 10}\n"
            mail_server.deliver(
                _mail(SENDER, f"Simulated health report of {midnight(-ago):%F}", table)
            )
        mail_server.deliver(
            _mail("offers@example.com", "Simulated junk mail", "Cheap batteries!\n")
        )
        mailbox = Mailbox(host="127.0.0.1", port=mail_server.port, security=Mailbox.Security.NONE)
        mailbox.username, mailbox.password = mail_server.username, mail_server.password
        mailbox.senders = f"{SENDER} RS.MAIL"
        sources.save_mailbox(mailbox, SERVICE)
        connection.close()
        mail_server.timeout = 0.5
        while not stopping.is_set():
            mail_server.handle_request()


def _mail(sender: str, subject: str, text: str) -> bytes:
    message = EmailMessage(SMTP)
    message["From"], message["Subject"], message["Date"] = sender, subject, times.now()
    message.set_content(text)
    return message.as_bytes()
