"""200 sites through Mosquitto into two hubs, one of which is killed midway."""

import sys
import tempfile
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.fleet import BROKER_SETTINGS, HubProcess, Sites, stored_count, stored_values
from tests.support.servers import InfluxDb, Mosquitto
from tests.support.waiting import wait_for

SITES, ROUNDS, EACH = 200, 20, 25


def cpu_s(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mosquitto, influxdb = (
            stack.enter_context(Mosquitto(folder / "m")),
            stack.enter_context(InfluxDb(folder / "i")),
        )
        mosquitto.settings += BROKER_SETTINGS
        mosquitto.start(), influxdb.start()
        victim, survivor = (
            stack.enter_context(closing(HubProcess(n, mosquitto, influxdb).start())) for n in "ab"
        )
        victim.wait(), survivor.wait()
        sites = stack.enter_context(closing(Sites(mosquitto, SITES)))
        parts = {
            "hub": survivor.process,
            "Mosquitto": mosquitto.process,
            "InfluxDB": influxdb.process,
        }
        before_s = {name: cpu_s(process) for name, process in parts.items()}
        for number in range(ROUNDS):
            if number == ROUNDS // 2:
                threading.Timer(0.3, victim.close).start()
            if number == 3 * ROUNDS // 4:
                victim.start()
            sites.publish(EACH)
        wait_for(lambda: victim.wait() or stored_count(influxdb) >= len(sites.sent), 120)
        counts = dict.fromkeys(parts, len(sites.sent)) | {"hub": survivor.get("fleet")["stored"]}
        for name, process in parts.items():
            memory_mb = psutil.Process(process.pid).memory_info().rss / 1e6
            print(
                f"{name}: {1e6 * (cpu_s(process) - before_s[name]) / counts[name]:.0f} "
                f"µs a message, {memory_mb:.0f} MB"
            )
        stored = stored_values(influxdb)
        missing = sum(stored.get(key) != value for key, value in sites.sent.items())
        print(f"Sent {len(sites.sent)}, stored {len(stored)}, missing or wrong {missing}")
        print(
            "Sites on each dashboard:", [hub.get("fleet")["counts"] for hub in (victim, survivor)]
        )
        return bool(missing)


if __name__ == "__main__":
    sys.exit(main())
