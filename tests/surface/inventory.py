"""Everything that a user's program may rely on, as one line each, read off the running code.

`python -m tests.surface.inventory` adds what is new to released.txt. It never removes a line.
"""

import contextlib
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import typer
from fastapi import FastAPI
from pydantic import BaseModel

from daq.profiles import loader
from daq.quality import Quality
from daq.units import unit_table
from services.app import KINDS, command_line, main
from services.core.config.hub import HubConfig
from services.core.config.site import site_model
from services.demo.session import running_demo
from services.hub.hub import Hub
from services.hub.web import dashboard as hub_dashboard
from services.outputs.topics import topic
from services.setup.desk import Desk
from services.setup.pages import add_routes
from tests.support import machines
from tests.support.live import Api
from tests.support.waiting import wait_for

RELEASED = Path(__file__).with_name("released.txt")
PYTHON_NAMES = {
    "rigpulse": import_module("rigpulse").__all__,
    "rigpulse.design": import_module("rigpulse.design").__all__,
    "analysis": ["velocity_rms"],
    "daq.errors": ["InputError"],
    "services.design": import_module("services.design").__all__,
}
# Commands whose --json is pinned, with the files that `write_inputs` makes.
JSON_COMMANDS = [
    "analyze rotor.csv --group II --rpm 1500 --bearing 9,7.94,39.04",
    "analyze rotor.csv rotor.csv --rpm 1500",
    "trend route --interval 1d --group II --rpm 1500 --bearing 9,7.94,39.04",
    "runup runup.csv --rpm 1800",
    "rainflow log.csv",
    "hammer blows.csv",
    "drilling log.csv --bit-diameter-mm 250",
    "balance solve job.json",
    "balance grade --rotor-mass-kg 10 --rpm 3000",
    "balance four-run --initial-amplitude 5 --trial-g 10 --amplitudes 7,3,6",
    "balance hard-bearing --forces-n 10,20 --angles-deg 0,90 --rpm 900 --span-mm 500 --planes-mm 100,400 --radii-mm 80,80",
    "balance trial-mass --rotor-mass-kg 10 --rpm 3000 --radius-mm 100",
    "balance split --mass-g 10 --angle-deg 20 --holes 8",
    "balance drill --mass-g 5 --diameter-mm 10",
    "bit inspect --type roller --diameter-mm 250 --play-mm 2",
    "design hammer",
    "design absorber --hole-mm 250 --load-kn 250 --torque-kn-m 4 --mass-kg 3000 --rpm 100",
    "design plate-spring --inner-radius-mm 40 --outer-radius-mm 90 --thickness-mm 8 --plates 10 --load-kn 50",
    "design plate-stack --inner-radius-mm 40 --outer-radius-mm 90 --load-kn 50 --travel-mm 10",
    "design slotted-spring --diameter-mm 180 --wall-mm 20 --load-kn 50 --plain-mm 100",
    "design clutch --circle-diameter-mm 100 --ball-diameter-mm 12 --pocket-depth-mm 3 --spring-n-mm 100 --preload-mm 10 --shaft-mm 40",
    "decode scale.txt --profile and-standard",
    "profiles",
    "profiles qm30vt2",
    "init motor site.toml",
    "check site.toml",
]
# Routes whose answer has no schema of its own, as the demo gives them.
OPEN_ANSWERS = {
    "balancing": {"machine": "balancing-stand"},
    "calculators": {},
    "clutch": {"machine": "conveyor"},
    "drilling/run": {"machine": "drill-rig"},
    "drilling/runs": {"machine": "drill-rig"},
    "rules": {"machine": "hammer"},
    "results": {"measurement": "health"},
}


