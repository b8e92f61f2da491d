"""MkDocs hooks. They generate the reference pages from the code, and the site's menu from index.md."""

import ast
import inspect
import itertools
import json
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe
import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

import analysis
import analysis.lifetime
import tester
from tester.cli.main import app
from tester.settings.config import Config
from tester.settings.route import Route
from tester.settings.units import factor

ROOT = Path(__file__).parents[2]
OUTSIDE = ("CHANGELOG.md", "CONTRIBUTING.md", "config/routes/metro-ring.toml", "tests/data/release/README.md")
"""Files outside docs/ that the manual links to. The site carries a copy of each."""
SHARED = (
    "keywords.FileKeywords",
    "keywords.SourceKeywords",
    "keywords.FitKeywords",
    "prediction.python.PredictionKeywords",
    "prediction.python.LifeKeywords",
    "result.Result",
)
"""Classes in `tester.study` that the functions' docstrings refer to."""
LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
USUAL_UNITS = {"s": ("yr", "day", "min", "s", "ms"), "m": ("m", "mm", "um"), "MPa^2*s": ("GPa^2*ms",)}
KINDS = {"bool": "true or false", "int": "a whole number", "float": "a number"}


def row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "&#124;") for cell in cells) + " |"


def table(*headings: str) -> str:
    return f"\n{row(*headings)}\n{'|---' * len(headings)}|"


def flags(params: list[Any]) -> Iterator[str]:
    if params:
        yield table("argument or flag", "meaning", "default")
    for each in params:
        is_option = each.param_type_name == "option"
        names = ", ".join([*each.opts, *each.secondary_opts]) if is_option else ""
        value = "" if is_option and each.is_flag else each.metavar or each.name.upper()
        default = "" if each.default in (None, False, "", (), []) else f"`{each.default}`"
        yield row(
            f"`{f'{names} {value}'.strip()}`", each.help or "", "required" if each.required else default
        )


def commands(command: Any, name: str) -> Iterator[str]:
    """A command's help and flags, and then those of each command under it."""
    context = typer.Context(command)
    yield f"\n{'#' * len(name.split())} {name}\n\n{inspect.cleandoc(command.help or '')}"
    yield from flags([each for each in command.params if not each.hidden])
    for inner in command.list_commands(context) if hasattr(command, "list_commands") else ():
        yield from commands(command.get_command(context, inner), f"{name} {inner}")


def commands_page() -> Iterator[str]:
    top: Any = typer.main.get_command(app)
    yield from commands(top, "llt")
    yield "\n## Flags for reading a file\n\nA command that has `--help-files` also takes these."
    yield from flags([each for each in top.get_command(typer.Context(top), "fit").params if each.hidden])


def parts(annotation: Any) -> Iterator[Any]:
    """A type, and everything that is nested in it."""
    yield annotation
    for each in annotation.metadata if isinstance(annotation, FieldInfo) else typing.get_args(annotation):
        yield from parts(each)


def field_docstrings(model: type[BaseModel]) -> dict[str, str]:
    classes = [
        each for each in reversed(model.__mro__) if issubclass(each, BaseModel) and each is not BaseModel
    ]
    return {
        field.target.id: after.value.value
        for each in classes
        for field, after in itertools.pairwise(ast.parse(inspect.getsource(each)).body[0].body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def with_unit(value: float, unit: str) -> str:
    """In the largest of the usual units that makes it a whole number."""
    for other in USUAL_UNITS.get(unit, ()):
        if value and (converted := round(value * factor(unit, other), 9)) >= 1 and converted.is_integer():
            return f"{converted:.0f} {other}"
    return f"{value * 100:.10g} %" if unit == "ratio" else f"{value:.10g} {unit}".strip()


def as_toml(value: Any, unit: str) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(as_toml(each, unit) for each in value)}]"
    return json.dumps(with_unit(value, unit) if unit else value, default=str, ensure_ascii=False)


def container(found: list[Any]) -> str:
    origins = {typing.get_origin(each) for each in found}
    return "by name, each " if dict in origins else "a list, each " if origins & {tuple, list} else ""


def value_and_default(field: FieldInfo, found: list[Any]) -> tuple[str, str]:
    closures = [
        inspect.getclosurevars(each.func).nonlocals for each in found if isinstance(each, BeforeValidator)
    ]
    unit = next((each["unit"] for each in closures if "unit" in each), "")
    if choices := [each for each in found if typing.get_origin(each) is typing.Literal]:
        kinds = [f"`{as_toml(choice, '')}`" for each in choices for choice in typing.get_args(each)]
    elif example := next((each["example"] for each in closures if "example" in each), ""):
        kinds = [f'a quantity such as `"{example}"`']
    elif unit:
        kinds = ["a percentage" if unit == "ratio" else f"a quantity ({unit})"]
    else:
        types = [each for each in found if isinstance(each, type) and each is not type(None)]
        kinds = [KINDS.get(each.__name__, "text") for each in types]
    kind = container(found) + " or ".join(dict.fromkeys(kinds))
    limits = [
        f"{word} {with_unit(limit, unit) if (limit := getattr(each, key)) else 0}"
        for each in found
        for key, word in LIMITS.items()
        if hasattr(each, key)
    ]
    default = field.get_default(call_default_factory=True)
    shown = "" if default in (None, (), {}) or field.is_required() else f"`{as_toml(default, unit)}`"
    return ", ".join([kind, *dict.fromkeys(limits)]), "required" if field.is_required() else shown


