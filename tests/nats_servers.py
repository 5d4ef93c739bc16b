"""Real NATS servers, as processes on free loopback ports."""

import json
import random
import shutil
import signal
import socket
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path

PATIENCE = 60
_BINARY = shutil.which("nats-server", path=sysconfig.get_path("scripts")) or "nats-server"


def free_port():
    """One below the range that the system hands out, so that it stays free over a restart."""
    while True:
        port = random.SystemRandom().randrange(15_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def wait_for(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class NatsServer:
    """`with NatsServer(max_payload=65536) as nats:`; keywords go into its configuration file."""

    def __init__(self, **options):
        self.port, self.process, self.prefix = free_port(), None, []
        self.url = f"nats://127.0.0.1:{self.port}"
        self.name = f"nats-{self.port}"
        self._folder = tempfile.TemporaryDirectory(prefix="livesampen-nats-")
        self.data = Path(self._folder.name) / "data"
        self._log = Path(self._folder.name) / "nats.log"
        self.options = {"server_name": self.name, "listen": f"127.0.0.1:{self.port}"} | options
        if jetstream := options.get("jetstream", {"max_file_store": 2**40}):
            self.options["jetstream"] = {"store_dir": str(self.data)} | jetstream

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.kill()
        self._folder.cleanup()

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        configuration = Path(self._folder.name) / "nats.conf"
        configuration.write_text(json.dumps(self.options))
        with self._log.open("wb") as log:
            command = [*self.prefix, _BINARY, "--config", configuration]
            self.process = subprocess.Popen(command, stderr=log)
        wait_for(lambda: "Server is ready" in self._log.read_text() or not self.running)
        assert self.running, self._log.read_text()
        return self

    def kill(self):
        if self.process is not None:
            self.process.send_signal(signal.SIGKILL)
            self.process.wait(PATIENCE)

    def ask(self, operation, **body):
        """One request of JetStream's API, from code with no event loop; {} if none answers."""
        payload = json.dumps(body)
        with socket.create_connection(("127.0.0.1", self.port), timeout=1) as link:
            inbox = f"answer.{link.getsockname()[1]}"
            link.sendall(
                f'CONNECT {{"verbose":false}}\r\nSUB {inbox} 1\r\n'
                f"PUB $JS.API.{operation} {inbox} {len(payload)}\r\n{payload}\r\n".encode()
            )
            try:
                with link.makefile("rb") as lines:
                    next(line for line in lines if line.startswith(b"MSG"))
                    return json.loads(next(lines))
            except TimeoutError:
                return {}


class NatsCluster:
    """Three servers, ready once they have elected a leader."""

    def __init__(self, **options):
        routes = [f"127.0.0.1:{free_port()}" for _ in range(3)]
        cluster = {"name": "test", "routes": [f"nats://{route}" for route in routes]}
        self.servers = [
            NatsServer(cluster=cluster | {"listen": route}, **options) for route in routes
        ]
        self.url = ",".join(server.url for server in self.servers)

    def __enter__(self):
        try:
            for server in self.servers:
                server.start()
            wait_for(lambda: "streams" in self.ask("STREAM.NAMES"))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        for server in self.servers:
            server.__exit__()

    def ask(self, operation, **body):
        return next(server for server in self.servers if server.running).ask(operation, **body)

    def leader(self, stream):
        """The server that leads a stream, once every replica has caught up with it."""

        def settled():
            group = self.ask(f"STREAM.INFO.{stream}").get("cluster", {})
            current = [replica["current"] for replica in group.get("replicas", [])]
            return current == [True, True] and group.get("leader")

        name = wait_for(settled)
        return next(server for server in self.servers if server.name == name)
