"""Rigs, a broker, a hub and InfluxDB together. The hub runs in this process."""

import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import urllib3
from playwright.sync_api import expect

from services.app import KINDS
from services.core.config.hub import HubConfig
from services.core.results.measurements import ALARM
from services.core.results.model import Place
from services.hub.fleet import Fleet
from services.hub.hub import Hub
from services.hub.web import dashboard
from services.journal import Entry
from tests.support import chaos
from tests.support.fleet import BROKER_SETTINGS
from tests.support.outputs import NOW_MS, forwarding, load, mqtt_output
from tests.support.scripted_influx import ScriptedInflux
from tests.support.servers import NatsNode, Subscriber, free_port
from tests.support.waiting import wait_for

ACL = Path(__file__).parents[3] / "deploy/mosquitto/acl"
PATIENCE_S = 120


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("services.outputs.ledger.FIRST_WAIT_S", 1.0)
    monkeypatch.setattr("services.hub.outbox.RECEIPT_EVERY_S", 0.2)
    monkeypatch.setattr("services.hub.courier._PROBE_EVERY_S", 0.2)


@pytest.fixture
def start_hub(stack):
    def start(influx, wait=True, **tables):
        tables |= {"influx": {"url": influx.url}, "web": {"port": free_port()}}
        hub = Hub(HubConfig(**tables), Path("hub.toml"), KINDS)
        # Closed before the servers, which the test has started by now.
        parts = stack.enter_context(ExitStack())
        hub.url = parts.enter_context(dashboard(parts.enter_context(hub), Path("hub.toml"))).url
        wait_for(lambda: hub.intake.subscribed or not wait, PATIENCE_S)
        return hub

    return start


def health(hub):
    """The status and reasons of /healthz, and the text of /metrics."""
    answer, metrics = (
        urllib3.request("GET", f"{hub.url.rstrip('/')}/{path}", retries=False, timeout=60)
        for path in ("healthz", "metrics")
    )
    return answer.status, " ".join(answer.json()["stalls"]), metrics.data.decode()


def confirmed(forwarder):
    return wait_for(lambda: forwarder.status().unconfirmed == 0, PATIENCE_S)


def publish(broker, site, numbers):
    """As a rig of 0.1.0 does, which listens for nothing."""
    (output := mqtt_output(broker, site)).connect()
    output.deliver([Entry(n, f"x-{n}", load(n, Place(site, "m", "p"))) for n in numbers])
    output.close()


def test_a_late_hub_gets_the_past_under_the_shipped_rules_unseen_by_subscribers(
    mosquitto, influxdb, tmp_path, start_hub
):
    mosquitto.settings += [f"acl_file {mosquitto.folder}/acl"]
    (mosquitto.folder / "acl").write_text(ACL.read_text() + "topic ready\n")
    mosquitto.start(), influxdb.start()
    output = mqtt_output(mosquitto, username="s")
    with (
        Subscriber(mosquitto.port, "-u", "hub") as subscriber,
        forwarding(tmp_path, output, [load(n) for n in range(300)]) as forwarder,
    ):
        wait_for(lambda: not forwarder.status().backlog)
        assert forwarder.status().unconfirmed is None
        hub = start_hub(influxdb, mqtt={"url": mosquitto.url, "username": "hub"})
        confirmed(forwarder)
        assert [row["mean_kn"] for row in influxdb.query("SELECT * FROM load")] == list(range(300))
        assert (len(subscriber.messages), hub.problems()) == (301, [])


