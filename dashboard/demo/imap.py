"""A simulated mail server on loopback, with just enough IMAP for our own mailbox reader."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import format_datetime
from socketserver import StreamRequestHandler, TCPServer

from arraycenter import times


@dataclass(frozen=True)
class StoredMail:
    raw: bytes
    delivered: datetime = field(default_factory=lambda: times.now())


class ImapHandler(StreamRequestHandler):
    server: "SimulatedImapServer"
    timeout = 10
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError):
            self.wfile.write(b"* OK Simulated\r\n")
            while line := self.rfile.readline(8192).decode().strip():
                tag, _, command = line.partition(" ")
                self.reply(tag, command)

    def reply(self, tag: str, command: str) -> None:
        try:
            self.wfile.write(b"".join(self.answer(command)) + f"{tag} OK Done\r\n".encode())
        except LookupError:
            self.wfile.write(f"{tag} NO Refused: {command}\r\n".encode())

    def answer(self, command: str) -> Iterator[bytes]:
        server = self.server
        if command == "CAPABILITY":
            yield f"* CAPABILITY {server.capabilities}\r\n".encode()
        elif command == f'EXAMINE "{server.folder}"':
            yield f"* {len(server.letters)} EXISTS\r\n".encode()
            yield f"* OK [UIDVALIDITY {server.validity}] Valid\r\n".encode()
        elif asked := re.fullmatch(r"UID SEARCH (?:(\d+):(?:(\d+)|\*) )?UID (\d+):\*", command):
            first, last = int(asked[1] or 1), int(asked[2] or len(server.letters))
            lowest = min(int(asked[3]), max(server.letters, default=0))
            uids = [uid for uid in sorted(server.letters)[first - 1 : last] if uid >= lowest]
            yield " ".join(["* SEARCH", *map(str, uids)]).encode() + b"\r\n"
        elif asked := re.fullmatch(r"UID FETCH (\d+) .*BODY\.PEEK\[(\w*)\]<0\.(\d+)>\)", command):
            if mail := server.letters.get(int(asked[1])):
                head = b"".join(mail.raw.partition(b"\r\n\r\n")[:2])
                data = (head if asked[2] else mail.raw)[: int(asked[3])]
                _, day, month, year, clock, zone = format_datetime(mail.delivered).split()
                yield f"* 1 FETCH (UID {asked[1]} RFC822.SIZE {len(mail.raw)} ".encode()
                yield f"BODY[{asked[2]}]<0> {{{len(data)}}}\r\n".encode() + data
                yield f' INTERNALDATE "{day}-{month}-{year} {clock} {zone}")\r\n'.encode()
        elif command == "LOGOUT":
            yield b"* BYE\r\n"
        elif command != f'LOGIN "{server.username}" "{server.password}"':
            raise LookupError


class SimulatedImapServer(TCPServer):
    capabilities, folder, validity = "IMAP4rev1", "INBOX", 1

    def __init__(
        self, username: str, password: str, conversation: type[ImapHandler] = ImapHandler
    ) -> None:
        super().__init__(("127.0.0.1", 0), conversation)
        self.username, self.password, self.port = username, password, self.server_address[1]
        self.letters: dict[int, StoredMail] = {}

    def deliver(self, raw: bytes) -> None:
        self.letters[max(self.letters, default=0) + 1] = StoredMail(raw)
