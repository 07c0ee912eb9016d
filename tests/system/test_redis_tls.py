"""Celery and `doctor` against a real Redis that speaks TLS."""

from contextlib import closing

import pytest
import trustme
from celery import Celery
from kombu.exceptions import OperationalError

from arraycenter import redis_url
from arraycenter.celery import CONFIGURATION
from arraycenter.errors import Refusal
from system import doctor
from tests.support import servers


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Fills in the port and the authority's file. The certificate names only 127.0.0.1."""
    folder, authority, port = tmp_path_factory.mktemp("tls"), trustme.CA(), servers.free_port()
    authority.cert_pem.write_to_path(ca := folder / "our ca.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(own := folder / "redis.pem")
    files = ["--tls-cert-file", own, "--tls-key-file", own]
    try:
        server = servers.Redis("--tls-port", str(port), "--tls-auth-clients", "no", *files)
    except servers.Missing as error:
        pytest.skip(str(error))
    with closing(server):
        yield lambda text: "rediss://" + text.format(port=port, ca=ca)


def celery_connects(url):
    app = Celery(config_source=CONFIGURATION | {"broker_url": url}, set_as_current=False, fixups=[])
    with app.connection_for_write(transport_options={}) as connection:
        try:
            connection.ensure_connection(max_retries=0)
        except OperationalError as error:
            if "CERTIFICATE_VERIFY_FAILED" not in str(error):
                raise
            return False
    return True


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("127.0.0.1:{port}/0", ["critical"]),
        ("127.0.0.1:{port}/0?ssl_ca_certs={ca}", ["good"]),
        ("localhost:{port}/0?ssl_ca_certs={ca}", ["critical"]),
        ("localhost:{port}/0?ssl_ca_certs={ca}&ssl_check_hostname=false", ["good", "warning"]),
        ("localhost:{port}?ssl_cert_reqs=none", ["good", "warning"]),
        ("localhost:{port}?ssl_cert_reqs=CERT_NONE", ["good", "warning"]),
    ],
)
def test_celery_and_doctor_agree_on_whom_to_trust(address, settings, db, text, states):
    settings.REDIS_URL = redis_url.with_verification(address(text))
    assert celery_connects(settings.REDIS_URL) == ("good" in states)
    found = [check for check in doctor.examine() if check.check.startswith("broker")]
    assert sorted(check.state for check in found) == states
    assert all("ssl_ca_certs" in check.remedy for check in found if check.state == "critical")


def test_the_service_itself_sends_nothing_to_a_server_that_it_cannot_verify(address, site):
    site.env["REDIS_URL"] = address("127.0.0.1:{port}/0")
    site.start("beat").wait_for("CERTIFICATE_VERIFY_FAILED")


@pytest.mark.parametrize("option", ["ssl_cert_reqs=no", "ssl_check_hostname=ture"])
def test_a_misspelt_choice_is_refused(option):
    with pytest.raises(Refusal, match=option.partition("=")[0]):
        redis_url.with_verification(f"rediss://127.0.0.1?{option}")
