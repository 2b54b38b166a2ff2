"""Modbus RTU polled flat out, on a pseudo-terminal that is paced like a line at 115,200 baud."""

import time
from functools import cache

from benchmarks.speed.measure import RIGPULSE, report, running, scratch
from benchmarks.speed.modbus_tcp import DEVICE, PROFILE, VALUES
from daq.simulate.modbus_slave import with_crc
from daq.simulate.ports import PtyPort
from tests.support.sites import write_site

# Ten bits a character; above 19,200 baud, the silence between frames is fixed.
CHARACTER_S, GAP_S, SPAN_S = 10 / 115_200, 0.00175, 8
BUSY_S = (8 + 5 + 4 * VALUES) * CHARACTER_S + GAP_S


@cache
def reply_to(request):
    return with_crc(request[:2] + bytes([4 * VALUES]) + b"\x42\x48\0\0" * VALUES)


def run(devices):
    with scratch() as folder:
        port, sent_s, gaps_s = PtyPort(folder / "port"), [], []
        text = f'links.l = {{ serial = "{folder}/port", baud = 115200 }}\n'
        text += "".join(
            DEVICE.format(n=n, link="l", unit=n + 1, poll_hz=1000) for n in range(devices)
        )
        with running([*RIGPULSE, "run", write_site(folder, text, p=PROFILE)]):
            while not sent_s or sent_s[-1] - sent_s[0] < SPAN_S:
                if request := port.read(1):
                    asked_s, reply = time.perf_counter(), reply_to(request)
                    gaps_s += [asked_s - at_s for at_s in sent_s[-1:]]
                    time.sleep(BUSY_S - 0.001)
                    while time.perf_counter() < asked_s + BUSY_S:
                        pass
                    sent_s.append(time.perf_counter())
                    port.write(reply)
        port.close()
    share = (BUSY_S + GAP_S) * len(gaps_s) / (sent_s[-1] - sent_s[0])
    figure = f"{devices} devices: {share:.1%} of the wire's limit, least silence {1e3 * min(gaps_s):.2f} ms"
    report(figure, "90 %", share >= 0.9)


def main():
    run(4)
    run(40)
