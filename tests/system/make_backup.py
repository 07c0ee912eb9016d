"""Makes the committed backup anew: `python -m tests.system.make_backup`.

Once a version is released its backup stays as it is, to prove that later ones restore it.
"""

import tempfile
from pathlib import Path

from tests.support.site import Site

BACKUP = Path(__file__).with_name("backup-1.zip")
NOTE = bytes(range(256))
# Synthetic, with something of every type that a field can have.
FILES = {
    "inventory": """network,station,channel,name,latitude,longitude,sample_rate,start,profile
XX,A0,SHZ,Ångström 山,46.689,-106.222,20,1970-01-01,SP
XX,B1,SHZ,"Tab\\t, ""quote"" and \\N",46.752,-106.092,20,1970-01-01,SP
""",
    "tolerances": "profile,quantity,nominal,low,high,unit\nSP,sensitivity,20,17,23,mV/nm\n",
    "limits": "metric,low\nbattery_voltage,11\n",
    "status": """time,station,battery_voltage,door
1973-06-02T00:00:00.000001Z,XX.A0,12.100000000000001,open
1973-06-02T00:01:00Z,XX.A0,10.5,shut
""",
    "interruptions": "station,start,end,cause\nXX.A0,1973-06-03,1973-06-06,power\n",
    "calibrations": "time,channel,sensitivity,unit\n1973-06-10,XX.B1..SHZ,30,mV/nm\n",
    "work-orders": "number,opened,station,title\nW-1,1973-06-11,XX.B1,Gain is high\n",
}


def make(site):
    # With a key from the environment there is none in the data folder, and none is committed.
    site.env["ARRAYCENTER_SECRET_KEY"] = "only for making this backup"
    site.python(f"""
        from arraycenter import database, mail, outbox
        from maintenance import attachments
        from maintenance.models import WorkOrder
        from tests.support.records import TESTER, take

        database.prepare()
        for kind, text in {FILES!r}.items():
            take(kind, text)
        note = attachments.Upload("note.bin", {NOTE!r})
        attachments.attach(WorkOrder.objects.get().pk, [note], TESTER)
        letter = mail.Letter("user@example.org", "Hello", "Text")
        outbox.deliver_now([outbox.queue_mail("hello", letter)])
    """)
    return site.run("backup", BACKUP).stdout


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        site = Site(folder)
        for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
            site.env.pop(name, None)
        print(make(site), end="")
    BACKUP.chmod(0o644)
