import csv
import io
from datetime import timedelta

import pytest

from arraycenter import times
from arraycenter.models import Change
from calibrations.models import Analysis
from maintenance import order_origins, orders, retests
from monitoring.defects import lifecycle
from monitoring.models import Defect
from quality import channel_ratings, findings
from quality.models import Finding
from quality.models.events import ChannelResult, Detection
from reports import catalogue, mail_text
from stations.models import Channel
from tests.quality.background import A, Archive, B, day, found, inventory
from tests.support.records import TESTER, by, take


@pytest.fixture
def archive(db, tmp_path, run_jobs):
    inventory()
    return Archive(tmp_path, run_jobs)


def noon(number):
    return times.parse_time(f"{day(number)}T12:00Z")


def event(number, code=A, **faults):
    passed = {f"{name}_verdict": "passed" for name in ("polarity", "amplitude", "timing")}
    figures = {"polarity": "normal", "amplitude_ratio": 1, "time_residual_s": 0}
    limits = {"amplitude_limit": 3, "timing_limit_s": 0.5}
    detection = Detection.objects.create(time=noon(number), group="XX", found_by="time")
    ChannelResult.objects.create(
        detection=detection, channel=code, **passed | figures | limits | faults
    )
    findings.reconsider([code])


def late(number, code=A):
    event(number, code, timing_verdict="failed", time_residual_s=1.25)


def mailed():
    report = catalogue.build("defective-channels", str(day(0)), str(day(7)))
    sections = {section.title: section.items for section in mail_text.sections(report)}
    return mail_text.summary(report), sections


def ratings(client, code=A):
    return by("channel", client.get("/api/v1/channel-status/").json()["results"])[code]


@pytest.mark.slow
def test_a_dead_channel_goes_round_the_whole_loop(archive, api):
    client = api("viewer")

    def next_day(number, gain):
        archive.write(A, number, gain)
        archive.check()
        return client.get("/api/v1/feeds/untrusted.json").json()["spans"]

    next_day(0, 1)
    assert (next_day(1, 0.005), ratings(client)["noise"]["suspicion"]) == ([], True)
    [span] = next_day(2, 0.005)
    assert (span["reason"], span["end"]) == ("dead_channel", None)
    assert (span["last_good"], span["start"]) == (f"{day(0)}T00:00:00Z", f"{day(1)}T00:00:00Z")
    assert "too quiet to hold any ground motion" in span["meaning"]

    defect = Defect.objects.get()
    order, _ = order_origins.file_from("defect", defect.pk, TESTER)
    assert (order.title, order.failure_type) == (f"{A} is dead", 1)
    assert "too quiet" in order.description
    order.opened, order.completed, order.state = noon(2), noon(2) + timedelta(hours=1), "completed"
    orders.save(order, TESTER)
    next_day(3, 0.005)
    assert retests.failed_since(defect, order.completed).time.date() == day(3)
    summary, sections = mailed()
    [item] = sections["New defects (1)"]
    assert summary == "1 new, 0 continuing, 0 cleared"
    assert (item.lines[0], item.follow_up.endswith("awaiting retest")) == (span["meaning"], True)

    assert next_day(4, 1)[0]["end"] == f"{day(4)}T00:00:00Z"
    assert (Defect.objects.get().pk, found()) == (defect.pk, [(A, "dead_channel", "cleared", 3)])
    assert "Cleared defects (1)" in mailed()[1]
    assert ratings(client)["noise"]["state"] == "satisfactory"


@pytest.mark.slow
@pytest.mark.one_database
def test_the_mail_only_counts_the_faults_of_channels_that_fell_silent_long_ago(archive):
    for code, number in ((A, 0), (A, 1), (B, 0), (B, 203)):
        archive.write(code, number, 0)
    archive.check()
    report = catalogue.build("defective-channels", str(day(200)), str(day(207)))
    [section] = [s for s in mail_text.sections(report) if s.title == "Continuing defects (2)"]
    assert [item.name for item in section.items] == [B]
    assert "attached file: 1 defect for which there has been no data" in section.note


@pytest.mark.one_database
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (0, 3, 2, 1)])
def test_events_open_and_close_a_defect_in_any_order(archive, order):
    for number in order:
        (event if number in (1, 4) else late)(number)
    event(4)
    assert found() == [(A, "timing", "lapsed", 1), (A, "timing", "cleared", 2)]
    defect = Defect.objects.get()
    assert (defect.opened, defect.closed, defect.value, defect.high) == (
        noon(2),
        noon(4),
        1.25,
        0.5,
    )


