"""Gateways with many units, whose routine polls go through the switchboard, on real sockets."""

import random
import socketserver
import struct
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress

import pytest

from daq.device import LiveDevice
from daq.drivers.modbus import ModbusBus
from daq.links import switchboard, tcp
from daq.worker import Worker, working
from tests.support.devices import build_profile
from tests.support.waiting import wait_for

# A poll is two reads, of one register and of two.
PROFILE = """
protocol = "modbus"
modbus.addressing = "wire"
channels = { a.address = 0, b.address = 100, c.address = 101 }
"""
ADDRESSES, UNITS, TIMEOUT_S = [0, 100, 101], range(1, 13), 0.15
FAULTS = ["slow", "late", "split", "double", "drop", "refuse", "heartbeat", "impostor", "hang up"]


def truth(gateway, unit_id, address):
    return 10_000 * gateway + 200 * unit_id + address


class Gateway(socketserver.BaseRequestHandler):
    def handle(self):
        server, send = self.server, self.request.sendall
        with suppress(OSError):
            while request := self.request.recv(12):
                unit_id, _, first, count = struct.unpack_from(">BBHH", request, 6)
                words = [truth(server.number, unit_id, first + n) for n in range(count)]
                head = struct.pack(">HBBB", 3 + 2 * count, unit_id, 3, 2 * count)
                reply = request[:4] + head + struct.pack(f">{count}H", *words)
                fault = server.dice.choice(server.faults) if server.dice.random() < 0.04 else None
                server.met[fault] += 1
                if fault == "hang up":
                    return
                before = {
                    "split": reply[:5],
                    "heartbeat": b"ALIVE",
                    "impostor": b"\xf0\x01\0\0" + head + bytes(2 * count),
                }
                send(before.get(fault, b""))
                time.sleep({"slow": 0.08, "late": 1.5 * TIMEOUT_S, "split": 0.005}.get(fault, 0))
                instead = {
                    "split": reply[5:],
                    "double": 2 * reply,
                    "drop": b"",
                    "refuse": request[:4] + bytes([0, 3, unit_id, 0x83, 4]),
                }
                send(instead.get(fault, reply))


@pytest.fixture
def rounds(monkeypatch):
    ended = []

    def run_round(connection, round_):
        switchboard.run_round(connection, round_)
        ended.append(round_)

    monkeypatch.setattr(tcp, "run_round", run_round)
    return ended


def poll(stack, faults, timeout_s=TIMEOUT_S):
    """Three gateways. Gives their devices, the blocks of each by name, and the faults met."""
    profile, blocks, met = build_profile(PROFILE), defaultdict(list), Counter()
    workers = []
    for number in range(3):
        server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Gateway))
        server.daemon_threads, server.number = True, number
        server.dice, server.faults, server.met = random.Random(number), faults, met
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        stack.callback(server.shutdown)
        devices = [LiveDevice(f"{number} {n}", profile, unit_id=n, poll_hz=20) for n in UNITS]
        for device in devices:
            device.sink = blocks[device.name].append
        link, bus = tcp.TcpLink(*server.server_address), ModbusBus(devices, "tcp", timeout_s)
        workers.append(Worker.for_link("l", devices, link, bus))
    stack.enter_context(working(workers))
    return [device for worker in workers for device in worker.devices], blocks, met


def assert_true_values(blocks):
    for name, own in blocks.items():
        expected = [truth(*map(int, name.split()), address) for address in ADDRESSES]
        assert {tuple(block.samples[:, 0]) for block in own[:]} == {tuple(expected)}


def test_routine_polls_keep_their_pace_and_their_own_values(stack, rounds):
    began_ns = time.time_ns()
    devices, blocks, met = poll(stack, [None], timeout_s=10)
    wait_for(lambda: min(map(len, blocks.values())) >= 10)
    assert_true_values(blocks)
    assert not any(device.health.report().errors for device in devices)
    assert sum(len(one.replies) for one in rounds) > 0.5 * met[None]
    for own in blocks.values():
        assert all(n * 0.045e9 < one.start_ns - began_ns + 0.03e9 for n, one in enumerate(own[:10]))


def test_any_fault_in_a_round_gives_true_values_or_gaps(stack, rounds):
    devices, blocks, met = poll(stack, FAULTS)
    wait_for(
        lambda: min(met[fault] for fault in FAULTS) >= 3 and min(map(len, blocks.values())) >= 5
    )
    assert_true_values(blocks)
    causes = {cause for device in devices for cause in device.health.report().errors}
    assert {"timeout", "refused", "wrong_reply"} <= causes and "internal" not in causes
    broken_off = [one for one in rounds if one.open_since_s is not None]
    assert {len(one.replies) % 2 for one in broken_off} == {0, 1}  # also in the middle of a poll
