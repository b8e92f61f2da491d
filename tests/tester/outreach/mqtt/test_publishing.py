import csv
import io
import shutil
import socket
import subprocess
from datetime import UTC, datetime

import pytest

from tester.outreach.mqtt import Publisher
from tester.record.entries import Event
from tester.record.store import open_store
from tester.rig.cycle import Controls
from tester.settings.config import load_config
from tests.tester.console.served import Served

RUN = ("run", "--simulate", "abraded", "--reel", "A")
MOSQUITTO = pytest.param("mosquitto", marks=pytest.mark.slow)


def exported(llt):
    return list(csv.DictReader(io.StringIO(llt("export").out)))


def test_a_run_publishes_every_test_with_its_alarms_and_a_last_status(llt, broker, subscribe, wait_for):
    broker.start()
    subscriber = subscribe()
    flags = ("--length", "600m", "--fault", "grip-break@3", "--rig", "lab/2 #+", "--mqtt", broker.url)
    assert llt(*RUN, *flags).code == 0
    wait_for(lambda: "offline" in subscriber.states())

    rows, tests = exported(llt), subscriber.on("test")
    as_text = [{key: "" if test[key] is None else str(test[key]) for key in rows[0]} for test in tests]
    assert as_text == rows
    assert len({test["id"] for test in tests}) == len(rows) == 31
    assert {(each.topic.rpartition("/")[0], each.qos) for each in subscriber.messages} == {
        ("llt/lab%2F2 %23%2B", 1)
    }
    assert {each["version"] for leaf in ("status", "test", "alarm") for each in subscriber.on(leaf)} == {1}
    assert ("rethread", 3) in [(alarm["kind"], alarm["after_test"]) for alarm in subscriber.on("alarm")]

    latecomer = subscribe()
    status = wait_for(lambda: latecomer.on("status"))[0]
    assert (status["online"], status["ending"], status["tested_m"]) == (False, "finished", 600)
    assert not latecomer.on("test")


def test_what_a_broker_missed_is_sent_by_the_next_run_and_only_once(llt, broker, subscribe, wait_for):
    missed = llt(*RUN, "--length", "300m", "--fault", "grip-break@2", "--mqtt", broker.url)
    assert missed.code == 0
    assert "may not have every test yet" in missed.err
    assert (
        llt("correct", "--reel", "A", "--test", 2, "--mode", "dust", "--why", "seen", "--who", "Al").code == 0
    )

    broker.start()
    subscriber = subscribe()
    for length in ("300m", "400m"):
        assert llt(*RUN, "--length", length, "--mqtt", broker.url).code == 0
    wait_for(lambda: subscriber.states().count("offline") == 2)

    assert [test["test"] for test in subscriber.on("test")] == list(range(1, 22))
    assert subscriber.on("alarm")[0]["after_test"] == 2
    (correction,) = subscriber.on("correction")
    assert (correction["test_id"], correction["mode"]) == (subscriber.on("test")[1]["id"], "dust")


@pytest.mark.parametrize("kind", ["amqtt", MOSQUITTO])
@pytest.mark.slow
def test_a_broker_killed_mid_run_costs_no_test(kind, llt, broker, subscribe, long_run, wait_for, tmp_path):
    (tmp_path / "rig.toml").write_text("[mqtt]\nremote_control = true\n")
    broker.start(kind)
    subscriber = subscribe()
    run = long_run("--config", "rig.toml")
    wait_for(lambda: len(subscriber.on("test")) > 20)

    broker.kill()
    with open_store(tmp_path / "llt.sqlite") as store:
        at_the_kill = store.cursor().test
        wait_for(lambda: store.cursor().test > at_the_kill + 20)
    heard = len(subscriber.states())
    broker.start(kind)
    wait_for(lambda: subscriber.subscriptions == 2 and len(subscriber.states()) > heard)
    subscriber.client.publish("llt/rig-1/command", '{"command": "stop"}', 1)
    assert run.wait() == 0
    wait_for(lambda: "offline" in subscriber.states())

    numbers = {test["id"]: test["test"] for test in subscriber.on("test")}
    assert sorted(numbers.values()) == [int(row["test"]) for row in exported(llt)]


@pytest.mark.slow
def test_a_killed_run_leaves_its_will_and_obeyed_no_command(broker, subscribe, long_run, wait_for):
    broker.start("mosquitto")
    subscriber, run = subscribe(), long_run()
    wait_for(lambda: subscriber.on("test"))
    subscriber.client.publish("llt/rig-1/command", "stop", 1).wait_for_publish()
    at_the_command = len(subscriber.on("test"))
    wait_for(lambda: len(subscriber.on("test")) > at_the_command + 100)
    assert run.poll() is None

    run.kill()
    wait_for(lambda: "offline" in subscriber.states())
    latecomer = subscribe()
    assert wait_for(lambda: latecomer.on("status"))[0]["online"] is False


def test_only_a_fresh_pause_or_stop_is_obeyed(broker, subscribe, wait_for, tmp_path):
    broker.start()
    subscriber, controls = subscribe(), Controls()
    subscriber.client.publish("llt/rig-1/command", "stop", 1, retain=True).wait_for_publish()
    config = load_config(None, {"mqtt.url": broker.url, "mqtt.remote_control": True})
    with (
        open_store(tmp_path / "llt.sqlite", create=True) as store,
        Publisher(config, store, controls, print, simulated=True) as publisher,
    ):
        wait_for(lambda: "idle" in subscriber.states())
        for command in ("go_on", "jog", "abort", '{"command": ["stop"]}', "[" * 5000, b"\xff", "", "pause"):
            subscriber.client.publish("llt/rig-1/command", command, 1)
        wait_for(lambda: store.events())
        assert [name for name, wanted in vars(controls).items() if wanted] == ["pause_wanted"]

        publisher.event(Event(datetime.now(UTC), "store-failure", "The disk is full.", alarm=True))
        assert wait_for(lambda: subscriber.on("alarm"))[0]["message"] == "The disk is full."


