"""The day's chores through the API, on a simulated rig."""

import contextlib
import csv
import io
import zipfile
from datetime import UTC, datetime

import pytest

from tester.console.idle_watch import IdleWatch
from tester.console.live import Live
from tester.record.entries import Event
from tester.record.store import open_store
from tester.rig.last_run import abnormal_end, last_run
from tester.settings.config import load_config
from tests.tester.console.served import Served, wait_for
from tests.tester.console.test_processes import FLAWLESS
from tests.tester.rig.station import Station

SIGNED = {"who": "Al", "why": "a trial"}


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    (folder / "sound.toml").write_text(FLAWLESS)
    (folder / "rig.toml").write_text('[console]\nbackup_folder = "safe"\n')
    with Served(folder, "--config", "rig.toml", "--simulate", "sound.toml", "--speed", 2000) as console:
        yield console


def rows_of(console, reel):
    return list(csv.DictReader(io.StringIO(console.http.get("export", params={"reel": reel}).text)))


def run_reel(console, reel, length, **more):
    console.post("start", reel=reel, length=length, **more)
    assert console.until("ended")["ending"] == "finished"


def stopped_run(console, reel):
    console.post("start", reel=reel, length="999km")
    wait_for(lambda: console.get("status")["tests"])
    assert console.refusal("mend/rename", reel=reel, to="other", **SIGNED)[0] == 409
    assert console.refusal("check")[0] == 409
    console.post("stop")
    assert "continue" in console.until("ended")["allowed"]


def test_an_alarm_of_any_kind_is_open_until_it_is_signed_for(console):
    with open_store(console.folder / "llt.sqlite", write=True) as store:
        for kind, alarm in (("yet-unknown", True), ("remark", False), ("rethread", True)):
            store.note("rig-1", Event(datetime.now(UTC), kind, "Look.", alarm))
    (alarm,) = console.get("alarms")
    assert alarm["kind"] == "yet-unknown"
    assert console.refusal("acknowledge", alarms=[alarm["id"]], who=" ")[0] == 422
    assert console.post("acknowledge", alarms=[alarm["id"]], who="Bo") == []
    assert console.get("events", alarms=True)[1]["acknowledged_by"] == "Bo"


def test_each_test_has_the_operator_who_was_on_shift(console):
    run_reel(console, "shifts", "20m", operator="Al")
    assert console.post("operator", name="Bo")["operator"] == "Bo"
    run_reel(console, "shifts", "40m", turned=True)
    assert any("end for end" in event["message"] for event in console.get("events", reel="shifts"))
    assert [row["operator"] for row in rows_of(console, "shifts")] == ["Al", "Bo"]


def test_the_simulated_cell_can_be_checked_and_calibrated_but_lends_no_certificate(console):
    check = console.post("check", test_watchdog=True)
    assert check["ok"]
    assert {"interlocks", "calibration", "watchdog"} <= {each["subject"] for each in check["findings"]}
    console.post("calibration/begin", certificate="W-17", who="Al")
    assert console.get("status")["allowed"] == []
    assert console.refusal("jog", distance="1m")[0] == 409
    assert "no mass or force" in console.refusal("calibration/weigh", weight="3")[1]
    assert "at least 3 different loads" in console.refusal("calibration/store")[1]
    for weight in ("0kg", "1kg", "20 N"):
        console.post("calibration/weigh", weight=weight)
    stored = console.post("calibration/store")
    assert stored["calibration"]["certificate"] == "simulated"
    assert "extrapolated" in stored["warnings"][0]
    assert "start" in console.get("status")["allowed"]


def test_a_reel_is_corrected_as_the_commands_do(console):
    run_reel(console, "mended", "80m")
    before = [float(row["stress_mpa"]) for row in rows_of(console, "mended")]
    assert console.refusal("mend/reread", reel="mended", **SIGNED)[0] == 422
    console.post("mend/reread", reel="mended", diameter="100um", **SIGNED)
    after = [float(row["stress_mpa"]) for row in rows_of(console, "mended")]
    assert after == pytest.approx([mpa * 1.25**2 for mpa in before], rel=1e-3)
    console.post("mend/void", reel="mended", first=1, last=1, **SIGNED)
    assert len(console.get("charts/reel", reel="mended")["recent"]) == 4
    console.post("mend/move", reel="mended", first=3, to="second", **SIGNED)
    assert len(console.get("charts/reel", reel="mended")["recent"]) == 2
    assert [row["outcome"] for row in rows_of(console, "mended")] == ["void", "pass"]
    console.post("mend/merge", reel="second", to="mended", **SIGNED)
    assert len(rows_of(console, "mended")) == 4
    assert [each["kind"] for each in console.get("mendings", reel="mended")] == [
        *("merge", "move", "void", "reread")
    ]
    assert "colour" in console.refusal("mend/details", reel="mended", details={"colour": "red"}, **SIGNED)[1]