def commands(command=None, name="rigpulse"):
    command = command or typer.main.get_command(command_line())
    yield f"command {name}"
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield from (f"command {name} ARGUMENT-{number}" for number in range(1, len(arguments) + 1))
    signature = inspect.signature(command.callback).parameters if command.callback else {}
    for option in (one for one in command.params if one not in arguments):
        for flag in option.opts:
            yield f"command {name} {flag}"
            yield from keys_of(signature[option.name].annotation, f"command {name} {flag}")
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def keys_of(annotation, path):
    if get_origin(annotation) is Literal:
        yield from (f"{path}={choice}" for choice in get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{path}.{field.alias or name}"
            yield from keys_of(field.annotation, f"{path}.{field.alias or name}")
    else:
        for inner in get_args(annotation):
            yield from keys_of(inner, path)


def config_keys():
    yield from keys_of(site_model(KINDS), "key site")
    yield from keys_of(HubConfig, "key hub")
    for model in get_args(loader.Profile):
        yield from keys_of(model, f"key profile-{model.__name__}")
    for name in loader.shipped_profiles():
        file = loader.open_profile(name)
        yield from (f"profile {name} channel {channel}" for channel in file.build().channels)
        yield from (f"profile {name} setting {setting}" for setting in file.settings)
    yield from (f"unit {what} {one}" for what, units in unit_table().items() for one in units)


def published():
    yield f"topic {topic('SITE', 'status')}"
    yield from (f"quality {quality}" for quality in Quality)
    for name, measurement in KINDS.measurements.items():
        yield f"topic {topic('SITE', 'MACHINE', name, 'POINT')}{' retained' * measurement.retained}"
        yield from (
            f"field {name}.{key} {f.type.__name__}" for key, f in measurement.fields.items()
        )


def python_names():
    for module, names in PYTHON_NAMES.items():
        for name in names:
            yield f"python {module}.{name}"
            if inspect.isfunction(found := getattr(import_module(module), name)):
                for at, one in enumerate(inspect.signature(found).parameters.values()):
                    place = at if one.kind is one.POSITIONAL_OR_KEYWORD else "keyword"
                    yield f"python {module}.{name} {one.name} {place}"


def json_keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from json_keys(inner, f"{path}.{key}")
    for inner in value if isinstance(value, list) else ():
        yield from json_keys(inner, path)


def write_inputs():
    def table(name, heading, *columns):
        np.savetxt(name, np.column_stack(columns), "%.9g", ",", header=heading, comments="")

    heading = "time (s),x (m/s2),tach"
    turns, shaft_hz = machines.shaft_turns(1500, 1500, 12_800, 4)
    shaking = machines.rotor_m_s2(turns, shaft_hz, {1: 9}) + machines.knocks_m_s2(
        turns, 3.585, 12_800
    )
    table("rotor.csv", heading, np.arange(len(turns)) / 12_800, shaking, machines.pulses(turns))
    Path("route").mkdir()
    Path("route/day9.npz").touch()  # to be left out
    turns, shaft_hz = machines.shaft_turns(1500, 1500, 12_800, 1)
    for day, damage in enumerate([0, 0, 0, 0.035, 0.042, 0.05]):
        shaking = machines.rotor_m_s2(turns, shaft_hz, {1: 1}, day)
        knocks = damage * machines.knocks_m_s2(turns, 3.585, 12_800)
        np.savez(f"route/day{day}.npz", fs=12_800, x_m_s2=shaking + knocks)
    turns, shaft_hz = machines.shaft_turns(600, 3000, 2560, 30)
    shaking = machines.jeffcott_m_s2(turns, shaft_hz, 1700, 0.05)
    table("runup.csv", heading, np.arange(len(turns)) / 2560, shaking, machines.pulses(turns))
    time_s = np.arange(8000) / 2000
    since_s = np.maximum(time_s - 1, 0)
    swing = -8 * np.exp(-4 * since_s) * np.sin(22 * since_s) + 100 * (abs(time_s - 1) < 0.002)
    table("blows.csv", "time (s),anvil (m/s2)", time_s, swing)
    time_s = np.arange(3000.0)
    steady = np.ones_like(time_s)
    heading = "time (s),depth (m),weight (kN),speed (rpm),torque (N*m)"
    table(
        "log.csv",
        heading,
        time_s,
        np.minimum(time_s, 1500) / 100,
        *np.outer([200, 90, 3000], steady),
    )
    job = {"initial": [[5, 30]], "trial_weights": [[10, 0]], "trial_runs": [[[7, 80]]]}
    Path("job.json").write_text(json.dumps(job))
    Path("scale.txt").write_bytes(b"ST,+00123.45  g\r\n" * 3)


def printed_json():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for line in JSON_COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                main([*line.split(), "--json"])
            name = " ".join(line.partition(" --")[0].split())
            yield from json_keys(json.loads(out.getvalue()), f"json {name}: ")


def schema_keys(schema, path, known):
    if "$ref" in schema:
        schema = known[schema["$ref"].rpartition("/")[2]]
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from schema_keys(inner, f"{path}.{name}", known)
    for key in ("items", "additionalProperties", "anyOf", "oneOf"):
        found = schema.get(key)
        for inner in found if isinstance(found, list) else [found]:
            yield from schema_keys(inner, path, known) if isinstance(inner, dict) else ()


def routes_of(openapi, server):
    for path, methods in openapi["paths"].items():
        for method, route in methods.items():
            yield (name := f"route {server} {method.upper()} {path}")
            yield from (f"{name} ?{one['name']}" for one in route.get("parameters", ()))
            for side, part in (
                ("takes", route.get("requestBody")),
                ("gives", route["responses"].get("200")),
            ):
                schema = (
                    (part or {}).get("content", {}).get("application/json", {}).get("schema", {})
                )
                yield from schema_keys(schema, f"{name} {side} ", openapi["components"]["schemas"])


def served():
    config = HubConfig(mqtt={"url": "mqtt://127.0.0.1:1"}, influx={"url": "http://127.0.0.1:1"})
    yield from routes_of(
        hub_dashboard(Hub(config, Path("hub.toml"), KINDS), Path("hub.toml")).app.openapi(), "hub"
    )
    add_routes(setup := FastAPI(), Desk(Path("site.toml"), KINDS))
    yield from routes_of(setup.openapi(), "site")
    with running_demo(KINDS, None, 0, None, None) as demo:
        api = Api(demo.url)
        wait_for(lambda: api.get("results", measurement="health"))
        yield from routes_of(api.get("/api/openapi.json"), "site")
        for path, query in OPEN_ANSWERS.items():
            yield from json_keys(api.get(path, **query), f"route site GET /api/v1/{path} gives ")
        for machine in demo.service.site.config.machines:
            rules = api.get("rules", machine=machine)
            yield from (f"rule {rule['point'].rpartition('.')[2]}" for rule in rules)


PARTS = (commands, config_keys, published, python_names, printed_json, served)


def released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines())


def present():
    return {line for part in PARTS for line in part()}


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | present())), "utf-8")
