"""WITS Level 0: packets of numbered items between && and !!."""

import re

import numpy as np

from daq.profiles.common import ChannelSpec
from daq.profiles.streams import WitsProfile
from daq.protocols.lines import LineParser, to_number
from daq.protocols.readings import Interpreter, Readings
from daq.quality import Quality

# Pason's recorder answers each valid packet; this one holds a single null.
POLL = b"&&\r\n0111-9999\r\n!!\r\n"
# What rig recorders write for no value, in a feed and in their logs alike.
NULL_CODES = (-999.0, -999.25, -8888.0, -9999.0, -9999.25, -99999.0)
_NULLS = dict.fromkeys(NULL_CODES, Quality.NO_VALUE) | {-8888.0: Quality.SENSOR_FAULT}
_ITEM = re.compile(r"(\d{4})([^\x00-\x1f]*)", re.ASCII)


class WitsParser(LineParser):
    """With no checksum to go by, one bad line condemns its whole packet.

    An item that the profile does not name is kept under its four digits if it is a number.
    """

    def __init__(self, profile: WitsProfile) -> None:
        super().__init__()
        self._items = {name: spec.items for name, spec in profile.channels.items()}
        self._named = {item for items in self._items.values() for item in items}
        specs: dict[str, ChannelSpec] = {
            name: spec.model_copy(update={"sentinels": _NULLS | spec.sentinels})
            for name, spec in profile.channels.items()
        }
        self._interpret = Interpreter(specs, ChannelSpec(sentinels=_NULLS))
        self._packet: dict[str, float] | None = None
        self._filled: set[str] = set()
        self._ready: list[Readings] = []

    def join_midway(self) -> None:
        self._hunting = True  # && marks a start, so no line need be dropped

    def finish(self) -> list[Readings]:
        readings = self.feed(b"\n")
        if self._packet is not None:
            self._reject_line()
        return readings

    def _reject_line(self) -> None:
        self._packet = None
        self._reject()

    def _take_line(self, line: str) -> None:
        line = line.strip(" \t")
        if line.endswith("&&"):
            if self._packet is not None:
                self._refuse(b"&&", "begins a packet before !! has ended the last")
            self._packet, self._hunting = {}, False
        elif self._packet is None:
            if self.misfit and self._hunting:  # the rest of a packet that a bad line condemned
                self._reject_line()
            else:
                self._refuse(line.encode("latin-1"), "lies outside a packet's && and !!")
        elif line == "!!":
            self._finish_packet(self._packet)
            self._packet = None
        elif not (match := _ITEM.fullmatch(line)) or match[1] in self._packet:
            why = "repeats an item of its packet" if match else "is not a WITS item"
            self._refuse(line.encode("latin-1"), why)
        elif (value := to_number(match[2].strip() or "-9999")) is not None:
            self._packet[match[1]] = value
        elif match[1] in self._named:
            self._refuse(line.encode("latin-1"), "holds no number")

    def _finish_packet(self, packet: dict[str, float]) -> None:
        self._filled |= {item for item, value in packet.items() if value not in _NULLS}
        values = {}
        for name, items in self._items.items():
            # Once an item has been filled it is kept to, so a mean never alternates with a peak.
            ranked = [i for i in items if i in self._filled] + [i for i in items if i in packet]
            if ranked and ranked[0] in packet:
                values[name] = packet[ranked[0]]
        values |= {item: value for item, value in packet.items() if item not in self._named}
        if values:
            raw = np.array([[value] for value in values.values()])
            self._ready.append(self._interpret(tuple(values), raw, self._take_lost()))

    def _collect(self) -> list[Readings]:
        ready, self._ready = self._ready, []
        return ready
