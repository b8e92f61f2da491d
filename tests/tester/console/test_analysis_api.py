"""`llt serve --db` with no rig: each analysis by HTTP, beside its command."""

import contextlib
import http.client
import io
import json
import shlex
import sqlite3
from pathlib import Path

import psutil
import pytest
import typer

from tester.cli.main import app, invoke
from tester.console.analysis.catalogue import ANALYSES
from tests.tester.console.served import Served, has_ended, wait_for

pytestmark = pytest.mark.slow

LIFE = {"length": "1km", "for": "25yr", "probability": 1e-5, "n": 20}
ROUTE = '[[element]]\nname = "span"\nlength = "4 km"\ncount = 3\nstress = "70 MPa"\n'
QUESTIONS = {
    "fit": {"model": "weibull", "tag": "tower=B", "reference-length": "1 m"},
    "compare": {"by": "tower", "stress": "2000 MPa"},
    "causes": {"gauge": "20 m"},
    "safe-stress": LIFE | {"n": "18..22", "acceleration": 3, "ageing-margin": "5 %", "law": "power"},
    "risk": {"length": "1km", "step": ["200MPa:1hr", "30mm:25yr"], "n": 20, "b": "10 GPa^2*ms"},
    "bends": {"turns": 10, "radius": ["10mm", "2 cm"], "diameter": "80um", "n": 20, "tension": "0 MPa"},
    "route": {"route": ROUTE, "n": 20},
    "proof-levels": LIFE | {"level": ["800 MPa"], "tag": ["tower=A"]},
    "predict": {"length": "1m", "probability": 1e-5, "bend": True, "cautious": False, "details": True},
    "plan": {"length": "1m", "stress": "700MPa", "probability": 1e-6, "speed": "10 km/day"},
    "fatigue": {"for": "40yr", "temperature": "73.4 F"},
}
STATIC = b"stress_mpa,time_s\n2000,900000\n2000,1100000\n3000,290\n3000,330\n4000,0.9\n4000,1.1\n"
LABELLED = b"stress_mpa,outcome,mode,count\n900,break,scratch,3\n1200,break,particle,1\n2450,pass,,4996\n"
NAME_PATHS_OR_A_CONFIG = {"plot", "plot-strength", "csv", "measured", "fiber", "config", "db"}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    for seed, tower in enumerate("AB"):
        made = ["--length", "60km", "--seed", str(seed), "--tag", f"tower={tower}", "--db", f"{folder}/t.db"]
        assert invoke(["synth", "--simulate", "abraded", *made]) == 0
    with Served(folder, "--db", "t.db") as served:
        yield served


def upload(served, name, content):
    return served.http.post("analysis/files", params={"name": name}, content=content).json()["file"]


def shown(served, name, body):
    reply = served.http.post(f"analysis/{name}", json=body, headers={"Accept": "application/x-ndjson"})
    return {key: value for line in reply.text.splitlines() for key, value in json.loads(line).items()}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_reply_is_what_the_command_and_the_python_that_it_shows_give(served, llt, name):
    body = QUESTIONS[name]
    if content := {"fatigue": STATIC, "causes": LABELLED}.get(name):
        Path("lab tests.csv").write_bytes(content)
        body = body | {"file": upload(served, "lab tests.csv", content)}
    told = shown(served, name, body)
    assert "problem" not in told
    answer = told["answer"]
    for file, text in answer["documents"].items():
        Path(file).write_text(text)
    command = shlex.split(answer["command"].replace("\\", "/"))[1:]
    assert served.post(f"analysis/{name}", **body) == told["json"] == llt(*command, "--json").json
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(answer["python"], {})
    assert printed.getvalue() == llt(*command).out
    assert told["picture"] in told["page"]
    assert answer["csv"].count("\n") > 1


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_every_flag_is_a_field_unless_it_names_a_path(analysis):
    command = typer.main.get_command(app)
    for word in analysis.command.split():
        command = command.get_command(None, word)
    flags = {each.opts[0][2:] for each in command.params if each.opts[0].startswith("--")}
    not_offered = {
        "risk": {"second-region"},
        "predict": {"mean-strength"},
        "fatigue": {"model", "test-rate", "n"},
        "plan": {"breaks", "cycle", "rethread", "n-within", "recipe", "n"},
    }.get(analysis.name, set())
    flags -= {"json", "details", "help-files", *NAME_PATHS_OR_A_CONFIG, *not_offered}
    assert flags == set(analysis.fields) - {"route"}


