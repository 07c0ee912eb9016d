"""What the fuzz tests share: a small installation, values that fit it, and values that don't."""

import io
import os
import re
import traceback
from contextlib import contextmanager
from datetime import timedelta

from django.db import transaction

from arraycenter import times
from tests.support.records import take

# FUZZ_ROUNDS=5 makes schemathesis try 5 times as much, and the other fuzzers 25 times.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))

# These connect to an address, or read a folder, that the request names.
REACHES_OUT = re.compile(
    "/(station-services|notifications|archives|seedlink-servers|waveforms/sources)/"
    "|/(event-services|folders|mailboxes)/|/test/$"
)

TEXTS = [
    *("", " ", "0", "-1", "0.0", "1e-320", "1e308", "-1e308", "1e999", "nan", "inf", "1e12"),
    *(str(2**31), str(2**63 - 1), str(2**63), "9" * 5000, "²", "٣", "1_0", "0x10", "1,5"),
    *("1850-01-01", "9998-12-31T23:59:59-14:00", "9999-12-31", "0001-01-01", "2026-02-30"),
    *("9998-W52", "0000-W01", "2026-W54", "9998-12", "9998", "1850-W01", "99999999 d", "24:00"),
    *("\0", "a\r\nb", "\x1b\x7f", "\u2028", "\uffff", "ß" * 8, "İ", "😀" * 40, "x" * 3000),
    *("'", '"', "%", "%s{0}", "\\", "[", "(", "*", "?*" * 15, ".", "..", "...", "/", "a/b", ","),
    *("<b>", "=1+1", "XX.", "XX.A0.", "XX.A0.10.", "XX.B1", "XX.*", "a@b", "true", "null"),
]
VALUES = [
    *TEXTS,
    *(None, True, 0, -1, 0.5, 1e-320, 1e12, 1e308, -1e308, 2**31, 2**63 - 1, 2**64, 10**400),
    *(float("nan"), float("inf"), "\ud800", [], [None], [[]], [{}], ["XX.A0"] * 2, {}, {"": {}}),
]


def ago(**span):
    return times.iso(times.now().replace(microsecond=0) - timedelta(**span))


def fitting():
    """By the name of a field, a value that gets past its checks to the code behind them."""
    groups = {
        "station stations code": "XX.A0",
        "channel": "XX.A0.10.SHZ",
        "network": "XX",
        "metric": "battery",
        "quantity": "sensitivity",
        "profile system": "SP",
        "report": "defective-channels",
        "kind": "availability",
        "start from opened since done": ago(hours=5),
        "end to time completed": ago(hours=1),
        "first_due day text": ago(days=1)[:10],
        "period": "2020-W01",
        "email": "someone@example.org",
        "title reason name username model serial cause action": "Something",
        "form": "json",
        "low": 1,
        "high": 30,
        "hours every": 2,
        "readings": {"battery": 12.5},
    }
    return {name: value for names, value in groups.items() for name in names.split()}


def files():
    """A good file of each kind, for the `array` fixture."""
    then, later = ago(days=2), ago(days=1)
    return {
        "inventory": "network,station,location,channel,latitude,longitude,elevation,sample_rate,"
        "start,end,heartbeat_s,scale,azimuth\nXX,C2,10,SHZ,46,-106,900,20,1970-01-01,,60,1e9,0",
        "limits": "station,metric,low,high,hysteresis,samples,severity\n"
        "XX.*,battery,11,15,0.1,1,critical",
        "status": f"time,station,battery (V),door\n{then},XX.A0,12,open\n{later},XX.A0,9,shut",
        "dataloggers": "datalogger,channel,metric,per_count,unit\nLogger,VEP,supply,0.15,V",
        "status-words": "station,metric,bit,flag\nXX.A0,word,3,water",
        "interruptions": "station,system,start,end,duration,cause,ticket,note\n"
        f"XX.A0,SP,{then},,2 h,Power,T1,A note",
        "tolerances": "profile,quantity,nominal,low,high,unit,period_s\n"
        "SP,sensitivity,20,16,24,mV/nm,1",
        "profiles": "profile,mass_kg,motor_constant,amps_per_volt,stability_limit\nSP,1,2,3,4",
        "calibrations": "time,channel,sensitivity,unit,output_v,input_nm,damping,adjusted\n"
        f"{then},XX.A0.10.SHZ,30,mV/nm,,,0.7,no\n{then},XX.B1.10.SHZ,,,8,400,,",
        "equipment": f"make,model,serial,station,location,start,end\nDemo,A5,1,XX.A0,10,{then},",
        "work-orders": "number,opened,completed,station,category,system,title,priority,due\n"
        f"W1,{then},,XX.A0,Field,SP,Mend it,,",
        "visits": "station,reporting,next_visit,storage_days\nXX.B1,offline,2030-01-01,590",
        "deployments": "station,start,latitude,start_sync_reference,leap_seconds\n"
        f"XX.OB1,{then},45,{then},2016-12-31",
        "report-fields": "name,role,metric,unit,scale,states\nLid,reading,lid,,1,open=true",
        "code-rules": "recorded,network,station,location,channel\nYY.A9.01.SZ,XX,A0,10,SHZ",
        "gcf-streams": "stream,system,station,location,channel,ignored\n6018Z2,SYS,XX.A0,10,SHZ,no",
        "events": f"time,latitude,longitude,depth,magnitude\n{then},50,145,580,7.7",
        "routines": "title,station,first_due,every,interval,notice_days\n"
        f"Visit,XX.A0,{later[:10]},3,months,7",
    }


def populate(api):
    for kind, content in files().items():
        take(kind, content + "\n")
    names = ("station", "start", "end", "reason", "email", "report", "period", "username")
    body = {name: fitting()[name] for name in names} | {"role": "viewer"}
    for name in ("windows", "subscriptions", "issues", "people"):
        answer = api.post(f"/api/v1/{name}/", body)
        assert answer.status_code < 300, answer.text


def recording(channel, rate=1.0, version=2):
    import numpy as np
    from pymseed import DataEncoding, MS3Record

    record = MS3Record(reclen=256, encoding=DataEncoding.STEIM2)
    record.sourceid, record.formatversion = f"FDSN:XX_A0__{'_'.join(channel)}", version
    record.samprate = rate
    record.set_starttime_str("2020-01-01T00:00:00Z")
    samples = (1000 * np.sin(np.arange(400) / 4)).astype("int32")
    return b"".join(record.generate(samples, "i"))


def workbook(text):
    from openpyxl import Workbook

    book, out = Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(out)
    return out.getvalue()


class Faults(dict):
    """Exceptions by the place that raised them, each with the first input that did."""

    @contextmanager
    def trying(self, *described):
        """Undoes the block's changes, so that no attempt depends on an earlier one."""
        try:
            with transaction.atomic():
                yield
                transaction.set_rollback(True)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [f"{f.filename}:{f.lineno}" for f in frames if "site-packages" not in f.filename]
            place = f"{type(error).__name__} at {' < '.join(ours[:-3:-1])}"
            self.setdefault(place, f"{ascii(str(error))[:200]}\n    {ascii(described)[:600]}")

    def __str__(self):
        return "\n".join(f"{place}\n    {example}" for place, example in self.items())
