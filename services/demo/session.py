"""Put the demo together: plant, broker, site and service."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.simulate.plant import Plant
from daq.tomlfile import read_toml
from services.core.config.loader import build_site
from services.core.config.outputs import InfluxConfig, MqttConfig
from services.core.config.web import DEFAULT_PORT
from services.core.kind import Kinds
from services.demo.pump_history import make_history, mark_as_simulated
from services.demo.rig_history import earlier_state, store_if_new
from services.demo.rotor import add_rotor_routes
from services.runtime.service import Service
from services.web.app import dashboard
from services.web.server import free_port

_SITE = Path(__file__).with_name("site.toml")
_LINK_KEYS: dict[str, dict[str, dict[str, str | int]]] = {
    "rig-bus": {"serial": {"baud": 19200}, "host": {"framing": "rtu"}},
    "rig-head": {"host": {"framing": "rtu"}},
}


@dataclass(frozen=True)
class Demo:
    plant: Plant
    service: Service
    url: str | None


@contextmanager
def running_demo(
    kinds: Kinds,
    data_dir: Path | None,
    port: int | None,
    mqtt: MqttConfig | None,
    influx: InfluxConfig | None,
) -> Iterator[Demo]:
    """With no `data_dir` the journal is temporary, and with no `mqtt` a broker is embedded."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rigpulse-demo-")))
        if mqtt is None:
            from services.demo.broker import EmbeddedBroker

            mqtt = MqttConfig(url=stack.enter_context(EmbeddedBroker()).url, version=3)
        data_dir = (data_dir or scratch).absolute()
        make_history(_SITE, kinds, data_dir)
        tables = read_toml(_SITE)
        rig_state = earlier_state(tables)  # before the simulators' clock starts
        plant = stack.enter_context(Plant(scratch))
        tables.update(mqtt=mqtt, influx=influx, links={})
        tables["site"]["data_dir"] = data_dir
        for name, address in plant.links.items():
            kind = "serial" if "serial" in address else "host"
            tables["links"][name] = {**address, **_LINK_KEYS.get(name, {}).get(kind, {})}
        tables["web"] = {"port": _dashboard_port(port)}
        site = build_site(_SITE, tables, kinds)
        store_if_new(site, rig_state)
        service = stack.enter_context(Service(site))
        mark_as_simulated(service.pipeline.monitors)
        web = dashboard(service)
        add_rotor_routes(web.app, plant.stand)
        yield Demo(plant, service, stack.enter_context(web).url)


def _dashboard_port(wanted: int | None) -> int:
    if wanted is not None:
        return free_port(wanted)
    try:
        return free_port(DEFAULT_PORT)
    except InputError:
        return 0
