"""Event checks through the command, the archive, catalogues, pages and the API."""

import io
import json
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Job, Run
from monitoring.models import Defect
from quality import findings
from quality.events import schedule
from quality.events.analysis import simulation
from quality.events.analysis.simulation import Wave, spoil
from quality.models import ChannelResult, Detection, Finding, Quake
from tests.support.records import TESTER, attempt, by, take
from tests.waveforms.making import scan

WHEN = "2020-03-01T12:00:00Z"
T = times.parse_time(WHEN).timestamp()
CODES = [f"XX.S{number}..SHZ" for number in range(7)]
SITES = simulation.rings(len(CODES), 20, 0, 10)
# 60 degrees east of the array and 10 km deep, from where P takes 607 s in iasp91.
QUAKEML = """<?xml version="1.0"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:x/all"><event publicID="smi:x/1">
<preferredOriginID>smi:x/b</preferredOriginID>
<description><text>&lt;b&gt;Ocean</text></description>
<origin publicID="smi:x/a"><time><value>2020-03-01T01:00:00Z</value></time></origin>
<origin publicID="smi:x/b"><time><value>2020-03-01T11:49:53Z</value></time>
<latitude><value>0</value></latitude><longitude><value>70</value></longitude>
<depth><value>10000</value></depth></origin>
<magnitude publicID="smi:x/m"><mag><value>6.1</value></mag></magnitude>
</event><event publicID="smi:x/2"/></eventParameters></q:quakeml>"""


def inventory(group=""):
    rows = [f"XX,S{i},SHZ,{s.latitude:.6f},{s.longitude:.6f},{group}" for i, s in enumerate(SITES)]
    return "\n".join(["network,station,channel,latitude,longitude,group", *rows])


def recording(gain=-1, time=T, **wave):
    """S3 has the gain."""
    elements = simulation.record(CODES, SITES, Wave(time, **{"back_azimuth": 90} | wave), 5)
    elements[3] = spoil(elements[3], gain)
    return b"".join(record for element in elements for record in simulation.miniseed(element))


def command(*arguments):
    out = io.StringIO()
    call_command("check_event", *map(str, arguments), stdout=out, stderr=io.StringIO())
    return out.getvalue()


def reversed_channels():
    return list(ChannelResult.objects.filter(polarity="reversed").values_list("channel", flat=True))


@pytest.fixture
def file(db, tmp_path):
    take("inventory", inventory())
    (tmp_path / "event.mseed").write_bytes(recording())
    return tmp_path / "event.mseed"


@pytest.fixture
def archive(file):
    scan(file.parent)


@pytest.fixture
def daily(run_jobs):
    def run():
        schedule.start()
        run_jobs()

    return run


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.field
def test_the_command_on_a_real_array(db, field):
    asked = [field / "event/yka-2012-08-14.mseed", "--time", "2012-08-14T03:07:52", "--format=json"]
    given = json.loads(command(*asked, "--inventory", field / "inventory/yka.xml"))
    take("inventory", field / "inventory/yka.xml")
    assert json.loads(command(*asked)) == given
    assert [(c["polarity"], c["suspect"]) for c in given["channels"]] == [("normal", False)] * 18
    assert all(abs(c["time_residual_s"]) < 0.1 for c in given["channels"])
    assert all(0.7 < c["amplitude_ratio"] < 1.4 for c in given["channels"])


@pytest.mark.one_database
def test_the_command_stores_only_when_asked(file):
    assert "1 suspect, 6 good, 0 checked in part and 0 unknown" in command(file, "--time", WHEN)
    assert not Detection.objects.exists()
    answer = json.loads(command(file, "--time", WHEN, "--store", "--format", "json"))
    suspect = by("channel", answer["channels"])[CODES[3]]
    assert (suspect["polarity"], suspect["suspect"], suspect["faults"]) == (
        "reversed",
        True,
        ["polarity"],
    )
    assert Detection.objects.get().pk == answer["id"]


@pytest.mark.one_database
def test_a_recording_stamped_an_hour_out_is_a_suspect_only_if_it_holds_the_wave(file):
    elements = simulation.record(CODES, SITES, Wave(T), 5)
    elements[1] = spoil(elements[1], -1, -3600)
    elements[2] = simulation.record(CODES, SITES, Wave(T + 3600, signal=0), 5)[2]
    file.write_bytes(b"".join(part for e in elements for part in simulation.miniseed(e)))
    channels = json.loads(command(file, "--time", WHEN, "--format", "json"))["channels"]
    assert [c["faults"] for c in channels] == [[], ["polarity", "timing"], [], [], [], [], []]
    assert channels[1]["time_residual_s"] == pytest.approx(-3600, abs=0.2)
    assert channels[2]["note"] == "It has no data at the arrival."


