"""Print what is wrong with the rows of arraycenter/moved.txt."""

import inspect
import warnings
from collections import Counter
from pathlib import Path

import django

from arraycenter import moved

ROOT = Path(moved.__file__).parents[1]


def released():
    lists = Path(__file__).parent.glob("*/python.txt")
    return {line.split()[0] for path in lists for line in path.read_text().splitlines()}


def fault(old, new, table, names):
    if old not in names:
        return "is needless: no release had the old name"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "ArrayCenter has moved")
            today = moved.resolve(new)
    except (ImportError, AttributeError, DeprecationWarning) as error:
        return f"does not lead to a name of today: {error}"
    module, _, name = old.partition(":")
    modules = {key: value for key, value in table.items() if ":" not in key and key != old}
    successor = moved.Finder(modules).successor(module) or module
    if new == f"{successor}:{name}".removesuffix(":"):
        return "is needless: the old name leads there without it"
    path = ROOT / module.replace(".", "/")
    if not name and (path.with_suffix(".py").exists() or (path / "__init__.py").exists()):
        return "hides a module that exists"
    before = moved.resolve(old)
    # A class method is bound afresh each time.
    same = before == today if inspect.ismethod(today) else before is today
    return None if same or not name else "is hidden by something else of the old name"


def main():
    warnings.filterwarnings("ignore", "ArrayCenter has moved")
    django.setup()
    table, names = moved.read(), released()
    lines = Path(moved.TABLE).read_text().splitlines()
    counts = Counter(line.partition(" ")[0] for line in lines)
    for old, new in table.items():
        cause = "is not the only row for it" if counts[old] > 1 else fault(old, new, table, names)
        if cause:
            print(f"{old} -> {new} {cause}")


if __name__ == "__main__":
    main()
