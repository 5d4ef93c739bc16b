import re

import pytest

from tests.end_to_end.server import ForkedServer

# The limit that stands in for a full disk stops the log too, and `logging` may get to say so.
_LOG_WAS_FULL = re.compile(
    r"Traceback .*\n.*logging/__init__.py.* in emit\n(  .*\n)*OSError: \[Errno 27\]"
)


@pytest.fixture
def serve(request, tmp_path):
    """Start a server with the given settings, on SQLite unless a store is named."""

    def start(store=tmp_path / "store.db", *arguments, **settings):
        server = ForkedServer(store, *arguments, **settings).start()
        request.addfinalizer(lambda: _finish(server))
        return server

    return start


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One server with default settings for a whole module, whose tests use their own sensors."""
    server = ForkedServer(tmp_path_factory.mktemp("store") / "store.db").start()
    yield server
    _finish(server)


@pytest.fixture
def http(server):
    with server.http() as client:
        yield client


@pytest.fixture
def sensor(request):
    """An id that no other test of the module uses."""
    return re.sub(r"\W", "-", request.node.name)[-64:].strip("_-")


def _finish(server):
    log = _LOG_WAS_FULL.sub("", server.log)
    server.__exit__()
    assert "Traceback" not in log, log[log.index("Traceback") :][:4000]
