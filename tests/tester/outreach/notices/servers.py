"""A real SMTP server and a webhook, on loopback. Each can be stopped, and started again on its port."""

import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "s3cret/Pa55 w0rd"
TOKEN = "T0kenInThePath99"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class MailServer:
    def __init__(self):
        self.port, self.mails, self._controller = free_port(), [], None
        login = "lab:s3cret%2FPa55%20w0rd"
        self.url = f"mailto://{login}@127.0.0.1:{self.port}?from=rig@example.com&to=ann@example.com"

    def start(self, password=PASSWORD):
        def check(server, session, envelope, mechanism, login):
            return AuthResult(success=login.password == password.encode(), handled=False, auth_data=None)

        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="localhost",
            ready_timeout=60,
            authenticator=check,
            auth_require_tls=False,
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def messages(self):
        return [(mail["Subject"], mail.get_body(["plain"]).get_content()) for mail in self.mails]


class Webhook:
    def __init__(self):
        self.port, self.messages, self._server = free_port(), [], None
        self.url = f"json://127.0.0.1:{self.port}/hooks/{TOKEN}"

    def start(self, longest=10**6):
        messages = self.messages

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                posted = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if fits := len(posted["message"]) <= longest:
                    messages.append((posted["title"], posted["message"]))
                self.send_response(200 if fits else 400)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,)).start()

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