@pytest.mark.one_database
def test_the_command_names_what_is_wrong(file, tmp_path):
    (junk := tmp_path / "junk").write_text("<not waveforms")
    for arguments, words in [
        ([tmp_path / "absent", "--time", WHEN], "absent: no such file"),
        ([junk, "--time", WHEN], "junk holds no miniSEED"),
        ([file, "--time", "noon"], "In --time"),
        ([file, "--time", "2020-03-02"], "They run from 2020-03-01T11:58:00Z"),
        ([file, "--time", WHEN, "--inventory", junk], "junk: .*XML is damaged"),
    ]:
        with pytest.raises(Refusal, match=words):
            command(*arguments)


@pytest.mark.slow
def test_a_day_is_searched_again_only_when_it_changes(archive, file, daily):
    daily()
    found = Detection.objects.get()
    assert (found.group, found.found_by) == ("XX", "trigger")
    assert found.back_azimuth == pytest.approx(90, abs=3)
    schedule.start()
    assert not Job.objects.filter(name="search-day").exists()
    (file.parent / "later.mseed").write_bytes(recording(time=T + 7200, seed=1))
    (file.parent / "calibration.mseed").write_bytes(recording(1, T + 14400, slowness=0, scatter=0))
    scan(file.parent)
    daily()
    assert Detection.objects.count() == 2
    assert Detection.objects.filter(pk=found.pk).exists()
    assert reversed_channels() == [CODES[3]] * 2


def test_a_repeated_fault_is_a_defect_until_a_detection_is_deleted(file, person):
    command(file, "--time", WHEN, "--store")
    assert not Defect.objects.exists()
    file.write_bytes(recording(time=T + 7200, seed=1))
    command(file, "--time", "2020-03-01T14:00:00", "--store")
    assert Defect.objects.values_list("channel__code", "quantity").get() == (CODES[3], "polarity")
    person("operator").post(Detection.objects.first().get_absolute_url())
    assert not Defect.objects.exists()


@pytest.mark.slow
def test_an_event_counts_once_however_it_is_found(archive, file, daily, api, run_jobs):
    daily()
    take("events", QUAKEML)
    command(file, "--time", "2020-03-01T12:00:09", "--store")
    take("inventory", inventory("North"))
    assert api("operator").post("/api/v1/detections/", {"time": WHEN}).status_code == 202
    run_jobs()
    # This one misses the arrival, and must not undo what the others found.
    command(file, "--time", "2020-03-01T11:59:10", "--store")
    found = Detection.objects.get()
    assert (found.group, found.results.count(), found.quakes.count()) == ("North", 7, 1)
    assert reversed_channels() == [CODES[3]]


@pytest.mark.slow
def test_a_catalogue_may_come_before_the_waveforms(file, daily, run_jobs, person):
    assert "no origin" in take("events", QUAKEML).warnings[0]
    take("events", "time,lat,lon\n2020-03-01 11:48:40,0,70")
    run_jobs()
    assert not Detection.objects.exists()
    scan(file.parent)
    daily()
    quake = Detection.objects.get().quakes.get()
    assert (quake.depth_km, quake.magnitude) == (10, 6.1)
    assert take("events", QUAKEML).unchanged == 1
    viewer = person("viewer")
    assert "&lt;b&gt;Ocean" in viewer.get("/quality/events/catalogue/").text
    assert "&lt;b&gt;Ocean" in viewer.get(f"/quality/events/?quake={quake.pk}").text


@pytest.mark.slow
def test_undoing_a_catalogue_withdraws_what_only_it_found(archive, file, run_jobs):
    def after(action):
        run_jobs()
        return action, reversed_channels(), Finding.objects.count()

    first, *found = after(take("events", QUAKEML))
    assert found == [[CODES[3]], 1]
    moved, *left = after(take("events", QUAKEML.replace("11:49:53", "15:00:00")))
    assert left == [[], 0]
    assert after(undo(moved.source, TESTER).refused) == (False, *found)
    assert after(undo(first.source, TESTER).refused) == (False, [], 0)
    assert not Quake.objects.exists()
    command(file, "--time", WHEN, "--store")
    again, *_ = after(take("events", QUAKEML))
    assert after(undo(again.source, TESTER).refused) == (False, *found)


