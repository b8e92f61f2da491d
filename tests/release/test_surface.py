"""Nothing that a release offered to programs is lost."""

import shlex
from pathlib import Path

import httpx
import pyarrow.parquet
import pytest
from openpyxl import load_workbook

from tester.settings.config import Config
from tester.settings.service import ServiceStage
from tester.simulation.populations import _PopulationFile
from tests.release import surface
from tests.release.surface import json_keys, lost, printed_keys, schema_keys
from tests.tester.console.served import Served
from tests.tester.rig.station import Station

STORE = "--db store.sqlite"
GROWTH = "--n 20 --b '10 GPa^2*ms'"
SERVICE = "--length 1km --probability 1e-5 --for 25yr"
JSON_COMMANDS = {
    "run": "run --simulate abraded --reel new --length 60m --fault grip-break@2 --db new.sqlite",
    "calibrate": "calibrate --config lab/rig.toml --from weights.csv --certificate W-1",
    "status": f"status {STORE}",
    "status-reel": f"status {STORE} --reel A",
    "import": "import results.csv --db new.sqlite --gauge 0.5m",
    "correct": f"correct {STORE} --reel A --test 1 --outcome void --why trial --who QA",
    "correct-reel": f"correct {STORE} --reel A --lot L9 --why trial --who QA",
    "reread": f"reread {STORE} --reel A --why trial --who QA",
    "backup": f"backup {STORE} --out copy.sqlite",
    "verify": f"verify {STORE}",
    "sync": f"sync {STORE} --to plant.sqlite",
    "synth": "synth --simulate abraded --length 1km --db new.sqlite",
    "fit": "fit campaign.sqlite",
    "fit-auto": "fit campaign.sqlite --model auto",
    "fit-composite": "fit campaign.sqlite --model composite --method rank --knee-rank 15",
    "fit-proof-tested": "fit campaign.sqlite --model proof-tested",
    "predict-probability": "predict campaign.sqlite --length 1m --stress 700MPa --cautious",
    "predict-stress": "predict fit.json --length 1m --probability 1e-5 --bend",
    "predict-mean": "predict --mean-strength 4GPa --shape 5 --gauge 20m --length 1m --mean",
    "predict-gap": "predict fit.json --gap 8mm",
    "plan": "plan campaign.sqlite --length 1m --probability 1e-5 --stress 500MPa",
    "lots": "lots campaign.sqlite --stress 1.4GPa",
    "life-safe-stress": f"life safe-stress campaign.sqlite {SERVICE} --n 20 --life-at 200MPa",
    "life-risk": f"life risk fit.json --length 1km --history cable.toml {GROWTH} --life-at 35kpsi "
    "--allowed-for 30yr",
    "life-tables": "life tables fit.json --n 20 --event 150kpsi:5s --life-at 88kpsi",
    "life-break-rate": "life break-rate --proof-stress 690MPa --proof-time 0.05s --break-rate 0.004/km "
    f"--m 2.5 --n 20 {SERVICE}",
    "life-flaw": f"life flaw --inert-strength 2.11GPa --stress 88kpsi {GROWTH}",
    "life-convert": "life convert --allowed 1.62GPa --for 25yr --fatigue fatigue.json",
    "life-inert": f"life inert store.sqlite --reel A {GROWTH}",
    "fatigue-static": "fatigue static.csv",
    "fatigue-dynamic": "fatigue dynamic.csv",
    "fatigue-break-rate": "fatigue break-rates.csv --fiber fit.json --n 20",
    "nightly": "nightly --db campaign.sqlite --out tonight",
    "nightly-rig": f"nightly {STORE} --out tonight",
}


def test_commands_and_flags():
    """The changelog names those that are now refused, since they never changed an answer."""
    refused = ["llt life convert --b VALUE", "llt life inert --test-point VALUE"]
    assert lost("commands", surface.commands()) == refused


def test_python_names_and_their_parameters():
    assert lost("python", surface.python_names()) == []


def test_config_keys():
    files = {"config": Config, "population": _PopulationFile, "stage": ServiceStage}
    keys = [key for name, file in files.items() for key in schema_keys(file.model_json_schema(), name)]
    assert lost("config", keys) == []


@pytest.mark.parametrize("name", JSON_COMMANDS)
@pytest.mark.slow
def test_json_keys(lab, name):
    ran = lab(*shlex.split(JSON_COMMANDS[name]), "--json")
    assert ran.code == 0, ran.err
    assert lost(f"json/{name}", printed_keys(ran.out, name)) == []


@pytest.mark.slow
def test_json_keys_of_a_check(llt, tmp_path):
    with Station(tmp_path) as station:
        ran = llt("check", "--config", station.config, "--json")
    assert lost("json/check", printed_keys(ran.out, "check")) == []


def test_columns_keep_their_names_and_places(lab):
    for suffix in ("csv", "xlsx", "parquet"):
        assert lab("export", *STORE.split(), "--out", f"out.{suffix}").code == 0
    headings = Path("out.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    columns = [f"csv {place} {name}" for place, name in enumerate(headings, 1)]
    columns += [f"parquet {each.name} {each.type}" for each in pyarrow.parquet.read_schema("out.parquet")]
    for sheet in load_workbook("out.xlsx"):
        columns += [f"xlsx {sheet.title} {cell.column} {cell.value}" for cell in sheet[1]]
    assert lost("columns", columns) == []


@pytest.mark.slow
def test_routes(tmp_path):
    with Served(tmp_path, "--simulate", "abraded") as served:
        openapi = httpx.get(f"{served.url}openapi.json", trust_env=False, timeout=60).json()
    assert lost("routes", surface.routes(openapi)) == []


def test_topics(llt, broker, subscribe, wait_for):
    run = ("run", "--simulate", "abraded", "--reel", "A")
    assert llt(*run, "--length", "20m").code == 0
    assert (
        llt("correct", "--reel", "A", "--test", 1, "--outcome", "void", "--why", "x", "--who", "QA").code == 0
    )
    broker.start()
    subscriber = subscribe()
    assert llt(*run, "--length", "60m", "--fault", "grip-break@2", "--mqtt", broker.url).code == 0
    wait_for(lambda: "offline" in subscriber.states())
    keys = [f"{each.topic} at QoS {each.qos}" for each in subscriber.messages]
    for leaf in ("status", "test", "correction", "alarm"):
        keys += [key for message in subscriber.on(leaf) for key in json_keys(message, leaf)]
        keys += [f"{leaf} version {message['version']}" for message in subscriber.on(leaf)]
    assert lost("topics", keys) == []


def test_the_guard_sees_a_lost_flag_and_a_new_demand():
    names = set(surface.released("commands")[0])
    demands = "llt run needs only: --length"
    assert lost("commands", names - {"llt fit --plot VALUE"}) == ["llt fit --plot VALUE"]
    assert lost("commands", names - {demands} | {f"{demands} --rig"}) == [demands]
    assert lost("commands", names - {demands} | {"llt run needs only:"}) == []
