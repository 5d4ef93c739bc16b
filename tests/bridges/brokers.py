"""Real MQTT brokers on free loopback ports, and a device that publishes to them."""

import getpass
import queue
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from tests.nats_servers import PATIENCE, NatsServer, free_port, wait_for


class NatsBroker(NatsServer):
    def __init__(self):
        self.mqtt_port = free_port()
        self.mqtt_url = f"mqtt://127.0.0.1:{self.mqtt_port}"
        super().__init__(mqtt={"listen": f"127.0.0.1:{self.mqtt_port}", "ack_wait": "1s"})

    def restart(self):
        self.kill()
        self.start()


class Mosquitto:
    """Each argument is a line of its configuration."""

    def __init__(self, *lines):
        self._program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
        if not self._program:
            pytest.skip("mosquitto is not installed")
        self.mqtt_port, self._folder = free_port(), tempfile.TemporaryDirectory()
        self.mqtt_url = f"mqtt://127.0.0.1:{self.mqtt_port}"
        self._file = Path(self._folder.name) / "mosquitto.conf"
        own = [f"user {getpass.getuser()}", f"listener {self.mqtt_port} 127.0.0.1"]
        own += ["persistence true", f"persistence_location {self._folder.name}/"]
        self._file.write_text("\n".join([*own, *(lines or ["allow_anonymous true"])]))

    def __enter__(self):
        log = self._file.with_suffix(".log")
        with log.open("wb") as output:
            self.process = subprocess.Popen([self._program, "-c", self._file], stderr=output)
        wait_for(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait(PATIENCE)
        self._folder.cleanup()

    def restart(self):
        """It saves its sessions as it stops."""
        self.process.terminate()
        self.process.wait(PATIENCE)
        self.__enter__()


class Publisher:
    def __init__(self, broker, in_flight=20):
        self.client, self.heard = paho.Client(paho.CallbackAPIVersion.VERSION2), queue.Queue()
        self.client.on_message = lambda _, __, message: self.heard.put(message)
        self.client.max_inflight_messages_set(in_flight)
        self.client.connect("127.0.0.1", broker.mqtt_port)
        self.client.loop_start()

    def __enter__(self):
        wait_for(self.client.is_connected)
        return self

    def __exit__(self, *exception):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, *payloads, qos=1, **options):
        """Return once the broker has them."""
        for sent in [self.client.publish(topic, each, qos, **options) for each in payloads]:
            sent.wait_for_publish(PATIENCE)

    def subscribe(self, topic):
        answers = queue.Queue()
        self.client.on_subscribe = lambda *_: answers.put(None)
        self.client.subscribe(topic)
        answers.get(timeout=PATIENCE)
