"""The real server, as a process of its own on a free loopback port."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import httpx

SECRET = "a secret for the tests, long enough to be advised"
PATIENCE = 60
# As `constants`, these send every ordinary packet the way that it takes on a crowded server.
ALWAYS_IN_BATCHES = {
    "sensors.batches.CROWD": 0,
    "sensors.batches._GATHERING_SECONDS": 0.001,
    "sensors.writer._LOCKSTEP_SECONDS": 0,
}
_PRELOADED = [
    *("httpx", "pytest", "unittest.mock", "pydantic.v1", "uvloop"),
    *("livesampen_service.commands", "livesampen_service.server"),
    "livesampen_service.store.nats",
]


def environment(**settings):
    """This process's variables with only the given `LIVESAMPEN_*` settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("LIVESAMPEN_")}
    return inherited | {f"LIVESAMPEN_{k.upper()}": str(v) for k, v in settings.items()}


class Server:
    """`with Server(store, "--demo", max_sensors=3) as server:` runs `livesampen serve`.

    Keywords become `LIVESAMPEN_*` variables. The port stays the same over restarts.
    """

    command = (sys.executable, "-m", "livesampen_service", "serve")

    def __init__(self, store="memory", *arguments, **settings):
        self.arguments = ["--store", str(store), *map(str, arguments)]
        self.port = settings.pop("port", 0)
        self.settings = settings
        self.process = None
        self._folder = tempfile.TemporaryDirectory(prefix="livesampen-test-")
        self._log = Path(self._folder.name) / "server.log"
        self._log.touch()

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.kill()
        print(self.log[-4000:], file=sys.stderr)  # pytest shows it if the test has failed
        self._folder.cleanup()

    @property
    def log(self):
        """All that the server has written, over all its runs."""
        return self._log.read_text()

    @property
    def ws_url(self):
        return "ws" + self.url.removeprefix("http")

    def start(self):
        """Return once the server listens; raise RuntimeError, with its log, if it exits."""
        earlier = len(self.log)
        self.process = self._spawn([*self.arguments, "--port", str(self.port)])
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"listening on (\S+:(\d+))\s", self.log[earlier:])):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"the server did not start:\n{self.log[earlier:]}")
            time.sleep(0.01)
        self.url, self.port = found[1], int(found[2])
        return self

    def kill(self):
        """SIGKILL."""
        if self.process is not None:
            self.process.kill()
            self.process.wait(PATIENCE)

    def stop(self):
        """SIGTERM; return the exit status."""
        self.signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def restart(self):
        self.kill()
        return self.start()

    def signal(self, number):
        self.process.send_signal(number)

    def http(self, token=None, **options):
        """An `httpx.Client` for this server."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        options = {"verify": False, "timeout": PATIENCE, "trust_env": False} | options
        return httpx.Client(base_url=self.url, headers=headers, **options)

    def token(self, *scopes, sensors=(), lifetime=3600):
        """A token for a server that was given `secret=`."""
        from livesampen_service.access.tokens import issue

        return issue(self.settings["secret"], scopes, sensors, lifetime)

    def _spawn(self, arguments):
        with self._log.open("ab") as log:
            return subprocess.Popen(
                [*self.command, *arguments],
                env=environment(**self.settings),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )


class ForkedServer(Server):
    """The same command, forked from a process that has done its imports: it starts far sooner.

    `constants` replaces some in the server, by dotted name below `livesampen_service`.
    """

    def __init__(self, *arguments, constants=(), **settings):
        super().__init__(*arguments, **settings)
        self._constants = dict(constants)

    def _spawn(self, arguments):
        variables = environment(**self.settings)
        return fork(["serve", *arguments], variables, self._constants, self._log)


def fork(arguments, variables, constants, log):
    """Run `livesampen` with these arguments, writing to the log."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    process = context.Process(target=_run, args=(arguments, variables, constants, log), daemon=True)
    process.start()
    return _Forked(process)


def _run(arguments, variables, constants, log):
    from livesampen_service.commands import app

    for name, value in constants.items():
        mock.patch(f"livesampen_service.{name}", value).start()
    os.environ.clear()
    os.environ.update(variables)
    with log.open("ab") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    app(arguments)


class _Forked:
    """As much of `subprocess.Popen` as `Server` needs."""

    def __init__(self, process):
        self._process = process
        self.pid = process.pid
        self.kill = process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout):
        self._process.join(timeout)
        assert self.poll() is not None, "the server is still running"
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)
