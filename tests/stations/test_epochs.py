"""Twin epochs, station dates, exact formats and corrected sources."""

from importlib import import_module
from itertools import permutations

import pytest
from django.apps import apps

from arraycenter import times
from arraycenter.intake.undo.playback import undo
from calibrations import programme
from dashboard import station_states
from quality import episode_ends
from remote.visits import planning
from seafloor import stationxml_export
from stations import editing
from stations.models import Channel, Epoch, Station
from stations.systems import default_system
from tests.stations.stationxml import channel, station, xml
from tests.support.records import TESTER, attempt, places, take

pytestmark = pytest.mark.django_db

TEXT = "#Network | Station | Location | Channel | SampleRate | StartTime | EndTime\n"
TABLE = "network,station,location,channel,sample_rate,start,end\n"


def years():
    return list(Epoch.objects.values_list("start__year", "end__year"))


def said(outcome, words):
    return any(words in warning for warning in outcome.warnings)


def inventory(*stations, **options):
    return take("inventory", xml(*stations, **options))


def written(form, epochs):
    """The same epochs of XX.A1..VHZ, each a start, an end and a rate, in any of three forms."""
    if form == "xml":
        return xml(station(*(channel("VHZ", start, end, rate=r) for start, end, r in epochs)))
    rows = "".join(f"XX,A1,,VHZ,{rate},{start},{end}\n" for start, end, rate in epochs)
    return TABLE + rows if form == "table" else TEXT + rows.replace(",", "|")


@pytest.mark.parametrize("form", ["xml", "table", "text"])
def test_the_order_of_twins_settles_nothing(form):
    running, empty = ("2023-01-01", "", 1), ("2023-01-01", "2023-01-01", 5)
    rival = ("2023-01-01", "2024-01-01", 2)
    for twins in [*permutations([running, empty]), *permutations([running, empty, rival])]:
        Epoch.objects.all().delete()
        outcome = take("inventory", written(form, twins))
        assert Epoch.objects.values_list("end", "sample_rate").get() == (None, 1)
        assert said(outcome, "differ in") == (rival in twins)


def test_a_twin_of_no_length_in_a_later_file_ends_nothing():
    inventory(station(channel()))
    assert said(inventory(station(channel(end="2020-01-01"))), "no length")
    assert years() == [(2020, None)]


@pytest.mark.parametrize("rows", list(permutations(["XX,A,1,2020-01-01\n", "XX,A,2,2020-01-01\n"])))
def test_twin_rows_of_a_station(rows):
    outcome = take("inventory", "network,station,latitude,start\n" + "".join(rows))
    assert (Station.objects.get().latitude, said(outcome, "another latitude")) == (1, True)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("content", "location"),
    [
        (xml(station(channel(location="1"))), "1"),
        (TEXT + "XX|A1|1|VHZ|1|2020-01-01T00:00:00|\n", "1"),
        (TABLE + "XX,A1,1,VHZ,1,2020-01-01,\n", "01"),
    ],
)
def test_only_a_table_has_its_location_repaired(content, location):
    take("inventory", content)
    assert Channel.objects.get().code == f"XX.A1.{location}.VHZ"
    assert take("interruptions", "station,location,channel,start\nA1,1,VHZ,2021-01-01\n").created


def test_station_text_is_in_utc_whatever_the_zone_asked_for():
    take("inventory", TEXT + "XX|A1||VHZ|1|2020-01-01T00:00:00|\n", timezone="Asia/Tokyo")
    assert years() == [(2020, None)]


def test_a_closed_stations_channels_run_nowhere(person):
    outcome = inventory(station(channel(), end="2021-01-01"))
    Station.objects.update(reporting="offline")
    only = Channel.objects.get()
    assert said(outcome, "outside their station's dates")
    assert [one.state for one in station_states.assess(Station.objects.all())] == ["closed"]
    assert not planning.visited()
    assert not programme.running(times.now())
    assert episode_ends.closings([only.pk])[only.pk].year == 2021
    assert "Its station closed at 2021" in person().get(only.get_absolute_url()).text


@pytest.mark.parametrize("returns", [True, False])
def test_nothing_runs_between_a_stations_own_epochs(returns):
    first = station(channel(), end="2021-01-01")
    second = station(*[channel()] * returns, start="2023-01-01")
    for order in permutations([first, second]):
        assert said(inventory(*order), "closed between them")
        assert years() == [(2020, 2021)] + [(2023, None)] * returns


def test_a_corrected_start_replaces_the_epoch_and_can_be_undone():
    inventory(station(channel(start="1980-01-01")))
    take("inventory", "network,station,channel,system,profile\nXX,A1,VHZ,Borehole,Deep\n")
    corrected = xml(station(channel(end="2021-01-01"), end="2021-01-01"))
    assert said(take("inventory", corrected, dry_run=True), "from 1980-01-01 is replaced")
    assert years() == [(1980, None)]
    outcome = take("inventory", corrected)
    assert years() == [(2020, 2021)]
    assert Epoch.objects.values_list("system", "profile").get() == ("Borehole", "Deep")
    assert take("inventory", corrected).updated == 0
    assert not undo(outcome.source, TESTER).refused
    assert years() == [(1980, None)]


