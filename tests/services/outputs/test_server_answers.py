"""Every kind of answer from InfluxDB and a broker. Those that no real server here gives are scripted."""

import socket
import subprocess
import threading
from types import SimpleNamespace

import pytest

from services.core.results.model import Place
from services.demo.broker import EmbeddedBroker
from services.journal import Entry
from services.machines.drilling.measurements import DRILLING
from services.machines.loads.measurements import LOAD
from services.outputs.base import OutputError
from tests.support.outputs import (
    NOW_MS,
    PLAIN,
    alarm,
    deliver,
    failure,
    influx_output,
    load,
    mqtt_output,
)
from tests.support.scripted_influx import ScriptedInflux
from tests.support.servers import Subscriber, program
from tests.support.waiting import wait_for

ENTRIES = [Entry(number, f"x-{number}", load(number)) for number in range(1, 9)]


@pytest.fixture(params=["1.6.7", "v2.7.1"])
def scripted(request):
    """It stores a write, unless that holds the value 5."""
    with ScriptedInflux(request.param, Retry_After=7, Location="/ping") as server:

        def judge(lines):
            status, text = server.refusal
            return (status, {"message": text}) if "=5.0" in "".join(lines) else (204, None)

        server.judge = judge
        yield server


def test_each_answer_of_influxdb_is_retried_or_split_and_set_aside(scripted):
    output = influx_output(scripted, token="t0ken")
    for scripted.refusal in [
        (200, "Welcome to the guest network"), (202, ""), (302, ""), (307, ""), (400, "org not found"),
        (401, "bad token t0ken"), (403, "forbidden"), (404, "no such page"), (408, ""), (429, "quota"),
        (500, "engine: cache maximum memory size exceeded"), (500, "partial write"),
        (500, "retention policy not found: x"), (502, ""), (503, "busy"), (504, ""),
    ]:  # fmt: skip
        output.connect()
        with pytest.raises(OutputError, match=str(scripted.refusal[0])) as caught:
            output.deliver(ENTRIES)
        assert "t0ken" not in str(caught.value)
        assert scripted.refusal[0] not in (429, 503) or caught.value.wait_s == 7
    for scripted.refusal in [
        (400, "unable to parse 'x': bad timestamp"), (400, "partial write of line protocol occurred"),
        (400, "parsing failed for write_lp endpoint"), (413, ""), (500, "field type conflict"),
        (422, "failure writing points to database: partial write: points beyond retention policy"),
    ]:  # fmt: skip
        scripted.stored.clear()
        output.connect()
        assert ([seq for seq, _ in output.deliver(ENTRIES)], len(scripted.stored)) == ([5], 7)


def test_points_that_influxdb_will_not_keep_are_set_aside_and_can_be_sent_again(
    influxdb, tmp_path, cli
):
    influxdb.start().query("CREATE DATABASE rigpulse WITH DURATION 1d NAME short")
    old = LOAD.result(
        (NOW_MS - 10 * 86_400_000) * 10**6, PLAIN, "good", mean_kn=0, max_kn=float("nan")
    )
    assert deliver(tmp_path, influx_output(influxdb), [load(1), old, load(2)]).set_aside == 1
    (reason,) = cli.json("journal", "status", tmp_path / "data")["set_aside"]
    assert "beyond retention policy" in reason["reason"]
    influxdb.query("ALTER RETENTION POLICY short ON rigpulse DURATION INF")
    assert "choose from" in cli.refusal("journal", "resend", tmp_path / "data", "x")
    assert cli.json("journal", "resend", tmp_path / "data", "influx") == {"backlog": 2}
    assert deliver(tmp_path, influx_output(influxdb), []).set_aside == 0
    rows = influxdb.query("SELECT * FROM load")
    assert [(row["mean_kn"], "max_kn" in row) for row in rows] == [
        (0, False),
        (1, False),
        (2, False),
    ]
    assert rows[0]["time"] == NOW_MS - 10 * 86_400_000


def test_results_of_one_instant_all_reach_influxdb(influxdb, tmp_path):
    """As after the clock was set back."""
    deliver(tmp_path, influx_output(influxdb.start()), [load(1), load(2)])
    again = LOAD.result(load(1).time_ns, PLAIN, "good", mean_kn=9)
    deliver(tmp_path, influx_output(influxdb), [again])
    assert [row["mean_kn"] for row in influxdb.query("SELECT * FROM load")] == [1, 2, 9]


