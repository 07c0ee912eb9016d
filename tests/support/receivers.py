"""Servers of the tests' own that take messages, well or badly, on loopback."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Post:
    path: str
    headers: dict
    body: bytes
    time: float


class Receiver:
    """Keeps each POST, and gives the `answers`, each (status, headers, text), and then 200."""

    def __init__(self, context=None):
        self.posts, self.answers = [], []
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.posts.append(Post(self.path, dict(self.headers), body, time.monotonic()))
                status, headers, text = (receiver.answers or [(200, {}, "")]).pop(0)
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(text.encode())

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if context:
            self.server.socket = context.wrap_socket(self.server.socket, server_side=True)
        self.host = f"127.0.0.1:{self.server.server_port}"
        self.url = f"http://{self.host}/hook"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def about(self, text):
        return [post for post in self.posts if text.encode() in post.body]

    def close(self):
        self.server.shutdown()
        self.server.server_close()


class Staller:
    """Accepts connections and says `start`. Then it is silent, or repeats `trickle` for ever."""

    def __init__(self, start=b"", trickle=b""):
        self.start, self.trickle = start, trickle
        self.connections = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(0.05)
        self.port = self.listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/hook"
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def _serve(self):
        while not self.closing.is_set():
            with suppress(OSError):
                self.connections.append(self.listener.accept()[0])
                self.connections[-1].send(self.start)
            for connection in self.connections:
                with suppress(OSError):
                    connection.send(self.trickle)

    def close(self):
        self.closing.set()
        self.thread.join()
        for connection in [self.listener, *self.connections]:
            connection.close()
