"""Find what is on one port or host. It only listens and reads."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, get_args

from daq.drivers.stream import make_parser
from daq.errors import DeviceError, InputError, LinkError, SettingRefused
from daq.links import Link, SerialLink, SerialSettings, TcpLink, UdpLink
from daq.links.serial_port import Parity
from daq.profiles.loader import StreamProfile, open_profile, shipped_profiles
from daq.protocols.modbus import Framing, ModbusMaster, ModbusRefusal
from daq.protocols.modbus_framing import SERIAL_FRAMINGS
from daq.protocols.registers import Read
from daq.protocols.shown import is_text, show_bytes

BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400, 230400)
_USUAL_UNITS = frozenset({1, 2, 3, 4, 5, 10, 16, 0x50, 0x51, 247, 255})
_LISTEN_S = 1.2
# Some devices miss a request that closely follows a reply.
_REST_S = 0.05

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Line:
    """One way to talk on the port. `keys` are those of a [links] table."""

    label: str
    keys: dict[str, Any]
    framing: Framing
    link: Callable[[], Link]
    fallback: bool = False


@dataclass
class Findings:
    units: list[dict[str, Any]] = field(default_factory=list)
    streams: list[dict[str, Any]] = field(default_factory=list)
    # Line settings that the port would not take.
    untried: list[str] = field(default_factory=list)


def serial_settings(bauds: Sequence[int] | None, parity: Parity | None) -> list[SerialSettings]:
    """What is not given is searched for, the likeliest first."""
    parities: Sequence[Parity] = [parity] if parity else ("none", "even", "odd")
    return [SerialSettings(baud=baud, parity=one) for one in parities for baud in bauds or BAUDS]


def serial_lines(
    port: str, settings: Sequence[SerialSettings], framing: Framing | None = None
) -> list[Line]:
    """With no framing named, ASCII is a fallback. It comes with 7 data bits as often as with 8."""

    def line(one: SerialSettings, own: Framing) -> Line:
        keys = {"serial": port, **one.model_dump(exclude={"dtr", "rts"})}
        keys |= {"framing": own} if own != "rtu" else {}
        fallback = framing is None and own != "rtu"
        return Line(str(one), keys, own, lambda: SerialLink(port, one), fallback)

    if framing not in (None, *SERIAL_FRAMINGS):
        raise InputError(f"--framing {framing} is for a host; a serial port carries rtu or ascii")
    short = [one.model_copy(update={"data_bits": 7}) for one in settings if one.parity != "none"]
    rtu = [line(one, "rtu") for one in settings if framing != "ascii"]
    return rtu + [line(one, "ascii") for one in (*settings, *short) if framing != "rtu"]


def host_lines(host: str, port: int, framing: Framing | None = None) -> list[Line]:
    def line(own: Framing) -> Line:
        keys = {"host": host, "port": port, "framing": own}
        link = partial(UdpLink if own == "udp" else TcpLink, host, port)
        return Line(f"framing {own}", keys, own, link, framing is None and own in ("ascii", "udp"))

    return [line(own) for own in ([framing] if framing else get_args(Framing))]


def scan(
    lines: Sequence[Line],
    unit_ids: Sequence[int],
    timeout_s: float,
    findings: Findings,
    progress: Progress,
) -> None:
    """Fill `findings` as the scan goes, so that an interrupted one still shows them.

    The usual ids are tried on every line setting, and on the fallbacks if none answered. The other
    ids are then tried on the settings that answered, or on all but the fallbacks if none did.
    """
    likely = [line for line in lines if not line.fallback]
    fallbacks = [line for line in lines if line.fallback]
    usual = [unit_id for unit_id in unit_ids if unit_id in _USUAL_UNITS]
    others = [unit_id for unit_id in unit_ids if unit_id not in _USUAL_UNITS]

    def ask_usual(some: list[Line]) -> list[Line]:
        answered = []
        for index, line in enumerate(some):
            progress(f"usual ids, {line.label}", index / len(some))
            if _ask(line, usual or others[:1], timeout_s, findings, lambda done: None):
                answered.append(line)
        return answered

    try:
        if _listen(likely, findings, progress):
            return
    except LinkError:
        # A host that takes no TCP connection may still speak UDP.
        if not (answered := ask_usual([line for line in fallbacks if line.framing == "udp"])):
            raise
    else:
        answered = ask_usual(likely) or ask_usual(fallbacks)
    for line in answered or likely:
        label = f"other ids, {line.label}"
        if _ask(line, others, timeout_s, findings, partial(progress, label)) and not answered:
            return


@contextlib.contextmanager
def _unless_refused(line: Line, findings: Findings) -> Iterator[None]:
    try:
        yield
    except SettingRefused:
        if line.label not in findings.untried:
            findings.untried.append(line.label)
    except LinkError:
        if not (line.fallback and line.framing == "udp"):  # most hosts refuse it
            raise


def _listen(lines: Sequence[Line], findings: Findings, progress: Progress) -> bool:
    """True if a device talks by itself. Requests could upset it, so none are sent."""
    busy, shown = False, ""
    for index, line in enumerate(lines):
        progress(f"listening, {line.label}", index / len(lines))
        data, deadline_s = b"", time.monotonic() + _LISTEN_S
        with _unless_refused(line, findings), line.link() as link:
            while (left_s := deadline_s - time.monotonic()) > 0 and len(data) < 16_384:
                data += link.read(left_s)
            if not (busy := busy or len(data) >= 8):
                break
            if len(data) >= 8 and (not shown or is_text(data)):
                shown = (
                    f"{show_bytes(data)} at {line.label}"
                    if "serial" in line.keys
                    else show_bytes(data)
                )
        if profiles := _fitting_profiles(data):
            findings.streams.append({"link": line.keys, "profiles": profiles})
            return True
    if not busy:
        return False
    raise InputError(
        f"the line is busy with data that fits no shipped profile ({shown}), so nothing was sent; "
        "stop any other master, or write a profile for the stream (docs/reference/profiles.md)"
    )


def _fitting_profiles(data: bytes) -> list[str]:
    fitting = []
    for name in shipped_profiles():
        profile = open_profile(name).build()
        if isinstance(profile, StreamProfile):
            parser = make_parser(profile)
            parser.join_midway()
            if len(parser.feed(data)) > 2 * parser.rejected:
                fitting.append(name)
    return fitting


def _ask(
    line: Line,
    unit_ids: Sequence[int],
    timeout_s: float,
    findings: Findings,
    progress: Callable[[float], None],
) -> bool:
    found = False
    with _unless_refused(line, findings), line.link() as link:
        link.reopen_after_silence_s = None
        master = ModbusMaster(link, line.framing, timeout_s)
        for index, unit_id in enumerate(unit_ids):
            progress(index / len(unit_ids))
            try:
                answers = _answers(master, unit_id)
            except LinkError:
                if not isinstance(link, TcpLink):
                    raise
                # A server may hang up on an unknown id, or on the wrong framing.
                link.reopen()
                master, answers = ModbusMaster(link, line.framing, timeout_s), False
            if answers:
                link.pause(_REST_S)
            # A device that ignores parity answers under each; the first is enough.
            same = (unit_id, line.keys.get("baud"))
            if answers and all(
                same != (u["unit_id"], u["link"].get("baud")) for u in findings.units
            ):
                findings.units.append({"unit_id": unit_id, "link": line.keys})
                found = True
    return found


def _answers(master: ModbusMaster, unit_id: int) -> bool:
    """A refusal shows a device as well as a value does, unless it comes from a gateway."""
    with contextlib.suppress(DeviceError):
        try:
            master.read(unit_id, Read("holding", 0, 1))
        except ModbusRefusal as refusal:
            return refusal.code not in (0x0A, 0x0B)
        return True
    return False
