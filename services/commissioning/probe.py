"""Raw registers beside every way to read them."""

import math
from typing import Any, get_args

from daq.errors import DeviceError
from daq.profiles.modbus import BIT_TABLES, ByteOrder, RegisterType
from daq.protocols.modbus import ModbusMaster
from daq.protocols.registers import Read, Words, decode_words

_TYPES: tuple[RegisterType, ...] = ("u16", "s16", "u32", "s32", "f32", "u64", "s64", "f64")
_SCALES = (1, 0.1, 0.01, 0.001, 0.0001, 10, 100, 1000)


def read_once(master: ModbusMaster, unit_id: int, read: Read) -> Words:
    """Raises DeviceError also if another frame might have been the true reply."""
    words = master.read(unit_id, read)
    if not master.numbered:
        master.listen(master.heard_s + 0.2)
    if master.strays.doubts:
        raise DeviceError("wrong_reply", f"the reply is in doubt: {master.strays.last_doubt}")
    return words


def describe(read: Read, words: Words, first_number: int) -> dict[str, Any]:
    """`first_number` is the first register's, as the user numbers it."""
    registers = [
        {"address": first_number + at, "wire_address": read.address + at, "hex": f"{word:04X}"}
        for at, word in enumerate(words.tolist())
    ]
    return {"registers": registers, "decodings": _decodings(read, words, first_number)}


def _decodings(read: Read, words: Words, first_number: int) -> list[dict[str, Any]]:
    """At every register, since a manual's numbering is often off by one."""
    found: list[dict[str, Any]] = []
    for start in range(0 if read.table in BIT_TABLES else len(words)):
        for sample_type in _TYPES:
            width = int(sample_type[1:]) // 16
            orders: tuple[ByteOrder, ...] = get_args(ByteOrder) if width > 1 else ("ABCD", "BADC")
            for order in orders if start + width <= len(words) else ():
                value = decode_words(words[start : start + width], sample_type, order)[0].item()
                if sample_type == "f32":
                    value = float(f"{value:.7g}")
                found.append(
                    {
                        "address": first_number + start,
                        "type": sample_type,
                        "order": order,
                        "value": value if math.isfinite(value) else None,
                    }
                )
    return found


def fits(found: list[dict[str, Any]], expected: float, tolerance: float) -> list[dict[str, Any]]:
    """The decodings that give `expected` with a decimal scale, closest and plainest first."""
    matches = []
    for one in found:
        for scale in _SCALES if one["type"][0] != "f" else (1, 0.001, 1000):
            if one["value"] is None:
                break
            error = abs(one["value"] * scale / expected - 1)
            if error <= tolerance:
                scaled = float(f"{one['value'] * scale:.12g}")
                matches.append((round(error, 6), one | {"scale": scale, "value": scaled}))
    return [match for _, match in sorted(matches, key=lambda pair: pair[0])]
