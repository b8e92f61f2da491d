"""The public surface as flat lists of names, so that a release's lists can be looked for in today's."""

import importlib
import inspect
import json
import os
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Unpack, get_args, get_origin

import typer

from tester.cli.main import app

RELEASES = Path(__file__).parents[1] / "data" / "release"
FIRST = RELEASES / "1.0.0"
SECOND = RELEASES / "1.0.0-91dd1dd"
_DEMANDS = " needs only:"
PUBLIC_MODULES = (
    "analysis",
    "analysis.lifetime",
    "drivers",
    "drivers.abilities",
    "drivers.cards",
    "drivers.conformance",
    "drivers.devices",
    "drivers.lines",
    "drivers.plugins",
    "tester",
)


def released(part):
    """Of every release, one list each."""
    return [path.read_text("utf-8").splitlines() for path in sorted(RELEASES.glob(f"*/surface/{part}.txt"))]


def lost(part, names):
    """The released names that are not among these. With LLT_RECORD_RELEASE=VERSION, records them first."""
    names = set(names)
    if version := os.environ.get("LLT_RECORD_RELEASE"):
        path = RELEASES / version / "surface" / f"{part}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{name}\n" for name in sorted(names))
    lists = released(part)
    assert lists, f"no release has a list of {part}"
    missing = {name for each in lists for name in each} - names
    demands = dict(name.split(_DEMANDS) for name in names if _DEMANDS in name)

    def asks_less(name):
        owner, mark, then = name.partition(_DEMANDS)
        return mark and owner in demands and set(demands[owner].split()) <= set(then.split())

    return sorted(name for name in missing if not asks_less(name))


def commands(command=None, path="llt"):
    command = command or typer.main.get_command(app)
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} argument {place + 1}" for place in range(len(arguments)))
    for option in (each for each in command.params if each not in arguments):
        for name in option.opts + option.secondary_opts:
            yield f"{path} {name}{'' if option.is_flag else ' VALUE'}"
            if option.multiple:
                yield f"{path} {name} may repeat"
    demanded = sorted(each.opts[0] for each in command.params if each.required)
    yield f"{path}{_DEMANDS} {' '.join(demanded)}".strip()
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from commands(command.get_command(None, name), f"{path} {name}")


def json_keys(value, path):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from json_keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from json_keys(inner, f"{path}[]")


def printed_keys(text, path):
    """Of one JSON document, or of a stream with an `event` in each line."""
    try:
        return list(json_keys(json.loads(text), path))
    except ValueError:
        lines = map(json.loads, text.splitlines())
        return [key for line in lines for key in json_keys(line, f"{path} {line['event']}")]


def schema_keys(schema, path, document=None):
    """The properties of a JSON schema, with the values of its enumerations."""
    document = document or schema
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from schema_keys(target, path, document)
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} = {value}"
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from schema_keys(inner, f"{path}.{key}", document)
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from schema_keys(inner, path, document)
    if "items" in schema:
        yield from schema_keys(schema["items"], f"{path}[]", document)


def routes(openapi):
    for route, methods in openapi["paths"].items():
        for method, operation in methods.items():
            yield (name := f"{method.upper()} {route}")
            yield from (f"{name} ?{parameter['name']}" for parameter in operation.get("parameters", ()))
            for part, body in {"body": operation.get("requestBody", {}), **operation["responses"]}.items():
                for content in body.get("content", {}).values():
                    yield from schema_keys(content.get("schema", {}), f"{name} {part}", openapi)


def python_names():
    for module in map(importlib.import_module, PUBLIC_MODULES):
        own = [
            name for name, each in vars(module).items() if getattr(each, "__module__", 0) == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            if not name.startswith("_"):
                yield from _members(getattr(module, name), f"{module.__name__}.{name}")


def _members(target, path):
    yield path
    if not inspect.isclass(target):
        yield from _parameters(target, path)
        return
    ours = [base for base in target.__mro__ if base.__module__.partition(".")[0] in PUBLIC_MODULES]
    yield from (f"{path} is a {base.__name__}" for base in target.__mro__[1:] if base in (*ours, ValueError))
    if is_dataclass(target):
        yield from (f"{path}.{field.name}" for field in fields(target) if not field.name.startswith("_"))
    if any("__init__" in vars(base) for base in ours):
        yield from _parameters(target, path)
    for name in {name for base in ours for name in vars(base) if not name.startswith("_")}:
        yield f"{path}.{name}"
        yield from _parameters(getattr(target, name), f"{path}.{name}")


def _parameters(target, path):
    if not (inspect.isfunction(target) or inspect.ismethod(target) or inspect.isclass(target)):
        return
    parameters = [each for each in inspect.signature(target).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, 1):
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{path}({each.name})"
        elif get_origin(each.annotation) is Unpack:
            yield from (f"{path}({name})" for name in get_args(each.annotation)[0].__annotations__)
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{path}({each.name}) is number {place}"
    needed = [each.name for each in parameters if each.default is each.empty]
    yield f"{path}{_DEMANDS} {' '.join(sorted(needed))}".strip()
