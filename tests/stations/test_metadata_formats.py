"""Dataless SEED, RESP and SeisComP XML, and tables of sites."""

import gzip
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from arraycenter.errors import Refusal
from arraycenter.intake import known_formats
from arraycenter.intake.options import Options
from calibrations import response_files
from calibrations.analysis import nominal
from quality.models import Response
from quality.noise import responses
from remote import kind_detection
from stations.formats import seed
from stations.kinds import INVENTORY
from stations.models import Epoch, Station
from tests.arraycenter.test_packed_files import zipped
from tests.stations import against_obspy
from tests.support.records import TESTER, attempt, take

DATA = Path(__file__).with_name("data")
XSEED = against_obspy.SAMPLES / "io/xseed/tests/data"
SEISCOMP = against_obspy.SAMPLES / "io/seiscomp/tests/data/EB_response_sc3ml"
SITE = """
    network,station,channel,start,end,latitude,elevation,azimuth,dip,sample_rate,profile
    XX,A1,,2020-01-01,,10,100,,,,
    XX,A1,VHN,2020-01-01,2024-01-01,10,100,12,0,0.1,Vault
"""


def resp(channel="VHN", start="2020,001", gain="6.0E+08"):
    return f"""#
B050F03     Station:     A1
B050F16     Network:     XX
B052F03     Location:    ??
B052F04     Channel:     {channel}
B052F22     Start date:  {start},00:00:00
B052F23     End date:    No Ending Time
B053F03     Transfer function type:                A
B053F04     Stage sequence number:                 1
B053F05     Response in units lookup:              M/S - Velocity
B053F06     Response out units lookup:             COUNTS - Counts
B053F07     A0 normalization factor:               1
B053F08     Normalization frequency:               0.02
B053F09     Number of zeroes:                      0
B053F14     Number of poles:                       0
B057F03     Stage sequence number:                 1
B057F04     Input sample rate:                     1.0
B057F05     Decimation factor:                     10
B057F06     Decimation offset:                     0
B057F07     Estimated delay (seconds):             0
B057F08     Correction applied (seconds):          0
B058F03     Stage sequence number:                 1
B058F04     Gain:                                  {gain}
B058F05     Frequency of gain:                     0.02 HZ
B058F06     Number of calibrations:                0
B058F03     Stage sequence number:                 0
B058F04     Sensitivity:                           {gain}
B058F05     Frequency of sensitivity:              0.02 HZ
B058F06     Number of calibrations:                0
""".encode()


@pytest.mark.parametrize(
    "path", [XSEED / "dataless.seed.BW_FURT", XSEED / "BN.LPW._.BHE.dataless", SEISCOMP], ids=str
)
def test_the_inventory_is_as_obspy_reads_it(path):
    content = path.read_bytes()
    name, _ = against_obspy.READERS[known_formats.identify(content)]
    rows = INVENTORY.read(content, Options()).rows
    assert rows[1]["scale"] and rows[1]["dip"] is not None  # noqa: PT018
    assert not list(against_obspy.differences(rows, against_obspy.theirs(content, name)))


def test_a_volume_is_the_same_in_pieces(monkeypatch):
    content = (XSEED / "CL.AIO.dataless").read_bytes()
    whole = seed.read(content, Options())
    monkeypatch.setattr(seed, "_BYTES_AT_A_TIME", 1)
    assert seed.read(content, Options()) == whole


@pytest.mark.parametrize("path", [XSEED / "dataless.seed.BW_FURT", SEISCOMP, None], ids=str)
def test_responses_come_along_from_a_packed_file(db, path):
    packed = gzip.compress(path.read_bytes() if path else resp())
    assert kind_detection.kind_of(packed, Options(), TESTER) is INVENTORY
    take("inventory", packed)
    responses.read_new_files()
    codes = set(Epoch.objects.values_list("channel__code", flat=True))
    assert set(Response.objects.filter(problem="").values_list("code", flat=True)) == codes
    [source] = response_files.stationxml_files()
    assert {found.code for found in nominal.read("", source.path.read_bytes())} == codes


def test_seed_gives_types_and_is_refused_when_cut(db):
    content = (XSEED / "dataless.seed.BW_FURT").read_bytes()
    take("inventory", content)
    assert set(Epoch.objects.values_list("types", flat=True)) == {"TRIGGERED GEOPHYSICAL"}
    assert take("inventory", content).unchanged == 4
    assert "part-way through" in attempt("inventory", content[:-4096]).problems[0].cause
    assert take("inventory", DATA / "dataless.seed").created


