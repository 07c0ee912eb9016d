"""Pages agree with each other, and ask before an act that is hard to take back."""

import re
from datetime import timedelta

import pytest
from django.template import Context, Template

from arraycenter import times
from arraycenter.output.shape import LINKS
from dashboard import station_states, tables
from maintenance.models import WorkOrder
from monitoring.cause_colours import CAUSE_COLOURS
from monitoring.models import Alarm, Cause
from reports import catalogue, svg_figures
from stations.models import Station
from tests.support.records import TESTER, by, take
from tests.support.site import ROOT
from tests.waveforms.making import iso, records, scan, write
from waveforms.live import latency

pytestmark = pytest.mark.usefixtures("array")
OUTAGES = f"""station,start,end,cause
B1,{iso(0)},{iso(6 * 3600)},power
B1,{iso(8 * 3600)},{iso(9 * 3600)},equipment
"""


@pytest.mark.parametrize("days", [1, 120])
def test_a_figure_of_availability_opens_the_channels_behind_it(person, tmp_path, days):
    take("interruptions", OUTAGES)
    write(tmp_path / "a", records(0, 2700, "XX.A0.10.SHZ"))
    scan(tmp_path, register=False)
    report = catalogue.build("availability", iso(0), iso(days * 86400))
    system = by("system", report.table("systems").rows)["SP"]
    assert system["basis"] == "mixed"
    figures = {
        system[LINKS]["availability_pct"]: (system["availability_pct"], 3),
        report.headlines[0].link: (report.headlines[0].value, 4),
    }
    client = person()
    for link, (share, channels) in figures.items():
        shown = client.get(link).context
        assert (shown["total"]["share"], len(shown["rows"])) == (f"{share:.3f}", channels)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_cause_has_one_colour_in_every_figure(person):
    take("interruptions", OUTAGES)
    day = {"from": iso(0), "to": iso(86400)}
    timeline = person().get("/interruptions/timeline/", day).context["figure"]
    [by_station] = catalogue.build("availability", *day.values()).figures
    expected = {cause: CAUSE_COLOURS[cause] for cause in ("power", "equipment")}
    for figure in (timeline, by_station):
        assert {bars["name"]: bars["marker"]["color"] for bars in figure.data} == expected
    bars = catalogue.build("operations", *day.values()).figures[0].data[0]
    assert dict(zip(bars["y"], bars["marker"]["color"], strict=True)) == expected
    assert len(set(CAUSE_COLOURS.values())) == len({*Cause.values, "unexplained"})
    theme = (ROOT / "arraycenter/static/arraycenter/frame.css").read_text()
    assert all(f"--{r[1:]}: {svg_figures.ROLES[r]}" in theme for r in CAUSE_COLOURS.values())


def open_alarm(metric):
    return Alarm.objects.create(
        station=Station.objects.get(code="XX.A0"),
        metric=metric,
        source=Alarm.Source.OTHER,
        severity="critical",
        worst="critical",
        reason="no new data",
        opened=times.now() - timedelta(hours=1),
    )


@pytest.fixture
def healthy():
    take("limits", "metric,low\nv,0\n")
    take("status", f"time,station,v\n{times.iso(times.now())},A0,1\n")


@pytest.mark.one_database
def test_a_station_is_not_healthy_until_its_alarm_about_late_data_has_closed(healthy):
    open_alarm(latency.BEHIND)
    [health] = station_states.assess(Station.objects.filter(code="XX.A0"))
    assert (health.state, health.reasons[0]) == ("critical", "No new data")


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("path", ["/", "/stations/XX.A0/"])
def test_an_alarm_that_opens_while_a_page_is_made_waits_for_its_tile(
    healthy, person, monkeypatch, path
):
    def listed():
        page = client.get(path).context
        return page["problems"]["worst"] if path == "/" else page["alarms"].rows

    def assess_and_then_alarm(stations):
        healths = assess(stations)
        open_alarm("vault_water")
        return healths

    client, assess = person(), station_states.assess
    with monkeypatch.context() as patch:
        patch.setattr(station_states, "assess", assess_and_then_alarm)
        assert listed() == []
    assert len(listed()) == 1


def test_a_table_of_alarms_becomes_a_list_on_a_phone_for_every_role():
    viewer = type(TESTER)("viewer", "viewer")
    table = tables.alarms([open_alarm("vault_water")], viewer, overview=True)
    assert '<table class="wide">' in Template("{% table it %}").render(Context({"it": table}))


@pytest.mark.one_database
def test_cancelling_an_order_asks_first(person):
    order = WorkOrder.objects.create(number="W1", title="Mend", opened=times.now())
    page = person("operator").get(order.get_absolute_url()).text
    assert 'value="cancelled"' in page
    assert 'value="cancelled"' not in re.sub(r'<details class="remove">.*?</details>', "", page)


def test_no_template_has_a_bare_button_that_destroys():
    bare = re.compile(r"<button[^>]*>(Cancel|Delete|Discard|Forget|Remove|Revoke)\b")
    for path in ROOT.glob("*/templates/**/*.html"):
        at_once = re.sub(r"<details.*?</details>", "", path.read_text(), flags=re.S)
        assert not bare.search(at_once), f"{path} should include parts/confirm.html"