@pytest.mark.parametrize("engine", ["mqtt", "nats"])
def test_names_of_any_kind_survive_nats_with_a_plain_subscription_or_a_stream(
    influxdb, tmp_path, start_hub, stack, engine
):
    node = stack.enter_context(NatsNode(tmp_path / "nats")).start()
    places = [
        Place("Цех №1. Север", "a/b +c 100%", "*"),
        Place(".plain.", "钻机 2", ">"),
        Place("a\u00a0b\u3000c", "%20", "x=y,z"),
    ]
    forwarders = []
    for number, place in enumerate(places):
        alarm = ALARM.result(NOW_MS * 10**6, place, "good", state="active", level="danger")
        rig = forwarding(
            tmp_path / str(number), mqtt_output(node, place.site), [load(1, place), alarm]
        )
        forwarders.append(stack.enter_context(rig))
    wait_for(lambda: not any(one.status().backlog for one in forwarders), PATIENCE_S)
    url = node.url if engine == "mqtt" else node.nats_url
    hub = start_hub(influxdb.start(), **{engine: {"url": url}})
    for forwarder in forwarders:
        confirmed(forwarder)
        assert forwarder.status().set_aside == 0
    rows = influxdb.query("SELECT * FROM load")
    assert {Place(row["site"], row["machine"], row["point"]) for row in rows} == set(places)
    expected = {(place.site, "danger", True) for place in places}
    wait_for(lambda: {(s.name, s.status, s.online) for s in Fleet(hub).sites()} == expected)
    node.stop(kill=True)
    wait_for(lambda: "rigpulse_hub_subscribed 0" in health(hub)[2], PATIENCE_S)


def test_a_slow_influxdb_gets_whole_batches(mosquitto, start_hub, stack):
    influx = stack.enter_context(ScriptedInflux("3.0.1"))
    influx.judge = lambda lines: time.sleep(1) or (204, None)
    start_hub(influx, mqtt={"url": mosquitto.start().url})
    publish(mosquitto, "s", range(600))
    wait_for(lambda: len(influx.stored) == 600, PATIENCE_S)
    assert influx.writes < 30


def test_one_site_s_expired_results_are_refused_to_it_and_hold_up_no_other(
    mosquitto, influxdb, tmp_path, start_hub
):
    influxdb.start().query("CREATE DATABASE rigpulse WITH DURATION 1d")
    hub = start_hub(influxdb, mqtt={"url": mosquitto.start().url})
    old = [load(n - 9 * 86_400_000) for n in range(900)]
    with forwarding(tmp_path, mqtt_output(mosquitto), old) as forwarder:
        publish(mosquitto, "other", range(50))
        confirmed(forwarder)
        assert (
            wait_for(lambda: forwarder.status().set_aside)
            and "retention" in forwarder.status().error
        )
        wait_for(lambda: (forwarder.status().set_aside, hub.store.tally.stored) == (900, 50))


def test_a_hub_that_is_behind_says_so_everywhere(mosquitto, start_hub, stack, page):
    influx, answering = stack.enter_context(ScriptedInflux()), threading.Event()
    influx.judge = lambda lines: answering.wait(PATIENCE_S) and (204, None)
    stack.callback(answering.set)
    mosquitto.settings += BROKER_SETTINGS
    hub = start_hub(influx, mqtt={"url": mosquitto.start().url}, hub={"behind_after_s": 2})
    wait_for(lambda: health(hub)[0] == 200)
    publish(mosquitto, "s", range(5))
    page.goto(hub.url)
    expect(page.locator("#banner")).to_contain_text("s behind")
    status, reasons, metrics = health(hub)
    assert (status, "behind" in reasons, "rigpulse_hub_healthy 0" in metrics) == (503, True, True)
    answering.set()
    wait_for(lambda: health(hub)[0] == 200 and len(influx.stored) == 5, PATIENCE_S)


def broker_that_denies(subjects, tmp_path, stack):
    node = stack.enter_context(NatsNode(tmp_path / "nats"))
    rights = f"{{ subscribe: {{ deny: {subjects} }} }}"
    node.settings += [
        f"authorization {{ users: [{{ user: u, password: p, permissions: {rights} }}] }}",
        "no_auth_user: u",
    ]
    return node.start()