def settings(model: type[BaseModel], path: str, seen: dict[type, str]) -> Iterator[str]:
    """The keys of one table, and then of the tables in it. A kind of table is listed only once."""
    docstrings, inner = field_docstrings(model), []
    yield inspect.cleandoc(model.__doc__ or "") + "\n" + table("key", "value", "default", "meaning")
    fields = model.model_fields.items()
    for name, field in sorted(fields, key=lambda each: (each[0] != "driver", not each[1].is_required())):
        found, key = [*parts(field.annotation), *field.metadata], field.alias or name
        models = [each for each in found if isinstance(each, type) and issubclass(each, BaseModel)]
        if not models:
            yield row(f"`{key}`", *value_and_default(field, found), docstrings.get(name, ""))
            continue
        for each in models:
            if each not in seen:
                driver = each.model_fields.get("driver")
                named = (
                    " or ".join(map(str, typing.get_args(driver.annotation))) or "a plug-in" if driver else ""
                )
                seen[each] = f"{path}{key}{f': {named}' if named else ''}"
                inner.append((each, f"{path}{key}."))
        links = [
            f"[{seen[each]}](#{re.sub(r'[^a-z0-9_ -]', '', seen[each]).replace(' ', '-')})" for each in models
        ]
        yield row(
            f"`{key}`",
            f"{container(found)}a table like {' or '.join(links)}",
            "required" * field.is_required(),
            docstrings.get(name, ""),
        )
    for each, inner_path in inner:
        yield f"\n{'##' if inner_path.count('.') == 1 else '###'} {seen[each]}\n"
        yield from settings(each, inner_path, seen)


def config_page() -> Iterator[str]:
    yield "# Config keys\n\nEvery key of a rig's config, and of a route. `llt init` copies examples."
    yield 'A quantity is text with any unit of its kind, such as `"350 kpsi"`.\n'
    seen: dict[type, str] = {}
    yield from settings(Config, "", seen)
    yield "\n## A route\n"
    yield from settings(Route, "route.", seen)


class ExamplesAsCode(griffe.Extension):
    """Puts each `>>>` example of a docstring in a code block, or it would be read as Markdown."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            example = r"^( *)>>> .*(?:\n *\S.*)*"
            obj.docstring.value = re.sub(
                example, r"\1```pycon\n\g<0>\n\1```", obj.docstring.value, flags=re.M
            )


def python_page() -> Iterator[str]:
    yield "# Python functions\n\n[llt from Python](python.md) shows these at work."
    for package in (tester, analysis, analysis.lifetime):
        yield f"\n## {package.__name__}"
        yield from (f"\n::: {package.__name__}.{name}" for name in package.__all__)
    yield "\n## Shared keywords and results"
    yield from (f"\n::: tester.study.{name}" for name in SHARED)


GENERATED = {
    "Commands": ("all-commands.md", commands_page),
    "Config keys": ("all-config.md", config_page),
    "Python functions": ("all-python.md", python_page),
}
TO_GENERATED = {
    "command reference": "all-commands.md",
    "config reference": "all-config.md",
    "Python reference": "all-python.md",
    r"`\[(\w+)\]`": r"all-config.md#\2",
}
"""By the text of a link to index.md#reference, which tells a reader of plain Markdown how to build these."""


def on_config(config: MkDocsConfig) -> None:
    """Each heading of index.md whose section lists pages becomes a part of the menu."""
    menu = {}
    for section in (ROOT / "docs" / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        if pages := re.findall(r"^- \[(.*?)\]\((?:\.\./)?(.*?)\)", section, re.M):
            menu[section.partition("\n")[0]] = [{title: page} for title, page in pages]
    menu["Reference"][:0] = [{title: page} for title, (page, _) in GENERATED.items()]
    config.nav = [{"Overview": "index.md"}, *({heading: pages} for heading, pages in menu.items())]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for page, lines in GENERATED.values():
        files.append(File.generated(config, page, content="\n".join(lines())))
    for name in OUTSIDE:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Leads links to the generated pages. And in the site, docs/ and the folder above it are one."""
    for text, target in TO_GENERATED.items():
        markdown = re.sub(rf"(\[{text}\])\(index.md#reference\)", rf"\1({target})", markdown)
    return re.sub(r"\]\((?:\.\./|docs/)", "](", markdown)
