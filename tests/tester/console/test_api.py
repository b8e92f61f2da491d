import csv
import io
import math

import numpy as np
import pytest

from tester.console.thinning import thinned
from tests.tester.console.served import Served, wait_for

ODD_NAME = '=<b>"Rolle/7?" & ü</b>'


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    """With one reel tested, through breaks and a fault."""
    flags = ("--simulate", "abraded", "--speed", 5000, "--truth", "truth.csv", "--fault", "door-open@2")
    with Served(tmp_path_factory.mktemp("console"), *flags) as console:
        console.at_first = console.get("status")
        console.post("start", reel=ODD_NAME, length="2 km", lot="P-1")
        console.at_the_fault = console.run_to_the_end()
        console.post("continue")
        console.at_the_end = console.run_to_the_end()
        with (console.folder / "truth.csv").open() as file:
            console.true_breaks = [row for row in csv.DictReader(file) if row["broke"] == "1"]
        yield console


def test_a_reel_is_tested_through_a_fault_to_its_end(console):
    first, fault, end = console.at_first, console.at_the_fault, console.at_the_end
    assert (first["state"], first["allowed"]) == ("idle", ["start", "jog"])
    assert (fault["ending"], fault["fault"], fault["tests"]) == ("fault", "door-open", 2)
    assert not fault["panel"]["door_closed"]
    assert (end["ending"], end["reel"], end["tested_m"], end["tests"]) == ("finished", ODD_NAME, 2000, 101)
    assert end["breaks"] == len(console.true_breaks) > 2
    assert "continue" not in end["allowed"]
    assert len(console.get("runs", reel=ODD_NAME)) == 2
    assert console.get("reels", name=ODD_NAME)[0]["lot"] == "P-1"
    assert console.get("events", reel=ODD_NAME, alarms=True)[-1]["kind"] == "door-open"


def test_the_map_and_the_traces_show_the_true_breaks(console):
    marks = [
        mark for mark in console.get("charts/reel", reel=ODD_NAME)["marks"] if mark["outcome"] == "break"
    ]
    for mark, truth in zip(reversed(marks), console.true_breaks, strict=True):
        assert mark["position_m"] == pytest.approx(float(truth["position_m"]), abs=0.5)
        assert mark["stress_mpa"] == pytest.approx(float(truth["stress_mpa"]), abs=2.5)
        trace = console.get("test", reel=ODD_NAME, test=mark["test"])["trace"]
        assert len(trace) <= 600
        if mark["reason"] != "unloading":
            assert max(mpa for _, mpa in trace) == pytest.approx(float(truth["stress_mpa"]), abs=6)


def test_the_weibull_plot_is_that_of_llt_fit(console, llt):
    fitted = llt("fit", console.folder / "llt.sqlite", "--reel", ODD_NAME, "--json").json["modes"][0]
    chart = console.get("charts/weibull", reel=ODD_NAME)
    assert chart["shape"] == pytest.approx(fitted["shape"])
    for mpa, flaws, low, high in chart["line"]:
        assert flaws == pytest.approx((mpa / fitted["scale_mpa"]) ** fitted["shape"])
        assert low < flaws < high
    assert len(chart["breaks"]) + chart["late_breaks"] == len(console.true_breaks)
    # The weakest of about a hundred lengths stands at Benard's median rank.
    assert -math.expm1(-chart["breaks"][0][1]) == pytest.approx(0.7 / 100.4, rel=0.02)


def test_a_grip_break_leaves_the_plot_at_once_and_can_be_taken_back(console):
    number = next(
        test["test"] for test in console.get("tests", reel=ODD_NAME, outcome="break") if not test["reason"]
    )
    signed = {"reel": ODD_NAME, "test": number, "who": "Al", "why": "<i>frayed</i>"}

    def plotted():
        return len(console.get("charts/weibull", reel=ODD_NAME)["breaks"])

    before = plotted()
    test = console.post("correct", **signed, reason="grip-break")
    assert (test["row"]["outcome"], test["original"]["outcome"]) == ("suspended", "break")
    assert (test["corrections"][0]["why"], plotted()) == ("<i>frayed</i>", before - 1)
    console.post("correct", **signed, outcome="break")
    assert plotted() == before


def test_pages_and_the_export_hold_every_test(console, llt):
    numbers, query = [], {"reel": ODD_NAME, "limit": 40}
    while page := console.get("tests", **query):
        numbers += [test["test"] for test in page]
        query["before"] = page[-1]["cursor"]
    assert numbers == list(range(101, 0, -1))

    export = console.http.get("export", params={"reel": ODD_NAME})
    assert export.text == llt("export", "--db", console.folder / "llt.sqlite", "--reel", ODD_NAME).out
    assert len(list(csv.DictReader(io.StringIO(export.text)))) == 101
    assert export.headers["Content-Disposition"].endswith("''__b__Rolle_7__%20_%20%C3%BC__b_.csv")