def test_continue_does_not_bring_back_a_renamed_reel(console, llt):
    stopped_run(console, "typo")
    console.post("mend/rename", reel="typo", to="right", **SIGNED)
    assert (console.get("status")["reel"], console.refusal("continue")[0]) == (None, 409)
    stopped_run(console, "slip")
    db = console.folder / "llt.sqlite"
    assert llt("correct", "--db", db, "--reel", "slip", "--rename", "sure", "--why", "x").code == 0
    assert console.refusal("continue")[0] == 409
    assert {"typo", "slip"}.isdisjoint(reel["name"] for reel in console.get("reels"))


def test_files_come_whole_or_say_why_not(console):
    run_reel(console, "Rolle ü", "20m")
    excel = console.http.get("export", params={"reel": "Rolle ü", "file": "csv"})
    assert excel.content.startswith("\N{BYTE ORDER MARK}".encode())
    assert console.http.get("export", params={"reel": "none", "file": "xlsx"}).status_code == 422
    assert console.http.get("reports/nightly").status_code == 409
    with zipfile.ZipFile(io.BytesIO(console.http.get("support").content)) as support:
        assert "config.json" in support.namelist()
    console.post("backup")
    (kept,) = (console.folder / "safe").iterdir()
    assert console.http.get("backup").content == kept.read_bytes()


@pytest.mark.slow
def test_a_report_as_of_now_leaves_the_nightly_one_alone(console, llt, tmp_path):
    run_reel(console, "yesterday", "20m")
    assert llt("nightly", "--db", console.folder / "llt.sqlite", "--out", "night").code == 0
    files = {path: path.read_bytes() for path in (tmp_path / "night").iterdir()}
    run_reel(console, "today", "20m")
    assert "today" in console.http.get("reports/now").text
    assert console.http.get("reports/nightly").content == files[tmp_path / "night" / "index.html"]
    assert files == {path: path.read_bytes() for path in (tmp_path / "night").iterdir()}


@pytest.mark.parametrize(
    ("flags", "fault"),
    [((), None), (("--fault", "door-open@1"), "door-open"), (("--reel-length", "30m"), None)],
)
def test_the_last_fault_is_found_under_what_was_noted_since(llt, flags, fault):
    llt("run", "--simulate", "modern", "--reel", "A", "--length", "60m", "--operator", "Al", *flags)
    with open_store("llt.sqlite", write=True) as store:
        for alarm in store.events(alarms=True):
            store.acknowledge(alarm.id, "Bo")
        store.change_shift("rig-1", "Bo")
        status = abnormal_end(store, last_run(store, "rig-1"))
        assert (status and status.fault, store.test("A", 1).row["operator"]) == (fault, "Al")


@pytest.mark.slow
def test_a_run_that_was_cut_off_shows_after_a_restart_and_can_go_on(tmp_path):
    (tmp_path / "sound.toml").write_text(FLAWLESS)
    flags = ("--simulate", "sound.toml", "--speed", 500)
    with Served(tmp_path, *flags) as console:
        console.post("start", reel="A", length="999km", recipe="weak-tail", operator="Al")
        wait_for(lambda: console.get("status")["tests"])
        rig_process = console.rig_process
        rig_process.suspend()
        console.process.kill()
        rig_process.kill()
    with Served(tmp_path, *flags) as console:
        status = console.get("status")
        assert (status["fault"], status["reel"], status["operator"]) == ("interrupted", "A", "Al")
        assert console.post("continue")["recipe"]["peak_mpa"] == 1500


@pytest.mark.slow
def test_an_idle_console_lends_the_rig_to_a_check_and_takes_it_back(llt, tmp_path):
    with Station(tmp_path) as rig, Served(tmp_path, "--config", rig.config) as console:
        wait_for(lambda: console.get("status")["panel"])
        findings = llt("check", "--config", rig.config, "--json").out
        assert '"subject": "load_cell", "verdict": "ok"' in findings
        wait_for(lambda: console.get("status")["panel"])
        console.post("start", reel="A", length="1km")
        console.post("pause")
        assert console.until("paused", "ended")["state"] == "paused"
        refused = llt("check", "--config", rig.config)
        assert (refused.code, "already driving this rig" in refused.err) == (1, True)


def test_a_rig_that_is_off_shows_as_unknown_and_does_not_fill_the_log(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tester.console.idle_watch._RETRY_S", 0.01)
    live, tries = Live(), []
    monkeypatch.setattr(live, "panel_unknown", lambda why: (tries.append(why), Live.panel_unknown(live, why)))
    with Station(tmp_path) as rig, contextlib.closing(IdleWatch(load_config(rig.config), live)):
        wait_for(lambda: live.report().panel)
        rig.do(lambda physics: rig.rig.cables["payout"].unplug())
        wait_for(lambda: tries)
        logged = len(caplog.records)
        wait_for(lambda: len(tries) > 4)
        assert (live.report().panel, "payout" in live.report().panel_notice) == (None, True)
        assert len(caplog.records) <= logged + 1
        rig.do(lambda physics: rig.rig.cables["payout"].plug_in())
        wait_for(lambda: live.report().panel)
