"""The public Python names of a checkout, and whether a listed one still works.

A line is `PATH KIND`, and then the parameters of whatever can be called.
"""

import ast
import dataclasses
import inspect
import logging
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from typing import TypeVar

PACKAGES = (
    "arraycenter",
    "calibrations",
    "dashboard",
    "maintenance",
    "monitoring",
    "quality",
    "remote",
    "reports",
    "seafloor",
    "stations",
    "system",
    "waveforms",
)
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
COLLECTING = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def listed():
    for name in sorted(_module_names()):
        module = import_module(name)
        yield f"{name} module"
        body = ast.parse(Path(module.__file__).read_text()).body
        own = dict(_definitions(body))
        for public in sorted({*own, *vars(module).get("__all__", ())}):
            value = vars(module).get(public)
            if public.startswith("_") or isinstance(value, logging.Logger | TypeVar):
                continue
            if public in vars(module):
                yield from _describe(f"{name}:{public}", value, own.get(public))


def _module_names():
    for package in PACKAGES:
        folder = Path(import_module(package).__file__).parent
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            if "migrations" not in parts and "._" not in name:
                yield name


def _definitions(body):
    """Yield each name that these statements define or re-export, with its statement."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                for part in ast.walk(target):
                    if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                        yield part.id, node
        elif isinstance(node, ast.ImportFrom):
            yield from ((one.name, None) for one in node.names if one.asname == one.name)
        elif isinstance(node, ast.If | ast.Try | ast.With):
            yield from _definitions(node.body + getattr(node, "orelse", []))


def _describe(path, value, node):
    if isinstance(node, ast.ClassDef):
        made_here = any(_makes_instances(base) for base in value.__mro__ if _is_ours(base))
        yield f"{path} class {_parameters(value) if made_here else ''}".strip()
        yield from _members(path, value, node)
    elif isinstance(node, ast.FunctionDef) or inspect.isfunction(value):
        yield f"{path} function {_parameters(value)}"
    else:
        yield f"{path} {'constant' if node else 're-export'}"


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in PACKAGES


def _makes_instances(cls):
    is_protocol = vars(cls).get("_is_protocol")
    return not is_protocol and ("__init__" in vars(cls) or "_fields" in vars(cls))


def _members(path, cls, node):
    statements = dict(_definitions(node.body))
    fields = _fields(cls)
    # What a private base class gives has no line of its own elsewhere.
    private = [base for base in cls.__mro__ if _is_ours(base) and base.__name__.startswith("_")]
    inherited = {name for base in private for name in vars(base) if not hasattr(Exception, name)}
    assigned = _assigned(node)
    for name in sorted({*statements, *fields, *inherited, *assigned} - {"Meta", "Media"}):
        if name.startswith("_") and not (name.endswith("__") and _is_operator(name, statements)):
            continue
        static = inspect.getattr_static(cls, name, None)
        if name in fields:
            yield f"{path}.{name} field"
        elif isinstance(statements.get(name), ast.ClassDef):
            yield from _describe(f"{path}.{name}", static, statements[name])
        elif inspect.isfunction(static) or isinstance(static, classmethod | staticmethod):
            yield f"{path}.{name} method {_parameters(getattr(cls, name))}"
        elif isinstance(statements.get(name), ast.FunctionDef):
            yield f"{path}.{name} property"
        elif hasattr(cls, name):
            yield f"{path}.{name} constant"
        elif name in assigned:
            yield f"{path}.{name} attribute"


def _is_operator(name, statements):
    is_method = isinstance(statements.get(name), ast.FunctionDef)
    return is_method and name not in ("__init__", "__post_init__", "__init_subclass__")


def _fields(cls):
    if dataclasses.is_dataclass(cls):
        return {field.name for field in dataclasses.fields(cls)}
    if hasattr(getattr(cls, "_meta", None), "concrete_fields"):
        return {field.name for field in (*cls._meta.fields, *cls._meta.many_to_many)}
    return {*getattr(cls, "_fields", ()), *getattr(cls, "__required_keys__", ())}


def _assigned(node):
    """Return the attributes that a class's `__init__` sets."""
    return {
        part.attr
        for method in node.body
        if getattr(method, "name", "") == "__init__"
        for part in ast.walk(method)
        if isinstance(part, ast.Attribute)
        and isinstance(part.ctx, ast.Store)
        and getattr(part.value, "id", "") == "self"
    }


def _parameters(function):
    """Return the signature without its types, and with `...` for every default."""
    bare = [
        Parameter(one.name, one.kind, default=one.empty if one.default is one.empty else ...)
        for one in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def fault(line):
    """Return what a program that relies on this line would now meet, or None if all is well."""
    path, kind, *parameters = line.split(" ", 2)
    module, _, names = path.partition(":")
    try:
        found = import_module(module)
        for name in filter(None, names.split(".")):
            owner = found
            if kind in ("field", "attribute") and name == names.rpartition(".")[2]:
                return None if _instances_have(owner, name) else "is gone"
            found = getattr(owner, name)
    except (ImportError, AttributeError) as error:
        return f"is gone ({error})"
    if kind == "class" and not inspect.isclass(found):
        return "is no longer a class"
    if kind == "property" and inspect.isfunction(found):
        return "has become a method"
    if not parameters:
        return None
    if not callable(found):
        return "can no longer be called"
    if _parameters(found) == parameters[0]:
        return None
    old = inspect.signature(eval(f"lambda {parameters[0][1:-1]}: None"))
    cause = _signature_fault(old.parameters, inspect.signature(found).parameters)
    return cause and f"{cause}: it was {parameters[0]}, and is {_parameters(found)}"


def _instances_have(cls, name):
    if hasattr(cls, name) or name in _fields(cls):
        return True
    makers = (vars(base).get("__init__") for base in cls.__mro__)
    return any(name in maker.__code__.co_names for maker in makers if inspect.isfunction(maker))


def _signature_fault(old, new):
    in_order = [one for one in new.values() if one.kind in POSITIONAL]
    kept = set()
    for place, before in enumerate(old.values()):
        if before.kind in COLLECTING:
            if before.kind not in [one.kind for one in new.values()]:
                return f"no longer takes {before}"
            if before.kind == Parameter.VAR_POSITIONAL and len(in_order) > place:
                return f"has a new parameter before {before}"
            continue
        if before.kind == Parameter.POSITIONAL_ONLY:
            now = in_order[place] if place < len(in_order) else None
        else:
            now = new.get(before.name)
        if now is None or now.kind in COLLECTING:
            return f"has lost the parameter {before.name}"
        if before.kind in POSITIONAL and in_order[place : place + 1] != [now]:
            return f"has moved the parameter {before.name}"
        if now.kind == Parameter.POSITIONAL_ONLY != before.kind:
            return f"no longer takes {before.name} as a keyword"
        if before.default is not before.empty and now.default is now.empty:
            return f"now requires {before.name}"
        kept.add(now.name)
    for now in new.values():
        if now.name not in kept and now.kind not in COLLECTING and now.default is now.empty:
            return f"has a new required parameter {now.name}"
    return None
