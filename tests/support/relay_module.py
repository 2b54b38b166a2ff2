"""A Modbus relay module with eight relays, after the frames that Waveshare publishes."""

import struct
import time

from daq.simulate.modbus_slave import with_crc


class RelayModule:
    """A step for `Running`. With `echo` it stands behind an adapter that hears itself."""

    def __init__(self, rtu=True, timer=True, echo=False):
        self._rtu, self._timer, self._echo, self._data = rtu, timer, echo, b""
        self.powered, self.stuck, self.frames = True, set(), []
        # When it is mute it still obeys, as with a broken receiver in the adapter.
        self.mute = False
        self.on_until_s = [0.0] * 8

    @property
    def lit(self):
        return {n for n, until_s in enumerate(self.on_until_s) if until_s > time.monotonic()}

    def __call__(self, port):
        self._data += port.read(0.05)
        size = 8 if self._rtu else 12
        while len(self._data) >= size:
            frame, self._data = self._data[:size], self._data[size:]
            self.frames.append(frame)
            if self._echo:
                port.write(frame)
            if not self.powered:
                continue
            if self.mute:
                self._answer(frame[:6] if self._rtu else frame[6:])
            elif not self._rtu:
                reply = self._answer(frame[6:])
                port.write(frame[:4] + len(reply).to_bytes(2) + reply)
            elif frame == with_crc(frame[:6]):
                port.write(with_crc(self._answer(frame[:6])))

    def _answer(self, request):
        unit, function, address, value = struct.unpack(">BBHH", request)
        if function == 1 and address + value <= 8:
            bits = sum(1 << n - address for n in self.lit if address <= n < address + value)
            return bytes([unit, 1, 1, bits])
        if function == 5 and address < 8 and value in (0, 0xFF00):
            if address not in self.stuck:
                self.on_until_s[address] = float("inf") if value else 0.0
        elif function == 5 and self._timer and 0x200 <= address < 0x208:
            self.on_until_s[address - 0x200] = time.monotonic() + value / 10
        else:
            return bytes([unit, function | 0x80, 2])
        return request
