import json
import socket
import time
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest
from apprise.plugins.custom_json import NotifyJSON

from tester.errors import CouldNotDo
from tester.outreach.notices import sender
from tester.outreach.notices.destinations import Destination
from tester.record.entries import Event
from tester.record.store import open_store
from tester.record.store.writing.recording import RunRecorder
from tests.tester.console.served import Served, wait_for
from tests.tester.outreach.notices.servers import TOKEN, MailServer, Webhook

RUN = ("run", "--config", "rig.toml", "--simulate", "modern", "--length", "60m", "--reel")


@pytest.fixture
def mail(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(socket, "getfqdn", lambda name="": "localhost")
    yield (server := MailServer())
    server.stop()


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield (server := Webhook())
    server.stop()


def configure(*urls, more="", folder=Path()):
    (folder / "rig.toml").write_text(f"[notify]\nurls = {json.dumps(urls)}\n{more}")


def told(server):
    return "\n".join(body for _, body in server.messages)


def test_a_trial_says_which_url_failed_and_why(llt, mail, hook):
    configure(mail.url, hook.url)
    hook.start()
    mail.start(password="another")
    ran = llt("notify", "--config", "rig.toml")
    assert ran.code == 1
    assert "535" in ran.out.splitlines()[0]
    assert ran.out.splitlines()[1] == "URL 2 (JSON): sent."
    assert ([title for title, _ in hook.messages], mail.messages) == (["llt rig-1: a trial"], [])


@pytest.mark.parametrize("url", ["mailto:/lab:hunter22@127.0.0.1", "nosuch://lab:hunter22@127.0.0.1", ""])
def test_an_unusable_url_is_refused_before_the_rig_moves_and_is_not_quoted(llt, url):
    configure(url)
    ran = llt(*RUN, "A")
    assert (ran.code, "number 1 is not a URL" in ran.err, "hunter22" in ran.err) == (2, True, False)
    with open_store("llt.sqlite") as store:
        assert store.tests() == []


def test_a_break_and_a_fault_reach_both_with_the_reels_name_as_text(llt, mail, hook):
    configure(f"{mail.url}&format=html", hook.url)
    mail.start()
    hook.start()
    reel = r"<b>Å&1</b> *x* :smile: {app_id} \n"
    assert llt(*RUN, reel, "--fault", "grip-break@1", "--fault", "door-open@2").code == 1
    for server in (mail, hook):
        assert f"Simulated. Reel {reel}: The fiber broke in a grip" in told(server)
        assert f"Reel {reel}: The door" in told(server)
        assert "fault" in server.messages[-1][0]
    page = mail.mails[0].get_body(["html"]).get_content()
    assert ("<b>" in page, "&lt;b&gt;" in page) == (False, True)


def test_an_outage_loses_nothing_repeats_nothing_and_leaks_nothing(llt, mail, hook, tmp_path):
    configure(mail.url, hook.url)
    hook.start()
    first = llt(*RUN, "A")
    assert (first.code, "still wait for URL 1" in first.err) == (0, True)
    hook.stop()
    second = llt(*RUN, "B")
    assert llt("notify", "--config", "rig.toml", "--waiting").code == 1
    assert llt("support", "--config", "rig.toml").code == 0
    with zipfile.ZipFile("llt-support.zip") as archive:
        written = [archive.read(name) for name in archive.namelist()]
    written += [path.read_bytes() for path in tmp_path.glob("llt.sqlite*")]
    everything = b"".join(written).decode(errors="replace") + first.err + second.err
    assert "could not go to URL 2" in Path("llt.sqlite.log").read_text("utf-8")
    assert [secret for secret in ("s3cret", "Pa55", TOKEN) if secret in everything] == []

    mail.start()
    hook.start()
    assert llt(*RUN, "B").code == 0
    assert llt("notify", "--config", "rig.toml", "--waiting").code == 0
    assert [title for title, _ in mail.messages] == ["llt rig-1: 2 finished reels"]
    assert [told(server).count(f"Reel {reel}:") for server in (mail, hook) for reel in "AB"] == [1] * 4


def test_a_server_that_never_answers_holds_up_neither_the_rig_nor_the_other_url(llt, hook, monkeypatch):
    monkeypatch.setattr(sender, "_FAREWELL_S", 1.5)
    hook.start()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        configure(f"json://127.0.0.1:{silent.getsockname()[1]}/?rto=1000", hook.url)
        ran = llt(*RUN, "A", "--fault", "grip-break@1")
        assert (ran.code, "still wait for URL 1" in ran.err) == (0, True)
        wait_for(lambda: "tested to its length" in told(hook))


def test_only_chosen_topics_are_sent_and_only_what_a_killed_process_left(llt, hook):
    configure()
    assert llt(*RUN, "before", "--fault", "slip@1").code == 1
    configure(hook.url, more='on = ["fault", "alarm"]')
    hook.start()
    assert llt(*RUN, "A", "--fault", "grip-break@1").code == 0
    assert hook.messages == []
    with open_store("llt.sqlite", write=True) as store:
        store.note("rig-1", Event(datetime.now(UTC), "new-doubt", "Look at the belts.", alarm=True))
        store.note("rig-2", Event(datetime.now(UTC), "new-doubt", "Not ours.", alarm=True))
    assert llt(*RUN, "A").code == 0
    assert [(title, body[-18:]) for title, body in hook.messages] == [
        ("llt rig-1: an alarm", "Look at the belts.")
    ]


@pytest.mark.parametrize("broken", [["intend"], ["intend", "note"]])
def test_a_failure_of_the_store_is_told_once_whether_or_not_it_was_stored(llt, hook, monkeypatch, broken):
    real = {name: getattr(RunRecorder, name) for name in broken}

    def fail(recorder, entry):
        if getattr(entry, "kind", "store-failure") == "store-failure":
            raise CouldNotDo("The disk is full.")
        real["note"](recorder, entry)

    for name in broken:
        monkeypatch.setattr(RunRecorder, name, fail)
    configure(hook.url)
    hook.start()
    assert llt(*RUN, "A").code == 1
    assert [title for title, _ in hook.messages] == ["llt rig-1: stopped by a fault"]
    assert told(hook).count("The disk is full.") == 1


def test_the_nightlys_failure_and_its_new_alarms_are_told_once(llt, hook):
    nightly = ("nightly", "--config", "rig.toml", "--out", "report")
    configure(hook.url, more='on = ["nightly-alarm", "nightly-failure"]')
    assert llt(*nightly).code == 2
    assert llt(*RUN, "A", "--fault", "slip@1").code == 1
    hook.start()
    assert (llt(*nightly).code, llt(*nightly).code) == (0, 0)
    assert "There is no store" in told(hook)
    assert told(hook).count("reported 1 fault (slip)") == 1


@pytest.mark.slow
def test_the_console_tells_of_a_break_once_the_mail_server_is_back(mail, hook, tmp_path):
    configure(mail.url, hook.url, folder=tmp_path)
    hook.start()
    flags = ("--config", "rig.toml", "--simulate", "modern", "--speed", 100, "--fault", "grip-break@2")
    with Served(tmp_path, *flags) as served:
        served.post("start", reel="A", length="1km")
        wait_for(lambda: hook.messages)
        wait_for(lambda: "could not go to URL 1" in (tmp_path / "llt.sqlite.log").read_text("utf-8"))
        mail.start()
        wait_for(lambda: mail.messages)
        served.rig_process.kill()
        wait_for(lambda: len(mail.messages) == 2)
        time.sleep(1)
        assert "s3cret" not in served.http.get("status").text
    titles = ["llt rig-1: a break waits for rethreading", "llt rig-1: stopped by a fault"]
    assert [[title for title, _ in server.messages] for server in (mail, hook)] == [titles, titles]


def test_a_body_too_long_for_the_service_arrives_in_parts(hook, monkeypatch):
    """As Discord, which refuses over 2,000 characters. Apprise knows each service's limit."""
    monkeypatch.setattr(NotifyJSON, "body_maxlen", 2000)
    hook.start(longest=2000)
    lines = [f"Break {number} waits for rethreading." for number in range(200)]
    assert Destination(hook.url, 1, str).send("Breaks", "\n".join(lines)) is None
    assert told(hook).split() == " ".join(lines).split()
    assert Destination(hook.url + "?overflow=upstream", 1, str).send("Breaks", "\n".join(lines))
