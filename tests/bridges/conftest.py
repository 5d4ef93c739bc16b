import itertools
import signal

import pytest

from tests.end_to_end.conftest import http, serve, server  # noqa: F401
from tests.end_to_end.peers import wait_until
from tests.end_to_end.server import PATIENCE, environment, fork


class Running:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def log(self):
        return self._log.read_text()

    def wait_for(self, text, times=1):
        wait_until(lambda: self.log.count(text) >= times or self.process.poll() is not None)
        assert text in self.log
        return self

    def stop(self, number=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(number)
        return self.process.wait(PATIENCE)


@pytest.fixture
def command(tmp_path):
    """Start `livesampen bridge`. Keywords become `LIVESAMPEN_*` variables."""
    started, numbers = [], itertools.count()

    def start(*arguments, constants=(), **settings):
        (log := tmp_path / f"bridge-{next(numbers)}.log").touch()
        variables = environment(**settings) | {"XDG_STATE_HOME": str(tmp_path), "COLUMNS": "200"}
        process = fork(["bridge", *map(str, arguments)], variables, dict(constants), log)
        started.append(Running(process, log))
        return started[-1]

    yield start
    for each in started:
        each.stop(signal.SIGKILL)
        print(each.log[-3000:])
        assert "Traceback" not in each.log
