"""Django's system check that all that is wired by name leads somewhere."""

from collections.abc import Iterator
from typing import Any

from django.core import checks
from django.urls import get_resolver
from django.utils.module_loading import import_string

from arraycenter import extensions


def check_wiring(**_: Any) -> list[checks.CheckMessage]:
    """Return a warning for each name of a kind, point, dotted path or route that leads nowhere."""
    return [*_kinds(), *_points(), *_dotted_paths(), *_routes()]


def check_registries(**_: Any) -> list[checks.CheckMessage]:
    """Return a warning for each registered object that can't be imported.

    This is left to `check --deploy`, because Celery runs the ordinary checks at every start.
    """
    return list(_registries())


def _registries() -> Iterator[checks.CheckMessage]:
    from arraycenter import registry

    registry.discover()
    for collection in list(registry.COLLECTIONS.values()):
        if not isinstance(collection, registry.Registry):
            continue
        for name in collection.names():
            try:
                collection.load(name)
            except (ImportError, AttributeError) as error:
                text = f"{name!r} of the {collection.label} can't be loaded: {error}"
                yield checks.Warning(text, id="arraycenter.W001")


def _kinds() -> Iterator[checks.CheckMessage]:
    from arraycenter import hooks

    known = hooks.file_kinds.names()
    for name, own in hooks.KIND_HOOKS.items():
        if name not in known and (own.changed.added or own.formats.added or own.undoers.added):
            text = f"There are receivers for the kind of file {name!r}, but no such kind."
            hint = f"The kinds are {', '.join(known)}."
            yield checks.Warning(text, hint, id="arraycenter.W002")


def _points() -> Iterator[checks.CheckMessage]:
    """Yield a warning for each point in `provides` that is nearly one of ours.

    Any other unknown point may be the package's own, which it reads itself.
    """
    from difflib import get_close_matches

    from arraycenter import registry

    registry.discover()
    for package in extensions.packages():
        for point in sorted(package.provides.keys() - registry.COLLECTIONS.keys()):
            if meant := get_close_matches(point, registry.COLLECTIONS, n=1, cutoff=0.75):
                text = f"{package.name} provides under {point!r}, which ArrayCenter never reads."
                yield checks.Warning(text, f"Did you mean {meant[0]!r}?", id="arraycenter.W005")


def _dotted_paths() -> Iterator[checks.CheckMessage]:
    for package in extensions.packages():
        for point, paths in package.provides.items():
            for name, path in paths.items():
                try:
                    import_string(path)
                except ImportError as error:
                    text = f"{package.name} provides {name!r} under {point!r} as {path}: {error}"
                    yield checks.Warning(text, id="arraycenter.W003")


def _routes() -> Iterator[checks.CheckMessage]:
    for package in extensions.packages():
        links = [*package.navigation, *(link for own in package.tabs.values() for link in own)]
        links += [setting.link for setting in package.settings]
        forms = [setting.add for setting in package.settings if setting.add]
        for route in [*(link.route for link in links), *forms, *package.below.values()]:
            if not _is_route(route):
                text = f"The navigation of {package.name} leads to {route!r}, which is no route."
                yield checks.Warning(text, id="arraycenter.W004")


def _is_route(route: str) -> bool:
    """Return whether a URL pattern has this name. Tabs take arguments, so `reverse` can't tell."""
    *namespaces, name = route.split(":")
    resolver = get_resolver()
    for namespace in namespaces:
        if namespace not in resolver.namespace_dict:
            return False
        resolver = resolver.namespace_dict[namespace][1]
    return name in resolver.reverse_dict
