"""The bytes that a site puts on the wire, with a reporting interval or none.

It runs in real time, with Mosquitto, a hub and InfluxDB. The counts are the Linux kernel's for the
site's connection, in both directions, with 52 bytes of IP and TCP headers for each segment.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from random import uniform

sys.path.insert(0, str(Path(__file__).parents[1]))
from daq.simulate import devices
from daq.simulate.modbus_slave import ModbusSlave, Unit
from daq.simulate.ports import Running, TcpPort
from services.app import KINDS
from services.core.config.outputs import MqttConfig
from services.demo.session import running_demo
from services.runtime.service import Service
from tests.support.fleet import HubProcess
from tests.support.servers import InfluxDb, Mosquitto, free_port, program
from tests.support.sites import link_table, load_site, write_site

HEADER_BYTES, MONTH_S = 52, 30 * 86_400
# By then every series has begun, and the demo's faults have developed.
SETTLE_S = 90


def wire_bytes(port):
    """The connection's own port, and its bytes so far."""
    command = [program("ss"), "-tinH", "state", "established", f"dport = :{port}"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    counts = {name: int(value) for name, value in re.findall(r"\b([a-z_]+):(\d+)\b", text)}
    segments = counts["segs_out"] + counts["segs_in"]
    payload_bytes = counts["bytes_sent"] + counts["bytes_received"]
    return text.split()[2], payload_bytes + HEADER_BYTES * segments


def four_motors(folder, mqtt, stack):
    """Each has a Modbus sensor whose two velocities and temperature are read every 2 s."""
    sensor = Unit({3: lambda: devices.qm30vt2_registers(uniform(2, 2.5), 1, uniform(40, 41))})
    stack.enter_context(
        Running(port := TcpPort(), ModbusSlave(dict.fromkeys(range(1, 5), sensor), rtu=False))
    )
    text = f'mqtt.url = "{mqtt.url}"\n'
    text += f"mqtt.report_interval_s = {mqtt.report_interval_s}\n" if mqtt.report_interval_s else ""
    for n in range(1, 5):
        text += f"""
            devices.sensor-{n} = {{ link = "l", profile = "qm30vt2", unit_id = {n}, poll_hz = 0.5 }}
            machines.motor-{n}.group = "II"
            machines.motor-{n}.vibration.radial.channel = "sensor-{n}.z_velocity"
            machines.motor-{n}.vibration.axial.channel = "sensor-{n}.x_velocity"
            machines.motor-{n}.temperature.housing.channel = "sensor-{n}.temperature"
        """
    return stack.enter_context(Service(load_site(write_site(folder, text + link_table("l", port)))))


def demo(folder, mqtt, stack):
    return stack.enter_context(running_demo(KINDS, folder / "data", 0, mqtt, None)).service


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interval", type=int, default=300, help="seconds; 0 sends every result")
    parser.add_argument("--seconds", type=int, default=600, help="a multiple of the interval")
    parser.add_argument("--demo", action="store_true", help="in place of four motors")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mosquitto, port = stack.enter_context(Mosquitto(folder / "m")), free_port()
        mosquitto.settings.append(f"listener {port} 127.0.0.1")  # for the site alone
        influxdb = stack.enter_context(InfluxDb(folder / "i")).start()
        stack.enter_context(closing(HubProcess("a", mosquitto.start(), influxdb).start())).wait()
        mqtt = MqttConfig(
            url=f"mqtt://127.0.0.1:{port}", report_interval_s=options.interval or None
        )
        service = (demo if options.demo else four_motors)(folder, mqtt, stack)
        time.sleep(SETTLE_S)
        (connection, first_bytes), first_seq = wire_bytes(port), service.journal.last_seq
        time.sleep(options.seconds)
        same, last_bytes = wire_bytes(port)
        assert same == connection, "the site connected anew, so the count is void"
        rate = (service.journal.last_seq - first_seq) / options.seconds
        month_mb = (last_bytes - first_bytes) * MONTH_S / options.seconds / 1e6
        (output,) = service.outputs()
        print(
            f"{len(service.latest())} series, {rate:.1f} results a second, {output.resent} resent"
        )
        print(f"{last_bytes - first_bytes} bytes in {options.seconds} s: {month_mb:.0f} MB a month")


if __name__ == "__main__":
    main()
