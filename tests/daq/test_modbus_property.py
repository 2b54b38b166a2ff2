"""Any mix of repeated, late, foreign, split and dropped frames gives true values or gaps.

The production driver runs against a modelled line, on a clock that only the line moves.
"""

import heapq
import itertools
import random
import struct
from types import SimpleNamespace

import pytest

from daq.device import LiveDevice
from daq.drivers import modbus, modbus_burst, modbus_probation, modbus_unit
from daq.errors import Stopped
from daq.links import Link, base
from daq.protocols import modbus as master
from daq.simulate.modbus_slave import ascii_frame, with_crc
from tests.support.devices import build_profile

TIMEOUT_S = 0.2
FAULTS = ["repeat", "double", "late", "foreign", "impostor", "split", "drop", "cut", "heartbeat"]
LOSSES = {"late", "drop", "cut"}
ADDRESSES = {"one read": [0], "alike": [0, 100, 200], "unlike": [0, 100, 101]}


def truth(unit_id, address, version):
    """A register's value names its unit and address, and tells when it was read."""
    return unit_id << 14 | address // 100 << 12 | address % 100 << 11 & 0x800 | version % 2048


class Line(Link):
    """Each device answers in order. `steady` registers never change; `strict` ones have no neighbours."""

    def __init__(self, framing, dice, faults, addresses, duration_s):
        super().__init__("line")
        self.now_s, self.steady, self._strict = 1000.0, dice.random() < 0.3, dice.random() < 0.5
        self._framing, self._dice, self._faults, self._addresses = framing, dice, faults, addresses
        self._share = dice.choice([0.02, 0.1, 0.25])
        self._end_s = self.now_s + duration_s
        self._events, self._order = [], itertools.count()
        self._busy_s, self._sent, self._displaced = {}, {}, set()

    def open(self):
        pass

    def close(self):
        pass

    def version(self, time_s):
        return 0 if self.steady else int(time_s * 50)

    def pause(self, duration_s):
        self.now_s += max(0, duration_s)

    def write(self, request):
        numbered = self._framing == "tcp"
        body = request[6:] if numbered else request
        body = bytes.fromhex(body[1:-4].decode()) if self._framing == "ascii" else body
        unit_id, _, first, count = struct.unpack_from(">BBHH", body)
        wanted = range(first, first + count)
        if self._strict and not set(wanted) <= set(self._addresses):
            pdu = b"\x83\x02"
        else:
            words = [truth(unit_id, address, self.version(self.now_s)) for address in wanted]
            pdu = struct.pack(f">BB{count}H", 3, 2 * count, *words)
        self._answer(unit_id, pdu, request[:2])

    def _frame(self, unit_id, pdu, transaction):
        body = bytes([unit_id]) + pdu
        if self._framing == "tcp":
            return transaction + len(body).to_bytes(4) + body
        return ascii_frame(body) if self._framing == "ascii" else with_crc(body)

    def _answer(self, unit_id, pdu, transaction):
        dice, reply = self._dice, self._frame(unit_id, pdu, transaction)
        faults = {fault for fault in self._faults if dice.random() < self._share}
        behind = self._busy_s.get(unit_id, 0) > self.now_s
        if self._framing != "tcp":
            # Nothing could tell an impostor from a reply that is lost before the device catches up.
            if "impostor" in faults or (behind and unit_id in self._displaced):
                self._displaced.add(unit_id)
                faults -= LOSSES
            else:
                self._displaced.discard(unit_id)
            faults -= {"impostor"} if behind else set()
        at_s = max(self.now_s, self._busy_s.get(unit_id, 0)) + 0.003
        noise = pdu[:2] + dice.randbytes(len(pdu) - 2)
        extras = {
            "repeat": self._sent.get(unit_id, b""),
            "foreign": self._frame(dice.choice([0, 9]), noise, b"\xf0\x01"),
            "impostor": self._frame(unit_id, noise, b"\xf0\x02"),
            "heartbeat": b"ALIVE-0001",
        }
        for fault in sorted(faults & extras.keys()):
            self._put(at_s, extras[fault])
            at_s += dice.choice([0, 0.002, 0.02])
        at_s += dice.uniform(TIMEOUT_S, 3 * TIMEOUT_S) if "late" in faults else 0
        if "drop" not in faults:
            self._sent[unit_id] = reply
            data = reply[: dice.randrange(2, len(reply) - 2)] if "cut" in faults else reply
            edge = dice.randrange(len(data)) if "split" in faults else 0
            self._put(at_s, data[:edge])
            at_s += dice.choice([0.001, 0.016, 0.04]) if edge else 0
            self._put(at_s, data[edge:])
            if "double" in faults:
                self._put(at_s := at_s + dice.choice([0, 0.002, 0.03]), reply)
        self._busy_s[unit_id] = at_s

    def _put(self, at_s, data):
        if data:
            heapq.heappush(self._events, (at_s, next(self._order), data))

    def _receive(self, timeout_s):
        next_s = self._events[0][0] if self._events else self._end_s
        self.now_s = max(self.now_s, min(next_s, self.now_s + timeout_s)) + 1e-5
        if self.now_s > self._end_s:
            raise Stopped
        data = b""
        while self._events and self._events[0][0] <= self.now_s:
            data += heapq.heappop(self._events)[2]
        return data


def run(monkeypatch, framing, seed):
    """The values that are wrong, those that are old, the count of readings, and the faults."""
    dice = random.Random(seed)
    faults = dice.sample(FAULTS, dice.randint(1, len(FAULTS)))
    addresses = ADDRESSES[dice.choice(list(ADDRESSES))]
    line = Line(framing, dice, faults, addresses, duration_s=6)
    clock = SimpleNamespace(monotonic=lambda: line.now_s, time_ns=lambda: int(line.now_s * 1e9))
    for module in (base, master, modbus, modbus_burst, modbus_probation, modbus_unit):
        monkeypatch.setattr(module, "time", clock)
    text = 'protocol = "modbus"\nmodbus.addressing = "wire"\n'
    text += "".join(f"channels.a{address}.address = {address}\n" for address in addresses)
    profile, blocks = build_profile(text), []
    poll_hz, unit_ids = dice.choice([2, 10, 1000]), range(1, dice.choice([2, 4]))
    devices = [LiveDevice(str(n), profile, unit_id=n, poll_hz=poll_hz) for n in unit_ids]
    for device in devices:
        device.sink = blocks.append
    with pytest.raises(Stopped):
        modbus.ModbusBus(devices, framing, TIMEOUT_S)(line)
    wrong, old = [], []
    for block in blocks:
        for channel, (value,) in zip(block.channels, block.samples.tolist(), strict=True):
            if value == value:
                error = int(value) - truth(int(block.device), int(channel.name[1:]), 0)
                age = (line.version(block.start_ns / 1e9) - error + 1024) % 2048 - 1024
                wrong += [(seed, channel.name, value)] * (not 0 <= error < 2048)
                old += [(seed, channel.name, age / 50)] * (age / 50 > TIMEOUT_S + 0.05)
    return wrong, old, len(blocks), set(faults)


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
def test_any_mix_gives_true_values_or_gaps(monkeypatch, framing):
    readings = 0
    for seed in range(40):
        wrong, old, count, faults = run(monkeypatch, framing, seed)
        assert not wrong
        # Without a transaction id, a register's old reply can stand in for its lost one.
        assert not old or (framing != "tcp" and faults & LOSSES)
        readings += count
    assert readings > 1000
