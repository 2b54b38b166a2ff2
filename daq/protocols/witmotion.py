"""WitMotion's 0x55 stream: eleven bytes, four words and a sum."""

import struct

import numpy as np

from daq.profiles.streams import WitmotionProfile
from daq.protocols.parser import Parser
from daq.protocols.readings import Interpreter, Readings

FRAME_BYTES = 11
_START = 0x55
_ACCELERATION = 0x51


class WitmotionParser(Parser):
    def __init__(self, profile: WitmotionProfile) -> None:
        super().__init__()
        self._interpret = Interpreter(profile.channels)
        self._words: dict[int, dict[str, int]] = {}
        for name, spec in profile.channels.items():
            self._words.setdefault(spec.frame, {})[name] = spec.word

    def _parse(self, final: bool) -> list[Readings]:
        buffer, at, readings = self._buffer, 0, []
        while len(buffer) - at >= FRAME_BYTES:
            end = at + FRAME_BYTES
            whole = _is_frame(buffer, at)
            if whole and (len(buffer) == end or buffer[end] != _START):
                # A frame that lost bytes borrows the next one's, and its sum fits 1 time in 256.
                # The sign is a true frame that begins inside it.
                starts = [i for i in range(at + 2, end) if buffer[i] == _START]
                if starts and not final and len(buffer) < starts[-1] + FRAME_BYTES:
                    break
                whole = not any(_is_frame(buffer, start) for start in starts)
            if not whole:
                self._reject()
                at += 1
                continue
            self._hunting = False
            kind, *words = struct.unpack_from("<B4h", buffer, at + 1)
            if layout := self._words.get(kind):
                raw = np.array([[words[word]] for word in layout.values()])
                lost = kind == _ACCELERATION and self._take_lost()
                readings.append(self._interpret(tuple(layout), raw, lost))
            at = end
        self._buffer = buffer[at:]
        return readings


def _is_frame(buffer: bytes, at: int) -> bool:
    frame = buffer[at : at + FRAME_BYTES]
    return (
        len(frame) == FRAME_BYTES
        and frame[0] == _START
        and frame[1] >> 4 == 5
        and sum(frame[:-1]) & 0xFF == frame[-1]
    )
