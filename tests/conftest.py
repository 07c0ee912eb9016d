import gc
import os
import shutil
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
from django.test import Client
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from rest_framework.test import APIClient

from arraycenter import hooks, jobs, registry, times
from arraycenter.accounts import credentials
from arraycenter.models import User
from tests.support import servers
from tests.support.records import TESTER, take
from tests.support.site import LASA, LASA_KINDS, Site

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if servers.ON_POSTGRES:
        config.hook.pytest_deselected(items=[item for item in items if not _needs_both(item)])
        items[:] = filter(_needs_both, items)
    for item in items:
        if item.path.parent.name == "drills":
            item.add_marker(pytest.mark.drill)
        if "migrated" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """What has been imported lives on, and looking it over again takes a good share of the run."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)


def _needs_both(item):
    """Return whether a test must run on both databases.

    Arithmetic, parsers and who may open a route are the same on every database.
    """
    if item.path.name == "test_routes.py" or item.get_closest_marker("one_database"):
        return False
    uses = {"db", "transactional_db", "django_db_setup", "site"}
    return bool(uses & set(item.fixturenames) or item.get_closest_marker("django_db"))


@pytest.fixture(autouse=True)
def home(settings, tmp_path_factory):
    settings.HOME = tmp_path_factory.mktemp("home")
    return settings.HOME


@pytest.fixture(scope="session")
def field():
    """The folder of real files. Mark the test `field` too."""
    if not os.environ.get("ARRAYCENTER_FIELD_DATA"):
        pytest.skip("ARRAYCENTER_FIELD_DATA does not name the folder of field files")
    return Path(os.environ["ARRAYCENTER_FIELD_DATA"])


@pytest.fixture
def array(db):
    """Two stations on one link, with tolerances."""
    take(
        "inventory",
        """
        network,station,location,channel,latitude,longitude,sample_rate,start,group,link
        XX,A0,10,SHZ,46.689,-106.222,20,1970-01-01,A ring,R1
        XX,A0,20,SHZ,46.689,-106.222,20,1970-01-01,A ring,R1
        XX,A0,,LHZ,46.689,-106.222,1,1970-01-01,A ring,R1
        XX,B1,10,SHZ,46.752,-106.092,20,1970-01-01,B ring,R1
        """,
    )
    take(
        "tolerances",
        """
        profile,quantity,nominal,low,high,unit
        SP,sensitivity,20,17,23,mV/nm
        LP,sensitivity,350,300,400,mV/um
        LP,mass_position,0,-1.4,1.4,mm
        """,
    )


@pytest.fixture
def lasa(db):
    for kind in LASA_KINDS:
        take(kind, LASA / f"{kind}.csv")


@pytest.fixture
def api(db):
    """`api(role)` is a client with a token of that role."""

    def make(role="admin", stations=()):
        client = APIClient(
            HTTP_AUTHORIZATION=f"Bearer {credentials.create_token(role, role, TESTER, stations)}"
        )
        client.default_format = "json"
        return client

    return make


@pytest.fixture
def person(db):
    """`person(role)` is a client signed in as someone of that role, and of that name."""

    def make(role="admin"):
        client = Client()
        client.force_login(User.objects.get_or_create(username=role, role=role)[0])
        return client

    return make


@pytest.fixture
def own_wiring(monkeypatch):
    """Lets a test declare tasks, hooks and receivers, which are forgotten after it."""
    registry.discover()
    for collection in registry.COLLECTIONS.values():
        monkeypatch.setattr(collection, "added", dict(collection.added))
    known = [(table, dict(table)) for table in (registry.COLLECTIONS, hooks.KIND_HOOKS)]
    yield
    for table, before in known:
        table.clear()
        table.update(before)


@pytest.fixture
def run_jobs(db):
    """Does what a worker would: runs the jobs that are due."""

    def run():
        while due := jobs.due():
            for job in due:
                jobs.run(job.pk)

    return run


@pytest.fixture
def later(monkeypatch):
    """`later(minutes=5)` moves the service's clock on."""

    def move(**span):
        before = times.now
        monkeypatch.setattr(times, "now", lambda: before() + timedelta(**span))

    return move


def _server(kind):
    try:
        server = kind()
    except servers.Missing as error:
        pytest.skip(str(error))
    with closing(server):
        yield server


@pytest.fixture(scope="session")
def postgres():
    """The address of a PostgreSQL server on which databases may be made."""
    if servers.ON_POSTGRES:
        yield os.environ["TEST_POSTGRES_URL"]
    else:
        for server in _server(servers.Postgres):
            yield server.url


@pytest.fixture
def redis():
    yield from _server(servers.Redis)


@pytest.fixture
def smtp(settings):
    """A mail server, which the test's own process is set to use."""
    with closing(servers.Smtp()) as server:
        settings.EMAIL_URL = server.url
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
        yield server


@pytest.fixture(scope="session")
def migrated(tmp_path_factory, request):
    """An installation whose empty database the others copy, which is quicker than migrating."""
    made = Site(tmp_path_factory.mktemp("migrated"))
    if servers.ON_POSTGRES:
        made.env["DATABASE_URL"] = servers.create_database(request.getfixturevalue("postgres"))
    made.run("migrate")
    return made


@pytest.fixture
def site(tmp_path, migrated, request):
    """An empty installation, on the kind of database that the suite runs on."""
    with closing(Site(tmp_path)) as made:
        if servers.ON_POSTGRES:
            template = migrated.env["DATABASE_URL"].rpartition("/")[2]
            server = request.getfixturevalue("postgres")
            made.env["DATABASE_URL"] = servers.create_database(server, template)
        else:
            shutil.copytree(migrated.home, made.home)
        yield made
