"""Small loopback HTTP servers: one that records what it is sent, and one that spoils traffic to S3."""

import http.client
import json
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def _serving(answer, port=0):
    """`answer(method, path, headers, body)` gives (status, headers, body), or None to drop the connection."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def handle_request(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = answer(self.command, self.path, self.headers, body)
            self.close_connection = True
            if reply is not None:
                status, headers, content = reply
                self.send_response_only(status)
                for name, value in (
                    {"Content-Length": len(content)} | headers | {"Connection": "close"}
                ).items():
                    self.send_header(name, value)
                with suppress(ConnectionError):  # the caller gave up meanwhile
                    self.end_headers()
                    self.wfile.write(content)

        do_GET = do_PUT = do_POST = do_HEAD = do_DELETE = handle_request

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def broken_server(port):
    return _serving(lambda *request: (500, {}, b""), port)


@contextmanager
def webhook_receiver(status=200, location=None):
    """Its URL, and the list of JSON bodies that it has received. `status` may be a function of the body."""
    received = []

    def answer(method, path, headers, body):
        received.append(json.loads(body))
        code = status(received[-1]) if callable(status) else status
        return code, {"Location": location} if location else {}, b""

    with _serving(answer) as url:
        yield f"{url}/hooks/token-that-is-secret", received


@contextmanager
def faulty_s3(endpoint, fault):
    """A proxy for `endpoint`. `fault(method, path)` gives None, an HTTP status, or "lose the answer".

    It may also take its time, as a network that holds a request up does: the request is passed on afterwards.
    """

    def answer(method, path, headers, body):
        chosen = fault(method, path)
        if isinstance(chosen, int):
            code = {403: "AccessDenied", 409: "ConditionalRequestConflict", 503: "SlowDown"}.get(
                chosen, "InternalError"
            )
            error = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()
            return chosen, {}, b"" if method == "HEAD" else error
        upstream = http.client.HTTPConnection(urlsplit(endpoint).netloc)
        upstream.request(
            method, path, body, {name: value for name, value in headers.items() if name != "Expect"}
        )
        reply = upstream.getresponse()
        passed_on = reply.status, dict(reply.getheaders()), reply.read()
        upstream.close()
        return None if chosen else passed_on

    with _serving(answer) as url:
        yield url
