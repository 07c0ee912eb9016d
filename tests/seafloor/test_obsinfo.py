import json
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from seafloor.obsinfo import network, timing, tree
from tests.seafloor.campaign import CURRENT, OLDER


def read(text, **files):
    content = text if isinstance(text, bytes) else text.encode()
    return network.read(content, Options(), files.get)


def facts(table):
    rows = {(r["station"], r["channel"], *item) for r in table.rows for item in r.values.items()}
    times = {
        (site.row["station"], time)
        for site in table.sites
        for sync in (site.clock.syncs if site.clock else ())
        for time in sync
    }
    return {fact for fact in rows | times if fact[-1] is not None}


def test_text_is_never_taken_for_a_number_or_a_truth():
    first, second = read(CURRENT).sites
    assert (first.row["latitude"], second.row["station"]) == (45.51, "NO")
    assert [(p.kind, p.model, p.serial) for p in first.parts] == [
        ("Ocean-bottom instrument", "DEEP4", "007"),
        ("Seismometer", "DEEP4 seismometer", "T12"),
        ("Pressure sensor", "DEEP4 pressure sensor", "P9"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("indent", [None, "\t"])
def test_json_reads_as_yaml_does(indent, encoding):
    content = json.dumps(yaml.safe_load(OLDER), indent=indent).encode(encoding)
    assert network.recognises(content)
    assert facts(read(content)) == facts(read(OLDER))


def test_tables_are_not_taken_for_obsinfo():
    assert not network.recognises(b"network,station,name\nXX,A0,{network: 1}\n")


A, B, C = "2021-01-01T00:00:00Z", "2021-07-20T00:00:00Z", "2021-07-20T00:00:02Z"


@pytest.mark.parametrize(
    "text",
    [
        f"clock_correct_linear_drift: {{start_sync_reference: '{A}', end_sync_reference: '{B}',"
        f" end_sync_instrument: '{C}'}}",
        f"x: {{start_sync_reference: '{A}', end_sync_reference: '{B}', end_sync_instrument: 2}}",
        f"drift: {{syncs_reference_instrument: [['{A}', '{A}'], ['{B}', '{C}']]}}",
        f"{{syncs_reference: ['{A}', '{B}'], syncs_instrument: ['{A}', '{C}']}}",
        json.dumps(
            {
                "ClockDrift": {
                    "NominalDriftRate": "None",
                    "DriftCorrection": {
                        "Syncs": [
                            {"Instrument": A, "Reference": A},
                            {"Instrument": C, "Reference": B},
                        ]
                    },
                }
            }
        ),
    ],
)
def test_every_spelling_of_a_clock_gives_the_same_syncs(text):
    assert [sync.offset_s for sync in timing.read([tree.parse(text).root]).syncs] == [0, 2]


def test_a_station_overrules_its_network_about_leap_seconds():
    leaps = """  leapseconds:
    list_file_entries: [{line_text: "3692217600 37 # 1 Jan 2017", leap_type: "+"}]
    default_applied_corrections: {not_clock_corrected_miniseed: false, syncs_instrument: false}
"""
    own = "            leapsecond_applied_corrections: {syncs_instrument: true}\n"
    first, second = (site.clock for site in read(CURRENT + own + leaps).sites)
    assert [str(leap) for leap in first.leap_seconds] == ["2016-12-31"]
    assert (first.leap_in_syncs, second.leap_in_syncs) == (False, True)


def test_references_are_followed_only_into_what_was_given(tmp_path):
    (secret := tmp_path / "N.network.yaml").write_text("network: {code: ZZ}")
    text = CURRENT.replace('{code: "7S"}', f'{{$ref: "{secret}"}}')
    table = read(text)
    assert table.rows[0]["network"] is None
    assert f"line 3: the reference '{secret}' is not resolved" in table.warnings
    assert read(text, **{secret.name: "network: {code: YY}"}).rows[0]["network"] == "YY"
    inner = CURRENT.replace('{code: "7S"}', '{$ref: "#/own/net"}') + "own: {net: {code: AB}}\n"
    assert read(inner).rows[0]["network"] == "AB"
    circle = CURRENT.replace('{code: "7S"}', '{$ref: "#/subnetwork/network"}')
    assert len(read(circle).sites) == 2


def doubling(entry):
    return "l0: &l0 [a, a]\n" + "".join(entry.format(n=n + 1, m=n) for n in range(40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (doubling("l{n}: &l{n} [*l{m}, *l{m}]\n"), "aliases written out"),
        (
            "network: {$ref: '#/l40'}\n"
            + doubling("l{n}: [{{$ref: '#/l{m}'}}, {{$ref: '#/l{m}'}}]\n"),
            "aliases written out",
        ),
        ("network: " + "[" * 100, "nested"),
        ("network: &a [*a]", "no anchor"),
        ("network: 1\n---\nnetwork: 2\n", "second document"),
        ("network:\n  a: 'open\n", "damaged"),
        ("network:\n  a: \x01\n", "not text"),
        ("network: !!python/object/apply:os.getcwd []\n", "no station"),
    ],
    ids=range(8),
)
def test_hostile_and_damaged_files_are_refused(text, words):
    with pytest.raises(Refusal, match=words):
        read(text)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ('"2021-07-20T00:00:02Z"', '"22021-07-20T00:00:02Z"', 26),
        ('"2021-07-20T00:00:02Z"', '"2021-07-20"', 26),
        ('"2021-07-20T00:00:02Z", ', "", 26),
        ('"45_30.6"', "145", 12),
        ('end_date: "2021', 'end_date: "2020', 8),
    ],
)
def test_a_bad_value_names_its_line_and_spares_the_other_stations(old, new, line):
    table = read(CURRENT.replace(old, new))
    assert [problem.line for problem in table.problems] == [line]
    assert [row["station"] for row in table.rows] == ["NO"]


@settings(max_examples=80)
@given(st.sampled_from([CURRENT, OLDER]), st.integers(0, len(CURRENT)))
def test_a_file_cut_short_gives_no_value_that_it_did_not_hold(text, length):
    with suppress(Refusal):
        table = read(text[:length])
        warned = any("ends within a line" in warning for warning in table.warnings)
        assert warned or facts(table) <= facts(read(text))


@settings(max_examples=100)
@given(
    st.sampled_from([CURRENT, OLDER]),
    st.integers(0, len(OLDER)),
    st.integers(0, 30),
    st.one_of(st.binary(max_size=4), st.sampled_from([b"[]", b"{}", b"~", b"*CLOCK", b"\n"])),
)
def test_damage_is_a_refusal_or_leaves_the_other_station_as_it_was(text, at, lost, noise):
    content = text.encode()
    with suppress(Refusal):
        table = read(content[:at] + noise + content[at + lost :])
        if text == CURRENT and content.index(b"OB1:") < at < content.index(b"    NO:") - lost - 1:
            assert {fact for fact in facts(table) if fact[0] == "NO"} <= facts(read(text))


def test_an_ambiguous_date_is_not_met_with_an_option_that_obsinfo_ignores():
    text = "network:\n  code: ZZ\n  stations:\n    A1:\n      start_date: 03/04/2020\n"
    (problem,) = read(text).problems
    assert problem.cause.endswith("could be day first or month first: write it as YYYY-MM-DD")
    assert (problem.line, problem.options) == (5, [])
