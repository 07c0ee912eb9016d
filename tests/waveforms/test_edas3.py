import io
import json
import struct
import zipfile

import numpy as np
import obspy
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from monitoring.models import Interruption
from waveforms.edas3 import frames
from waveforms.edas3.frames import SYNC

# Five seconds before a midnight.
T0, RATE = 1_583_107_195, 20
SIZE = 18 + 6 * RATE


def samples(second, rate=RATE):
    values = np.random.default_rng(second).integers(-(2**15), 2**15, (3, rate), dtype=np.int16)
    values[0, :2] = -32768, 32767
    return values


def frame(second, flag=0, site=7, rate=RATE, inside=b"", **wrong):
    body = samples(second, rate).astype("<i2").tobytes()
    body = body[:10] + inside + body[10 + len(inside) :]
    length, time = wrong.get("length", len(body) + 2), wrong.get("time", T0 + second)
    return SYNC + struct.pack("<H2sHIBx", site, b"UU", length, time, flag) + body + b"\x12\x34"


def run(first, last, **options):
    return b"".join(frame(second, **options) for second in range(first, last))


@pytest.mark.parametrize(
    ("middle", "kept", "cause"),
    [
        (b"\xbf\x13noise" + frame(3), True, "noise"),
        (frame(3) + SYNC + b"noise" * 4, True, "damaged header"),
        (frame(3, inside=SYNC), True, None),
        (frame(3, inside=SYNC) + b"noise", True, "noise"),
        (frame(3, inside=frame(9)[:16]), True, None),
        (frame(3, rate=10), True, None),
        (frame(3)[:50], False, "cut short"),
        (frame(3)[:-1], False, "cut short"),
        (frame(3, length=62), False, "damaged length"),
        (frame(3, length=123), False, "damaged header"),
        (frame(3, length=122 + SIZE), False, "damaged length"),
        (frame(3, length=65534), False, "damaged length"),
        (frame(3, time=T0 + 2**20), False, "damaged time"),
        (frame(3, time=T0 + 4), False, "damaged time"),
        (frame(3, time=T0 + 7), False, "damaged time"),
        (frame(3, flag=2), False, "damaged header"),
        (frame(3) + frame(3) + frame(1), True, "repeated"),
        (frame(3) + frame(3, inside=b"other"), True, "differs"),
        (frame(3, site=8) + frame(3), True, "site 8"),
    ],
    ids=range(19),
)
def test_only_the_damaged_frame_is_lost(middle, kept, cause):
    stream = run(0, 3) + middle + run(4, 7)
    found = frames.find(stream)
    assert [f.time - T0 for f in found.frames] == [n for n in range(7) if kept or n != 3]
    assert [cause in skip.cause for skip in found.skipped] == [True] * bool(cause)


def test_two_cut_frames_that_make_the_length_of_one_are_not_one():
    stream = run(0, 3) + frame(3)[:50] + frame(4)[: SIZE - 50] + run(5, 7)
    assert [f.time - T0 for f in frames.find(stream).frames] == [0, 1, 2, 5, 6]


def test_noise_in_place_of_a_quiet_frames_end_is_noticed():
    quiet = [frame(n)[:16] + np.arange(61, dtype="<i2").tobytes() for n in range(4)]
    noise = np.random.default_rng(0).bytes(200)
    loud = frame(1)[:16] + struct.pack("<2h", 32767, -32768) * 30 + b"\0\0"
    for second, kept in (
        (quiet[1], [0, 1, 2, 3]),
        (quiet[1][:100], [0, 2, 3]),
        (loud, [0, 1, 2, 3]),
    ):
        found = frames.find(quiet[0] + second + noise + quiet[2] + quiet[3])
        assert [f.time - T0 for f in found.frames] == kept


def test_late_frames_and_lone_ones_are_kept():
    order = [0, 1, 3, 4, 2, 5, 6, 100, 200, 201, 900, 500_000, 500_010]
    assert [f.time - T0 for f in frames.find(b"".join(map(frame, order))).frames] == sorted(order)


@given(
    st.lists(st.tuples(st.integers(0, SIZE), st.binary(max_size=30)), min_size=8, max_size=8),
    st.sets(st.integers(0, 7)),
    st.booleans(),
)
def test_damage_never_invents_a_sample(harms, harmed, strict):
    """Noise in place of a frame's end is told from noise after it only by being strict."""
    parts = [frame(n) for n in range(8)]
    for n in harmed:
        end, noise = harms[n]
        parts[n] = parts[n][:end] + (noise if end == SIZE else b"")
        parts[n] += noise if strict and end + len(noise) != SIZE else b""
    stream = b"".join(parts)
    found = frames.find(stream, 7, strict=strict)
    for one in found.frames:
        assert stream[one.start : one.end] == frame(one.time - T0)
    if not strict:
        assert {one.time - T0 for one in found.frames} >= set(range(8)) - harmed
    assert sum(part.end - part.start for part in found.frames + found.skipped) == len(stream)


