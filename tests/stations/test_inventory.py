from pathlib import Path

import obspy
import pytest

from arraycenter.errors import Refusal
from stations.codes import system_of
from stations.directory import Directory
from stations.models import Channel, Epoch, Station
from tests.support.records import attempt, places, take

pytestmark = pytest.mark.django_db

OBSPY = Path(obspy.__file__).parent
EXAMPLE = OBSPY / "core" / "data" / "BW_GR_misc.xml"


def epochs():
    return sorted((e.channel.code, e.start.timestamp(), e.sample_rate) for e in Epoch.objects.all())


def test_stationxml_and_fdsn_text_give_what_obspy_reads(tmp_path):
    with EXAMPLE.open("rb") as file:
        inventory = obspy.read_inventory(file, "STATIONXML")
    expected = sorted(
        (
            f"{n.code}.{s.code}.{c.location_code.strip()}.{c.code}",
            c.start_date.timestamp,
            c.sample_rate,
        )
        for n in inventory
        for s in n
        for c in s
    )
    inventory.write(str(tmp_path / "channels.txt"), "STATIONTXT", level="channel")
    take("inventory", tmp_path / "channels.txt")
    assert epochs() == expected
    assert take("inventory", EXAMPLE).created == 0
    assert epochs() == expected
    assert take("inventory", EXAMPLE).updated == 0


@pytest.mark.one_database
@pytest.mark.field
@pytest.mark.parametrize(
    ("name", "stations", "count"),
    [("II.KAPI_station.xml", 1, 51), ("array_grf.xml", 19, 73), ("yka.xml", 18, 18)],
)
def test_real_stationxml(field, name, stations, count):
    take("inventory", field / "inventory" / name)
    assert (Station.objects.count(), Epoch.objects.count()) == (stations, count)


@pytest.mark.slow
@pytest.mark.field
def test_an_operators_own_table(field):
    outcome = take("inventory", field / "inventory" / "geonet-stations.csv")
    assert Station.objects.count() == outcome.rows
    assert Station.objects.filter(end=None).exists()
    assert not Station.objects.filter(end__year=9999).exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<FDSNStationXML>\n<Network>", "damaged"),
        (b"<quakeml/>", "not FDSN StationXML"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><FDSNStationXML>&b;</FDSNStationXML>', "DOCTYPE"),
    ],
)
def test_xml_that_is_refused(content, cause):
    assert cause in attempt("inventory", content).problems[0].cause


def test_a_bad_value_in_stationxml_is_found_by_line():
    xml = '<FDSNStationXML><Network code="XX">\n'
    xml += '<Station code="A"><Latitude>95</Latitude></Station></Network>'
    assert places(attempt("inventory", xml + "</FDSNStationXML>")) == [(2, "latitude")]


def test_a_blank_location_has_three_spellings_and_is_no_wildcard():
    take(
        "inventory",
        "network,station,location,channel\nXX,A,--,BHZ\nxx,a,  ,bhz\nXX,A,,BHZ\nXX,A,0,BHN\n",
    )
    assert [channel.code for channel in Channel.objects.all()] == ["XX.A..BHZ", "XX.A.00.BHN"]
    assert Directory().channel("A.--.BHZ").code == "XX.A..BHZ"
    with pytest.raises(Refusal, match="not in the inventory"):
        Directory().channel("XX.A..BHN")


def test_a_station_needs_its_network_only_when_two_have_it():
    take("inventory", "network,station\nXX,A\nYY,A\nYY,B\n")
    assert Directory().station("b").code == "YY.B"
    with pytest.raises(Refusal, match=r"XX\.A or YY\.A"):
        Directory().station("A")


def test_a_file_without_systems_or_groups_keeps_those_given_before():
    take("inventory", "network,station,channel,system,group\nXX,A,BHZ,Borehole,North\n")
    take("inventory", "network,station,channel,sample_rate\nXX,A,BHZ,40\n")
    assert Epoch.objects.values_list("system", "channel__station__group").get() == (
        "Borehole",
        "North",
    )


@pytest.mark.parametrize(
    ("system", "channels"),
    {
        "SP": "SHZ EHN DPZ",
        "BB": "BHZ HH1",
        "LP": "LHZ VHE",
        "SM": "HNZ LNE",
        "MET": "LDO LKO LWS LRO",
        "SOH": "VEP VKI LCQ VMU VM1 VDT VPB GLA GLO GNS LOG BC0",
    }.items(),
)
def test_the_system_follows_from_the_seed_code(system, channels):
    assert {system_of(code) for code in channels.split()} == {system}


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (0, 1, 0)])
def test_a_stations_epochs_may_come_in_any_order(order):
    rows = ["XX,A,10,2000-01-01,2010-01-01\n", "XX,A,253.8,2015-01-01,\n"]
    for index in order:
        take("inventory", "network,station,longitude,start,end\n" + rows[index])
    assert Station.objects.values_list("longitude", "start__year", "end").get() == (
        -106.2,
        2000,
        None,
    )


def test_a_table_without_starts_updates_the_epochs_that_there_are():
    take("inventory", "network,station,channel,start\nXX,A,BHZ,2020-01-05\n")
    take("inventory", "network,station,channel,profile\nXX,A,BHZ,STS-2\n")
    assert Epoch.objects.values_list("start__day", "profile").get() == (5, "STS-2")


def test_other_files_may_give_network_and_location_in_columns(array):
    rows = "network,station,location,channel,start\nXX,A0,20,SHZ,1973-01-01\n"
    assert take("interruptions", rows).created == 1
    bad = rows + "ZZ,A0,20,SHZ,1973-01-01\nXX,A0,99,LHZ,1973-01-01\n"
    assert places(attempt("interruptions", bad)) == [(3, "station"), (4, "channel")]


def test_a_processing_instruction_does_not_cut_a_value_short():
    station = '<Station code="A0"><Latitude>4<?break?>6.5</Latitude></Station>'
    take("inventory", f'<FDSNStationXML><Network code="XX">{station}</Network></FDSNStationXML>')
    assert Station.objects.get().latitude == 46.5
