import json
import os
import subprocess
import sys

import pytest

from tests.security.oversized import CASES
from tests.support.records import attempt
from tests.support.site import ROOT


@pytest.mark.drill
def test_a_file_beyond_a_limit_is_refused_under_a_memory_cap():
    env = os.environ | {"DJANGO_SETTINGS_MODULE": "arraycenter.settings", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "tests.security.oversized"]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    told = json.loads(done.stdout)
    for name, (_, _, words) in CASES.items():
        assert words in told[name], name


def test_xml_cannot_bring_in_another_file(db, tmp_path):
    (tmp_path / "private").write_text("Private words")
    outcome = attempt(
        "inventory",
        f"""<!DOCTYPE FDSNStationXML [<!ENTITY other SYSTEM "{(tmp_path / "private").as_uri()}">]>
        <FDSNStationXML><Network code="XX"><Station code="A0">
        <Site><Name>&other;</Name></Site></Station></Network></FDSNStationXML>""",
    )
    assert outcome.refused
    assert "Private" not in str(outcome.as_json())