@pytest.fixture
def convert(db, tmp_path):
    def call(*contents, flags=(), station="ZZ.NEW"):
        for number, content in enumerate(contents):
            (tmp_path / str(number)).write_bytes(content)
        out, names = io.StringIO(), [str(tmp_path / str(n)) for n in range(len(contents))]
        where = ["--station", station, "--output", str(tmp_path / "out"), "--format", "json"]
        call_command("convert", "edas3", *names, *where, *flags, stdout=out, stderr=io.StringIO())
        return json.loads(out.getvalue())

    return call


def test_obspy_reads_back_every_sample(convert, tmp_path):
    stream = b"junk" + run(0, 8) + run(8, 10, flag=1) + run(10, 12) + run(14, 16, flag=3)
    done = convert(stream[900:], stream[:900])
    assert done["skipped"] == [
        {"file": str(tmp_path / "1"), "offset": 0, "bytes": 4, "cause": "noise"}
    ]
    assert (done["frames"], done["missing_s"], len(done["files"])) == (14, 2, 12)
    assert "not in the inventory" in done["warnings"][0]
    expected = {"data": [(0, 5), (5, 8), (10, 12)], "pulse": [(8, 10)], "sine": [(14, 16)]}
    for kind, runs in expected.items():
        for channel in range(3):
            code = f"ZZ.NEW..BH{channel + 1}"
            names = [f["name"] for f in done["files"] if (f["kind"], f["channel"]) == (kind, code)]
            assert {f["number"] for f in done["files"] if f["name"] in names} == {channel + 1}
            contents = [io.BytesIO((tmp_path / "out" / name).read_bytes()) for name in names]
            assert [
                (t.id, t.stats.sampling_rate, t.stats.starttime.timestamp - T0, t.data.tolist())
                for content in contents
                for t in obspy.read(content, "MSEED")
            ] == [
                (code, RATE, a, [v for n in range(a, b) for v in samples(n)[channel].tolist()])
                for a, b in runs
            ]


def test_nothing_is_overwritten_unasked(convert, tmp_path):
    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    convert(run(0, 3)), convert(run(0, 3))
    before = contents()
    with pytest.raises(Refusal, match="--overwrite"):
        convert(run(0, 9))
    assert contents() == before
    convert(run(0, 4), flags=["--overwrite"])
    assert contents().keys() == before.keys()
    assert contents() != before


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"", {}, "no sound EDAS-3 frame"),
        (frame(0), {"station": "XX.TOOLONG"}, "up to 2 and 5"),
        (frame(0), {"station": "../A"}, "NET.STA"),
        (frame(0), {"flags": ["--channels", "BHZ,BHZ,BHE"]}, "three different"),
        (frame(0), {"flags": ["--site", "9"]}, "only of 7"),
    ],
    ids=range(5),
)
def test_refusals_write_nothing(convert, tmp_path, content, options, words):
    with pytest.raises(Refusal, match=words):
        convert(content, **options)
    assert not (tmp_path / "out").exists()


def test_a_calibration_in_parts_is_logged_once(array, convert):
    for first, last in ((6, 9), (0, 3), (3, 6), (0, 3)):
        convert(run(first, last, flag=3), station="A0")
    entry = Interruption.objects.get()
    assert (entry.cause, entry.note) == ("calibration", "EDAS-3 sine calibration")
    assert (entry.start.timestamp(), entry.end.timestamp()) == (T0, T0 + 9)


def test_the_page_and_the_api(array, api, person):
    def sent():
        content = run(0, 2) + b"noise" + run(2, 4, flag=1)
        files = [SimpleUploadedFile("a", content[:200]), SimpleUploadedFile("b", content[200:])]
        return {"file": files, "station": "XX.A0", "channels": "SHZ,SHE,SHN"}

    page = person("operator")
    assert "Bytes skipped: 5" in page.post("/waveforms/convert/", sent()).text
    assert "required" in page.post("/waveforms/convert/", {"station": "A0"}).text
    client = api("operator")
    done = client.post("/api/v1/convert/edas3/", sent(), format="multipart").json()
    with zipfile.ZipFile(io.BytesIO(client.get(done["download"]).content)) as archive:
        [trace] = obspy.read(io.BytesIO(archive.read("XX.A0..SHE.2020.061.235955.mseed")), "MSEED")
    assert trace.data.tolist() == [*samples(0)[1], *samples(1)[1]]
    assert Interruption.objects.count() == 1
