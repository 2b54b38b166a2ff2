"""Binary frames on loopback, through the whole service, to Mosquitto and InfluxDB."""

import json
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import psutil
from paho.mqtt import client as paho

from benchmarks.speed.measure import RIGPULSE, report, running, scratch, stolen_s, watch
from benchmarks.speed.monitor import RATE_HZ, WINDOW_S, site_file
from benchmarks.speed.streams import CHANNELS, FRAME_SAMPLES, streaming
from services.core.results.timestamps import parse_time_ms
from services.runtime.spread import is_large, start_span_s
from tests.support.live import Api
from tests.support.servers import InfluxDb, Mosquitto, free_port

SETTLE_S, SPAN_S = 5, 30
# For the last windows of the span to reach both servers.
TAIL_S = 3


@dataclass
class Run:
    """Of the windows that ended in the span. `cores` is the processor time a second, by process."""

    channels: int
    span_s: float
    good: int
    spoilt: int
    stored: int
    errors: Counter[str]
    delay_ms: float
    memory_mb: float
    cores: dict[str, float]

    @property
    def measured(self):
        """How many channels were measured, on average."""
        return self.good * WINDOW_S / self.span_s

    @property
    def whole(self):
        complete = self.measured >= 0.99 * self.channels and self.stored == self.good
        return complete and not (self.errors or self.spoilt)

    def describe(self, target=None):
        report(
            f"{self.channels} channels: {self.measured:.0f} measured; {self.good} good windows at "
            f"the subscriber and {self.stored} in InfluxDB; {self.spoilt} not good; "
            f"errors counted: {dict(self.errors) or 'none'}",
            target,
            self.whole,
        )
        shares = ", ".join(f"{name} {share:.0%}" for name, share in self.cores.items())
        cost_ms = 1e3 * self.cores["rigpulse"] / max(1, self.measured)
        report(f"  of one core: {shares}; {cost_ms:.2f} ms of CPU a measured channel-second")
        report(f"  {self.memory_mb:.0f} MB; window end to subscriber {self.delay_ms:.0f} ms at p99")


@contextmanager
def subscribed(port):
    heard = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.append((time.time(), message.payload))
    client.connect("127.0.0.1", port)
    client.subscribe("rigpulse/+/+/vibration/+")
    client.loop_start()
    try:
        yield heard
    finally:
        client.loop_stop()


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def run(channels, span_s=SPAN_S, settle_s=SETTLE_S):
    with (
        streaming(channels // CHANNELS) as (ports, simulator),
        scratch() as folder,
        Mosquitto(folder / "m") as mosquitto,
        InfluxDb(folder / "i") as influxdb,
    ):
        mosquitto.settings.append("set_tcp_nodelay true")
        head = f'mqtt.url = "{mosquitto.start().url}"\n'
        head += f'influx.url = "{influxdb.start().url}"\nweb.port = {(port := free_port())}\n'
        path = site_file(folder, ports, CHANNELS, FRAME_SAMPLES, head)
        others = {
            "simulator": simulator,
            "Mosquitto": psutil.Process(mosquitto.process.pid),
            "InfluxDB": psutil.Process(influxdb.process.pid),
            "subscriber": psutil.Process(),
        }
        with subscribed(mosquitto.port) as heard, running([*RIGPULSE, "run", path]) as process:
            while not heard and process.poll() is None:
                time.sleep(0.2)
            load = channels * RATE_HZ
            time.sleep(settle_s + (start_span_s(load) if is_large(load) else 0))
            before_s = {name: cpu_s(other) for name, other in others.items()}
            from_ms, stolen_before_s = round(1e3 * time.time()), stolen_s()
            share, memory_mb = watch(process, span_s)
            cores = {name: (cpu_s(one) - before_s[name]) / span_s for name, one in others.items()}
            cores["taken by the host"] = (stolen_s() - stolen_before_s) / span_s
            time.sleep(TAIL_S)
            devices = Api(f"http://127.0.0.1:{port}").get("system")["devices"]
        to_ms = from_ms + 1000 * span_s
        counted = influxdb.query(
            "SELECT count(velocity_rms_mm_s) FROM vibration WHERE quality = 'good' "
            f"AND time >= {from_ms}ms AND time < {to_ms}ms"
        )
    results = [(1e3 * at_s, json.loads(payload)) for at_s, payload in heard]
    timed = [(at_ms, parse_time_ms(one["time"]), one["quality"]) for at_ms, one in results]
    inside = [one for one in timed if from_ms <= one[1] < to_ms]
    delays_ms = [at_ms - end_ms for at_ms, end_ms, quality in inside if quality == "good"]
    return Run(
        channels,
        span_s,
        good=len(delays_ms),
        spoilt=len(inside) - len(delays_ms),
        stored=sum(int(row["count"]) for row in counted),
        errors=sum((Counter(device["errors"]) for device in devices), Counter()),
        delay_ms=np.percentile(delays_ms or [1e9], 99),
        memory_mb=memory_mb,
        cores={"rigpulse": share, **cores},
    )


def main():
    (usual := run(128)).describe("no gap")
    within = usual.cores["rigpulse"] < 1 and usual.memory_mb < 300 and usual.delay_ms < 150
    report("  its cost and delay", "one core, 300 MB, 150 ms", within)
    run(640).describe("no gap")
