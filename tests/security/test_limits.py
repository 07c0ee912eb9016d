"""The limits that every request meets before any view."""

import io
import json
import tracemalloc

import pytest
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from monitoring.models import Reading

MB = 2**20


@pytest.mark.one_database
@pytest.mark.parametrize("path", ["/api/v1/status/", "/api/v1/work-orders/"])
@pytest.mark.parametrize(
    ("make", "status", "words"),
    [
        (lambda: b" " * (8 * MB + 1), 413, "8 MB"),
        (lambda: b"[" + b"{}," * 2 * MB + b"{}]", 413, "200,000 lists and objects"),
        (lambda: b"[" * 100_000, 400, "32 levels"),
        (lambda: b"9" * MB, 400, "too long"),
        (lambda: b"\xff\xfe\xfd", 400, "not JSON"),
    ],
)
def test_a_body_beyond_a_limit_is_refused_in_little_memory(api, path, make, status, words):
    client, body = api(), make()
    client.post(path)
    tracemalloc.start()
    try:
        answer = client.generic("POST", path, body)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (answer.status_code, words in answer.text) == (status, True)
    assert peak < 32 * MB


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (r'"a\u0000"', "null character"),
        (r'["\udc00"]', "half of a character"),
        (r'{"\ud800": 1}', "half of a character"),
        ("NaN", "not finite"),
        ("-1e999", "not finite"),
        (str(2**63), "64 bits"),
    ],
)
def test_a_value_that_no_database_holds_is_refused_by_name(api, value, words):
    answer = api().generic("POST", "/api/v1/work-orders/", f'{{"title": {value}}}')
    assert answer.status_code == 400
    assert "The field 'title' holds" in answer.text
    assert words in answer.text


def test_json_may_be_32_levels_deep(api):
    for depth, refused in ((32, False), (33, True)):
        answer = api().generic("POST", "/api/v1/work-orders/", "[" * depth + "]" * depth)
        assert ("32 levels" in answer.text) == refused


def test_such_a_value_costs_a_status_batch_only_its_own_message(api, array):
    values = [12.5, float("nan"), 10**400, "\0", "\ud800", json.loads("[" * 40 + "]" * 40)]
    batch = [{"station": "XX.A0", "time": "2020-01-01", "readings": {"v": v}} for v in values]
    receipt = api().generic("POST", "/api/v1/status/", json.dumps(batch)).json()
    assert (receipt["accepted"], len(receipt["rejected"]), Reading.objects.count()) == (1, 5, 1)


@pytest.mark.parametrize("charset", ["zlib", "rot13", "utf-7", "unicode_escape", "punycode"])
def test_a_charset_that_is_not_one_is_ignored(api, charset):
    media_type = f"application/json; charset={charset}"
    answer = api().generic("POST", "/api/v1/tokens/?q=%2B2AA-", b"{}", CONTENT_TYPE=media_type)
    assert answer.json()["name"] == ["This field is required."]


def test_json_in_latin_1_or_with_a_byte_order_mark_is_read(api):
    for encoding, said in (("latin-1", "; charset=latin-1"), ("utf-8-sig", ""), ("utf-16", "")):
        body = '{"name": "Zoë", "role": "viewer"}'.encode(encoding)
        answer = api().generic("POST", "/api/v1/tokens/", body, f"application/json{said}")
        assert answer.json()["name"] == "Zoë"


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/search/?q=%00&q=a", 400),
        ("/stations/a%00/", 400),
        ("/api/v1/history/?from=%25s", 400),
        (f"/work-orders/from/defect/{2**63}/", 404),
        ("/search/?q=" + "a" * 16 * 1024, 414),
        ("/search/?" + "&" * 10_001, 400),
        (f"/api/v1/stations/?offset={2**70}&limit={2**70}", 200),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_impossible_address_is_answered(person, path, status):
    assert person().get(path).status_code == status


def test_a_form_beyond_a_limit_is_refused(client, db):
    assert client.post("/sign-in/reset/", {"name": "a", "other": "\0"}).status_code == 400
    assert client.post("/sign-in/", {"username": "a" * 9 * MB}).status_code == 413
    files = encode_multipart(BOUNDARY, {"file": [io.BytesIO(b"a") for _ in range(101)]})
    assert "100 files" in client.generic("POST", "/sign-in/", files, MULTIPART_CONTENT).text
