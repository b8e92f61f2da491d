"""The manual names only what exists."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

from tester.cli.main import app

ROOT = Path(__file__).parents[1]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *DOCS]
PACKAGES = ("analysis", "drivers", "sim", "tester")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def table_under(heading):
    """The rows of a table of the architecture page, each cell as the names in it."""
    table = text_of(ROOT / "docs" / "architecture.md").partition(f"| {heading} |")[2].partition("\n\n")[0]
    return [[re.findall("`(.*?)`", cell) for cell in row.split("|")[1:3]] for row in table.splitlines()[2:]]


def packages_in(folder):
    return {each.parent for each in folder.glob("*/__init__.py")}


def test_the_architecture_page_matches_the_tree():
    named = {ROOT / name for names, _ in table_under("folder") for name in names}
    layers = []
    for layer, inside in table_under("layer of `tester/`"):
        layers += layer
        named |= {ROOT / "tester" / layers[-1] / name for name in ("", *inside)}
    assert [path for path in named if not path.exists()] == []

    parents = [ROOT, ROOT / "analysis", ROOT / "sim", ROOT / "tester", *packages_in(ROOT / "tester")]
    assert {package for parent in parents for package in packages_in(parent)} - named == set()

    contracts = tomllib.loads(text_of(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"]
    (held,) = (each["layers"] for each in contracts if each.get("containers") == ["tester"])
    assert ["__main__", *(Path(layer).stem for layer in layers)] == " | ".join(held).split(" | ")


def test_the_index_leads_to_every_page():
    index = text_of(ROOT / "docs" / "index.md")
    assert [page.name for page in DOCS if f"]({page.name})" not in index] == ["index.md"]


@each_page
def test_its_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)(\S+?)\)", text_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                link
            )


@each_page
def test_the_files_that_it_names_exist(page):
    paths = re.findall(
        rf"`((?:{'|'.join(PACKAGES)}|tests|benchmarks|config|\.ci)/[a-z0-9_./-]*)`", text_of(page)
    )
    assert [path for path in paths if not (ROOT / path).exists()] == []


@each_page
def test_its_commands_and_their_flags_exist(page):
    top = typer.main.get_command(app)
    context = typer.Context(top)
    # In code, or on a line with a flag: a sentence may begin with our name too.
    for typed in map("".join, re.findall(r"`llt ([^`]+)`|^ *llt (.* --.*)", text_of(page), re.M)):
        command, words = top, shlex.split(typed.replace("[", "").replace("]", ""), comments=True)
        while hasattr(command, "get_command") and words and not words[0].startswith("-"):
            command = command.get_command(context, words.pop(0))
            assert command, typed
        flags = {flag for each in command.get_params(context) for flag in (*each.opts, *each.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags, typed
