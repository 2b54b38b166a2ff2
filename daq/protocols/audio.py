"""From an audio link's packets to readings: the factory's scale, the choice of gain, pulses."""

from collections.abc import Callable

import numpy as np

from daq.block import Floats
from daq.digiducer import parse_calibration
from daq.errors import LinkError
from daq.links.audio_capture import AFTER_OVERFLOW, HEADER
from daq.profiles.audio import AudioProfile
from daq.protocols.audio_pulses import PulseRestorer
from daq.protocols.parser import Parser
from daq.protocols.readings import Interpreter, Readings

# As fractions of full scale: where the converter is at its end, and where a gain is given up.
_RAIL, _NEARLY_CLIPPED = 0.999, 0.9
# An amplifier that was overdriven needs time to settle.
_LOW_GAIN_FOR_S = 5.0
_GAINS_AGREE_WITHIN, _GAINS_COMPARED_FROM_M_S2, _MOST_DISAGREEING_S = 0.1, 0.2, 1.0


def full_scales(profile: AudioProfile, device_name: str) -> Floats:
    """The raw value at each input's full scale. Raises LinkError rather than guess one."""
    if profile.audio.raw == "fraction":
        return np.ones(profile.inputs)
    factory = parse_calibration(device_name)
    if factory is None:
        raise LinkError(
            f"the name '{device_name}' carries no calibration; choose the input whose name has "
            "the model and its digits ('rigpulse scan' lists them), or use the sound-card profile"
        )
    if factory.unit != profile.audio.raw or profile.inputs != len(factory.full_scale):
        fitting = "icp-usb" if factory.unit == "V" else "digiducer"
        raise LinkError(f"'{device_name}' does not fit this profile; use the profile {fitting}")
    return np.array(factory.full_scale)


class AudioParser(Parser):
    counted = True  # PortAudio reports what it loses

    def __init__(
        self, profile: AudioProfile, device_name: str, on_overflow: Callable[[], None]
    ) -> None:
        super().__init__()
        self._profile, self._on_overflow = profile, on_overflow
        self._full_scales = full_scales(profile, device_name)
        self._interpret = Interpreter(profile.channels)
        self._gains = _TwoGains(self._full_scales) if profile.audio.raw == "m/s2" else None
        self._pulses = {
            name: PulseRestorer(profile.sample_rate_hz)
            for name, spec in profile.channels.items()
            if spec.kind == "pulse"
        }

    def _parse(self, final: bool) -> list[Readings]:
        buffer, at, found = self._buffer, 0, []
        while (start := at + HEADER.size) <= len(buffer):
            kind, length = HEADER.unpack_from(buffer, at)
            if start + length > len(buffer):
                break
            at = start + length
            found.append(self._readings(buffer[start:at], lost=kind == AFTER_OVERFLOW))
        self._buffer = buffer[at:]
        return found

    def _readings(self, packet: bytes, lost: bool) -> Readings:
        profile = self._profile
        if lost:
            self._on_overflow()
        fractions = np.frombuffer(packet, np.int32).reshape(-1, profile.inputs).T / 2**31
        length_s = fractions.shape[1] / profile.sample_rate_hz
        chosen = self._gains.choose(fractions, length_s) if self._gains else None
        rows = []
        for name, spec in profile.channels.items():
            index = spec.input - 1 if chosen is None else chosen
            if name in self._pulses:
                rows.append(self._pulses[name](fractions[index]))
            else:
                rows.append(self._raw(fractions[index], self._full_scales[index]))
        raw = np.array(rows, np.float32)
        if self._gains and self._gains.disagreeing_s:
            raw[:] = np.nan
        return self._interpret(tuple(profile.channels), raw, lost)

    def _raw(self, fractions: Floats, full_scale: float) -> Floats:
        """A unit whose converter ends short of the profile's range must still be seen to clip."""
        at_rail = np.sign(fractions) * max(full_scale, self._profile.audio.range)
        return np.where(np.abs(fractions) >= _RAIL, at_rail, fractions * full_scale)


class _TwoGains:
    """One sensor on two inputs. The high gain has less noise, and the low gain more range."""

    def __init__(self, full_scales_m_s2: Floats) -> None:
        self._full_scales = full_scales_m_s2
        self._high, self._low = (int(index) for index in np.argsort(full_scales_m_s2))
        self._low_for_s = 0.0
        self.disagreeing_s = 0.0

    def choose(self, fractions: Floats, length_s: float) -> int:
        """The input to use for this packet."""
        both_m_s2 = fractions * self._full_scales[:, None]
        if np.abs(both_m_s2).max() > _NEARLY_CLIPPED * self._full_scales[self._high]:
            self._low_for_s, self.disagreeing_s = _LOW_GAIN_FOR_S, 0.0
        if self._low_for_s > 0:
            self._low_for_s -= length_s
            return self._low
        self._compare(both_m_s2 - both_m_s2.mean(axis=1, keepdims=True), length_s)
        return self._high

    def _compare(self, both_m_s2: Floats, length_s: float) -> None:
        """Mixed to mono, swapped or turned down on one side, they no longer tell one story."""
        high, low = both_m_s2[self._high], both_m_s2[self._low]
        quiet = max(high.std(), low.std()) < _GAINS_COMPARED_FROM_M_S2
        if quiet or abs((low - high) @ high) < _GAINS_AGREE_WITHIN * (high @ high):
            self.disagreeing_s = 0.0
            return
        self.disagreeing_s += length_s
        if self.disagreeing_s > _MOST_DISAGREEING_S:
            raise LinkError(
                "the sensor's two gains disagree, so a mixer or sound server alters its samples; "
                "set both channels to 100 %, or choose the input whose name has 'hw:'"
            )