def test_no_request_can_name_a_path(served):
    path = served.folder / "fit.json"
    path.write_text(json.dumps(served.post("analysis/fatigue", file=upload(served, "s.csv", STATIC))))
    target = {"length": "1km", "for": "25yr", "probability": 1e-5}
    assert served.post("analysis/safe-stress", **target, fatigue=json.loads(path.read_text()))["design_to"]
    for body in ({"fatigue": str(path)}, *({key: str(path), "n": 20} for key in ("file", "source", "plot"))):
        assert served.refusal("analysis/safe-stress", **target, **body)[0] == 422
    key = upload(served, "../../outside.csv", b"stress_mpa\n900\n1000\n1200\n")
    assert served.post("analysis/fit", file=key, gauge="1m")["reading"]["file"] == "_._.._outside.csv"


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (LIFE | {"length": "1"}, "Length in service"),
        (LIFE | {"length": None}, "“length” is needed"),
        (LIFE | {"n": None}, "“n”"),
        (LIFE | {"probability": "nan"}, "probability"),
        (LIFE | {"lot": "nowhere"}, "no test has 'nowhere'"),
        (LIFE | {"lot": {"a": 1}}, "list of texts"),
        (LIFE | {"since": "yesterday"}, "is no date"),
        (LIFE | {"sheet": "one"}, "cannot apply"),
    ],
)
def test_bad_input_is_named(served, body, said):
    status, detail = served.refusal("analysis/safe-stress", **body)
    assert status == 422
    assert said in detail


def test_a_file_asks_its_question_as_choices_and_is_imported_once(served):
    key = upload(
        served, "lab.csv", b"reel;strength (MPa);result\nL;900,5;K\nL;1000,1;K\nL;2450;Z\nL;1500;K\n"
    )
    choices = served.http.post("analysis/fit", json={"file": key, "gauge": "20m"}).json()["choices"]
    assert [{"name": "break-is", "value": "K"}] in [each["inputs"] for each in choices]
    body = {"file": key, "gauge": "20m", "break-is": "K"}
    assert served.post("analysis/fit", **body)["breaks"] == 3
    assert "L" not in served.get("analysis/choices")["reel"]
    assert [served.post("analysis/import", **body, tag="tower=C")["tests"] for _ in range(2)] == [4, 0]
    assert "tower=C" in served.get("analysis/choices")["tag"]


def test_an_upload_past_the_limit_is_refused_unread(served):
    with contextlib.closing(http.client.HTTPConnection(served.url.split("/")[2])) as line:
        line.request("POST", "/api/analysis/files?name=a.csv", headers={"Content-Length": "100000001"})
        assert line.getresponse().status == 413


def test_work_that_waits_blocks_nothing_and_ends_when_it_is_cancelled(served):
    served.post("analysis/fit", tag="tower=A")
    (worker,) = (
        each for each in psutil.Process(served.process.pid).children() if "spawn_main" in str(each.cmdline())
    )
    key = upload(served, "late.csv", b"stress_mpa,gauge_length_m\n900,20\n1000,20\n")
    with contextlib.closing(sqlite3.connect(served.folder / "t.db")) as writer:
        writer.execute("BEGIN IMMEDIATE")
        in_lines = {"Accept": "application/x-ndjson"}
        with served.http.stream("POST", "analysis/import", json={"file": key}, headers=in_lines) as reply:
            lines = reply.iter_lines()
            assert {"stage": "Importing"} in map(json.loads, lines)
            assert served.post("analysis/fit", tag="tower=B")["breaks"]
            assert not has_ended(worker)
        wait_for(lambda: has_ended(worker))
    assert "late" not in served.get("analysis/choices")["reel"]


def test_it_has_no_rig_to_move(served):
    assert served.get("station")["kind"] == "none"
    assert served.http.post("start", json={"reel": "A", "length": "1km"}).status_code in (404, 405)