def test_fdsn_event_text_is_a_catalogue(db):
    take(
        "events",
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|EventLocationName\n"
        "7|2020-03-01T11:49:53|1.5|70|33|x|Mw|6.1|SOME RIDGE\n",
    )
    found = Quake.objects.values_list("identifier", "depth_km", "magnitude", "region").get()
    assert found == ("7", 33, 6.1, "SOME RIDGE")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<q:quakeml ", '<!DOCTYPE a [<!ENTITY b "c">]><q:quakeml ', "DOCTYPE"),
        ("</q:quakeml>", "", "damaged"),
        ("q:quakeml", "q:other", "not QuakeML"),
        ("<value>0</value>", "<value>95</value>", "line 3, column latitude"),
        ("10000", "NaN", "depth_km"),
    ],
)
def test_a_bad_catalogue_is_refused(db, old, new, words):
    assert words in str(attempt("events", QUAKEML.replace(old, new)).problems[0])
    assert not Quake.objects.exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_files_that_have_gone_are_tried_again_later(archive, file, daily):
    file.rename(moved := file.with_suffix(".away"))
    daily()
    assert not Detection.objects.exists()
    moved.rename(file)
    daily()
    assert reversed_channels() == [CODES[3]]


def test_an_upload_leads_to_its_record_section(db, person, run_jobs):
    operator = person("operator")
    files = {
        "waveforms": SimpleUploadedFile("a.mseed", recording()),
        "inventory": SimpleUploadedFile("a.csv", inventory().encode()),
    }
    assert operator.post("/quality/events/check/", {"time": WHEN, **files}).status_code == 302
    run_jobs()
    address = Run.objects.get().result
    page = operator.get(address).text
    assert "Suspect: XX.S3..SHZ (polarity)" in page
    assert "Short-period vertical, 0.5–2 Hz" in page
    assert CODES[3] in operator.get("/quality/events/channels/?fault=polarity").text
    assert address in operator.get("/quality/events/?state=suspect").text
    assert address not in operator.get("/quality/events/?state=good").text
    assert person("viewer").post(address).status_code == 403
    operator.post(address)
    assert not ChannelResult.objects.exists()


@pytest.mark.slow
def test_the_api(archive, api, run_jobs):
    client = api("operator")
    for asked, field in [
        ({"time": "2021-01-01"}, "time"),
        ({"time": WHEN, "group": "Nowhere"}, "group"),
        ({}, "time"),
    ]:
        answer = client.post("/api/v1/detections/", asked)
        assert (answer.status_code, field in answer.json()) == (400, True)
    client.post("/api/v1/detections/", {"time": "2020-03-01", "whole_day": True})
    later = times.iso(times.parse_time(WHEN) + timedelta(hours=2))
    sent = {"time": later, "waveforms": SimpleUploadedFile("a", recording(10, T + 7200))}
    assert client.post("/api/v1/detections/upload/", sent, format="multipart").status_code == 202
    run_jobs()
    second, first = client.get("/api/v1/detections/").json()["results"]
    assert [found["channels"][3]["faults"] for found in (first, second)] == [
        ["polarity"],
        ["amplitude"],
    ]
    [loud] = client.get("/api/v1/event-results/?fault=amplitude").json()["results"]
    assert (loud["channel"], loud["detection"]) == (CODES[3], second["id"])
    [section] = client.get(f"/api/v1/detections/{first['id']}/sections/").json()
    assert sorted(section["traces"]) == CODES
    assert client.delete(f"/api/v1/detections/{first['id']}/").status_code == 204
    assert reversed_channels() == []


@pytest.mark.one_database
def test_the_command_finds_the_arrival_from_the_origin_time(file):
    early = "2020-03-01T11:59:10Z"
    assert "XX.S3" not in command(file, "--time", early)
    found = json.loads(command(file, "--time", "2020-03-01T11:49:53Z", "--search", "--format=json"))
    assert [c["channel"] for c in found["channels"] if c["polarity"] == "reversed"] == [CODES[3]]
    with pytest.raises(Refusal, match="No arrival stands out in the files"):
        command(file, "--time", "2020-03-01T08:00:00Z", "--search")


@pytest.mark.one_database
def test_a_defect_ends_when_its_channel_closes(file):
    command(file, "--time", WHEN, "--store")
    findings.confirm(Finding.objects.get(), "seen", TESTER)
    assert Defect.objects.get().closed is None
    take("inventory", "network,station,channel,end\nXX,S3,SHZ,2020-04-01")
    assert Defect.objects.get().closed == times.parse_time("2020-04-01")
