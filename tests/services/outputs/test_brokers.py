"""Brokers that refuse more than they say, and other ways to reach one."""

import itertools
import json
import socket
import socketserver
import ssl
import subprocess
import threading
from types import SimpleNamespace

import pytest

from services.core.results.measurements import ALARM
from services.core.results.model import Place
from services.machines.drilling.measurements import DRILLING
from tests.support.outputs import NOW_MS, PLAIN, alarm, deliver, forwarding, load, mqtt_output
from tests.support.servers import Subscriber, program
from tests.support.waiting import wait_for


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        broker = self.server
        while head := self.rfile.read(1):
            length = shift = 0
            while (byte := self.rfile.read(1)[0]) & 0x80:
                length, shift = length | (byte & 0x7F) << shift, shift + 7
            kind, body = head[0] >> 4, self.rfile.read(length | byte << shift)
            five = broker.version == 5
            if kind == 1:
                if body[6] == 5 and not five:
                    return self.wfile.write(b"\x20\x02\x00\x01")
                self.wfile.write(b"\x20\x03\0\0\0" if five else b"\x20\x02\0\0")
            elif kind == 8:
                if broker.refuses(SimpleNamespace(topic="subscribe", payload=b"", retain=False)):
                    return None
                self.wfile.write(bytes([0x90, 3 + five]) + body[:2] + bytes(1 + five))
            elif kind == 3:
                end = 2 + int.from_bytes(body[:2])
                message = SimpleNamespace(
                    topic=body[2:end].decode(), payload=body[end + 2 + five :], retain=head[0] & 1
                )
                if not broker.refuses(message):
                    broker.taken.append(message)
                    self.wfile.write(b"\x40\x02" + body[end : end + 2])
                elif five:
                    self.wfile.write(b"\x40\x03" + body[end : end + 2] + b"\x87")
                else:
                    return None
        return None


