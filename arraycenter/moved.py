"""Old import paths and names, which keep working through the table in moved.txt.

Each row of the table leads from the name that a release had to the name of today:

    a.old -> a.new                      a module, or a package with everything in it
    a.b:old -> c.d:new                  a function, class or constant
    a.b:Class.old -> c.d:Class.new      a method, property or constant of a class

A module that was split has a row for each of its names, and perhaps one for itself, which says
where all the others went. An old name gives the very object that the new one gives, with a
DeprecationWarning. Setting the old name of a module's member, as `mock.patch` does, sets the new
one. A subclass, or a patch on a class, must use a method's new name to replace it.

Parameters and fields can't be renamed, because programs pass them as keywords.

A Django model is also named by things that are stored. To rename one safely:

1. Keep its table, with `db_table = "app_old"` in its Meta, because backups and people's own SQL
   name tables. Write the migration by hand: `AlterModelTable("Old", "app_old")`, and then
   `RenameModel("Old", "New")`. Never let `makemigrations` delete and create the model.
2. Keep the names by which other models reach it. Where a relation has no `related_name`, a
   one-to-one field needs `related_name="old"`, and a foreign key `related_name="old_set"` and
   `related_query_name="old"`.
3. The history (`Change.model`) and the topics of an import's undo records hold "app.old". If the
   model is ever saved through `history` or `upsert`, rewrite those rows in the migration.
4. Add a row for its module, and one for the `models` package that passes it on. That one also
   keeps `apps.get_model("app.Old")` working.

Nothing here is visible to mypy, so it reports an old name as it would a misspelt one.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FrameType, ModuleType
from typing import Any

TABLE = os.path.join(os.path.dirname(__file__), "moved.txt")  # noqa: PTH118, PTH120
# These look names up for their callers, and the warning belongs to the caller.
_GO_BETWEENS = (__name__, "importlib", "pkgutil", "unittest.mock", "django.utils.module_loading")


def read(path: str = TABLE) -> dict[str, str]:
    """Return the table's new names by their old ones."""
    # Importing pathlib would slow `--help` down by more than all the rest of this module.
    with open(path, encoding="utf-8") as file:  # noqa: PTH123
        rows = [line.split() for line in file if line.strip() and not line.startswith("#")]
    return {old: new for old, _arrow, new in rows}


def resolve(path: str) -> Any:
    """Return the object at `module`, `module:name` or `module:Class.name`."""
    module, _, names = path.partition(":")
    found = import_module(module)
    for name in filter(None, names.split(".")):
        found = getattr(found, name)
    return found


def model_name(app: str, name: str) -> str:
    """Return today's name of an app's model, given any name that it has had, in any case."""
    module = f"{app}.models"
    for old, forward in vars(type(sys.modules.get(module))).items():
        if isinstance(forward, _OldName) and old.lower() == name.lower() != forward.name.lower():
            _warn(forward.old, forward.new)
            return forward.name
    return name


def _warn(old: str, new: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_GO_BETWEENS):
        # The warnings module leaves the import system's own frames out of its count.
        if "importlib._bootstrap" not in frame.f_code.co_filename:
            level += 1
        frame = frame.f_back
    # `inspect.getmembers` asks for every name that a class has, and means none of them.
    if frame is None or frame.f_globals.get("__name__") != "inspect":
        message = f"ArrayCenter has moved {old} to {new}".replace(":", ".")
        warnings.warn(message, DeprecationWarning, stacklevel=level)


class _OldName:
    """Stands in a module's class for a name that has left the module."""

    def __init__(self, old: str, new: str) -> None:
        self.old, self.new = old, new
        self.name = new.replace(":", ".").rpartition(".")[2]

    def holder(self, instance: object, owner: type | None) -> object:
        """Return the object that has the new name."""
        return resolve(self.new.removesuffix(self.name)[:-1])

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        _warn(self.old, self.new)
        return getattr(self.holder(instance, owner), self.name)

    def __set__(self, instance: object, value: object) -> None:
        _warn(self.old, self.new)
        setattr(self.holder(instance, None), self.name, value)

    def __delete__(self, instance: object) -> None:
        delattr(self.holder(instance, None), self.name)


class _OldMember(_OldName):
    """Stands in a class for a method, property or constant that was renamed."""

    def holder(self, instance: object, owner: type | None) -> object:
        return owner if instance is None else instance


class _OldSubmodule:
    """Stands in a package's class for a module that has left, until that is imported."""

    def __init__(self, old: str) -> None:
        self.old = old

    def __get__(self, instance: object, owner: type | None = None) -> ModuleType:
        return import_module(self.old)


def _exported(module: ModuleType) -> list[str]:
    """Return what `from module import *` gives, which includes the old names."""
    own = vars(module).get("__all__", vars(module))
    old = [name for name, value in vars(type(module)).items() if isinstance(value, _OldName)]
    return [name for name in (*own, *old) if not name.startswith("_")]


