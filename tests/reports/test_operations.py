import io
import re
from datetime import timedelta

import pytest
from pypdf import PdfReader

from arraycenter import times
from arraycenter.models import Run
from arraycenter.output import text
from reports import background_reports, catalogue, document, formats, svg_figures
from reports.builders.operations import SECTIONS
from reports.models import Copy
from tests.support.records import by, report, take

WEEK = "from=1973-06-25&to=1973-07-02"


@pytest.mark.one_database
def test_its_figures_are_those_worked_out_by_hand(week, api):
    assert (
        api().patch("/api/v1/report-settings/", {"availability_target_pct": 89.9}).status_code
        == 200
    )
    found = report("operations", "1973-06-25", "1973-07-02")
    systems = by("system", found["systems"])
    assert {name: row["target"] for name, row in systems.items()} == {
        "LP": "met",
        "SP": "missed",
        "All": "missed",
    }
    lost = {row["cause"]: row["lost_hours"] for row in found["causes"]}
    assert lost == pytest.approx({"telemetry": 4 * 16.8, "maintenance": 1})
    assert [row["link_availability_pct"] for row in found["links"]] == pytest.approx([90, 90])
    assert [(row["stations"], row["hours"]) for row in found["outages"]] == [(2, 16.8), (1, 0.5)]
    [station] = found["incidence"]
    assert (station["defects"], station["opened"], station["open_at_end"]) == (3, 1, 2)
    assert station["defective_days"] == pytest.approx((168 + 15 + 152) / 24)
    short = by("profile", found["sensitivity"])["SP"]
    assert (short["mean"], short["within_tolerance_pct"]) == (16.25, 50)
    assert short["std"] == pytest.approx(9.5 / 2**0.5)
    assert (found["backlog"][-1]["completed"], found["failures"][-1]["mtbf_hours"]) == (1, None)
    assert "misses the target of 89.9 %" in found["summary"][0]["finding"]


@pytest.mark.slow
@pytest.mark.one_database
def test_equal_links_share_a_rank(week):
    take("inventory", "network,station,channel\nXX,C1,SHZ\n")
    links = report("operations", "1973-06-25", "1973-07-02")["links"]
    assert [row["rank"] for row in links] == [1, 1, 3]


@pytest.mark.one_database
def test_a_near_miss_of_the_target_does_not_read_as_the_target(array):
    take("interruptions", "station,start,duration\nA0,1973-06-25,5:00:10\nB1,1973-06-25,5:00:10\n")
    [first, *_] = report("operations", "1973-06-25", "1973-06-29T04:00")["summary"]
    assert "94.997 % of the expected time, which misses the target of 95 %" in first["finding"]


@pytest.mark.slow
@pytest.mark.one_database
def test_small_sensitivities_keep_their_digits_and_plots_span_the_period(db):
    take("inventory", "network,station,channel\nXX,A0,SHZ\n")
    take("calibrations", "time,channel,sensitivity,unit\n1973-04-02,A0..SHZ,0.00213,V/nm\n")
    built = catalogue.build("operations", "1973-04-01", "1973-07-01")
    assert "0.00213" in text.table(built.table("sensitivity"))
    assert ">Jun<" in svg_figures.as_svg(built.figures[0])


@pytest.mark.slow
@pytest.mark.one_database
def test_the_file_needs_nothing_else_and_keeps_names_as_text(week):
    name = "$x^$ <script>"
    take("inventory", f"network,station,channel,profile\nXX,C1,SHZ,{name}\n")
    take("calibrations", "time,channel,sensitivity,unit\n1973-06-26,C1..SHZ,20,mV/nm\n")
    page = formats.named("html").render(catalogue.build("operations", "1973-06-01", "1973-07-02"))
    assert page.count(b"<svg") == 9
    assert not re.search(rb'<script|src=|href="(?!#|data:)|url\((?!#)|@import', page)
    assert b"$x^$ &lt;script&gt;" in page


@pytest.mark.one_database
def test_an_empty_installation_reports_unknowns(db, person):
    page = person("viewer").get("/reports/operations/").text
    assert page.count("Unknown:") == 5
    assert "meets" not in page


@pytest.mark.slow
def test_a_pdf_is_made_by_a_worker(week, person, run_jobs, caplog):
    viewer, address = person("viewer"), f"/reports/operations/?{WEEK}&format=pdf"
    run = viewer.get(address).url
    assert viewer.get(address).url == run
    assert "<progress" in viewer.get(run).text
    run_jobs()
    result = viewer.get(run).url
    assert "Download the PDF file" in viewer.get(result).text
    pages = PdfReader(io.BytesIO(viewer.get(result.replace("ready", "format")).content)).pages
    words = "".join(page.extract_text() for page in pages)
    assert all(title in words for title in [*SECTIONS, "channel hours", f"of {len(pages)}"])
    assert not caplog.records


@pytest.mark.slow
@pytest.mark.one_database
def test_the_terms_are_never_alone_on_the_last_page(db):
    from weasyprint import HTML

    page = document.as_html(catalogue.build("operations", "1973-06-25", "1973-07-02")).decode()
    too_tall_to_follow = "<style>.terms { padding-top: 170mm }</style>"
    last = PdfReader(io.BytesIO(HTML(string=page + too_tall_to_follow).write_pdf())).pages[-1]
    assert re.search("Backlog.*Terms", last.extract_text(), re.S)


@pytest.mark.slow
@pytest.mark.one_database
def test_without_the_extra_pdf_says_what_to_install(week, api, person, monkeypatch):
    monkeypatch.setattr(document, "can_make_pdf", lambda: False)
    assert "arraycenter[pdf]" in api().get("/api/v1/reports/operations/?format=pdf").text
    assert person().get("/reports/operations/?format=pdf").status_code == 400
    assert "Only the operations" in api().get("/api/v1/reports/availability/?format=pdf").text


def test_a_long_report_is_prepared_and_kept_for_a_day(week, person, run_jobs, monkeypatch):
    monkeypatch.setattr(catalogue, "LONG_CHANNEL_DAYS", 10)
    viewer = person("viewer")
    assert viewer.get(f"/reports/availability/?{WEEK}&group=B+ring").status_code == 200
    run = viewer.get(f"/reports/availability/?{WEEK}").url
    run_jobs()
    assert "XX.A0.10.SHZ" in viewer.get(run, follow=True).text
    Copy.objects.update(created=times.now() - timedelta(days=2))
    background_reports.tidy()
    assert "kept for a day" in viewer.get(Run.objects.get().result).text


@pytest.mark.slow
@pytest.mark.one_database
def test_the_api_hands_a_report_to_a_worker(week, api, run_jobs):
    client, address = api("viewer"), f"/api/v1/reports/operations/?{WEEK}&network=XX"
    started = client.post(address)
    assert started.status_code == 202
    run_jobs()
    result = client.get(started["Location"]).json()["result"]
    assert client.get(result).json() == client.get(address).json()
    assert api("station").post(address).status_code == 403
