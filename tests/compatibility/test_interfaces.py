"""Everything that release 0.2.0 offered still works, and the check notices what would not."""

import sys
from types import ModuleType

import pytest

from tests.compatibility import listing, python_names
from tests.compatibility.release import broken


def test_every_name_command_route_field_and_column_still_works(site):
    faults = broken(site, "python", "interfaces", "points", "models")
    assert not faults, f"A name that has moved needs a row in arraycenter/moved.txt.\n{faults}"


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        ("def f(x, /, b, c=1, e=2, *, d=1, g=2): pass", None),
        ("def f(a, b=1, c=1, d=1): pass", None),
        ("def g(a, /, b, c=1, *, d=1): pass", "is gone"),
        ("f = 3", "can no longer be called"),
        ("def f(a, /, b, c=1, *, d=1, e): pass", "new required parameter e"),
        ("def f(a, /, b, e=1, c=1, *, d=1): pass", "moved the parameter c"),
        ("def f(a, /, b, *, c=1, d=1): pass", "moved the parameter c"),
        ("def f(a, /, x, c=1, *, d=1): pass", "lost the parameter b"),
        ("def f(a, b, /, c=1, *, d=1): pass", "no longer takes b as a keyword"),
        ("def f(a, /, b, c, *, d=1): pass", "now requires c"),
    ],
)
def test_a_signature_may_only_grow_at_its_end(monkeypatch, today, fault):
    monkeypatch.setitem(sys.modules, "toy", ModuleType("toy"))
    exec(today, vars(sys.modules["toy"]))
    found = python_names.fault("toy:f function (a, /, b, c=..., *, d=...)")
    assert fault in found if fault else found is None


@pytest.mark.parametrize(
    ("before", "today", "fault"),
    [
        ("x columns = a, b", "x columns = a, b, c", None),
        ("x columns = a, b", "x columns = a, c, b", "x columns must begin a, b, but are a, c, b"),
        ("x $ = a, c", "x $ = a, b, c", None),
        ("x $ = a, c", "x $ = a", "x $ has lost c"),
        ("x requires = a", "x requires =", None),
        ("x requires =", "x requires = a", "x requires more than it did: a"),
        ("jobs a", "jobs b", "jobs a is gone"),
    ],
)
def test_additions_pass_and_new_columns_go_last(before, today, fault):
    assert list(listing.faults([before], [today])) == ([fault] if fault else [])
