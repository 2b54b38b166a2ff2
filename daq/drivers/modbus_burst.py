"""Fetch a waveform that a Modbus device records on a trigger."""

import time
from collections.abc import Generator, Iterator

import numpy as np

from daq.drivers.modbus_probation import probation_s, silence_s
from daq.drivers.modbus_unit import ModbusUnit
from daq.errors import DeviceError
from daq.profiles.modbus import Capture
from daq.protocols.modbus import ModbusMaster
from daq.protocols.registers import Read, Words, decode_channel
from daq.quality import Quality

# A task yields the monotonic time at which it wants the line again.
Task = Iterator[float]


def capture_for_ever(unit: ModbusUnit, master: ModbusMaster, capture: Capture) -> Task:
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
        while True:
            (state,) = yield from _read_with_retries(unit, master, unit.ready_read)
            if state == capture.ready.value:
                break
            if time.monotonic() > deadline_s:
                raise DeviceError("timeout", "the device never became ready; check capture.ready")
            yield time.monotonic() + 0.1

    parts, strays = [], unit.strays
    for read in unit.capture_reads:
        parts.append((yield from _read_with_retries(unit, master, read)))
        yield 0.0
    if not master.numbered:
        master.listen(master.heard_s + silence_s(master))
        yield time.monotonic() + probation_s(master)
    if unit.strays != strays:
        raise DeviceError("wrong_reply", f"its parts may be mixed up: {master.strays.last_doubt}")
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
            return _read_undisturbed(unit, master, read)
        except DeviceError as error:
            unit.device.health.fail(error.cause, f"waveform capture: {error}")
            yield time.monotonic() + 0.1
    return _read_undisturbed(unit, master, read)


def _read_undisturbed(unit: ModbusUnit, master: ModbusMaster, read: Read) -> Words:
    doubts = master.strays.doubts
    words = unit.read(master, read)
    if master.strays.doubts != doubts:
        raise DeviceError("wrong_reply", master.strays.last_doubt)
    return words
