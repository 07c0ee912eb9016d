"""Simulated files from other makers' dataloggers: Güralp GCF, a Q330's log, and mailed reports."""

import struct
from datetime import UTC, datetime, timedelta

from arraycenter import times
from arraycenter.intake.options import Options
from dashboard.demo.lasa_record import take_in

_DAY_ZERO = datetime(1989, 11, 17, tzinfo=UTC)


def load() -> None:
    """Ingest the files, dated a few hours back so that they don't pass for live status."""
    then = times.now().replace(minute=0, second=0, microsecond=0) - timedelta(hours=6)
    take_in("gcf-streams", "simulated-streams.csv", "stream,station,location\nSIM1*,XX.C1,90\n")
    take_in("status", "simulated-dm24.gcf", _gcf(then))
    jump = f"[{then:%F %T}.000400] TIME JUMP OF 2.000400 SECONDS (simulated)\n"
    take_in("status", "simulated-q330.log", jump, Options(station="XX.C2"))
    lid = "name,metric,states\nLid,lid_open,closed=false; open=true\n"
    take_in("report-fields", "simulated-report-fields.csv", lid)
    reports = [
        f"Simulated health report\nSite: XX.C4\nTime: {then + timedelta(hours=hour):%F %T}\n"
        f"Supply voltage: {13.4 - hour / 20:.2f} V\nCase temperature: {18 + hour / 2} C\n"
        "GPS: locked\nRecording: yes\nLid: closed\n"
        for hour in range(4)
    ]
    reports.append(
        f"Simulated trigger\nSite: XX.C4\nTrigger time: {then + timedelta(seconds=11_237):%F %T}\n"
        "Peak acceleration: 12 mg\nDuration: 41 s\n"
    )
    take_in("status", "simulated-cusp-reports.txt", "\n".join(reports))
    take_in("limits", "simulated-latency-limit.csv", "metric,high,unit\nlatency,1,min\n")
    take_in("status", "simulated-latency.csv", _latencies(then))


def _latencies(start: datetime) -> str:
    """Return a table of two channels' latency, in which one falls behind for half an hour."""
    rows = ["time,channel,latency (s)"]
    for step in range(12):
        time = times.iso(start + timedelta(minutes=15 * step))
        rows.append(f"{time},XX.C2..LHZ,{2 + step % 3 / 10}")
        rows.append(f"{time},XX.C2..LHN,{900 * (step - 4) if step in (5, 6) else 2.4}")
    return "\n".join(rows) + "\n"


def _gcf(start: datetime) -> bytes:
    """Return GCF with an hour of status, and a stream of a digitiser that is not mapped yet."""
    text = "".join(
        f"{start + timedelta(minutes=n):%Y %m %d %T} External supply : 13.0V "
        f"Temperature {9.5 + n / 200:.2f}'C\r\n"
        for n in range(0, 60, 10)
    )
    status = f"{text}Simulated DM24\r\n".encode().ljust(400)
    return _block("SIM100", start, 0, 100, status) + _block("SIM2Z2", start, 20, 50, bytes(208))


def _block(stream: str, start: datetime, rate: int, count: int, body: bytes) -> bytes:
    since = start - _DAY_ZERO
    names = int("DEMO", 36), int(stream, 36)
    header = struct.pack(">IIIxBBB", *names, since.days << 17 | since.seconds, rate, 4, count)
    return (header + body).ljust(1024, b"\0")
