"""The peak memory of taking in the largest files, and the time taken to refuse larger ones.

    python -m benchmarks.memory [--share 0.1] [--port 8001] [--undo] [CASE...]

With --port the files go by HTTP, and the memory is the web process's. It needs Linux.
"""

import argparse
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path

START = datetime(2024, 1, 1, tzinfo=UTC)
STATIONS = 10
COMMAND = [sys.executable, "-m", "arraycenter"]
XMLNS = "http://schemas.openxmlformats.org"


def moment(number, step_s=60):
    return f"{START + timedelta(seconds=number * step_s):%Y-%m-%dT%H:%M:%SZ}"


def wide(rows, metrics=30):
    yield "time,station," + ",".join(f"m{n}" for n in range(metrics)) + "\n"
    for row in range(rows):
        cells = ",".join(f"{12 + (row + n) % 10 / 10:.1f}" for n in range(metrics))
        yield f"{moment(row // STATIONS)},XX.S{row % STATIONS},{cells}\n"


def long(rows):
    """One station, a reading a second, the newest first."""
    yield "time,station,metric,value\n"
    for row in range(rows, 0, -1):
        yield f"{moment(row, 1)},XX.S0,m{row % 3},{12 + row % 997 / 1000:.3f}\n"


def bad(rows):
    yield "time,station,m0\n"
    yield from (f"{moment(row)},XX.NONE,12\n" for row in range(rows))


def message(row, metrics):
    readings = {f"m{n}": 12.5 for n in range(metrics)}
    body = {"station": f"XX.S{row % STATIONS}", "time": moment(row // STATIONS)}
    return json.dumps(body | {"readings": readings}, separators=(",", ":"))


def json_lines(rows):
    return (message(row, 1) + "\n" for row in range(rows))


def json_list(rows):
    yield "[" + message(0, 10)
    yield from ("," + message(row, 10) for row in range(1, rows))
    yield "]"


def as_text(path, lines):
    with path.open("w") as file:
        file.writelines(lines)


def as_gzip(path, lines):
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.writelines(lines)


def as_xlsx(path, lines):
    """Write CSV lines as a workbook, in which each row's time is a shared text of its own."""
    relation = f"{XMLNS}/officeDocument/2006/relationships"
    main = f'xmlns="{XMLNS}/spreadsheetml/2006/main"'
    texts = tempfile.TemporaryFile()  # noqa: SIM115
    with texts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        book.writestr(
            "xl/workbook.xml",
            f'<workbook {main} xmlns:r="{relation}"><sheets>'
            '<sheet name="Status" sheetId="1" r:id="a"/></sheets></workbook>',
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels",
            f'<Relationships><Relationship Id="a" Type="{relation}/worksheet" '
            'Target="worksheets/sheet1.xml"/></Relationships>',
        )
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f"<worksheet {main}><sheetData>".encode())
            for number, line in enumerate(lines):
                first, *rest = line.strip().split(",")
                texts.write(f"<si><t>{first}</t></si>".encode())
                cells = "".join(
                    f"<c><v>{cell}</v></c>"
                    if cell[0].isdigit()
                    else f'<c t="str"><v>{cell}</v></c>'
                    for cell in rest
                )
                row = f'<row r="{number + 1}"><c t="s"><v>{number}</v></c>{cells}</row>'
                sheet.write(row.encode())
            sheet.write(b"</sheetData></worksheet>")
        texts.seek(0)
        with book.open("xl/sharedStrings.xml", "w") as part:
            part.write(f"<sst {main}>".encode())
            shutil.copyfileobj(texts, part)
            part.write(b"</sst>")


# How the file is written, its lines, and its number of rows.
CASES = {
    "wide": (as_text, wide, 100_000),
    "long": (as_text, long, 1_000_000),
    "json": (as_text, json_list, 400_000),
    "json-lines": (as_text, json_lines, 900_000),
    "xlsx": (as_xlsx, long, 1_000_000),
    "gzip": (as_gzip, wide, 370_000),
    "bad-rows": (as_text, bad, 1_000_000),
    "too-long": (as_text, long, 1_000_001),
    "too-long-xlsx": (as_xlsx, long, 1_000_001),
}


def run(*arguments):
    """Run a command, and return its last line, peak memory in MB and processor seconds."""
    with tempfile.TemporaryFile("w+") as output:
        child = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=output, stderr=output)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        output.seek(0)
        last = [line for line in output.read().splitlines() if "Correct the" not in line][-1]
    return last.split(": ", 1)[-1], usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def by_http(path, port):
    """Send a file to a new server, and return what `run` does."""
    token = run("token", "create", "benchmark", "--role", "station")[0]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "serve", "--port", str(port)], **quiet) as server:
        try:
            wait_for(port)
            with closing(HTTPConnection("127.0.0.1", port)) as client, path.open("rb") as file:
                headers = {
                    "Authorization": f"Bearer {token}",
                    "Content-Length": path.stat().st_size,
                }
                client.request("POST", "/api/v1/ingest/status/", file, headers)
                summary = json.load(client.getresponse())["summary"]
            status = Path(f"/proc/{server.pid}/status").read_text()
            ticks = Path(f"/proc/{server.pid}/stat").read_text().split()[13:15]
        finally:
            server.terminate()
    peak_mb = int(status.split("VmHWM:")[1].split()[0]) / 1024
    return summary, peak_mb, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def wait_for(port):
    for _ in range(600):
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", port)) as client:
            client.request("GET", "/healthz")
            client.getresponse()
            return
        time.sleep(0.2)
    raise SystemExit("The server did not start.")


def prepare(home):
    os.environ["ARRAYCENTER_HOME"] = str(home)
    files = {
        "inventory": "network,station,heartbeat_s\n"
        + "".join(f"XX,S{n},60\n" for n in range(STATIONS)),
        "limits": "metric,low,high\nm0,11,15\nm1,11,15\n",
    }
    home.mkdir()
    for kind, text in files.items():
        (home / "input.csv").write_text(text)
        result = run("ingest", kind, home / "input.csv")
    show("a file of two limits, as a baseline", result)


def show(name, result):
    summary, peak_mb, seconds = result
    print(f"{name}: {peak_mb:.0f} MB, {seconds:.1f} s of processor time. {summary}", flush=True)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--share", type=float, default=1, help="of each file's rows")
    parser.add_argument("--port", type=int)
    parser.add_argument("--undo", action="store_true")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        empty, home, path = (Path(folder, name) for name in ("empty", "home", "file"))
        prepare(empty)
        os.environ["ARRAYCENTER_HOME"] = str(home)
        for name in asked.cases or CASES:
            write, lines, rows = CASES[name]
            write(path, lines(round(rows * asked.share)))
            shutil.copytree(empty, home)
            result = by_http(path, asked.port) if asked.port else run("ingest", "status", path)
            show(f"{name}, {path.stat().st_size / 2**20:.0f} MB", result)
            if asked.undo:
                show("  undone", run("undo", 3))
            shutil.rmtree(home)


if __name__ == "__main__":
    main()