@pytest.mark.slow
def test_a_run_ends_though_its_broker_never_says_a_word(llt):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        ran = llt(*RUN, "--length", "200m", "--mqtt", f"mqtt://127.0.0.1:{mute.getsockname()[1]}")
    assert ran.code == 0
    assert len(exported(llt)) == 10
    assert "may not have every test yet" in ran.err


@pytest.mark.slow
def test_tls_and_a_password_that_is_written_nowhere(llt, broker, subscribe, wait_for, tmp_path):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("OpenSSL or Mosquitto is not installed")
    for command in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -b -c users rig s3cret@word",
    ):
        subprocess.run(command.split(), check=True, capture_output=True)
    files = {"certfile": "cert.pem", "keyfile": "key.pem", "password_file": "users"}
    broker.start("mosquitto", "\n".join(f"{key} {tmp_path / name}" for key, name in files.items()))

    def sign_in(client):
        client.tls_set("cert.pem")
        client.username_pw_set("rig", "s3cret@word")

    subscriber = subscribe(prepare=sign_in)
    (tmp_path / "rig.toml").write_text('[mqtt]\nca_file = "cert.pem"\n')
    run = (*RUN, "--length", "100m", "--json", "--mqtt")
    url = f"mqtts://rig:s3cret%40word@127.0.0.1:{broker.port}"
    untrusted = llt(*run, url)
    refused = llt(*run, url.replace("word", "wrong"), "--config", "rig.toml")
    assert "certificate verify failed" in untrusted.err
    assert "Not authorized" in refused.err
    assert not subscriber.messages

    accepted = llt(*run, url, "--config", "rig.toml")
    wait_for(lambda: len(subscriber.on("test")) == 5)
    assert not any("s3cret" in ran.out + ran.err for ran in (untrusted, refused, accepted))
    assert b"s3cret" not in (tmp_path / "llt.sqlite").read_bytes()


@pytest.mark.parametrize(
    "url",
    ["127.0.0.1:1883", "http://a:s3cret@127.0.0.1", "mqtt://a:s3cret/x@127.0.0.1", "mqtt://", "mqtt://[x"],
)
def test_a_bad_url_is_refused_and_not_repeated(url, llt):
    ran = llt(*RUN, "--length", "20m", "--mqtt", url)
    assert ran.code == 2
    assert "mqtt.url: write it like mqtt://HOST:1883" in ran.err
    assert "s3cret" not in ran.err


def test_a_missing_certificate_is_refused_before_anything_moves(llt, broker, tmp_path):
    (tmp_path / "rig.toml").write_text('[mqtt]\nca_file = "absent.pem"\n')
    ran = llt(*RUN, "--length", "20m", "--config", "rig.toml", "--mqtt", broker.url.replace("mqtt", "mqtts"))
    assert ran.code == 2
    assert "absent.pem" in ran.err
    assert not exported(llt)


@pytest.mark.slow
def test_serve_publishes_and_can_be_paused_but_not_started(broker, subscribe, wait_for, tmp_path):
    (tmp_path / "rig.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\nremote_control = true\n')
    broker.start("mosquitto")
    subscriber = subscribe()
    with Served(tmp_path, "--simulate", "modern", "--speed", 200, "--config", "rig.toml") as console:
        wait_for(lambda: "idle" in subscriber.states())
        console.post("start", reel="A", length="99km", tags="Tower=B; aged=no")
        wait_for(lambda: subscriber.on("test"))
        for command in ("pause", "continue", "start"):
            subscriber.client.publish("llt/rig-1/command", command, 1)
        wait_for(lambda: "paused" in subscriber.states())
        paused = console.get("status")
        assert (paused["state"], paused["broker_connected"]) == ("paused", True)
    wait_for(lambda: "offline" in subscriber.states())
    assert subscriber.on("status")[-1]["ending"] == "aborted"  # by the termination
    assert [test["test"] for test in subscriber.on("test")] == list(range(1, paused["tests"] + 1))
    assert {test["tags"] for test in subscriber.on("test")} == {"aged=no; tower=B"}


def test_a_move_is_published_with_the_tests_that_it_moved(llt, broker, subscribe, wait_for):
    llt(*RUN, "--length", "60m")
    llt("correct", "--reel", "A", "--first", 3, "--move-to", "B", "--why", "Next reel", "--who", "Al")
    broker.start()
    subscriber = subscribe()
    assert llt(*RUN, "--length", "20m", "--mqtt", broker.url).code == 0
    (move,) = wait_for(lambda: subscriber.on("mending"))
    assert (move["kind"], move["who"], move["reels"]) == (
        "move",
        "Al",
        ["A", "B"],
    )
    (moved,) = move["tests"]
    (test,) = (each for each in subscriber.on("test") if each["id"] == f"{moved['run']}:{moved['first']}")
    assert (test["reel"], test["test"]) == (moved["reel"], moved["first"] + moved["number_shift"]) == ("B", 1)
