"""An operator's whole shift, from Problems alone."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from arraycenter import times
from dashboard.models import Handover
from maintenance.models import WorkOrder
from monitoring.models import Alarm, Defect, Interruption
from quality import check_results
from quality.models import CheckResult
from stations.models import Channel
from tests.support.records import take
from tests.waveforms.making import records, scan, write

HOUR = 3600


@pytest.fixture
def night(live_server, array, person, settings, tmp_path):
    """A flooded vault, a low battery, a gap and a failed check. It gives an operator's cookie."""
    now = times.now()
    take("limits", "metric,severity,low,high\nvault_water,critical,,0\nbattery_voltage,warning,12,")
    take("status", f"time,station,vault_water,battery_voltage\n{times.iso(now)},B1,true,11.5")
    day = f"{now - timedelta(days=1):%Y-%m-%d}"
    parts = [(0, HOUR), (3 * HOUR, now.timestamp() % 86_400 + 21 * HOUR)]
    write(tmp_path / "data", *(records(*part, "XX.A0..LHZ", 0.1, day=day) for part in parts))
    scan(tmp_path, register=False)
    channel = Channel.objects.get(code="XX.A0.10.SHZ")
    failure = CheckResult(channel=channel, time=now - timedelta(hours=3), verdict="failed")
    check_results.store("clock", [channel.pk], [failure])
    cookie = person("operator").cookies[settings.SESSION_COOKIE_NAME]
    url = live_server.url.replace("localhost", "127.0.0.1")
    return {"name": cookie.key, "value": cookie.value, "url": url}


def test_a_whole_shift_from_problems_alone(night, open_page):
    page = open_page()
    page.context.add_cookies([night])
    page.goto(f"{night['url']}/problems/")

    def row(words):
        return page.get_by_role("listitem").filter(has_text=words)

    def press(place, name, then):
        place.get_by_role("button", name=name, exact=True).click()
        expect(page.locator(".notice:not(#notices *)")).to_contain_text(then)

    expect(page.get_by_role("listitem").first).to_contain_text("vault water")
    desktop = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 640})
    assert row("vault water").locator(".what").bounding_box()["width"] > 250
    page.set_viewport_size(desktop)
    page.keyboard.press("j")
    page.keyboard.press("x")
    row("battery voltage").get_by_role("checkbox").check()
    expect(page.locator("#selection")).to_contain_text("2 selected")
    press(page.locator("#selection"), "Acknowledge", "Acknowledged: 2 problems")
    press(row("battery voltage"), "Take", "Yours")
    row("Gap of 2 h").get_by_role("button", name="Explain…").click()
    press(row("Gap of 2 h"), "Telemetry", "Logged as telemetry")
    expect(row("Gap of 2 h")).to_have_count(0)
    press(row("clock check"), "Confirm", "Confirmed")
    press(row("vault water"), "File order", "Work order filed")
    expect(row("vault water")).to_contain_text("AC-0001")

    page.get_by_role("link", name="Hand over").click()
    for deed in ("acknowledged it", "took it", "as telemetry", "confirmed the", "filed AC-0001"):
        expect(page.locator(".moments")).to_contain_text(deed)
    page.get_by_label("Note for the next operator").fill("The crew goes to B1 at nine.")
    press(page, "Hand over", "handed over")
    expect(page.get_by_role("complementary")).to_contain_text("The crew goes to B1 at nine.")
    page.close()

    assert not Alarm.objects.filter(closed=None, acknowledged=None).exists()
    assert Interruption.objects.get().cause == "telemetry"
    assert Defect.objects.get().quantity == "clock"
    assert WorkOrder.objects.get().alarm.metric == "vault_water"
    assert Handover.objects.get().author == "operator"
