"""An inventory is stored a few stations at a time, and has a limit of its own."""

from dataclasses import replace

import pytest

from arraycenter.errors import Refusal
from arraycenter.intake import xmlfiles
from arraycenter.intake.options import Options
from arraycenter.intake.undo.playback import undo
from maintenance.kinds import WORK_ORDERS
from stations import kinds
from stations.formats import stationxml
from stations.models import Epoch, Station
from tests.support.records import TESTER, attempt, take

HEADER = "network,station,channel,start\n"
MIXED = "".join(f"XX,S{n},HH{axis},2020-01-01\n" for axis in "ZNE" for n in range(4))
XML = b'<FDSNStationXML><Network code="XX">%s</Network></FDSNStationXML>' % (
    b'<Station code="A"><Latitude>1</Latitude></Station>' * 3
)


@pytest.mark.one_database
def test_the_parts_of_an_inventory_go_in_and_are_undone_as_one(db, monkeypatch):
    monkeypatch.setattr(kinds, "PART_EPOCHS", 2)
    content = f"{HEADER}XX,B1,,2020-01-01\n{MIXED}XX,B2,,2020-01-01\n"
    assert attempt("inventory", content + ",B3,,2020-01-01\n").refused
    assert not Station.objects.exists()
    outcome = take("inventory", content)
    assert (outcome.created, Epoch.objects.count()) == (18, 12)
    assert [warning[:27] for warning in outcome.warnings] == ["2 stations have no channels"]
    assert take("inventory", content).unchanged == 18
    undo(outcome.source, TESTER)
    assert not Station.objects.exists()


def test_a_kind_refuses_more_rows_than_it_takes_and_says_what_to_do():
    few = replace(WORK_ORDERS, max_rows=2)
    header, row = b"opened,title\n", b"2020-01-01,a\n"
    assert few.read(header + row * 2, Options()).count == 2
    with pytest.raises(Refusal, match=r"more than 2 rows.*split it"):
        few.read(header + row * 3, Options())


def test_stationxml_is_counted_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(stationxml, "MAX_EPOCHS", 2)
    with pytest.raises(Refusal, match="more than 2 rows"):
        stationxml.read(XML[:-5], Options())


def test_a_station_is_let_go_once_it_is_read():
    stations = list(xmlfiles.elements(XML, "FDSNStationXML", "StationXML", "Station"))
    assert [len(station) for station in stations] == [0, 0, 0]
