"""What simulated sensors put on the wire."""

import struct
import time
import zlib
from collections.abc import Callable

import numpy as np

from daq.block import Floats
from daq.simulate.modbus_slave import Registers, words
from daq.simulate.ports import Port

GRAVITY_M_S2 = 9.80665


def dyn200_registers(torque_n_m: float, speed_rpm: float) -> Registers:
    """With one decimal of torque."""
    power_w = torque_n_m * speed_rpm * np.pi / 30
    return words(0, "iIiII", round(10 * torque_n_m), round(speed_rpm), round(power_w / 10), 50, 1)


def laumas_registers(force_n: float) -> Registers:
    """In kg, with a division of 10."""
    kg = 10 * round(abs(force_n) / GRAVITY_M_S2 / 10)
    status = 1 << 11 | (0b11 << 7 if force_n < 0 else 0)
    return words(5, "HHIIIBB", 0, status, kg, kg, kg, 0, 3)


def qm30vt2_registers(z_mm_s: float, x_mm_s: float, temperature_c: float) -> Registers:
    """RMS velocity and temperature; the other registers hold a sensor at rest."""
    z, x = ((round(v / 25.4 * 1e4), round(v * 1e3)) for v in (z_mm_s, x_mm_s))
    degrees = (round(180 * temperature_c + 3200), round(100 * temperature_c))
    rest = (22, 21, 170, 122, 5, 5, 3088, 2906, 3617, 3574, 0, 0, 0, 0, 0, 0)
    return words(5200, "2H2h18H", *z, *degrees, *x, *rest)


def waveform_frame(counter: int, counts: Floats) -> bytes:
    """A5 5A, a u16 counter, interleaved s16 samples and a CRC-32, all little-endian."""
    samples = np.clip(np.round(counts), -32768, 32767).astype("<i2")
    frame = b"\xa5\x5a" + struct.pack("<H", counter % 65536) + samples.T.tobytes()
    return frame + struct.pack("<I", zlib.crc32(frame))


class Streamer:
    """Sends message 0, 1, 2… each when its period has passed, by its own clock."""

    def __init__(
        self, period_s: float, message: Callable[[int], bytes], start_s: float | None = None
    ) -> None:
        self._period_s = period_s
        self._message = message
        self._start_s = time.monotonic() if start_s is None else start_s
        self._next = 0

    def __call__(self, port: Port) -> None:
        wait_s = self._start_s + (self._next + 1) * self._period_s - time.monotonic()
        port.read(min(max(0.0, wait_s), 0.25))
        if wait_s <= 0:
            port.write(self._message(self._next))
            self._next += 1