def test_seiscomp_gives_the_gain_s_unit_and_makes_nothing_up():
    content = (DATA / "seiscomp.xml").read_bytes()
    station, channel = INVENTORY.read(content, Options()).rows
    assert (station["name"], channel["scale"], channel["scale_unit"]) == ("Hill", 6e8, "M/S")
    for tag in (b"<latitude>10</latitude>", b"<sampleRateNumerator>100</sampleRateNumerator>"):
        content = content.replace(tag, b"")
    station, channel = INVENTORY.read(content.replace(b"0.11", b"0.15"), Options()).rows
    assert (station["latitude"], channel["latitude"], channel["sample_rate"]) == (None, None, None)
    assert (channel.line, channel["dip"]) == (6, -90)


def test_seiscomp_events_are_no_inventory():
    with pytest.raises(Refusal, match="holds events, and no station"):
        INVENTORY.read(b"<seiscomp><EventParameters/></seiscomp>", Options())


def test_resp_adds_its_response_and_wipes_nothing(db):
    take("inventory", SITE)
    assert "its stored end stays" in take("inventory", resp()).warnings[0]
    epoch, station = Epoch.objects.get(), Station.objects.get()
    assert (epoch.scale, epoch.azimuth, epoch.end.year, epoch.sample_rate) == (6e8, 12, 2024, 0.1)
    assert (epoch.latitude, station.latitude, station.elevation) == (10, 10, 100)


def test_resp_with_another_start_takes_over_the_site(db):
    take("inventory", DATA / "seiscomp.xml")
    take("inventory", resp("HHZ", start="2019,001"))
    assert list(Epoch.objects.values_list("latitude", "dip")) == [(10, -90), (10, -90)]


def test_a_zip_of_resp_files_is_one_import(db):
    files = {f"RESP.XX.A1..{code}": resp(code) for code in ("VHZ", "VHN")}
    outcome = take("inventory", zipped(files))
    assert (outcome.created, outcome.source.name) == (3, "inventory.RESP")
    assert set(Epoch.objects.values_list("latitude", "elevation", "sample_rate")) == {
        (None, None, 0.1)
    }


def test_a_bad_resp_epoch_is_placed():
    table = INVENTORY.read(resp("VHZ") + resp(start="2020,999"), Options())
    assert (len(table.rows), [problem.line for problem in table.problems]) == (1, [31])


def test_a_polynomial_comes_from_resp():
    [row] = INVENTORY.read((XSEED / "RESP.blockette_62").read_bytes(), Options()).rows
    assert [float(term) for term in row["polynomial"].split()] == pytest.approx([800, 1.5e-4])


def test_a_list_of_sites_gives_its_locations_to_the_channels(db):
    sites = "Network,Station,Location,Latitude,Start Date\nXX,B1,10,10.5,2020-01-01\n"
    sites += "XX,B1,20,10.6,2021-01-01\n"
    assert attempt("inventory", sites).problems[0].options == ["channels"]
    take("inventory", sites, channels="HHZ")
    assert list(Epoch.objects.values_list("channel__code", "latitude", "start__year")) == [
        ("XX.B1.10.HHZ", 10.5, 2020),
        ("XX.B1.20.HHZ", 10.6, 2021),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "network,station,channel,Elevation (ft),depth_feet\nXX,A1,HHZ,1000,10",
        "network,station,channel,elevation,depth\n,,,ft,[feet]\nXX,A1,HHZ,1000,10",
        "network,station,channel,elevation,depth\nXX,A1,HHZ,1000 ft,3.048 m\nXX,A1,HHN,1 m,2",
        '<FDSNStationXML><Network code="XX"><Station code="A1"><Channel code="HHZ">'
        '<Elevation unit="FEET">1000</Elevation><Depth unit="METERS">3.048</Depth>'
        "</Channel></Station></Network></FDSNStationXML>",
    ],
)
def test_feet_become_metres(content):
    [row] = [r for r in INVENTORY.read(content.encode(), Options()).rows if r["channel"] == "HHZ"]
    assert (row["elevation"], row["depth"]) == (304.8, 3.048)


@pytest.mark.one_database
def test_a_zip_of_formats_comes_by_page_and_by_api(person, api):
    content = zipped({"a.xml": (DATA / "seiscomp.xml").read_bytes(), "b": resp()})
    file = SimpleUploadedFile("metadata.zip", content)
    assert (
        "All 3 rows are good" in person("operator").post("/imports/inventory/", {"file": file}).text
    )
    reply = api("operator").post(
        "/api/v1/ingest/inventory/", content, content_type="application/zip"
    )
    assert (reply.status_code, reply.json()["created"]) == (200, 3)


def test_a_check_can_read_a_packed_inventory():
    assert INVENTORY.read(gzip.compress(resp()), Options()).rows[0]["channel"] == "VHN"
