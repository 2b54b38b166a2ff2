"""The packets of a publishing connection, against bytes written out from the MQTT 5 standard."""

import socket
from types import SimpleNamespace

import pytest

from services.outputs import mqtt_publisher
from services.outputs.mqtt_publisher import Garbled, Publisher


@pytest.fixture
def line(stack, monkeypatch):
    near, far = map(stack.enter_context, socket.socketpair())
    near.setblocking(False), far.settimeout(10)
    line = SimpleNamespace(broker=far, heard=[], now_s=0.0)
    monkeypatch.setattr(mqtt_publisher, "time", SimpleNamespace(monotonic=lambda: line.now_s))
    line.publisher = Publisher(near, 5, 20, lambda *message: line.heard.append(message))
    return line


def test_packets_are_understood_however_they_are_cut(line):
    assert [line.publisher.queue("a/b", b"x", 1, retain) for retain in (False, True)] == [1, 2]
    line.publisher.flush()
    assert line.broker.recv(99) == b"\x32\x09\0\3a/b\0\1\0x\x33\x09\0\3a/b\0\2\0x"
    for byte in b"\x40\x02\0\1" + b"\x30\x06\0\1r\0hi" + b"\x40\x04\0\2\x87\0":
        line.broker.send(bytes([byte]))
        line.publisher.exchange(0)
    answers = {number: str(answer) for number, answer in line.publisher.answers.items()}
    assert (answers, line.heard) == ({1: "Success", 2: "Not authorized"}, [("r", b"hi")])


def test_more_than_the_socket_holds_arrives_whole(line):
    line.publisher.queue("a", payload := bytes(range(256)) * 8000, 0)
    arrived = b""
    while len(arrived) < len(payload) + 8:
        line.publisher.exchange(0)
        arrived += line.broker.recv(1 << 20)
    assert arrived == b"\x30\x84\x80\x7d\0\1a\0" + payload


def test_an_idle_line_pings_and_a_silent_broker_is_given_up(line):
    for line.now_s in (19, 20):
        line.publisher.exchange(0)
    assert line.broker.recv(9) == b"\xc0\0"
    line.broker.send(b"\xd0\0")
    for line.now_s in (21, 40, 59):
        line.publisher.exchange(0)
    line.now_s = 60
    with pytest.raises(TimeoutError):
        line.publisher.exchange(0)


@pytest.mark.parametrize("sent", [b"\x40\x03\0\1\x95", b"\x40\x01\0", b"HT" + b"T" * 90])
def test_what_mqtt_does_not_allow_is_no_acknowledgement(line, sent):
    line.broker.send(sent)
    with pytest.raises(Garbled):
        line.publisher.exchange(0)
    assert not line.publisher.answers


def test_a_broker_that_says_why_it_leaves_is_heard(line):
    line.broker.send(b"\xe0\x01\x8e")
    with pytest.raises(ConnectionError):
        line.publisher.exchange(0)
    assert str(line.publisher.farewell) == "Session taken over"