def test_a_topic_that_the_broker_forbids_is_set_aside_but_a_forbidden_site_waits(
    mosquitto, tmp_path
):
    (rules := mosquitto.folder / "acl").write_text(
        "topic ready\ntopic rigpulse/s/status\ntopic rigpulse/s/m/#\n"
    )
    mosquitto.settings.append(f"acl_file {rules}")
    with Subscriber(mosquitto.start().port) as subscriber:
        status = deliver(
            tmp_path, mqtt_output(mosquitto), [load(1), load(2, Place("s", "x", "p")), load(3)]
        )
        assert (status.set_aside, status.error) == (1, "Not authorized: rigpulse/s/x/load/p")
        wait_for(lambda: {result["mean_kn"] for result in subscriber.results()} == {1, 3})
    assert "let this user write to rigpulse/t/#" in failure(
        tmp_path / "t", mqtt_output(mosquitto, "t")
    )


@pytest.mark.parametrize("limit", ["max_packet_size 1000", "message_size_limit 1000"])
def test_a_result_too_large_for_the_broker_is_set_aside(mosquitto, tmp_path, limit):
    mosquitto.settings += [limit, "retain_available false", "max_inflight_messages 2"]
    large = DRILLING.result(0, PLAIN, "good", advice="x" * 2000)
    with Subscriber(mosquitto.start().port) as subscriber:
        assert (
            deliver(
                tmp_path, mqtt_output(mosquitto), [large, load(1), large, *map(alarm, range(9))]
            ).set_aside
            == 2
        )
        wait_for(lambda: len({result["id"] for result in subscriber.results()}) == 10)


def test_a_broker_that_cannot_acknowledge_gets_nothing(mosquitto, tmp_path):
    mosquitto.settings.append("max_qos 0")
    assert "QoS" in failure(tmp_path, mqtt_output(mosquitto.start()))


def test_a_broker_that_knows_only_mqtt_3(tmp_path):
    with EmbeddedBroker() as broker, Subscriber(broker.url.rpartition(":")[2]) as subscriber:
        deliver(tmp_path, mqtt_output(broker), [load(1)])
        assert wait_for(subscriber.results)[0]["mean_kn"] == 1


ACCEPT, FIRST_ACK = "2003000000", "40020001"


@pytest.mark.parametrize(
    ("replies", "error"),
    [
        (["2003008800"], "Server unavailable"),
        (["2003009c00"], "Use another server"),
        ([b"HTTP/1.1 400 Bad Request\r\n\r\n".hex()], "no MQTT broker"),
        ([ACCEPT, FIRST_ACK, "4003000297", "4003000397"], "Quota exceeded"),
        ([ACCEPT, FIRST_ACK, "4003000280", "4003000380"], "Unspecified error"),
        ([ACCEPT, FIRST_ACK, "e0058e031f0000"], "own name or client_id"),
        ([ACCEPT, FIRST_ACK, ""], "was lost"),
    ],
)
def test_a_broker_s_passing_refusals_are_retried(replies, error):
    def serve():
        with listener.accept()[0] as connection:
            for reply in replies:
                connection.recv(4096)
                connection.sendall(bytes.fromhex(reply))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        output = mqtt_output(
            SimpleNamespace(url=f"mqtt://127.0.0.1:{listener.getsockname()[1]}"), version=5
        )
        with pytest.raises(OutputError, match=error):
            output.connect()
            output.deliver(ENTRIES[:1])
        output.close()


def test_alarms_and_the_present_state_go_ahead_of_a_backlog(mosquitto, tmp_path):
    results = [alarm(0), *map(load, range(3000)), alarm(1), load(3000)]
    with Subscriber(mosquitto.start().port) as subscriber:
        deliver(tmp_path, mqtt_output(mosquitto), results)
        wait_for(lambda: "offline" in subscriber.statuses())
    first = subscriber.results()[:4]
    assert [r.get("value", r.get("mean_kn")) for r in first] == [0, 1, 3000, 0]
    assert subscriber.results("rigpulse/s/m/load/p/now") == [first[2]]
    assert [r["mean_kn"] for r in subscriber.results("rigpulse/s/m/load/p")] == list(range(3001))
    assert subscriber.results("rigpulse/s/m/alarm/p.rule") == first[:2]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, more in {
        "ca": "-nodes -addext keyUsage=keyCertSign",
        "other": "-nodes",
        "server": "-nodes -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1",
        "rig": "-passout pass:k3y-word -CA ca.pem -CAkey ca.key",
    }.items():
        words = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(
            [program("openssl"), *words.split()], cwd=folder, check=True, capture_output=True
        )
    return folder


