import socket

import pytest


@pytest.fixture
def offline(db, monkeypatch):
    """Fails the test if anything tries to look a name up or to connect, and stops the attempt."""
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("This test has no network.")

    for name in ("getaddrinfo", "gethostbyname", "gethostbyaddr"):
        monkeypatch.setattr(socket, name, refuse)
    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, refuse)
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "localhost")
    yield
    assert attempts == []
