"""The files of deploy/nats, on three real nodes."""

import asyncio
import re
import tomllib
from contextlib import closing
from pathlib import Path

import nats
import pytest
import yaml

from services.core.results.model import Place
from tests.support.fleet import HubProcess
from tests.support.outputs import forwarding, load, mqtt_output
from tests.support.servers import nats_cluster, program
from tests.support.waiting import wait_for

FOLDER = Path(__file__).parents[3] / "deploy/nats"


def shipped_command(node, nodes):
    text = (FOLDER / "nats.conf").read_text().replace("$NODE_NAME", node.folder.name)
    changes = {"4222": node.nats_port, "1883": node.port, "6222": node.route_port}
    for old, port in changes.items():
        text = text.replace(f"0.0.0.0:{old}", f"127.0.0.1:{port}")
    for number, peer in enumerate(nodes, 1):
        text = text.replace(f"nats-{number}:6222", f"127.0.0.1:{peer.route_port}")
    (node.folder / "conf").write_text(text.replace("/data", str(node.folder)))
    (node.folder / "users.conf").write_text((FOLDER / "users.conf").read_text())
    return lambda: [program("nats-server"), "-c", node.folder / "conf"]


async def replicas(node):
    async with await nats.connect(node.nats_url, user="hub", password="word") as client:
        return (await client.jetstream().stream_info("rigpulse")).config.num_replicas


def test_a_rig_and_a_hub_work_under_the_shipped_rights_and_outlast_the_hub_s_node(
    tmp_path, stack, influxdb, monkeypatch
):
    for name in ("NATS_HUB_PASSWORD", "NATS_RIG_1_PASSWORD", "INFLUX_TOKEN", "ADMIN_PASSWORD"):
        monkeypatch.setenv(name, "word")
    for node in (nodes := nats_cluster(tmp_path, stack)):
        node.command = shipped_command(node, nodes)
        node.start()
    text = (FOLDER / "hub.toml").read_text().partition("[web]")[0]
    (path := tmp_path / "hub.toml").write_text(re.sub(r"more_urls.*", "", text))
    hub = HubProcess("a", nodes[0], influxdb.start(), path, "--nats", nodes[0].nats_url)
    stack.enter_context(closing(hub.start())).wait()
    assert asyncio.run(replicas(nodes[1])) == 3
    nodes[0].stop(kill=True)
    output = mqtt_output(nodes[1], "rig-1", username="rig-1", password="word")
    with forwarding(tmp_path, output, [load(1, Place("rig-1", "m", "p"))]) as forwarder:
        wait_for(lambda: forwarder.status().unconfirmed == 0, 240)
    assert [row["site"] for row in influxdb.query("SELECT * FROM load")] == ["rig-1"]
    wait_for(lambda: hub.get("fleet")["problems"] == [])


def test_the_hub_s_file_passes_check_and_names_the_nodes_of_the_compose_file(cli, monkeypatch):
    for name in ("NATS_HUB_PASSWORD", "INFLUX_TOKEN", "ADMIN_PASSWORD"):
        monkeypatch.setenv(name, "word")
    assert "is valid" in cli.text("check", FOLDER / "hub.toml")
    compose = yaml.safe_load((FOLDER / "compose.yaml").read_text())
    table = tomllib.loads((FOLDER / "hub.toml").read_text())["nats"]
    assert {url[7:-5] for url in (table["url"], *table["more_urls"])} < set(compose["services"])


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--nats nats://127.0.0.1:1 --mqtt mqtt://127.0.0.1:1", "give --mqtt or --nats"),
        ("--nats mqtt://127.0.0.1:1", "nats://HOST:4222"),
        ("--nats nats://me:word@127.0.0.1:1", "credentials do not go in the URL"),
    ],
)
def test_a_wrong_address_is_named(cli, flags, reason):
    assert reason in cli.refusal("hub", "--influx", "http://127.0.0.1:1", *flags.split())
