"""The table of what moved, and its mechanism, which is tried on a small package."""

import importlib
import pickle
import subprocess
import sys
from types import ModuleType
from unittest import mock

import pytest
from django.apps import apps
from django.utils.module_loading import import_string

from arraycenter import moved
from tests.compatibility.python_names import PACKAGES
from tests.support.site import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:ArrayCenter has moved")

FILES = {
    "__init__.py": "",
    "locks.py": "def acquire(): return 'real'\ndef use(): return acquire()",
    "files.py": """
LIMIT = 3
def size(): return 'size'
class Folder:
    count = 0
    @classmethod
    def create(cls): return cls()
    @property
    def is_empty(self): return not self.count
""",
    "mail/__init__.py": "",
    "mail/imap.py": "PORT = 993",
    "mail/messages.py": "def parse(): pass",
    "merged.py": "def first(): pass\ndef second(): pass\ndef of(): pass\nKEPT = []",
}
TABLE = {
    "toy.shelf": "toy.files",
    "toy.shelf:Shelf": "toy.files:Folder",
    "toy.shelf:Shelf.of": "toy.files:Folder.create",
    "toy.shelf:Shelf.bare": "toy.files:Folder.is_empty",
    "toy.shelf:Shelf.tally": "toy.files:Folder.count",
    "toy.post": "toy.mail",
    "toy.post.letters": "toy.mail.messages",
    "toy.locks:take_turn": "toy.locks:acquire",
    "toy.locks:size": "toy.files:size",
    "toy.gone.split:LIMIT": "toy.files:LIMIT",
    "toy.gone.split:read": "toy.mail.messages:parse",
    "toy.one": "toy.merged",
    "toy.one:of": "toy.merged:first",
    "toy.two": "toy.merged",
    "toy.two:of": "toy.merged:second",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "toy" / name).write_text(text)
    # What git leaves of a package that it has removed.
    (tmp_path / "toy" / "gone" / "__pycache__").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", sys.meta_path.copy())
    moved.Finder(TABLE).install()
    yield importlib.import_module("toy")
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("statement", "today"),
    [
        ("import toy.shelf as found", "toy.files"),
        ("from toy import shelf as found", "toy.files"),
        ("import toy; found = toy.shelf.size", "toy.files:size"),
        ("from toy.shelf import Shelf as found", "toy.files:Folder"),
        ("from toy.shelf import *; found = Shelf", "toy.files:Folder"),
        ("import toy.post.imap as found", "toy.mail.imap"),
        ("from toy.post import letters as found", "toy.mail.messages"),
        ("from toy.post.letters import parse as found", "toy.mail.messages:parse"),
        ("from toy.locks import take_turn as found", "toy.locks:acquire"),
        ("from toy import locks; found = locks.size", "toy.files:size"),
        ("from toy.gone.split import read as found", "toy.mail.messages:parse"),
        ("from toy.gone import split; found = split.LIMIT", "toy.files:LIMIT"),
        ("from toy import one, two; found = one.of", "toy.merged:first"),
        ("from toy import one, two; found = two.of", "toy.merged:second"),
        ("from toy.two import KEPT as found", "toy.merged:KEPT"),
        ("from toy.files import Folder; found = Folder.bare", "toy.files:Folder.is_empty"),
    ],
)
def test_an_old_name_gives_the_same_object_and_warns_its_user(toy, statement, today):
    program = {"__name__": "program"}
    with pytest.warns(DeprecationWarning, match="ArrayCenter has moved toy") as caught:
        exec(compile(statement, "program.py", "exec"), program)
    assert program["found"] is moved.resolve(today)
    assert {warning.filename for warning in caught} == {"program.py"}


def test_strings_and_pickles_may_hold_old_names(toy):
    assert import_string("toy.shelf.Shelf") is moved.resolve("toy.files:Folder")
    assert pickle.loads(b"ctoy.shelf\nShelf\n)R.").is_empty
    assert b"toy.files" in pickle.dumps(import_string("toy.shelf.Shelf")())


def test_patching_an_old_name_patches_the_new_one_for_a_while(toy):
    locks = moved.resolve("toy.locks")
    with mock.patch("toy.locks.take_turn", return_value="patched"):
        assert locks.use() == "patched"
    assert locks.use() == locks.take_turn() == "real"
    with mock.patch("toy.gone.split.LIMIT", 5):
        assert toy.files.LIMIT == 5
    assert toy.files.LIMIT == 3


def test_old_members_work_on_subclasses_and_instances(toy):
    class Mine(toy.shelf.Shelf):
        pass

    folder = Mine.of()
    assert (type(folder), folder.bare) == (Mine, True)
    folder.tally = 2
    assert (folder.count, folder.bare) == (2, False)


@pytest.mark.filterwarnings("error")
def test_new_names_are_silent_and_misspelt_ones_fail(toy):
    assert moved.resolve("toy.files:Folder").create().is_empty
    with pytest.raises(AttributeError, match="aquire"):
        moved.resolve("toy.locks:aquire")
    with pytest.raises(ModuleNotFoundError):
        moved.resolve("toy.shelve")


def test_a_renamed_package_has_only_the_modules_of_its_successor(toy):
    with pytest.raises(ModuleNotFoundError, match=r"toy\.post\.pop"):
        moved.resolve("toy.post.pop")


def test_a_renamed_model_is_found_by_its_old_label(monkeypatch):
    package = ModuleType("stations.models")
    monkeypatch.setitem(sys.modules, package.__name__, package)
    moved.Finder({"stations.models:Site": "stations.models:Station"}).add_old_names(package)
    with pytest.warns(DeprecationWarning, match="stations.models.Site"):
        assert apps.get_model("stations.site") is apps.get_model("stations", "Station")
    with pytest.raises(LookupError):
        apps.get_model("stations.Sight")


@pytest.mark.parametrize("package", PACKAGES)
def test_the_table_is_in_force_whichever_package_comes_first(package):
    code = f"import sys, {package}; print(type(sys.meta_path[0]).__module__)"
    done = subprocess.run([sys.executable, "-Sc", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "arraycenter.moved\n", done.stderr


def test_every_row_resolves_and_none_is_needless():
    command = [sys.executable, "-m", "tests.compatibility.table"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stdout + done.stderr
