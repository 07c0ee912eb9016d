"""The two sound recipients, and the news that has reached each."""

import json
import re
from dataclasses import dataclass

from tests.support.receivers import Receiver

_LINE = re.compile(r"(?P<label>\w+): (?P<station>XX\.\w+)?(?P<rest>.*)")
# The last paragraph of a mail with too many items.
_OVERFLOW = re.compile(r"And \d+ more: ")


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
        self._receiver = Receiver()
        self.address = self._receiver.url

    def news(self):
        found = []
        for post in list(self._receiver.posts):
            if len(post.body) < int(post.headers["Content-Length"]):
                continue  # Its sender was killed halfway.
            identity = post.headers["webhook-id"]
            for item in json.loads(post.body)["events"]:
                topic = (item["station"], item["metric"]) if item["station"] else None
                found.append(News(item["event"], topic, item["text"], identity))
        return found

    def close(self):
        self._receiver.close()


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
                    if not _OVERFLOW.match(paragraph):
                        self._news.append(_read_item(paragraph.splitlines()[0], mail["Message-ID"]))
        return list(self._news)


def _read_item(line, identity):
    """Return the news in one line of a mail, as its reader would understand it."""
    item = _LINE.fullmatch(line)
    assert item, f"A mail has a line that is no news: {line}"
    event = "opened" if item["label"] == "Critical" else item["label"].lower()
    if not item["station"]:
        return News(event, None, line, identity)
    metric = re.search(r"volts\d+", item["rest"])
    return News(event, (item["station"], metric[0] if metric else "heartbeat"), line, identity)
