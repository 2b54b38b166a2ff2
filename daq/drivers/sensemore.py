"""Take waveform bursts from a Sensemore Wired sensor."""

import time
from collections.abc import Iterator

import numpy as np

from daq.device import LiveDevice
from daq.errors import DeviceError, LinkError
from daq.links import Link
from daq.profiles.streams import SensemoreProfile
from daq.protocols import sensemore
from daq.protocols.readings import Interpreter
from daq.protocols.sensemore import HOST, Message, SensemoreParser

_PART_BYTES = 2400
_TRIES = 4
# The sensor erases its flash before it records; how long that takes is not documented.
_ERASE_S = 10.0


def run_sensemore(
    link: Link, device: LiveDevice, profile: SensemoreProfile, timeout_s: float
) -> None:
    sensor, failures = _Sensor(link, device, profile, timeout_s), 0
    while True:
        began_s = time.monotonic()
        try:
            sensor.take_burst()
            failures = 0
        except DeviceError as error:
            device.health.fail(error.cause, str(error))
            failures += 1
            if failures >= 3 and link.reopen_after_silence_s:
                raise LinkError(f"{link.name}: {error}") from error
        link.pause(
            began_s + (min(device.poll_s, 5.0) if failures else device.poll_s) - time.monotonic()
        )


class _Sensor:
    def __init__(
        self, link: Link, device: LiveDevice, profile: SensemoreProfile, timeout_s: float
    ) -> None:
        self._link = link
        self._device = device
        self._profile = profile
        self._wanted = profile.measurement
        self._timeout_s = timeout_s + 256 * link.character_s
        self._interpret = Interpreter(profile.channels)

    def take_burst(self) -> None:
        wanted, device = self._wanted, self._device
        self._flush()
        duration_s = wanted.samples / wanted.sample_rate_hz
        wait_s = 1.2 * duration_s + _ERASE_S + wanted.samples / 20_000
        done = next(self._ask(sensemore.measure_request(wanted), wait_s))
        if done.payload != b"\x01":
            raise DeviceError("refused", f"the measurement failed with status {done.payload.hex()}")
        ended_ns = time.time_ns()

        reply = next(self._ask(Message(HOST, wanted.address, sensemore.TELEMETRY), wait_s))
        temperature_c, rate_hz = sensemore.telemetry(reply) or (0.0, 0.0)
        if not abs(rate_hz / wanted.sample_rate_hz - 1) < 0.2:
            raise DeviceError(
                "refused",
                f"the sensor gives {rate_hz:g} Hz as its calibrated rate, "
                f"not about {wanted.sample_rate_hz} Hz; check its firmware",
            )
        total = wanted.samples * sensemore.SAMPLE_BYTES
        data = b"".join(
            self._read_part(offset, min(_PART_BYTES, total - offset))
            for offset in range(0, total, _PART_BYTES)
        )
        axes = self._interpret(sensemore.AXES, sensemore.acceleration_g(data, wanted.range_g))
        start_ns = ended_ns - round(1e9 * wanted.samples / rate_hz)
        device.health.succeed(1)
        device.sink(
            device.block(self._interpret(("temperature",), np.array([[temperature_c]])), ended_ns)
        )
        device.sink(device.block(axes, start_ns, rate_hz, burst=True))

    def _read_part(self, offset: int, count: int) -> bytes:
        """Packets carry no offset, so a part counts only if every byte of it came."""
        request = sensemore.read_request(self._wanted.address, offset, count)
        for attempt in range(_TRIES):
            try:
                if attempt:
                    self._flush()
                data = b""
                for message in self._ask(request, self._timeout_s):
                    if (samples := message.sample_bytes()) is None:
                        raise DeviceError("refused", f"reading failed: {message.payload[:2].hex()}")
                    data += samples
                    if len(data) == count:
                        return data
                    if len(data) > count:
                        raise DeviceError("wrong_reply", "more samples arrived than were asked for")
            except DeviceError as error:
                self._device.health.fail(error.cause, str(error))
        raise DeviceError("bad_frame", "the upload keeps failing; check the cable and termination")

    def _flush(self) -> None:
        """The sensor answers in order, so after its version no older packet can follow."""
        self._link.drain(0.05, at_most_s=1.0)
        next(self._ask(Message(HOST, self._wanted.address, sensemore.VERSION), self._timeout_s))

    def _ask(self, request: Message, timeout_s: float) -> Iterator[Message]:
        """The replies to a request, for as long as they keep coming."""
        parser = SensemoreParser(self._profile)
        self._link.write(request.encode())
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            parser.feed(self._link.read(left_s))
            for message in parser.messages:
                if message.receiver == HOST and message.kind == request.kind:
                    yield message
                    deadline_s = time.monotonic() + timeout_s
        if parser.rejected:
            raise DeviceError("bad_frame", "a packet was damaged; check the cable and termination")
        raise DeviceError("timeout", "the sensor does not answer; check power, wiring and address")