def test_a_partial_file_leaves_earlier_time():
    inventory(station(channel(end="2021-01-01"), channel(start="2021-01-01")))
    assert said(inventory(station(channel(start="2024-01-01"))), "now ends at 2024")
    assert years() == [(2020, 2021), (2021, 2024), (2024, None)]


@pytest.mark.parametrize("doubt", ["entered or edited", "another kind", "a newer file"])
def test_an_epoch_that_is_not_plainly_superseded_stays_and_is_offered(doubt, person):
    if doubt == "another kind":
        take("inventory", TABLE + "XX,A1,,VHZ,1,1980-01-01,\n")
    else:
        made = "2026" if doubt == "a newer file" else "2025"
        inventory(station(channel(start="1980-01-01")), created=f"{made}-01-01T00:00:00Z")
    epoch = Epoch.objects.get()
    if doubt == "entered or edited":
        epoch.sensor = "STS-2"
        editing.save_epoch(epoch, TESTER)
    assert said(inventory(station(channel())), doubt)
    assert years() == [(1980, None), (2020, None)]
    page = person("operator").get(epoch.channel.get_absolute_url()).text
    assert f'/epochs/{epoch.pk}/">End or remove it' in page


def test_a_stations_own_start_is_corrected_too():
    inventory(station(channel(start="1980-01-01"), start="1980-01-01"))
    outcome = inventory(station(channel()))
    assert (Station.objects.get().start.year, years()) == (2020, [(2020, None)])
    undo(outcome.source, TESTER)
    assert (Station.objects.get().start.year, years()) == (1980, [(1980, None)])


def test_a_station_keeps_a_start_that_its_channels_bear_out():
    inventory(station(channel("BHZ", "1980-01-01", "1990-01-01"), start="1980-01-01"))
    assert said(inventory(station(channel())), "its earlier start stays")
    assert Station.objects.get().start.year == 1980


@pytest.mark.parametrize(
    ("code", "types", "unit", "system"),
    [
        ("EX1", "", "", "SOH"),
        ("CPU", "CONTINUOUS HEALTH", "", "SOH"),
        ("LHZ", "FLAG", "", "SOH"),
        ("LHZ", "MAINTENANCE", "", "SOH"),
        ("BHZ", "HEALTH GEOPHYSICAL", "", "BB"),
        ("LKS", "CONTINUOUS GEOPHYSICAL", "", "OTHER"),
        ("LOG", "GEOPHYSICAL", "", "SOH"),
        ("LK1", "WEATHER", "", "MET"),
        ("HLZ", "", "", "SM"),
        ("HLZ", "", "M/S", "BB"),
        ("ELZ", "", "", "SP"),
        ("BLZ", "", "M/S**2", "SM"),
        ("HGZ", "", "m/s/s", "SM"),
        ("LGZ", "", "m/s**2", "OTHER"),
        ("VMZ", "", "m/s**2", "SOH"),
    ],
)
def test_types_and_units_come_before_the_code(code, types, unit, system):
    assert default_system(code, types, unit) == system


def test_types_replace_a_guess_but_not_a_choice_and_are_exported():
    take("inventory", "network,station,channel,start,system\nXX,A1,CPU,2020-01-01,\n")
    take("inventory", "network,station,channel,start,system\nXX,A1,FAN,2020-01-01,Mine\n")
    inventory(station(*(channel(code, types="HEALTH CONTINUOUS") for code in ("CPU", "FAN"))))
    assert [epoch.system for epoch in Epoch.objects.all()] == ["SOH", "Mine"]
    exported = stationxml_export.export().content
    assert exported.count(b"<Type>HEALTH</Type>") == 2
    assert take("inventory", exported).updated == 0
    bad = attempt("inventory", "network,station,channel,types\nXX,A1,CPU,sometimes\n")
    assert places(bad) == [(2, "types")]


# The migration is given the models of today, and asks for one by its earlier name.
@pytest.mark.filterwarnings("ignore:ArrayCenter has moved arraycenter.models.Trail")
def test_the_upgrade_corrects_only_guessed_systems():
    inventory(station(*map(channel, ["EX1", "HLZ", "HLN", "HL1"]), channel("HLE", unit="m/s")))
    take("inventory", "network,station,channel,system\nXX,A1,HL2,BB\nXX,A1,HL1,SM\n")
    edited = Epoch.objects.get(channel__code__endswith="HLN")
    edited.system = "BB"
    editing.save_epoch(edited, TESTER)
    Epoch.objects.filter(system="SM").update(system="BB")
    Epoch.objects.filter(system="SOH").update(system="OTHER")
    import_module("stations.migrations.0006_guess_systems_again").guess_again(apps, None)
    changed = {e.channel.seed_code: e.system for e in Epoch.objects.exclude(system="BB")}
    assert changed == {"EX1": "SOH", "HLZ": "SM"}