def test_a_refused_subscription_makes_the_hub_unhealthy(influxdb, tmp_path, start_hub, stack):
    broker = broker_that_denies(["rigpulse.>", "rigpulse"], tmp_path, stack)
    hub = start_hub(influxdb, wait=False, mqtt={"url": broker.url})
    wait_for(lambda: "subscription of rigpulse/#" in health(hub)[1], PATIENCE_S)
    assert health(hub)[0] == 503


def test_a_hub_that_may_not_follow_alarms_says_so(tmp_path, start_hub, stack):
    """Or every site would pass for normal."""
    broker = broker_that_denies(["rigpulse.*.status"], tmp_path, stack)
    hub = start_hub(stack.enter_context(ScriptedInflux()), mqtt={"url": broker.url})
    wait_for(lambda: "alarms are not shown" in " ".join(hub.problems()))


def test_under_the_old_rules_results_are_stored_and_the_hub_names_what_is_missing(
    mosquitto, influxdb, start_hub, monkeypatch
):
    monkeypatch.setattr("services.hub.courier._BLOCKED_AFTER_S", 0.5)
    (mosquitto.folder / "acl").write_text("topic rigpulse/#\ntopic $share/#\n")
    mosquitto.settings += [f"acl_file {mosquitto.folder}/acl"]
    hub = start_hub(influxdb.start(), mqtt={"url": mosquitto.start().url})
    publish(mosquitto, "s", range(5))
    wait_for(lambda: hub.store.tally.stored == 5 and "rigpulse-hub/#" in "".join(hub.problems()))
    assert health(hub)[0] == 200


def test_a_hub_over_websockets_and_a_site_that_resends_another_s_results(
    mosquitto, start_hub, stack
):
    influx, url = stack.enter_context(ScriptedInflux()), mosquitto.add_websockets()
    mosquitto.start()
    hub = start_hub(influx, mqtt={"url": url}, hub={"name": "h"})
    publish(mosquitto, "s", range(500))
    (output := mqtt_output(mosquitto, "neighbour")).connect()
    output.resend("h", [Entry(1, "x-1", load(999))])
    output.close()
    mosquitto.publish("rigpulse-hub/resend/s/h", "?")
    wait_for(lambda: (hub.store.tally.invalid, len(influx.stored)) == (2, 500))


def test_sites_are_listed_where_influxdb_refuses_a_query_over_all_time(stack, monkeypatch):
    influx = stack.enter_context(ScriptedInflux("3.0.1"))
    heard_ms = {"fresh": NOW_MS, "gone": NOW_MS - 5 * 86_400_000}

    def answer(statement):
        start_ms, end_ms, *_ = [int(w[:-2]) for w in statement.split() if w.endswith("ms")] + [
            NOW_MS
        ]
        if end_ms - start_ms > 3 * 86_400_000:
            return 500, {"error": "Query would exceed file limit of 432 parquet files"}
        series = [
            {"tags": {"site": site}, "columns": ["time", "last"], "values": [[ms, "h"]]}
            for site, ms in heard_ms.items()
            if start_ms < ms <= end_ms
        ]
        return 200, {"results": [{"series": series}]}

    influx.answer = answer
    monkeypatch.setattr("services.hub.fleet._ASK_EVERY_S", 0)
    config = HubConfig(mqtt={"url": "mqtt://127.0.0.1:1"}, influx={"url": influx.url})
    fleet = Fleet(Hub(config, Path("hub.toml"), KINDS))
    assert ([site.name for site in fleet.sites()], fleet.error) == (["fresh"], None)
    wait_for(lambda: [site.name for site in fleet.sites()] == ["fresh", "gone"])


@pytest.mark.parametrize("engine", ["mosquitto", "nats"])
def test_nothing_is_missing_or_wrong_after_each_part_was_killed(tmp_path, engine):
    counts = chaos.run(tmp_path, engine, sites=10, processes=2, kills=4, seed=3, pause_s=2)
    assert (counts["missing"], counts["wrong"]) == (0, 0)
    assert counts["results"] > 50
