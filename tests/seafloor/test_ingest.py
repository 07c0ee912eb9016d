import io
from pathlib import Path

import obspy
import pytest
from django.core.management import call_command
from obspy.io.stationxml.core import validate_stationxml

from arraycenter.errors import Refusal
from arraycenter.intake.undo import playback
from maintenance.models import Installation
from seafloor import stationxml_export
from seafloor.models import Deployment
from stations.models import Channel, Epoch, Station
from tests.seafloor.campaign import CURRENT, OLDER
from tests.support.records import TESTER, attempt, by, places, report, take

pytestmark = pytest.mark.django_db
NO_CODE = CURRENT.replace('{code: "7S"}', '{$ref: "networks/SEA.network.yaml"}')


def deployment(code):
    return Deployment.objects.get(station__code=code)


@pytest.mark.parametrize("kind", ["deployments", "inventory"])
def test_obsinfo_brings_stations_channels_units_and_clocks_once(kind):
    outcome = take(kind, CURRENT)
    take(kind, OLDER)
    assert any("DROP.location_base.yaml" in warning for warning in outcome.warnings)
    assert any("7S.NO" in w and "no sync at recovery" in w for w in outcome.warnings)
    station = Station.objects.get(code="7S.OB1")
    assert (station.name, station.longitude, station.elevation) == ("North flank", -130.25, -1560)
    assert station.reporting == "offline"
    assert Epoch.objects.get(channel__code="7S.OB3.00.BHZ").sample_rate == 62.5
    serials = Installation.objects.values_list("unit__serial", flat=True)
    assert sorted(serials) == ["007", "11", "P9", "S1", "T12"]
    assert deployment("7S.OB1").clock.drift_s_per_year == pytest.approx(3.6525)
    for text in (CURRENT, OLDER):
        again = take(kind, text)
        assert (again.created, again.updated) == (0, 0)


@pytest.mark.one_database
@pytest.mark.parametrize("kind", ["deployments", "inventory"])
def test_an_import_is_undone_with_all_that_it_brought(kind):
    playback.undo(take(kind, OLDER).source, TESTER)
    assert [model.objects.count() for model in (Station, Deployment, Installation)] == [0, 0, 0]


def test_a_new_sync_alone_updates_and_an_earlier_file_does_not_take_it_away():
    take("inventory", CURRENT)
    assert take("inventory", CURRENT.replace("~]", "2021-07-20T00:00:00.5Z]")).updated == 1
    take("inventory", CURRENT)
    assert deployment("7S.NO").clock.offset_s == -0.5


def test_a_dry_run_stores_nothing():
    assert attempt("deployments", CURRENT, dry_run=True).created
    assert not Station.objects.exists()
    assert not Deployment.objects.exists()


def test_a_network_code_behind_a_reference_blocks_nothing():
    assert "XX stands in" in take("deployments", NO_CODE).warnings[0]
    take("deployments", NO_CODE, station="4A.OB1")
    assert "4A is used" in take("deployments", NO_CODE).warnings[0]
    assert {station.network for station in Station.objects.all()} == {"XX", "4A"}


def test_a_file_given_earlier_answers_a_reference(tmp_path):
    (tmp_path / "SEA.network.yaml").write_text("format_version: '1.0'\nnetwork: {code: '9Z'}\n")
    (tmp_path / "sub.yaml").write_text(NO_CODE)
    call_command("ingest", "deployments", tmp_path / "SEA.network.yaml", tmp_path / "sub.yaml")
    assert deployment("9Z.OB1").finding.state == "good"


def test_a_unit_in_two_places_is_named_and_blocks_nothing():
    take("deployments", CURRENT)
    outcome = take("deployments", CURRENT.replace("OB1", "OB2").replace("T06:", "T07:"))
    assert any("the unit is left out" in warning for warning in outcome.warnings)
    assert deployment("7S.OB2").clock.offset_s == 2


@pytest.mark.one_database
def test_a_table_adds_deployments_and_mends_single_times():
    take("deployments", CURRENT)
    take("deployments", "station,end_sync_reference\nNO,2021-07-19 23:59:59.2615\n")
    assert deployment("7S.NO").clock.offset_s == 0.7385
    take("deployments", "station,start,latitude,longitude\n7S.NEW,2022-01-01,45,-130\n")
    assert deployment("7S.NEW").finding.state == "missing"
    bad = "station,start,end,leap_seconds\n7S.N0,,,\nNO,,2020-01-01,\nOB1,,,2021-03-04\n"
    assert places(attempt("deployments", bad)) == [(2, "station"), (3, "end"), (4, "leap_seconds")]


