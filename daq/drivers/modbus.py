"""Poll the Modbus devices of one link, each at its own rate."""

import heapq
import math
import time
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from daq.device import LiveDevice
from daq.drivers.modbus_unit import ModbusUnit
from daq.errors import DeviceError
from daq.links import Link
from daq.profiles.modbus import Capture
from daq.protocols.modbus import Framing, ModbusMaster, ModbusRefusal
from daq.protocols.registers import Read, RegisterMap, Words, decode_channel
from daq.quality import Quality

# A task yields the monotonic time at which it wants the line again.
Task = Iterator[float]
MOST_BACKOFF_S = 10.0


class ModbusBus:
    """One request is in flight at a time, and the task that has waited longest goes next."""

    def __init__(self, devices: Sequence[LiveDevice], framing: Framing, timeout_s: float) -> None:
        # Units outlive a connection: a gateway may deliver an old reply on a new one.
        self.units: list[ModbusUnit] = []
        maps: dict[int, RegisterMap] = {}
        for device in devices:
            self.units.append(unit := ModbusUnit(device, maps.get(id(device.profile))))
            maps[id(device.profile)] = unit.map
        self._framing: Framing = framing
        self._timeout_s = timeout_s
        self._asked = self.units[0]

    def master(self, link: Link) -> ModbusMaster:
        return ModbusMaster(link, self._framing, self._timeout_s, self._note_stray)

    def __call__(self, link: Link) -> None:
        # Polls that fall due together go back to back, with no sleep between them.
        master, began_s = self.master(link), time.monotonic()
        tasks: list[tuple[ModbusUnit, Task]] = []
        for unit in self.units:
            if unit.map.reads:
                tasks.append((unit, _poll_for_ever(unit, master, began_s)))
            if unit.profile.capture:
                tasks.append((unit, _capture_for_ever(unit, master, unit.profile.capture)))
        due = [(0.0, index) for index in range(len(tasks))]
        while True:
            due_s, index = due[0]
            link.pause(due_s - time.monotonic())
            unit, task = tasks[index]
            next_s = next(task)
            self._asked = unit
            heapq.heapreplace(due, (max(next_s, time.monotonic()), index))

    def _note_stray(self) -> None:
        detail = (
            "data arrived that answers no request; raise timeout_s, or look for a second master"
        )
        self._asked.device.health.fail("wrong_reply", detail)


def _poll_for_ever(unit: ModbusUnit, master: ModbusMaster, due_s: float) -> Task:
    device, failures = unit.device, 0.0
    while True:
        try:
            _poll(unit, master)
            failures = 0
        except DeviceError as error:
            device.health.fail(error.cause, str(error))
            # Only silence backs off: a noisy line's next poll may well get through.
            failures += 1 if error.cause == "timeout" else 0.25
        now_s = time.monotonic()
        # Polls that were missed are skipped, not made up in a rush.
        due_s += device.poll_s * max(1, math.ceil((now_s - due_s) / device.poll_s - 0.5))
        if failures >= 2:
            due_s = max(due_s, now_s + min(MOST_BACKOFF_S, 2 ** min(failures - 2, 8)))
        yield due_s


def _poll(unit: ModbusUnit, master: ModbusMaster) -> None:
    """An address that the device refuses costs only the channels in that read."""
    raw: dict[str, float] = {}
    refusals, time_ns = [], 0
    for read in unit.map.reads:
        try:
            raw |= unit.map.raw_values(read, unit.read(master, read))
            time_ns = time_ns or time.time_ns()
        except ModbusRefusal as refusal:
            if refusal.code > 3:
                raise
            refusals.append(refusal)
    if not raw:
        raise refusals[0]
    for refused in refusals:
        unit.device.health.fail(refused.cause, str(refused))
    device = unit.device
    device.health.succeed(1)
    device.sink(device.block(unit.map.readings(raw), time_ns))
    if refusals:
        lacking = tuple(c for c in device.channels if not c.waveform and c.name not in raw)
        device.sink(device.missing_block(Quality.NO_VALUE, lacking))


def _capture_for_ever(unit: ModbusUnit, master: ModbusMaster, capture: Capture) -> Task:
    while True:
        began_s = time.monotonic()
        try:
            yield from _capture(unit, master, capture)
        except DeviceError as error:
            unit.device.health.fail(error.cause, f"waveform capture: {error}")
            channels = tuple(channel for channel in unit.device.channels if channel.waveform)
            unit.device.sink(unit.device.missing_block(Quality.GAP, channels))
        yield began_s + capture.every_s


def _capture(unit: ModbusUnit, master: ModbusMaster, capture: Capture) -> Task:
    """Trigger, wait and read; the line is free for other devices between any two requests."""
    profile = unit.profile
    for write in capture.trigger:
        unit.write(master, write)
    start_ns = time.time_ns()
    # Waiting out the recording keeps the last capture's 'ready' from passing for this one's.
    yield time.monotonic() + max(capture.wait_s, capture.samples / capture.sample_rate_hz)
    if unit.ready_read and capture.ready:
        deadline_s = time.monotonic() + capture.timeout_s
        while (yield from _read_with_retries(unit, master, unit.ready_read))[
            0
        ] != capture.ready.value:
            if time.monotonic() > deadline_s:
                raise DeviceError("timeout", "the device never became ready; check capture.ready")
            yield time.monotonic() + 0.1

    parts = []
    for read in unit.capture_reads:
        parts.append((yield from _read_with_retries(unit, master, read)))
        yield 0.0
    specs = [profile.channels[name] for name in capture.channels]
    words, width = np.concatenate(parts), specs[0].width
    if capture.interleaved:
        words = words.reshape(capture.samples, len(specs), width).transpose(1, 0, 2)
    rows = zip(words.reshape(len(specs), -1), specs, strict=True)
    raw = np.stack([decode_channel(row, spec) for row, spec in rows])
    readings = unit.map.interpret(tuple(capture.channels), raw)
    unit.device.health.succeed(0 if unit.map.reads else 1)
    unit.device.sink(unit.device.block(readings, start_ns, capture.sample_rate_hz, burst=True))


def _read_with_retries(
    unit: ModbusUnit, master: ModbusMaster, read: Read
) -> Generator[float, None, Words]:
    for _ in range(2):
        try:
            return unit.read(master, read)
        except DeviceError as error:
            unit.device.health.fail(error.cause, f"waveform capture: {error}")
            yield time.monotonic() + 0.1
    return unit.read(master, read)