def test_pause_jog_stop_and_abort(console):
    started = console.post("start", reel="steered", length="900km", recipe="weak-tail")
    assert (started["reel"], started["recipe"]["peak_mpa"]) == ("steered", 1500)
    assert console.refusal("start", reel="second", length="1km")[0] == 409
    wait_for(lambda: console.get("status")["tests"])
    console.post("pause")
    paused = console.until("paused")
    assert paused["panel"]["door_closed"]
    assert 1300 < max(mpa for _, mpa in console.get("pulse")["points"]) < 1520

    console.post("jog", distance="0.5m")
    wait_for(lambda: console.http.post("continue") and console.get("status")["tests"] > paused["tests"])
    console.post("stop")
    assert console.until("ended")["ending"] == "stopped"

    console.post("continue")
    console.post("abort")
    assert console.until("ended")["ending"] in ("aborted", "stopped")
    assert console.refusal("pause") == (409, "The rig cannot pause in its present state (ended).")
    console.post("jog", distance="-25cm", tractor="takeup")
    assert console.until("ended")["notice"].startswith("Moved -0.25 m")
    console.post("jog", distance="1m", tractor="takeup")
    assert "the fiber became taut" in console.until("ended")["notice"]


def test_a_run_that_cannot_begin_says_why(console):
    console.post("start", reel=ODD_NAME, length="3km", lot="another")
    status = console.until("ended")
    assert (status["fault"], status["tests"]) == ("could-not-begin", 101)
    assert "lot 'P-1', not 'another'" in status["message"]


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("start", {"reel": "A", "length": "25"}, "needs a unit"),
        ("start", {"reel": "A", "length": "-1km"}, "above zero"),
        ("start", {"reel": " ", "length": "1km"}, "1 to 200 characters"),
        ("start", {"reel": "\ud800", "length": "1km"}, "reel"),
        ("start", {"reel": "A", "length": "1km", "recipe": "llt.sqlite"}, "no recipe"),
        ("start", {"reel": "A", "length": "1km", "proof_stress": "690"}, "proof stress"),
        ("start", {"reel": "A", "length": "1km", "peak": "9GPa"}, "peak"),
        ("jog", {"distance": "1km"}, "at most 30 m"),
        ("correct", {"reel": ODD_NAME, "test": 1, "who": "A", "why": "B", "mode": "dust"}, "did not break"),
        (
            "correct",
            {"reel": ODD_NAME, "test": 10**30, "who": "A", "why": "B", "mode": "dust"},
            "has no test",
        ),
    ],
)
def test_bad_input_is_refused_by_name(console, path, body, cause):
    code, detail = console.refusal(path, **body)
    assert code == 422
    assert cause in detail


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example@127.0.0.1"},
    ],
)
def test_another_site_can_neither_command_nor_read(console, headers):
    start = console.http.post("start", json={"reel": "foreign", "length": "1km"}, headers=headers)
    assert (start.status_code, console.http.get("status", headers=headers).status_code) == (403, 403)
    assert console.get("status")["reel"] != "foreign"


def test_the_page_is_whole_and_cannot_be_framed_and_the_api_has_a_schema(console):
    page = console.http.get(console.url, headers={"Host": "localhost"})
    assert "://" not in page.text
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert console.http.get("abort").status_code in (404, 405)
    assert console.http.post("start", content=b" " * 70_000).status_code == 413
    schema = console.get(f"{console.url}openapi.json")
    assert all(route["description"] for path in schema["paths"].values() for route in path.values())
    assert schema["components"]["schemas"]["StatusView"]["properties"].keys() == console.get("status").keys()


def test_nothing_else_can_drive_the_rig_or_take_the_port(console, llt):
    db, port = console.folder / "llt.sqlite", console.http.base_url.port
    run = llt("run", "--simulate", "abraded", "--reel", "B", "--length", "1km", "--db", db)
    assert (run.code, "already driving this rig" in run.err) == (1, True)
    twin = llt("serve", "--simulate", "abraded", "--port", port)
    assert (twin.code, "another --port" in twin.err) == (1, True)


def test_thinning_keeps_a_single_sample_at_either_extreme():
    stress_mpa = np.full(10_007, 100.0)
    stress_mpa[[4321, 10_006]] = 2450.0, -30.0
    points = thinned(1.0, 1000.0, stress_mpa, 50)
    assert len(points) <= 402
    assert points == sorted(points)
    assert {(5.321, 2450.0), (11.006, -30.0)} <= set(points)
