import json
import subprocess
from contextlib import closing
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from services.app import KINDS
from services.core.results.measurements import ALARM
from services.core.results.model import Place
from services.hub import messages
from services.hub.messages import Invalid
from services.journal import Entry
from services.machines.loads.measurements import LOAD
from services.outputs.line_protocol import to_line
from tests.support.fleet import BROKER_SETTINGS, HubProcess, Sites, stored_count, stored_values
from tests.support.outputs import NOW_MS, mqtt_output
from tests.support.waiting import wait_for

parse = partial(messages.parse, measurements=KINDS.measurements)

TOPIC, GOOD = (
    "rigpulse/s/m/load/p",
    {"time": "2026-03-02T12:00:00+03:00", "quality": "good", "mean_kn": 2},
)


def test_a_message_becomes_the_same_point():
    result, unknown = parse(
        "rigpulse/a%2Fb/m/load/p", json.dumps(GOOD | {"later": 1, "min_kn": None}).encode()
    )
    assert (
        to_line(result)
        == 'load,machine=m,point=p,site=a/b mean_kn=2.0,quality="good" 1772442000000000000'
    )
    assert unknown == ["later"]


@pytest.mark.parametrize(
    ("topic", "change", "reason"),
    [
        ("rigpulse/s/m/load", {}, "its topic"),
        ("rigpulse/s/m/other/p", {}, "measurement is unknown"),
        ("rigpulse/s%0Ax/m/load/p", {}, "no site file allows"),
        ("rigpulse//m/load/p", {}, "no site file allows"),
        (TOPIC, {"site": "neighbour"}, "another site"),
        (TOPIC, {"quality": 'x" y=1'}, "quality"),
        (TOPIC, {"time": "2026-03-02T12:00:00"}, "with a zone"),
        (TOPIC, {"time": "9999-03-02T12:00:00Z"}, "its time"),
        (TOPIC, {"mean_kn": "2"}, "mean_kn"),
        (TOPIC, {"mean_kn": True}, "mean_kn"),
        (TOPIC, {"mean_kn": float("nan")}, "no JSON"),
        (TOPIC, {"overloads": 2**63}, "overloads"),
        (TOPIC, {"x": "y" * 70_000}, "larger"),
    ],
)
def test_what_is_invalid_is_named(topic, change, reason):
    with pytest.raises(Invalid, match=reason):
        parse(topic, json.dumps(GOOD | change).encode())


def test_points_that_the_broker_turned_into_slashes_are_put_back_but_not_in_the_site():
    body = GOOD | {"site": "s", "machine": "no. 1", "point": "a.b/c"}
    result, _ = parse("rigpulse/s/no/ 1/load/a/b%2Fc", json.dumps(body).encode())
    assert result.place == ("s", "no. 1", "a.b/c")
    for topic, change in [
        ("s/no/ 2/load/a/b%2Fc", {}),
        ("s/t/no/ 1/load/a/b%2Fc", {"site": "s.t"}),
    ]:
        with pytest.raises(Invalid, match="its topic"):
            parse(f"rigpulse/{topic}", json.dumps(body | change).encode())


VALUES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters())
    | st.lists(st.integers())
)


@given(
    st.dictionaries(
        st.sampled_from([*ALARM.fields, "time", "quality", "site"]), VALUES, max_size=3
    ),
    st.binary(),
)
def test_any_message_is_one_line_or_invalid(change, noise):
    for payload in (json.dumps(GOOD | change).encode(), noise, b"[" * 60_000):
        try:
            line = to_line(parse("rigpulse/s/m/alarm/p.r", payload)[0])
        except Invalid:
            continue
        assert b"\n" not in line.encode()


@pytest.fixture
def hubs(mosquitto, influxdb, stack):
    mosquitto.settings += BROKER_SETTINGS
    mosquitto.start(), influxdb.start()
    both = [
        stack.enter_context(closing(HubProcess(name, mosquitto, influxdb).start())) for name in "ab"
    ]
    for hub in both:
        hub.wait()
    return both


def test_200_sites_lose_nothing_when_a_hub_is_killed_or_retired(hubs, mosquitto, influxdb, stack):
    sites = stack.enter_context(closing(Sites(mosquitto, 200)))
    sites.publish(5)
    wait_for(lambda: all(hub.get("fleet")["stored"] for hub in hubs))
    influxdb.stop(kill=True)  # so that the hub dies holding messages that it has not stored
    sites.publish(5)
    hubs[0].close()
    sites.publish(5)
    influxdb.start(), hubs[0].start().wait()
    wait_for(lambda: stored_count(influxdb) == 3000)
    for hub in hubs:
        wait_for(lambda hub=hub: hub.get("fleet")["counts"] == {"normal": 200})
    hubs[1].close()
    sites.publish(2)
    subprocess.run([*hubs[1].command, "--retire"], check=True, capture_output=True)
    sites.publish(2)
    wait_for(lambda: stored_count(influxdb) == 3800)
    assert stored_values(influxdb) == sites.sent


def test_each_hub_shows_all_sites_and_marks_the_silent(hubs, mosquitto, page):
    name = "<b>Север</b> 1/2'"
    (output := mqtt_output(mosquitto, name)).connect()
    place = Place(name, "m", "p")
    output.deliver(
        [Entry(1, "x-1", LOAD.result(NOW_MS * 10**6, place, "good"))]
    )  # only one hub gets it
    for topic, text in [
        ("rigpulse/x/m/load/p", "{"),
        ("rigpulse/x/m/load/p", "[]"),
        ("rigpulse/gone/status", "offline"),
    ]:
        mosquitto.publish(topic, text)
    for hub in hubs:
        page.goto(hub.url)
        expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("Normal")
        expect(page.get_by_role("row").filter(has_text="gone")).to_contain_text("Silent")
    assert sum(hub.get("fleet")["invalid"] for hub in hubs) == 2
    fields = {"state": "active", "level": "danger", "message": "Vibration is high"}
    output.connect()
    output.deliver([Entry(2, "x-2", ALARM.result(NOW_MS * 10**6, place, "good", **fields))])
    output.close()
    expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("DangerSilent")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_role("cell", name="Vibration is high", exact=True)).to_be_visible()
    assert hubs[0].get("fleet/vibration", site=name) == []
