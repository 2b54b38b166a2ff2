"""Many sites through one broker into hubs."""

import subprocess
import sys
from pathlib import Path

from services.core.results.model import Place
from services.journal import Entry
from services.machines.vibration.measurements import VIBRATION
from tests.support.live import Api
from tests.support.outputs import NOW_MS, mqtt_output
from tests.support.servers import Mosquitto, free_port, is_listening, nats_cluster
from tests.support.waiting import wait_for

# What the fleet depends on, from the file that is shipped.
BROKER_SETTINGS = [
    line
    for line in (Path(__file__).parents[2] / "deploy/mosquitto/mosquitto.conf")
    .read_text()
    .splitlines()
    if line.startswith(("max_", "autosave"))
]


def started_brokers(engine, folder, stack):
    """Three NATS nodes, or one Mosquitto with the shipped settings."""
    if engine == "nats":
        brokers = nats_cluster(folder, stack)
    else:
        brokers = [stack.enter_context(Mosquitto(folder / "mosquitto"))]
        brokers[0].settings += BROKER_SETTINGS
    return [broker.start() for broker in brokers]


class HubProcess(Api):
    def __init__(self, name, broker, influxdb, *more):
        """It takes its work from a NATS node as such, unless `more` says otherwise."""
        self._port = free_port()
        super().__init__(f"http://127.0.0.1:{self._port}")
        self.command = [
            sys.executable,
            "-m",
            "rigpulse",
            "hub",
            "--name",
            name,
            "--port",
            str(self._port),
        ]
        source = (
            ["--nats", broker.nats_url] if hasattr(broker, "nats_url") else ["--mqtt", broker.url]
        )
        self.command += ["--influx", influxdb.url, *(more or source)]
        self.log = broker.folder / f"hub-{name}.log"

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        return self

    def wait(self):
        wait_for(lambda: is_listening(self._port) and self.get("fleet")["subscribed"], 120)
        return self

    def close(self):
        self.process.kill()
        self.process.wait()


class Sites:
    """Each has its own connection, through the product's own output. Every value differs."""

    def __init__(self, mosquitto, count, **login):
        self.outputs = {
            (name := f"rig {n:03}"): mqtt_output(mosquitto, name, **login) for n in range(count)
        }
        self.sent = {}

    def publish(self, each):
        for name, output in self.outputs.items():
            entries = []
            for number in range(len(self.sent), len(self.sent) + each):
                fields = {
                    field: number / 7
                    for field, kind in VIBRATION.fields.items()
                    if kind.type is float
                }
                fields |= {"velocity_rms_mm_s": number, "zone": "A", "condition": "good"}
                result = VIBRATION.result(
                    (NOW_MS + number) * 10**6, Place(name, "m", "p"), "good", **fields
                )
                entries.append(Entry(number, f"x-{number}", result))
                self.sent[name, NOW_MS + number] = number
            output.connect()
            assert output.deliver(entries) == []

    def close(self):
        for output in self.outputs.values():
            output.close()


def stored_count(influxdb):
    return sum(
        row["count"] for row in influxdb.query("SELECT count(velocity_rms_mm_s) FROM vibration")
    )


def stored_values(influxdb):
    rows = influxdb.query("SELECT site, velocity_rms_mm_s FROM vibration")
    return {(row["site"], row["time"]): row["velocity_rms_mm_s"] for row in rows}