@pytest.mark.slow
@pytest.mark.one_database
def test_an_event_in_logged_work_or_before_the_inventory_is_put_right(archive):
    late(0)
    late(0, "XX.E..BHZ")
    take("interruptions", f"station,start,end,cause\nA,{day(0)}T11:00Z,{day(0)}T13:00Z,testing")
    inventory(["XX.E..BHZ"])
    archive.check()
    assert found() == [("XX.E..BHZ", "timing", "suspicion", 1)]


def test_an_operator_confirms_and_dismisses(archive, person, api):
    event(0, polarity="reversed", polarity_verdict="failed")
    page, operator = Finding.objects.get().get_absolute_url(), person("operator")
    assert "The polarity was reversed" in operator.get("/quality/").text
    assert "required" in operator.post(page, {"confirm": ""}).text
    shown = operator.post(page, {"confirm": "", "reason": "<b>Seen</b>"}, follow=True).text
    assert "&lt;b&gt;Seen" in shown
    [item] = mailed()[1]["New defects (1)"]
    assert {"The signal is upside down.", "Opened by an operator: <b>Seen</b>"} <= set(item.lines)
    order_origins.file_from("defect", Defect.objects.get().pk, TESTER)

    client, address = api("operator"), f"/api/v1/findings/{Finding.objects.get().pk}"
    assert "already a defect" in client.post(f"{address}/confirm/", {"reason": "Again"}).text
    answer = client.post(f"{address}/dismiss/", {"reason": "Wrong element"}).json()
    assert (answer["state"], answer["defect"], Defect.objects.count()) == ("dismissed", None, 0)
    assert [d["confirmed"] for d in answer["decisions"]] == [True, False]
    assert Change.objects.filter(model="quality.decision").count() == 2
    assert ratings(client)["polarity"]["state"] == "untested"


def test_a_persons_defect_closes_on_a_good_day_and_a_closed_one_comes_back(archive):
    lifecycle.open_defect(Channel.objects.get(code=A), "spikes", "Seen", TESTER, noon(0))
    for number in range(2):
        archive.write(A, number)
        late(number, B)
    archive.check()
    assert Defect.objects.get(quantity="spikes").closed.date() == day(1)
    lifecycle.close_defect(Defect.objects.get(quantity="timing"), "New clock", TESTER, noon(2))
    assert (
        channel_ratings.ratings([Channel.objects.get(code=B)])[0]["timing"].state == "satisfactory"
    )
    late(3, B)
    assert Defect.objects.get(closed=None).opened == noon(3)


@pytest.mark.slow
@pytest.mark.one_database
def test_the_status_table_joins_calibrations_events_and_noise(archive, person, api):
    take(
        "tolerances",
        "profile,quantity,low,high,unit\nBB,sensitivity,17,23,mV/nm\nBB,free_period,1,2,s",
    )
    take(
        "calibrations",
        f"time,channel,sensitivity,unit,free_period\n"
        f"{day(0)},{A},30,mV/nm,1.5\n{day(1)},{A},20,mV/nm,3",
    )
    departure = {"values": {"departure_pct": -14}, "uncertainty": {"departure_pct": 1}}
    Analysis.objects.create(
        code=A,
        channel=Channel.objects.get(code=A),
        method="prbs",
        start=noon(0),
        end=noon(1),
        **departure,
    )
    event(0, amplitude_verdict="failed", amplitude_ratio=10, timing_verdict="unknown")
    archive.write(A, 0)
    archive.check()
    viewer, rated = person("viewer"), ratings(api("viewer"))
    good, bad = "satisfactory", "unsatisfactory"
    expected = [good, bad, bad, good, bad, "untested", good]
    assert [rated[count]["state"] for count in channel_ratings.COUNTS] == expected
    assert [c for c in channel_ratings.COUNTS if rated[c]["suspicion"]] == [
        "frequency_response",
        "amplitude",
    ]
    page = viewer.get("/stations/XX.A/channel-status/").text
    links = [rated[count]["evidence"] for count in channel_ratings.COUNTS if count != "timing"]
    assert all(f'href="{link}"' in page for link in links)
    assert len(set(links)) == 6
    exported = viewer.get("/stations/XX.A/channel-status/?format=csv").content.decode("utf-8-sig")
    [row] = csv.DictReader(io.StringIO(exported))
    assert [row[count] for count in channel_ratings.COUNTS] == expected
