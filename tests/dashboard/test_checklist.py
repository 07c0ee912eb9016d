from tests.support.records import take


def done(api):
    return [
        s["step"] for s in api("viewer").get("/api/v1/checklist/").json()["results"] if s["done"]
    ]


def test_the_checklist_leads_to_a_report_on_the_period_of_the_records(person, api):
    client = person("operator")
    assert client.get("/").context["next_step"].key == "inventory"
    take("inventory", "network,station,channel\nXX,A0,SHZ")
    assert client.get("/").context["next_step"].key == "data"
    take("interruptions", "station,start,end\nA0,1973-01-01 06:00,1973-01-02 06:00")
    assert client.get("/").context["next_step"].key == "report"
    report = client.post("/start/", {"report": ""}, follow=True)
    assert report.redirect_chain[0][0] == "/reports/availability/?from=1973-01-01&to=1973-01-03"
    assert "50.00" in report.text
    assert 'id="checklist"' not in client.get("/").text
    assert done(api) == ["inventory", "data", "report"]


def test_it_offers_only_what_the_role_may_do_and_can_be_put_away(array, person):
    assert 'id="checklist"' not in person("viewer").get("/").text
    assert "Scan a miniSEED archive" in person("admin").get("/").text
    operator = person("operator")
    assert "Scan a miniSEED archive" not in operator.get("/").text
    assert 'id="checklist"' not in operator.post("/start/", {"hide": ""}, follow=True).text
    assert "Read your first report" in operator.get("/start/").text