class Finder:
    """Answers imports of modules that are gone, and gives old names to those that are loaded."""

    def __init__(self, table: dict[str, str]) -> None:
        self.modules = {old: new for old, new in table.items() if ":" not in old}
        # By old module, the new place of each name that left it.
        self.names: dict[str, dict[str, str]] = {}
        # By today's module, the rows for members of its classes.
        self.members: dict[str, dict[str, str]] = {}
        # By old package, the modules in it that the table knows of.
        self.submodules: dict[str, set[str]] = {}
        for old, new in table.items():
            module, _, name = old.partition(":")
            if "." in name:
                self.members.setdefault(new.partition(":")[0], {})[old] = new
            elif name:
                self.names.setdefault(module, {})[name] = new
        for module in (*self.modules, *self.names):
            while "." in module:
                package = module.rpartition(".")[0]
                self.submodules.setdefault(package, set()).add(module)
                module = package
        self.watched = {*self.names, *self.members, *self.submodules}

    def install(self) -> None:
        sys.meta_path.insert(0, self)
        for name in self.watched & set(sys.modules):
            self.add_old_names(sys.modules[name])

    def successor(self, module: str) -> str | None:
        """Return today's name of a module that was renamed, alone or with its package."""
        start = module
        while start:
            if start in self.modules:
                return self.modules[start] + module.removeprefix(start)
            start = start.rpartition(".")[0]
        return None

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if successor := self.successor(name):
            from importlib.util import find_spec

            exists = name in self.watched or find_spec(successor)
            return ModuleSpec(name, _Loader(self, None)) if exists else None  # type: ignore[arg-type]
        if name not in self.watched:
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (other.find_spec(name, path, target) for other in others)), None)
        # A folder in which only __pycache__ is left has no origin, and is no package of ours.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Loader(self, None))  # type: ignore[arg-type]
        spec.loader = _Loader(self, spec.loader)  # type: ignore[assignment]
        return spec

    def add_old_names(self, module: ModuleType) -> None:
        """Give a module that has been loaded, and its classes, the names that they have lost."""
        self._forward(module, module.__name__)
        for old, new in self.members.get(module.__name__, {}).items():
            *classes, _ = new.partition(":")[2].split(".")
            owner: object = module
            for name in classes:
                owner = getattr(owner, name)
            if (member := old.rpartition(".")[2]) not in vars(owner):
                setattr(owner, member, _OldMember(old, new))

    def stand_in(self, blank: ModuleType) -> ModuleType:
        """Return what an import of a module that is gone gives: if it can be, its successor."""
        old = blank.__name__
        new = self.successor(old)
        _warn(old, new or "other modules")
        if new is None:
            blank.__path__ = []
            self._forward(blank, old)
            return blank
        successor = import_module(new)
        if not self._would_clash(old, successor):
            self._forward(successor, old)
            return successor
        blank.__path__ = []
        self._forward(blank, old)
        rest = {name: f"{new}:{name}" for name in dir(successor) if not name.startswith("__")}
        _extend(blank, {name: _OldName(f"{old}:{name}", place) for name, place in rest.items()})
        return blank

    def _would_clash(self, old: str, successor: ModuleType) -> bool:
        """Return whether a name of the old module means something else in its successor."""
        for name, new in self.names.get(old, {}).items():
            if name in vars(successor) and vars(successor)[name] is not resolve(new):
                return True
            taken = vars(type(successor)).get(name)
            if isinstance(taken, _OldName) and taken.new != new:
                return True
        return False

    def _forward(self, module: ModuleType, old: str) -> None:
        forwards: dict[str, object] = {}
        for submodule in self.submodules.get(old, ()):
            if self.successor(submodule):
                forwards[submodule.rpartition(".")[2]] = _OldSubmodule(submodule)
        for name, new in self.names.get(old, {}).items():
            forwards[name] = _OldName(f"{old}:{name}", new)
        _extend(module, forwards)


def _extend(module: ModuleType, forwards: dict[str, object]) -> None:
    """Put the forwards in a class of the module's own, unless it has such names already."""
    for name, forward in forwards.items():
        if name in vars(module) or name in vars(type(module)):
            continue
        if type(module) is ModuleType:
            module.__class__ = type("module", (ModuleType,), {})
        setattr(type(module), name, forward)
        if isinstance(forward, _OldName):
            type(module).__all__ = property(_exported)  # type: ignore[attr-defined]


class _Loader:
    """Loads a module with its real loader and adds its old names, or stands in for a gone one."""

    def __init__(self, finder: Finder, real: Any) -> None:
        self.finder, self.real = finder, real

    def __getattr__(self, name: str) -> Any:
        return getattr(self.real, name)

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make the empty module."""

    def exec_module(self, module: Any) -> None:
        if self.real is None:
            # An import gives whatever is in `sys.modules` when the loader is done.
            sys.modules[module.__name__] = self.finder.stand_in(module)
            return
        module.__loader__ = module.__spec__.loader = self.real
        self.real.exec_module(module)
        self.finder.add_old_names(module)
