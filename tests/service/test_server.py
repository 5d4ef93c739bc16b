import pytest

from livesampen_service import server
from livesampen_service.config import Config


class Listening(Exception):
    """Stands in for binding, which a test should not do off loopback."""


@pytest.mark.parametrize(
    ("settings", "warning"),
    [({"secret": "s" * 32}, ""), ({"secret": "s"}, "guess it"), ({"no_auth": True}, "no tokens")],
)
def test_a_secret_or_no_auth_lets_it_listen_off_loopback(monkeypatch, caplog, settings, warning):
    def listen(host, port):
        raise Listening

    monkeypatch.setattr(server.connections, "listen", listen)
    monkeypatch.setattr(server.logs, "configure", lambda level: None)
    with pytest.raises(Listening):
        server.run(Config(host="0.0.0.0", store="memory", **settings))
    assert warning in caplog.text
    assert bool(caplog.text) == bool(warning)
