"""The two sound recipients, and the news that has reached each."""

import json
import re
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support import servers

_EVENTS = {"Critical": "opened", "Warning": "opened", "Recovered": "recovered"}
_ITEM = re.compile(r"(?P<label>\w+): (?P<station>XX\.\w+)\b(?P<rest>.*)")


@dataclass(frozen=True)
class News:
    """One item of a message. A message that is sent again keeps its `identity`."""

    event: str
    # The station and the metric. News of the service itself has None.
    topic: tuple[str, str] | None
    text: str
    identity: str


class Webhook:
    name = "webhook"

    def __init__(self):
        received = self._received = []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers["Content-Length"])
                body = self.rfile.read(length)
                # A sender that is killed leaves half a request.
                if len(body) == length:
                    received.append((self.headers["webhook-id"], json.loads(body)))
                    self.send_response(204)
                    self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", servers.free_port()), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}/"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def news(self):
        found = []
        for identity, body in list(self._received):
            for item in body["events"]:
                topic = (item["station"], item["metric"]) if item["station"] else None
                found.append(News(item["event"], topic, item["text"], identity))
        return found

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    name = "mail"
    address = "duty@example.org"

    def __init__(self, smtp):
        self._smtp = smtp
        self._news = []
        self._mails_read = 0

    def news(self):
        for mail in self._smtp.received[self._mails_read :]:
            self._mails_read += 1
            if mail["To"] == self.address:
                text = mail.get_body(("plain",)).get_content().replace("\r\n", "\n")
                for paragraph in text.strip().split("\n\n"):
                    self._news.append(_read_item(paragraph.splitlines()[0], mail["Message-ID"]))
        return list(self._news)


def _read_item(line, identity):
    """Return the news in one line of a mail, as its reader would understand it."""
    item = _ITEM.fullmatch(line)
    if item is None:
        return News("other", None, line, identity)
    metric = re.search(r"volts\d+", item["rest"])
    topic = (item["station"], metric[0] if metric else "heartbeat")
    return News(_EVENTS.get(item["label"], item["label"]), topic, line, identity)