@pytest.fixture
def picky():
    """In MQTT 3.1.1 it hangs up on what it `refuses`; in 5 it answers "not authorized"."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as broker:
        broker.daemon_threads, broker.handle_error = True, lambda *_: None
        broker.url = f"mqtt://127.0.0.1:{broker.server_address[1]}"
        broker.version, broker.taken = 3, []
        broker.ids = lambda: {
            int(json.loads(m.payload)["id"].partition("-")[2])
            for m in broker.taken
            if m.payload.startswith(b"{")
        }
        threading.Thread(target=broker.serve_forever, args=[0.05], daemon=True).start()
        yield broker
        broker.shutdown()


@pytest.mark.parametrize("version", [3, 5])
@pytest.mark.parametrize("topics", ["rigpulse/", "rigpulse/s/m/alarm"])
def test_a_broker_that_refuses_retained_messages_gets_everything(picky, tmp_path, version, topics):
    picky.version, picky.refuses = version, lambda m: m.retain and m.topic.startswith(topics)
    with forwarding(tmp_path, mqtt_output(picky), [load(1), alarm(2), load(3)]) as forwarder:
        wait_for(lambda: "refuses retained" in (forwarder.status().notice or ""))
        wait_for(lambda: not forwarder.status().backlog)
        assert (picky.ids(), forwarder.status().set_aside) == ({1, 2, 3}, 0)


def test_retaining_can_be_turned_off(picky, tmp_path):
    picky.refuses = lambda m: False
    deliver(tmp_path, mqtt_output(picky, retain=False), [alarm(1)])
    assert (picky.ids(), any(m.retain for m in picky.taken)) == ({1}, False)


def test_a_message_that_the_broker_hangs_up_on_is_set_aside(picky, tmp_path):
    picky.refuses = lambda m: len(m.payload) > 3000
    large = DRILLING.result(0, PLAIN, "good", advice="x" * 3000)
    status = deliver(tmp_path, mqtt_output(picky), [load(1), large, load(3)])
    assert (picky.ids(), status.set_aside) == ({1, 3}, 1)
    assert status.error == "The broker hangs up on it: rigpulse/s/m/drilling/p"


def test_connections_lost_by_chance_set_nothing_aside_and_change_nothing(picky, tmp_path):
    # The first status, then the result: in its batch, and twice alone.
    losses = {b"online": 1, b"{": 3}

    def refuses(message):
        key = message.payload[:1] if message.payload.startswith(b"{") else message.payload
        losses[key] = losses.get(key, 0) - 1
        return losses[key] >= 0

    picky.refuses = refuses
    status = deliver(tmp_path, mqtt_output(picky), [alarm(1)])
    assert (picky.ids(), status.set_aside, status.notice) == ({1}, 0, None)
    assert picky.taken[-1].retain


@pytest.mark.parametrize("unready", range(1, 7))
def test_a_broker_that_is_only_starting_teaches_no_more_than_is_true(picky, tmp_path, unready):
    statuses = itertools.count()
    picky.refuses = lambda m: (
        (m.payload == b"online" and next(statuses) < unready) or " " in m.topic
    )
    status = deliver(tmp_path, mqtt_output(picky, "a b"), [load(1, Place("a b", "m", "p"))])
    assert status.notice == "the broker refuses spaces in topics, so they are sent as %20"


def test_what_a_site_does_without_is_tried_again(picky, tmp_path, monkeypatch):
    monkeypatch.setattr("services.outputs.mqtt_line._FIRST_REMEMBER_S", 0.5)
    picky.refuses = lambda m: m.topic == "subscribe"
    with forwarding(tmp_path, mqtt_output(picky), []) as forwarder:
        wait_for(lambda: forwarder.status().notice)
        picky.refuses = lambda m: False
        wait_for(lambda: not forwarder.status().notice, 120)


def test_a_broker_that_hangs_up_on_a_subscription_still_gets_results(picky, tmp_path):
    picky.refuses = lambda m: m.topic == "subscribe"
    status = deliver(tmp_path, mqtt_output(picky), [load(1)])
    assert picky.ids() == {1}
    assert "may read rigpulse-hub/receipt/s" in status.notice


def test_standing_alarms_are_retained_again_after_the_broker_forgot_them(mosquitto, tmp_path):
    def event(point, state):
        return ALARM.result((NOW_MS - 9**7) * 10**6, Place("s", "m", point), "good", state=state)

    events = [event("a.r", "active"), event("b.r", "active"), event("b.r", "normal")]
    with forwarding(tmp_path, mqtt_output(mosquitto.start()), events) as forwarder:
        wait_for(lambda: not forwarder.status().backlog)
        mosquitto.wipe()
        wait_for(lambda: not forwarder.status().connected)
        mosquitto.start()
        wait_for(lambda: forwarder.status().connected)
        with Subscriber(mosquitto.port) as newcomer:
            assert [(r["point"], r["state"]) for r in newcomer.results()] == [("a.r", "active")]


def test_mqtt_over_websockets(mosquitto, tmp_path):
    url = mosquitto.add_websockets()
    with Subscriber(mosquitto.start().port) as subscriber:
        deliver(tmp_path, mqtt_output(mosquitto, url=url), [load(1)])
        assert wait_for(subscriber.results)[0]["mean_kn"] == 1
    with forwarding(
        tmp_path, mqtt_output(mosquitto, url=f"ws{mosquitto.url[4:]}"), []
    ) as forwarder:
        assert wait_for(lambda: forwarder.status().error)


@pytest.mark.parametrize(("scheme", "opening"), [("mqtts", b"\x10"), ("wss", b"GET /a/b HTTP")])
def test_alpn_is_offered_over_tls(tmp_path, scheme, opening):
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=x -keyout key"
    words += " -out cert -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *words.split()], cwd=tmp_path, capture_output=True, check=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    context.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}/a/b"
        output = mqtt_output(
            SimpleNamespace(url=url), alpn="x-amzn-mqtt-ca", ca_file=tmp_path / "cert"
        )
        with (
            forwarding(tmp_path, output, []),
            listener,
            context.wrap_socket(listener.accept()[0], server_side=True) as connection,
        ):
            assert connection.selected_alpn_protocol() == "x-amzn-mqtt-ca"
            assert connection.recv(99).startswith(opening)
