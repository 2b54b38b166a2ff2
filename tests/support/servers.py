"""Real servers on free loopback ports, read back with their own clients."""

import itertools
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

from tests.support.waiting import wait_for

# In turn, since a port that was just handed out may not be bound yet.
_PORT_TURNS = itertools.count(random.SystemRandom().randrange(1000))


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed, and CI skips no server test")
    pytest.skip(f"{what} is not installed; see scripts/install-servers.sh")


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", str(Path(sys.executable).parent)]
    return shutil.which(name, path=os.pathsep.join(folders)) or missing(name)


def free_port():
    """Below the range that the system hands out, so that it stays free while a server is down."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 20
    while True:
        port = 11_000 + 1000 * worker + next(_PORT_TURNS) % 1000
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(kill=True)

    def start(self):
        log = self.folder / "log"
        with log.open("a") as out:
            self.process = subprocess.Popen(self.command(), stdout=out, stderr=out)
        wait_for(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        return self

    def stop(self, kill=False):
        if self.process:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait()
        self.process = None


class Mosquitto(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = ["allow_anonymous true"]

    def wipe(self):
        """Kill it, and remove all that it has saved."""
        self.stop(kill=True)
        (self.folder / "mosquitto.db").unlink(missing_ok=True)

    def add_websockets(self):
        """Before the start. Gives the new listener's URL."""
        port = free_port()
        self.settings += [f"listener {port} 127.0.0.1", "protocol websockets", "socket_domain ipv4"]
        return f"ws://127.0.0.1:{port}"

    def publish(self, topic, text):
        address = ["-h", "127.0.0.1", "-p", str(self.port)]
        command = [program("mosquitto_pub"), *address, "-q", "1", "-t", topic, "-m", text]
        subprocess.run(command, check=True)

    def require_login(self, username, password):
        path = self.folder / "passwords"
        subprocess.run(
            [program("mosquitto_passwd"), "-c", "-b", path, username, password], check=True
        )
        self.settings = [f"password_file {path}"]

    def command(self):
        lines = [f"listener {self.port} 127.0.0.1", "user root", "max_queued_messages 0"]
        lines += ["persistence true", f"persistence_location {self.folder}/", *self.settings]
        (self.folder / "conf").write_text("\n".join(lines) + "\n")
        return [program("mosquitto"), "-c", self.folder / "conf"]


class NatsNode(Server):
    """`url` is its MQTT listener's, as for any broker, and `nats_url` its own."""

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.nats_port, self.route_port = free_port(), free_port()
        self.nats_url = f"nats://127.0.0.1:{self.nats_port}"
        self.peers, self.settings = [], []

    def command(self):
        lines = [f"server_name: {self.folder.name}", f"listen: 127.0.0.1:{self.nats_port}"]
        lines += [f'jetstream {{ store_dir: "{self.folder}/store", max_file_store: 5GB }}']
        lines += [f"mqtt {{ listen: 127.0.0.1:{self.port} }}", *self.settings]
        if routes := [f"nats://127.0.0.1:{peer.route_port}" for peer in self.peers]:
            listen = f"listen: 127.0.0.1:{self.route_port}"
            lines.append(f"cluster {{ name: test, {listen}, routes: {json.dumps(routes)} }}")
        (self.folder / "conf").write_text("\n".join(lines) + "\n")
        return [program("nats-server"), "-c", self.folder / "conf"]


def nats_cluster(folder, stack):
    """Three nodes, not yet started."""
    nodes = [stack.enter_context(NatsNode(folder / f"nats-{number}")) for number in range(3)]
    for node in nodes:
        node.peers = [peer for peer in nodes if peer is not node]
    return nodes


class Subscriber:
    """mosquitto_sub with a lasting session, so that it misses nothing across a restart."""

    def __init__(self, port, *options):
        self.messages = []
        self._common = ["-h", "127.0.0.1", "-p", str(port), "-q", "1", *options]

    def __enter__(self):
        command = [program("mosquitto_sub"), *self._common, "-c", "-i", f"test-{id(self)}"]
        command += ["-t", "rigpulse/#", "-t", "ready", "-F", r"%t\t%p"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8")
        self._ready = threading.Event()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        knock = [program("mosquitto_pub"), *self._common, "-t", "ready", "-m", "1"]
        wait_for(lambda: subprocess.run(knock, check=True) and self._ready.wait(0.2))
        return self

    def __exit__(self, *_):
        self.process.kill()
        self._reader.join()
        self.process.communicate()

    def results(self, topic=None):
        return [
            json.loads(payload)
            for name, payload in self.messages.copy()
            if payload.startswith("{") and topic in (None, name)
        ]

    def statuses(self):
        return [payload for name, payload in self.messages.copy() if name.endswith("/status")]

    def _read(self):
        for line in self.process.stdout:
            topic, _, payload = line.rstrip("\n").partition("\t")
            self._ready.set() if topic == "ready" else self.messages.append((topic, payload))


class InfluxDb(Server):
    http_settings = data_settings = ""

    def command(self):
        (self.folder / "conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n{self.data_settings}\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{self.http_settings}\n'
        )
        return [program("influxd"), "-config", self.folder / "conf"]

    def query(self, statement, *options, database="rigpulse"):
        """Rows as dictionaries, with time in milliseconds."""
        command = [program("influx"), "-host", "127.0.0.1", "-port", str(self.port), *options]
        command += [
            "-database",
            database,
            "-precision",
            "ms",
            "-format",
            "json",
            "-execute",
            statement,
        ]
        out = subprocess.run(command, capture_output=True, text=True).stdout
        results = json.loads(out.splitlines()[0]).get("results", []) if out.startswith("{") else []
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for result in results
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]


class VictoriaMetrics(Server):
    flags = ()

    def command(self):
        return [
            program("victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/data",
            "-retentionPeriod=10y",
            *self.flags,
        ]

    def export(self, metric):
        urlopen(f"{self.url}/internal/force_flush").close()
        with urlopen(f"{self.url}/api/v1/export?{urlencode({'match[]': metric})}") as reply:
            return [json.loads(line) for line in reply]
