"""The readers of files and text, given damaged input: each reads it or refuses it."""

import io
import json
import random
import re
import zipfile
from contextlib import suppress
from datetime import timedelta

import pytest

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.hooks import file_kinds
from arraycenter.periods import Period
from calibrations import units
from calibrations.analysis import recordings
from monitoring import station_patterns
from tests.security import awkward
from tests.support.records import attempt, take
from waveforms.fdsn import request as fdsn
from waveforms.miniseed import contents

STATION_XML = b"""<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XX">
<Station code="D3" startDate="2001-01-01T00:00:00"><Latitude>46</Latitude>
<Longitude>-106</Longitude><Elevation>9</Elevation><Site><Name>Hill</Name></Site>
<Channel code="BHZ" locationCode="00" startDate="2001-01-01T00:00:00"><Dip>-90</Dip>
<SampleRate>40</SampleRate></Channel></Station></Network></FDSNStationXML>"""


@pytest.fixture
def chance():
    return random.Random(4)


def damaged(content, chance):
    """With a word replaced, bytes changed, or a stretch cut out or repeated."""
    at = chance.randrange(len(content))
    words = [*re.finditer(rb'[^,\n<>"= {}]+', content)]
    way = chance.random()
    if way < 0.65 and b"\0" not in content:
        word = chance.choice(words[len(words) // 2 :] if way < 0.45 else words)
        return (
            content[: word.start()] + chance.choice(awkward.TEXTS).encode() + content[word.end() :]
        )
    if way < 0.85:
        # Binary formats keep what matters at the start of a record.
        at = at % 72 if b"\0" in content else at
        noise = chance.choice([b"\0", b"\xff", b"\x7f\xff", chance.randbytes(chance.randint(1, 4))])
        return content[:at] + noise + content[at + len(noise) :]
    return content[:at] + content[chance.randrange(len(content) + 1) :]


def damaged_workbook(content, chance):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as whole, zipfile.ZipFile(out, "w") as broken:
        chosen = chance.choice([*whole.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in whole.namelist():
            part = whole.read(name)
            broken.writestr(name, damaged(part, chance) if name == chosen else part)
    return out.getvalue()


@pytest.mark.slow
def test_a_damaged_file_of_any_kind_is_read_or_refused(array, offline, chance):
    take("inventory", "network,station,datalogger\nXX,A0,Quanterra Q330\n")
    tables = awkward.files()
    assert set(tables) == set(file_kinds.names())
    message = {name: awkward.fitting()[name] for name in ("station", "time", "readings")}
    samples = [
        *((kind, f"{text}\n".encode()) for kind, text in tables.items()),
        ("inventory", STATION_XML),
        ("inventory", awkward.workbook(tables["inventory"])),
        ("inventory", b"#Network|Station|Latitude|StartTime\nXX|E4|46.1|2001-01-01T00:00:00\n"),
        ("status", json.dumps([message | {"units": {"battery": "V"}}]).encode()),
        ("status", f"{json.dumps(message)}\n".encode() * 2),
        *(("status", awkward.recording("VEP", 0.1, version)) for version in (2, 3)),
    ]
    faults, refused = awkward.Faults(), []
    for kind, whole in samples:
        with faults.trying(kind, whole):
            assert not attempt(kind, whole).problems
        for _ in range(8 * awkward.ROUNDS**2):
            content = (damaged_workbook if whole[:2] == b"PK" else damaged)(whole, chance)
            with faults.trying(kind, content[-400:]):
                outcome = attempt(kind, content, skip_invalid=chance.random() < 0.5)
                json.dumps(outcome.as_json(), allow_nan=False, ensure_ascii=False).encode()
                refused.append(outcome.refused)
    assert not faults, str(faults)
    assert set(refused) == {True, False}


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (times.parse_time, "Mon, 25 June 1973 3:00:01.5 pm -07:00"),
        (times.parse_time, "1973-176T15:00:00Z"),
        (times.parse_duration, "1.5 h 30 min"),
        (times.parse_duration, "P1DT1H30M"),
        (Period.week, "1973-W26"),
        (
            lambda text: Period.parse(*f"{text},".split(",")[:2], timedelta(7)),
            "1973-06-01,1973-07-01",
        ),
        (lambda text: station_patterns.matches(station_patterns.clean(text), "XX.A0"), "XX.A?*"),
        (lambda text: units.convert(1.0, text, "mV/nm"), "V/um"),
        (
            lambda text: fdsn.from_body("query", text),
            "mergegaps=1.5\nlimit=9\nXX A0,B? -- SH* 1973-06-25T00:00:00 1973-06-26\n",
        ),
    ],
)
def test_damaged_text_is_read_or_refused(read, sample, chance):
    read(sample)
    for _ in range(200 * awkward.ROUNDS**2):
        with suppress(Refusal):
            read(damaged(sample.encode(), chance).decode(errors="replace"))


@pytest.mark.parametrize("version", [2, 3])
def test_damaged_waveforms_are_read_or_refused(version, chance):
    whole = awkward.recording("SHZ", 20.0, version)
    assert contents.read(io.BytesIO(whole)).runs
    for _ in range(40 * awkward.ROUNDS**2):
        content = damaged(whole, chance)
        contents.read(io.BytesIO(content), statistics=True)
        with suppress(Refusal):
            recordings.read([("drive", content)], [])
