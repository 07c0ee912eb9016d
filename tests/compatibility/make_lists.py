"""Write the lists of what a checkout offers: `python make_lists.py CHECKOUT FOLDER`."""

import os
import sys
import tempfile
from pathlib import Path


def main(checkout, folder):
    sys.path.insert(0, str(checkout))
    import django

    import arraycenter

    assert Path(arraycenter.__file__).is_relative_to(checkout), arraycenter.__file__
    django.setup()
    import interfaces
    import python_names

    from arraycenter import database

    database.upgrade()
    lists = {"python": list(python_names.listed())}
    for name in ("commands", "routes", "api", "columns", "names"):
        lists[name] = sorted(set(getattr(interfaces, name)()))
    folder.mkdir(exist_ok=True)
    for name, lines in lists.items():
        (folder / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        for variable in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
            os.environ.pop(variable, None)
        os.environ.update(ARRAYCENTER_HOME=home, DJANGO_SETTINGS_MODULE="arraycenter.settings")
        main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