@pytest.mark.one_database
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_list_goes_back_in_unchanged(person, form):
    take("deployments", CURRENT)
    take("deployments", OLDER)
    outcome = take("deployments", person().get(f"/deployments/?format={form}").content)
    assert (outcome.rows, outcome.created, outcome.updated) == (3, 0, 0)


def test_obsinfos_own_stationxml_brings_its_clock():
    take("inventory", Path(obspy.__file__).parent / "io/stationxml/data/1T_MONN_00_EDH.xml")
    assert deployment("1T.MONN").time_base.startswith("Seascan")
    assert len(deployment("1T.MONN").syncs) == 2


def station_xml(*comments):
    inner = "".join(f"<Comment><Value>{text}</Value></Comment>" for text in comments)
    return f"""<FDSNStationXML><Network code="7S"><Station code="A" startDate="2016-07-01">
        {inner}</Station></Network></FDSNStationXML>"""


def test_leap_seconds_are_found_from_the_hours_to_which_they_are_applied():
    syncs = "['2016-07-01T00:00:00', '2016-07-01T00:00:00'], ['2017-07-01T00:00:01', "
    applied = "{RawData: 2016-12-31T00, InstrumentSyncs: 2016-12-31T00}"
    drift = f"“{{drift: {{syncs_instrument_reference: [{syncs}'2017-07-01T00:00:00']]}}}}”"
    take("inventory", station_xml(drift, f"{{LastAppliedLeapSeconds: {applied}}}"))
    assert (deployment("7S.A").clock.offset_s, deployment("7S.A").clock.drift_rate) == (1, 0)


def test_a_clock_comment_that_cannot_be_read_only_warns():
    outcome = take("inventory", station_xml("{start_sync_reference: soon}"))
    assert "line 2: the clock comment is left out" in outcome.warnings[0]
    assert (Station.objects.count(), Deployment.objects.count()) == (1, 0)


def everything():
    def rows(model, key):
        found = model.objects.order_by(key, "start").values(key, *(f.name for f in fields(model)))
        return list(found)

    def fields(model):
        return [
            f for f in model._meta.fields if f.name not in ("id", "dated") and not f.is_relation
        ]

    return rows(Station, "code"), rows(Epoch, "channel__code"), rows(Deployment, "station__code")


def test_the_export_passes_the_schema_and_goes_back_in_unchanged(array):
    take("deployments", CURRENT)
    take("deployments", OLDER)
    take("deployments", "station,start,end\n7S.OB1,2022-01-01,\n")
    take(
        "inventory",
        """
        network,station,channel,name,latitude,longitude,azimuth,dip,scale,scale_unit,system
        YY,BARE,,,,,,,,,
        YY,POLE,BHE,<Île> & co,90,180,-90,180,6.2e8,m/s,Own
        YY,POLE,BHN,,,,360,0,,m/s,
        """,
    )
    call_command("export_inventory", stdout=(out := io.StringIO()), stderr=io.StringIO())
    content, before = out.getvalue().encode(), everything()
    assert validate_stationxml(io.BytesIO(content)) == (True, ())
    read = obspy.read_inventory(io.BytesIO(content), "STATIONXML")
    assert len(read.get_contents()["channels"]) == Epoch.objects.count()
    assert "2021-07-20T00:00:02Z" in read.select(station="OB1")[0][0].comments[0].value
    again = take("inventory", content)
    assert (again.created, again.updated) == (0, 0)
    for model in (Installation, Deployment, Channel, Station):
        model.objects.all().delete()
    take("inventory", content)
    assert everything() == before


def test_an_export_of_nothing_is_refused():
    with pytest.raises(Refusal, match="no station"):
        stationxml_export.export()


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.field
def test_the_field_files(field):
    for path in sorted((field / "ocean-bottom").iterdir()):
        take("deployments", path)
    rows = by("station", report("deployment", "2015-01-01", "2020-01-01")["deployments"])
    offsets = [rows[code]["offset_s"] for code in ("4G.LSVW", "XX.LSVN", "XX.LSVE", "XX.LSVS")]
    assert offsets == [2.68, 0.7385, -1.8214, None]
    flagged = {code: row["state"] for code, row in rows.items() if row["state"] != "good"}
    assert (len(rows), flagged) == (10, {"XX.LSVS": "missing"})


@pytest.mark.one_database
@pytest.mark.field
def test_real_inventories_export_and_go_back_in_unchanged(field):
    for path in sorted((field / "inventory").glob("*.xml")):
        take("inventory", path)
    content = stationxml_export.export().content
    assert validate_stationxml(io.BytesIO(content)) == (True, ())
    again = take("inventory", content)
    assert (again.created, again.updated) == (0, 0)
