"""Brokers that say no, aloud or without a word, and a lab's own certificates."""

import contextlib
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import threading

import pytest

from tester.outreach.mqtt import Publisher, connection
from tester.record.store import open_store
from tester.rig.cycle import Controls
from tester.settings.config import load_config

RUN = ("run", "--simulate", "modern", "--reel", "A", "--length", "400m")


def with_rights(broker, rights):
    (acl := broker.folder / "acl").write_text(f"topic {rights} llt/#\n")
    return f"allow_anonymous true\nacl_file {acl}"


@contextlib.contextmanager
def publishing(folder, url):
    said, config = [], load_config(None, {"mqtt.url": url, "mqtt.remote_control": True})
    with (
        open_store(folder / "llt.sqlite", create=True) as store,
        Publisher(config, store, Controls(), said.append, simulated=True),
    ):
        yield said


@pytest.mark.slow
def test_what_a_broker_denied_is_sent_by_the_next_run(llt, broker, subscribe, wait_for):
    broker.start("mosquitto", with_rights(broker, "read"))
    denied = llt(*RUN, "--mqtt", broker.url)
    assert denied.code == 0
    assert "does not pass on llt/rig-1/test" in denied.err
    broker.kill()
    broker.start("mosquitto", with_rights(broker, "readwrite"))
    subscriber = subscribe()
    assert "broker" not in llt(*RUN, "--mqtt", broker.url).err
    wait_for(lambda: "offline" in subscriber.states())
    assert [test["test"] for test in subscriber.on("test")] == list(range(1, 21))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Mosquitto reloads its rights on a signal")
def test_what_a_broker_denied_is_sent_once_it_allows_a_later_test(llt, broker, subscribe, wait_for, tmp_path):
    llt(*RUN)
    broker.start("mosquitto", with_rights(broker, "read"))
    subscriber = subscribe()
    with publishing(tmp_path, broker.url) as said:
        wait_for(lambda: said)
        with_rights(broker, "readwrite")
        broker._process.send_signal(signal.SIGHUP)
        wait_for(lambda: subscriber.client.publish("llt/a/probe", "{}") and subscriber.on("probe"))
        llt(*RUN[:-1], "420m")
        wait_for(lambda: {test["test"] for test in subscriber.on("test")} == set(range(1, 22)))


def refuse_subscriptions(listener):
    """MQTT 3.1.1, sections 3.2, 3.4 and 3.9: a SUBACK's code 0x80 is a failure."""
    with listener.accept()[0] as client, client.makefile("rb") as stream:
        while first := stream.read(1):
            size, shift = 0, 0
            while (byte := stream.read(1)[0]) & 0x80:
                size, shift = size | (byte & 0x7F) << shift, shift + 7
            body, kind = stream.read(size | byte << shift), first[0] >> 4
            if kind == 1:
                client.sendall(b"\x20\2\0\0")
            elif kind == 3:
                client.sendall(b"\x40\2" + body[2 + int.from_bytes(body[:2]) :][:2])
            elif kind == 8:
                count = body.count(b"llt/")
                client.sendall(bytes([0x90, 2 + count]) + body[:2] + b"\x80" * count)


def test_a_refused_subscription_to_commands_is_reported(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=refuse_subscriptions, args=(listener,), daemon=True)
        server.start()
        with publishing(tmp_path, f"mqtt://127.0.0.1:{listener.getsockname()[1]}") as said:
            pass
        server.join()
    assert "refuses to let llt read llt/rig-1/command" in " ".join(said)


@pytest.mark.slow
def test_a_plain_openssl_authority_is_trusted_under_the_strict_defaults_of_python_3_13(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("OpenSSL is not installed")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "names").write_text("subjectAltName=DNS:broker")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"req -x509 {key} -keyout ca.key -out ca.pem -subj /CN=lab",
        f"req {key} -keyout key.pem -out request.pem -subj /CN=broker",
        "x509 -req -in request.pem -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out cert.pem",
    ):
        subprocess.run(["openssl", *command.split()], check=True, capture_output=True)

    def strict(default=ssl.create_default_context, **options):
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    settings = load_config(None, {"mqtt.url": "mqtts://127.0.0.1", "mqtt.ca_file": "ca.pem"}).mqtt
    theirs = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    theirs.load_cert_chain("cert.pem", "key.pem")

    def shake_hands(name):
        there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
        client = connection._tls_context(settings).wrap_bio(back, there, server_hostname=name)
        for end in (client, theirs.wrap_bio(there, back, server_side=True)) * 3:
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
        return client.getpeercert()["subjectAltName"]

    assert shake_hands("broker") == (("DNS", "broker"),)
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands("another")
