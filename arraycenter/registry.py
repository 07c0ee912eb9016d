"""Typed places where packages add things by name, so that a lower one can call on higher ones.

A package may have three modules for this:

    hooks.py        the hooks and registries that it fires or reads
    receivers.py    what it adds to those of any package, by their `register` decorators
    tasks.py        its jobs, schedules and runs

All of them are imported the first time that anything is looked up. So they import the modules that
do the work inside their functions, never at the top. That keeps commands quick to start, and lets
any module import them without making a cycle.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, Generic, ParamSpec, TypeVar

from django.utils.module_loading import module_has_submodule

from arraycenter import extensions
from arraycenter.errors import Refusal, quoted

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

WIRING_MODULES = ("hooks", "tasks", "receivers")

# Every collection by its label, for the system check and for `Package.provides`.
COLLECTIONS: dict[str, "Collection[Any]"] = {}


@cache
def discover() -> None:
    """Import every package's hooks, tasks and receivers, unless that has been done."""
    packages = extensions.packages()
    for package in packages:
        for name in WIRING_MODULES:
            if package.module and module_has_submodule(package.module, name):
                import_module(f"{package.name}.{name}")
    for package in packages:
        if package.provides:
            from arraycenter import legacy

            legacy.adopt(package)


class Collection(Generic[Item]):
    """Items that packages add by name.

    They are in the order of their packages, from the lowest layer to the highest, and within a
    package in the order in which they are written. A higher package may replace a lower one's
    item by using its name.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        # By the module that added the item, and its name.
        self.added: dict[tuple[str, str], Item] = {}
        COLLECTIONS[label] = self

    def add(self, name: str, item: Item, module: str) -> None:
        if (module, name) in self.added:
            raise ValueError(f"{module} adds {name!r} to the {self.label} twice.")
        self.added[module, name] = item

    def by_name(self) -> dict[str, Item]:
        """Return all the items, in order."""
        discover()
        prefixes = [f"{package.name}." for package in extensions.packages()]

        def layer(key: tuple[str, str]) -> int:
            for number, prefix in enumerate(prefixes):
                if key[0].startswith(prefix):
                    return number
            return len(prefixes)

        return {name: self.added[module, name] for module, name in sorted(self.added, key=layer)}

    def names(self) -> list[str]:
        return list(self.by_name())

    def get(self, name: str) -> Item:
        """Return the item of this name, or refuse with a list of the names."""
        items = self.by_name()
        if name not in items:
            raise Refusal(f"{quoted(name)} is not one of the {self.label}: {', '.join(items)}.")
        return items[name]


class Hook(Collection[Callable[Arguments, Result]], Generic[Arguments, Result]):
    """Functions of one signature, called receivers, which the hook's own package calls."""

    def register(
        self, name: str
    ) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
        """Return a decorator that adds a function under this name."""

        def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
            self.add(name, function, function.__module__)
            return function

        return decorate

    def send(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> list[Result]:
        """Call every receiver in order, and return what each returned."""
        return [receiver(*args, **kwargs) for receiver in self.by_name().values()]


class Registry(Hook[[], Item]):
    """Objects of one type, each registered as a function that imports and returns it."""

    def load(self, name: str) -> Item:
        """Return the object of this name, and import none of the others."""
        return self.get(name)()

    def load_all(self) -> dict[str, Item]:
        return {name: load() for name, load in self.by_name().items()}
