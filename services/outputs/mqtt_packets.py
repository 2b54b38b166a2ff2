"""The few MQTT packets that follow once paho has connected and subscribed.

paho takes several system calls and objects for each, which cost more than all else that is done
with a result. MQTT 5 differs from 3.1.1 here only in having properties.
"""

import ssl

PUBLISH, PUBACK, PINGRESP, DISCONNECT = 3, 4, 13, 14
PINGREQ = b"\xc0\x00"
# What a socket that does not block raises in place of waiting.
NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def publish_packet(
    topic: str, payload: bytes, number: int, version: int, retain: bool = False
) -> bytes:
    """At QoS 1, or at QoS 0 if `number` is 0."""
    name, qos = topic.encode(), int(number > 0)
    head = len(name).to_bytes(2) + name + number.to_bytes(2 * qos) + b"\0" * (version == 5)
    first = bytes([PUBLISH << 4 | qos << 1 | retain])
    return b"".join([first, _encode_length(len(head) + len(payload)), head, payload])


def read_publish(
    first: int, data: bytes, start: int, end: int, version: int
) -> tuple[str, bytes, bytes]:
    """Topic, payload, and any packet number. Raises IndexError or ValueError on what is no MQTT."""
    at = start + 2 + (data[start] << 8 | data[start + 1])
    topic, number = data[start + 2 : at].decode(), b""
    if first & 0b110:
        number, at = data[at : at + 2], at + 2
    if version == 5:
        length, at = _decode_length(data, at)
        at += length
    return topic, data[at:end], number


def packet_at(data: bytes | bytearray, at: int) -> tuple[int, int] | None:
    """Where its body begins and ends, if it has come whole."""
    try:
        length, start = _decode_length(data, at + 1)
    except IndexError:
        return None
    return (start, start + length) if start + length <= len(data) else None


def _decode_length(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """Seven bits a byte, lowest first. Also gives the place after it."""
    length = shift = 0
    while data[at] & 0x80:
        length, shift, at = length | (data[at] & 0x7F) << shift, shift + 7, at + 1
    return length | data[at] << shift, at + 1


def _encode_length(length: int) -> bytes:
    encoded = bytearray()
    while length > 0x7F:
        encoded.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*encoded, length])
