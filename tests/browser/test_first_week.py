"""A network of today, from an empty installation to a dashboard that is true."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from playwright.sync_api import expect

from tests.support import servers
from tests.waveforms.making import records, write

PASSWORD = "correct horse battery"
HOUR, DAY = 3600, 86_400
DAYS = 7
SOUND = ["GOOD1", "GOOD2", "GOOD3"]
STATIONS = [*SOUND, "STOP", "GAP", "DEAD", "FLAT", "NEVER"]
CHANNELS = ["LHZ", "LHN"]


def write_inventory(path):
    start = UTCDateTime(2020, 1, 1)
    stations = []
    for number, code in enumerate(STATIONS):
        place = {"latitude": 60 + number, "longitude": 10, "elevation": 0, "start_date": start}
        channels = [Channel(name, "", depth=0, sample_rate=1, **place) for name in CHANNELS]
        stations.append(Station(code, channels=channels, **place))
    Inventory([Network("XX", stations)]).write(str(path), "STATIONXML")


def recorded(station, channel, day):
    """The seconds of this day, counted from the archive's first, that the simulated channel has."""
    has_stopped = station == "STOP" or (station, channel) == ("DEAD", "LHN")
    if station == "NEVER" or (has_stopped and day >= 3):
        return []
    if station == "GAP" and day == 4:
        return [(0, 9 * HOUR), (15 * HOUR, DAY)]
    return [(0, DAY)]


def fill_day(archive, first, day):
    """Copy one day in, as a nightly job does."""
    date = first + timedelta(days=day)
    for number, station in enumerate(STATIONS):
        for channel in CHANNELS:
            code, parts = f"XX.{station}..{channel}", []
            noise = np.random.default_rng([number, day, CHANNELS.index(channel)])
            for start, end in recorded(station, channel, day):
                samples = noise.normal(0, 300, end - start).astype(np.int32)
                if (station, channel) == ("FLAT", "LHN") and day >= 4:
                    samples[:] = 12
                parts.append(records(start, end - start, code, day=str(date), samples=samples))
            if parts:
                folder = archive / str(date.year) / "XX" / station / f"{channel}.D"
                write(folder / f"{code}.D.{date:%Y.%j}", *parts)


def tile(page, station):
    return page.locator("a.tile", has_text=f"XX.{station}")


def test_an_operator_is_told_of_each_fault_and_of_nothing_else(site, open_page, tmp_path):
    first = datetime.now(UTC).date() - timedelta(days=DAYS)
    inventory, archive = tmp_path / "network.xml", tmp_path / "archive"
    write_inventory(inventory)
    for day in range(DAYS):
        fill_day(archive, first, day)
    with closing(servers.Smtp()) as smtp:
        site.env["EMAIL_URL"] = smtp.url
        page = open_page()
        page.goto(site.serve().wait_for(r"http://\S+/welcome/\S+"))
        page.get_by_label("User name").fill("chief")
        page.get_by_label("Password", exact=True).fill(PASSWORD)
        page.get_by_label("Password confirmation").fill(PASSWORD)
        page.get_by_role("button", name="Save and sign in").click()

        page.get_by_role("link", name="Import the inventory").click()
        page.get_by_label("File").set_input_files(inventory)
        page.get_by_role("button", name="Preview").click()
        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_role("status")).to_contain_text("new")
        page.goto(site.url)
        expect(page.locator("a.tile.unknown")).to_have_count(len(STATIONS))
        expect(page.locator("#array")).not_to_contain_text("100.00")

        page.get_by_role("link", name="Scan a miniSEED archive").click()
        page.get_by_label("Path").fill(str(archive))
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#sources")).not_to_contain_text("not to the end yet", timeout=90_000)

        page.goto(site.url)
        page.get_by_role("link", name="Add a recipient").click()
        page.get_by_label("Name").fill("Duty")
        page.get_by_label("Address").fill("duty@example.org")
        page.get_by_role("button", name="Save").click()

        def mailed():
            return "\n".join(letter.get_content() for letter in smtp.received)

        servers.eventually(lambda: all(f"XX.{s}" in mailed() for s in ("STOP", "GAP", "DEAD")))
        assert not any(f"XX.{code}" in mailed() for code in [*SOUND, "NEVER"])

    # The overview renews itself, and no other page is opened from here on.
    page.goto(site.url)
    expect(tile(page, "STOP")).to_contain_class("critical")
    expect(tile(page, "GAP")).to_contain_text("Unexplained gap of 6 h")
    expect(tile(page, "DEAD")).to_contain_class("warning")
    expect(tile(page, "DEAD")).to_contain_text("LHN")
    expect(tile(page, "FLAT")).to_contain_text("1 defective channel", timeout=90_000)
    expect(tile(page, "NEVER")).to_contain_class("unknown")
    expect(tile(page, "NEVER")).not_to_contain_text("%")
    expect(page.locator(".notice", has_text="never been seen")).to_contain_text("XX.NEVER")
    for code in SOUND:
        expect(tile(page, code)).to_contain_text("healthy")
        expect(tile(page, code)).to_contain_text("100.00 %")

    token = site.token("viewer")
    _, alarms = site.request("GET", "/api/v1/alarms/", token)
    assert sorted((a["station"], a["severity"]) for a in alarms["results"]) == [
        ("XX.DEAD", "warning"),
        ("XX.GAP", "warning"),
        ("XX.STOP", "critical"),
    ]
    assert site.request("GET", "/api/v1/incidents/", token)[1]["results"] == []
    _, gaps = site.request("GET", "/api/v1/gaps/", token)
    assert sorted(gap["station"] for gap in gaps["results"]) == ["XX.DEAD", "XX.GAP", "XX.STOP"]
