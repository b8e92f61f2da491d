"""One question's work, in a worker: it calls the public function, and tells what came of it."""

import base64
import contextlib
import html
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import tester
from analysis.errors import InvalidInput, NoEstimate
from tester.console.analysis.catalogue import ANALYSES, IMPORT
from tester.console.analysis.request import Asked
from tester.console.analysis.workers import AnalysisJob, News
from tester.errors import BadInput, CouldNotDo
from tester.messages import Message, as_data, parts_of
from tester.progress import stage
from tester.record.files.account import Account
from tester.record.files.questions import FileQuestion
from tester.record.imports.from_file import ImportOptions, import_file
from tester.settings.secrets import Censor, without_password
from tester.study.blocks import Block, as_html
from tester.study.keywords import FileKeywords, hints_of, log
from tester.study.plots.style import render
from tester.study.result import Result, csv_text, json_ready
from tester.version import full_version

_DOTS_AN_INCH = 150
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>
body {{ font: 15px/1.45 sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }}
th, td {{ padding: 3px 10px; border-bottom: 1px solid #ccc; text-align: left }}
.numbers tr > * + * {{ text-align: right }} img {{ max-width: 100% }} pre {{ white-space: pre-wrap }}
</style>
<h1>{title}</h1>
{body}
</html>
"""


def prepare() -> None:
    """Loads what the first question would wait for."""
    for name in ANALYSES:
        getattr(tester, name.replace("-", "_"))
    log.propagate = False


def perform(job: AnalysisJob) -> Iterator[News]:
    """Does the job, and yields its news. It runs in the job's own folder, which holds its files."""
    try:
        with contextlib.chdir(job.folder):
            asked = Asked.of(ANALYSES.get(job.name, IMPORT), job.body)
            yield from _import(job, asked) if asked.analysis is IMPORT else _analyse(job, asked)
    except (BadInput, InvalidInput) as error:
        yield _problem(job, error, 422)
    except (CouldNotDo, NoEstimate, OSError) as error:
        yield _problem(job, error, 409)


def _analyse(job: AnalysisJob, asked: Asked) -> Iterator[News]:
    keywords, source = asked.keywords(), job.file or job.db
    for name, text in asked.documents.items():
        Path(name).write_text(text, encoding="utf-8", errors="replace")
    function: Callable[..., Result] = getattr(tester, job.name.replace("-", "_"))
    with _logged_warnings() as logged:
        result = function(source, **keywords)
    yield {"json": result.to_dict()}
    if not job.shown:
        return
    warnings, named = list(dict.fromkeys([*logged, *result.warnings])), without_password(source)
    repeats = {"command": asked.command(named), "python": asked.python(named), "documents": asked.documents}
    yield {
        "answer": _view(result.blocks(), warnings, result.reading)
        | {"details": _as_data(result.detail_blocks()), "csv": _table(result), **repeats},
    }
    picture = None
    # Some answers have no plot, as where nothing broke.
    with stage("Drawing"), contextlib.suppress(BadInput, CouldNotDo):
        picture = base64.b64encode(render(result.plot(), "png", _DOTS_AN_INCH)).decode()
    yield {"picture": picture, "page": _page(asked, named, result, warnings, picture)}


def _import(job: AnalysisJob, asked: Asked) -> Iterator[News]:
    if job.file is None:
        raise BadInput("Drop in a file first.")
    keywords, accounts, warnings = asked.keywords(), list[Account](), list[str]()
    hints = replace(hints_of(keywords), note=warnings.append, show=accounts.append)
    options = ImportOptions(
        **{key: each for key, each in keywords.items() if key not in FileKeywords.__annotations__}
    )
    with stage("Importing"):
        done = import_file(Path(job.file), hints, job.db, options)
    yield {
        "json": json_ready(done.figures),
        "answer": _view(done.lines, warnings, accounts[-1] if accounts else None),
    }


def _view(blocks: Iterable[Block], warnings: Iterable[str], reading: Account | None) -> dict[str, Any]:
    return {"blocks": _as_data(blocks), "warnings": _as_data(warnings), "reading": reading and str(reading)}


def _as_data(blocks: Iterable[Block]) -> list[Any]:
    return [as_data(each) if isinstance(each, str) else vars(each) for each in blocks if each]


def _table(result: Result) -> str:
    try:
        return result.to_csv()
    except CouldNotDo:
        return csv_text(
            [{key: each for key, each in result.to_dict().items() if not isinstance(each, dict | list)}]
        )


def _page(asked: Asked, source: str, result: Result, warnings: list[str], picture: str | None) -> str:
    details = as_html(result.detail_blocks())
    texts = {"To repeat it": asked.command(source), **asked.documents}
    if result.reading:
        texts["How the file was read"] = str(result.reading)
    body = [
        as_html([*result.blocks(), *(f"Warning: {each}" for each in warnings)]),
        f'<img alt="The plot of this answer" src="data:image/png;base64,{picture}">' if picture else "",
        details and f"<h2>Details</h2>{details}",
        *(f"<h2>{name}</h2><pre>{html.escape(text)}</pre>" for name, text in texts.items()),
        as_html([f"Made by llt {full_version()}."]),
    ]
    return _PAGE.format(title=asked.analysis.title, body="\n".join(body))


def _problem(job: AnalysisJob, error: Exception, status: int) -> News:
    censor = Censor(job.db)

    def parts(text: str | Exception) -> Message:
        return Message(*(censor(part) if isinstance(part, str) else part for part in parts_of(text)))

    problem: dict[str, Any] = {"detail": str(parts(error)), "detail_parts": as_data(parts(error))}
    if isinstance(error, FileQuestion):
        choices = [{"when": each.when, "inputs": list(map(vars, each.inputs))} for each in error.choices]
        problem |= {"question": as_data(parts(error.problem)), "choices": choices}
    return {"problem": problem, "status": status}


@contextlib.contextmanager
def _logged_warnings() -> Iterator[list[str]]:
    """The public functions log what the reader of a file notes."""
    warnings: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warnings.append(record.msg)

    log.addHandler(collector := Collector(logging.WARNING))
    try:
        yield warnings
    finally:
        log.removeHandler(collector)