def test_mqtt_over_tls_with_a_login_and_a_client_certificate(mosquitto, keys, tmp_path, caplog):
    mosquitto.require_login("rig", "pa55-word")
    mosquitto.settings += [
        f"cafile {keys}/ca.pem",
        f"certfile {keys}/server.pem",
        f"keyfile {keys}/server.key",
        "require_certificate true",
    ]
    url = mosquitto.start().url.replace("mqtt:", "mqtts:")
    login = {"url": url, "username": "rig", "password": "pa55-word", "ca_file": keys / "ca.pem"}
    own = {"cert_file": keys / "rig.pem", "key_file": keys / "rig.key", "key_password": "k3y-word"}
    assert "cert_file" in failure(tmp_path, mqtt_output(mosquitto, **login))
    assert "not trusted" in failure(
        tmp_path, mqtt_output(mosquitto, **login | own | {"ca_file": keys / "other.pem"})
    )
    assert "mismatch" in failure(
        tmp_path,
        mqtt_output(mosquitto, **login | own | {"url": url.replace("127.0.0.1", "localhost")}),
    )
    flags = f"-u rig -P pa55-word --cafile {keys}/ca.pem --cert {keys}/server.pem --key {keys}/server.key"
    with Subscriber(mosquitto.port, *flags.split()) as subscriber:
        deliver(tmp_path, mqtt_output(mosquitto, **login | own), [])
        wait_for(lambda: len(subscriber.results()) == 3)
    assert "-word" not in caplog.text


def test_influxdb_over_tls_with_a_login(influxdb, keys, tmp_path, caplog):
    influxdb.http_settings = f'auth-enabled = true\nhttps-enabled = true\nhttps-certificate = "{keys}/server.pem"\nhttps-private-key = "{keys}/server.key"'
    influxdb.start().query(
        "CREATE USER rig WITH PASSWORD 'pa55-word' WITH ALL PRIVILEGES", "-ssl", "-unsafeSsl"
    )
    login = {
        "url": influxdb.url.replace("http:", "https:"),
        "username": "rig",
        "password": "pa55-word",
    }
    assert "not trusted" in failure(tmp_path, influx_output(influxdb, **login))
    deliver(tmp_path, influx_output(influxdb, **login, ca_file=keys / "ca.pem"), [])
    assert influxdb.query(
        "SELECT * FROM load", "-ssl", "-unsafeSsl", "-username", "rig", "-password", "pa55-word"
    )
    assert "-word" not in caplog.text


def test_the_client_library_over_tls(victoria, keys, tmp_path):
    victoria.flags = ["-tls", f"-tlsCertFile={keys}/server.pem", f"-tlsKeyFile={keys}/server.key"]
    url = victoria.start().url.replace("http:", "https:")
    assert (
        deliver(
            tmp_path, influx_output(victoria, url=url, ca_file=keys / "ca.pem"), [load(1)]
        ).error
        is None
    )


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ('url = "mqtt://127.0.0.1:1", ca_file = "{}/ca.pem"', "has no TLS"),
        ('url = "mqtts://127.0.0.1:1", ca_file = "{}/none.pem"', "ca_file: No such file"),
        (
            'url = "mqtts://127.0.0.1:1", cert_file = "{0}/rig.pem", key_file = "{0}/rig.key"',
            "key_password",
        ),
    ],
)
def test_a_bad_certificate_is_named_before_the_start(cli, keys, tmp_path, table, reason):
    (path := tmp_path / "hub.toml").write_text(
        f'hub = {{}}\ninflux.url = "http://127.0.0.1:1"\nmqtt = {{ {table.format(keys)} }}'
    )
    assert reason in cli.refusal("check", path)
