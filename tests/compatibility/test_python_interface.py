"""The Python interface that the manual offers."""

import pkgutil
import re

from stations.models import Station
from tests.support.site import ROOT

SECTION = (ROOT / "docs" / "api.md").read_text().partition("## From Python")[2]


def test_every_name_exists():
    names = re.findall(r"`(\w+(?:\.\w+){2,})`", SECTION)
    assert len(names) >= 10
    assert all(map(pkgutil.resolve_name, names))


def test_the_example_runs(db, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    # The tests have set Django up already.
    monkeypatch.setattr("django.setup", lambda: None)
    exec(re.search(r"```python\n(.*?)```", SECTION, re.S)[1], {})
    assert Station.objects.count() == 7
    assert "'station': 'XX.B6'" in capsys.readouterr().out
