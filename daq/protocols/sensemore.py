"""Sensemore Wired's messages."""

import struct
from dataclasses import dataclass

import numpy as np

from daq.block import Floats
from daq.profiles.streams import Measurement, SensemoreProfile
from daq.protocols.checksums import CHECKSUMS
from daq.protocols.parser import Parser
from daq.protocols.readings import Interpreter, Readings

HOST = 13
VERSION, MEASURE, READ_ALL, READ_PART, TELEMETRY = 0x0A, 0x0D, 0x0E, 0x14, 0x16
AXES = ("x", "y", "z")
SAMPLE_BYTES = 6
_RANGES_G = (2, 4, 8, 16)
_RATES_HZ = (800, 1600, 3200, 6400, 12800)
_START, _END = 0xFB, 0xBF
_crc = CHECKSUMS["crc16-cms"][1]


@dataclass(frozen=True)
class Message:
    sender: int
    receiver: int
    kind: int
    payload: bytes = b""

    def encode(self) -> bytes:
        head = bytes([_START, len(self.payload), self.sender << 4 | self.receiver, self.kind << 2])
        return head + self.payload + _crc(head + self.payload).to_bytes(2) + bytes([_END])

    def sample_bytes(self) -> bytes | None:
        """The samples of a data packet. Its status is 3 in the manual and 1 in later firmware."""
        data = self.payload[2:]
        is_data = self.kind in (READ_ALL, READ_PART) and data and self.payload[0] in (1, 3)
        return (
            data
            if is_data and self.payload[1] == len(data) and len(data) % SAMPLE_BYTES == 0
            else None
        )


def measure_request(measurement: Measurement) -> Message:
    range_code = _RANGES_G.index(measurement.range_g) + 1
    rate_code = _RATES_HZ.index(measurement.sample_rate_hz) + 5
    payload = struct.pack("<BBIB", range_code, rate_code, measurement.samples, 1)
    return Message(HOST, measurement.address, MEASURE, payload)


def read_request(address: int, byte_offset: int, byte_count: int) -> Message:
    return Message(HOST, address, READ_PART, struct.pack("<II", byte_offset, byte_count))


def acceleration_g(sample_bytes: bytes, range_g: int) -> Floats:
    counts = np.frombuffer(sample_bytes, "<i2").reshape(-1, 3).T
    return np.asarray(counts * (range_g / 32768))


class SensemoreParser(Parser):
    """Collects `messages`, and reads the samples in them at the range last requested."""

    def __init__(self, profile: SensemoreProfile) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self._range_g: int = profile.measurement.range_g
        self._interpret = Interpreter(profile.channels)

    def _parse(self, final: bool) -> list[Readings]:
        buffer, at = self._buffer, 0
        self.messages = []
        while len(buffer) - at >= 7:
            # Nothing is escaped, so only the length byte finds a message's end.
            frame = buffer[at : at + buffer[at + 1] + 7]
            if frame[0] == _START and len(frame) < frame[1] + 7 and not final:
                break
            message = Message(frame[2] >> 4, frame[2] & 15, frame[3] >> 2, frame[4:-3])
            if frame[0] == _START and message.encode() == frame:
                self.messages.append(message)
                self._hunting = False
                at += len(frame)
            else:
                self._reject()
                at += 1
        self._buffer = buffer[at:]
        return [readings for message in self.messages if (readings := self._read(message))]

    def _read(self, message: Message) -> Readings | None:
        payload = message.payload
        if message.sender == HOST:
            if message.kind == MEASURE and len(payload) == 7 and 1 <= payload[0] <= 4:
                self._range_g = _RANGES_G[payload[0] - 1]
        elif data := message.sample_bytes():
            return self._interpret(AXES, acceleration_g(data, self._range_g))
        elif (status := telemetry(message)) is not None:
            return self._interpret(("temperature", "sample_rate_hz"), np.array([status]).T)
        return None


def telemetry(message: Message) -> tuple[float, float] | None:
    """Temperature in °C and the calibrated sample rate in Hz, from a reply that holds them."""
    if len(message.payload) < 7 or message.payload[0] != 1:
        return None
    if message.kind == TELEMETRY:
        temperature, rate_hz = struct.unpack_from("<hI", message.payload, 1)
    elif message.kind == READ_ALL and len(message.payload) == 7:
        rate_hz, temperature = struct.unpack_from("<Ih", message.payload, 1)
    else:
        return None
    return temperature / 100, float(rate_hz)
