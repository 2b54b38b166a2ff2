"""Many Modbus TCP devices into InfluxDB, beside modpoll into Mosquitto."""

import contextlib
import multiprocessing
import selectors
import socket
import sys
import time
from pathlib import Path
from secrets import token_hex

import numpy as np

from benchmarks.speed.measure import RIGPULSE, report, running, scratch, watch
from tests.support.servers import InfluxDb, Mosquitto
from tests.support.sites import write_site

# At either size, the span holds one round of roll-ups and four of packing.
VALUES, UNITS_A_GATEWAY, SPAN_S = 30, 100, 60
# What a start costs once, such as sampling the journal, is over by then.
SETTLE_POLLS = 20
DEVICE = """
    devices.d{n} = {{ link = "{link}", profile = "p.toml", unit_id = {unit}, poll_hz = {poll_hz} }}
    machines.m{n}.readings = ["d{n}"]
"""
PROFILE = 'protocol = "modbus"\nmodbus.addressing = "wire"\n[channels]\n' + "".join(
    f'c{n} = {{ address = {2 * n}, type = "f32", order = "ABCD" }}\n' for n in range(VALUES)
)


def receive(connection):
    with contextlib.suppress(ConnectionError):
        return connection.recv(12)


def simulate(listener, answered):
    data = np.random.default_rng(0).normal(50, 10, VALUES).astype(">f4").tobytes()
    (selector := selectors.DefaultSelector()).register(listener, selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            if key.fileobj is listener:
                selector.register(listener.accept()[0], selectors.EVENT_READ)
            elif request := receive(key.fileobj):
                key.fileobj.sendall(
                    request[:5] + bytes([len(data) + 3, *request[6:8], len(data)]) + data
                )
                answered.value += 1
            else:
                selector.unregister(key.fileobj).fileobj.close()


def cost(command, answered, devices):
    """CPU a value in µs, the share of one core, and memory in MB."""
    with running(command) as process:
        first = answered.value
        while answered.value < first + SETTLE_POLLS * devices:
            assert process.poll() is None, f"{command[0]} has ended"
            time.sleep(0.1)
        first = answered.value
        share, memory_mb = watch(process, SPAN_S)
        return 1e6 * share * SPAN_S / (answered.value - first) / VALUES, share, memory_mb


def own(folder, port, answered, devices):
    with InfluxDb(folder / token_hex(4)) as influxdb:
        text = f'influx.url = "{influxdb.start().url}"\n'
        for n in range(devices):
            gateway, unit = divmod(n, UNITS_A_GATEWAY)
            text += f'links.l{gateway} = {{ host = "127.0.0.1", port = {port} }}\n' * (not unit)
            text += DEVICE.format(n=n, link=f"l{gateway}", unit=unit + 1, poll_hz=1)
        path = write_site(influxdb.folder, text, p=PROFILE)
        figures = cost([*RIGPULSE, "run", path], answered, devices)
        times = {}
        for row in influxdb.query("SELECT c29_value FROM reading GROUP BY point"):
            times.setdefault(row["point"], []).append(row["time"])
    steps_ms = np.concatenate([np.diff(own[3:]) for own in times.values()])
    return *figures, len(times), np.count_nonzero(steps_ms > 1500), np.abs(steps_ms - 1000).max()


def peer(folder, port, answered, devices):
    references = "".join(f"ref,c{n},{2 * n},float32,r\n" for n in range(VALUES))
    poll = f"poll,holding_register,0,{2 * VALUES},BE_BE\n"
    text = "".join(
        f"device,d{n},{n % UNITS_A_GATEWAY + 1}\n{poll}{references}" for n in range(devices)
    )
    (path := folder / "modpoll.csv").write_text(text)
    with Mosquitto(folder / token_hex(4)) as mosquitto:
        flags = f"--daemon --rate 1 --interval 0 --loglevel ERROR --tcp 127.0.0.1 --tcp-port {port}"
        flags += " --mqtt-version 5.0 --mqtt-qos 1 --mqtt-clientid peer"
        flags += f" --mqtt-host 127.0.0.1 --mqtt-port {mosquitto.start().port}"
        return cost(
            [Path(sys.prefix) / "modpoll/bin/modpoll", "-f", path, *flags.split()],
            answered,
            devices,
        )[0]


def main():
    listener, answered = socket.create_server(("127.0.0.1", 0)), multiprocessing.RawValue("q")
    multiprocessing.Process(target=simulate, args=(listener, answered), daemon=True).start()
    with scratch() as folder:
        given = (folder, listener.getsockname()[1], answered)
        # In turns, and the best of each, since a shared machine's speed wanders.
        rounds = [(peer(*given, 500), own(*given, 500)) for _ in range(2)]
        peer_us = min(figure for figure, _ in rounds)
        show(500, min(figures for _, figures in rounds), peer_us)
        show(5000, own(*given, 5000), peer_us)


def show(devices, figures, peer_us):
    (own_us, share, memory_mb, seen, missed, worst_ms), usual = figures, devices == 500
    figure = f"{devices} devices: {own_us:.1f} µs a value, {own_us / peer_us:.2f} of modpoll's {peer_us:.1f}"
    report(
        f"{figure}; {share:.0%} of one core, {memory_mb:.0f} MB",
        usual and "0.35",
        own_us <= 0.35 * peer_us,
    )
    made = 1e6 * share / own_us / VALUES / devices
    figure = (
        f"  {made:.0%} of the polls due were made; of those stored from {seen} devices, {missed} "
        f"were late by half a period, the worst by {worst_ms:.0f} ms"
    )
    report(figure, usual and "on time", seen == devices and not missed and made > 0.97)
