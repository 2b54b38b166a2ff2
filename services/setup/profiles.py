"""Profiles to choose from, their settings as questions, and a profile made from raw registers."""

from contextlib import suppress
from typing import Any

import tomlkit
from pydantic import BaseModel, ConfigDict, Field

from daq.errors import InputError
from daq.profiles.loader import ProfileFile, Setting, open_profile, shipped_profiles
from daq.profiles.modbus import Addressing, ByteOrder, ModbusProfile, RegisterTable, RegisterType
from daq.tomlfile import BadKey, validate
from services.core.forms import Input, parse_form
from services.core.questions import Question
from services.core.results.labels import heading
from services.setup.answers import Answers, as_text, put
from services.setup.folder import Folder
from services.setup.toml_text import Tables, inline

# What a raw register may hold: its words on the page, and its keys in a profile.
MEANINGS: dict[str, dict[str, str]] = {
    "Vibration RMS, mm/s": {"unit": "mm/s", "statistic": "rms"},
    "Vibration RMS, in/s": {"unit": "in/s", "statistic": "rms"},
    "Vibration peak, mm/s": {"unit": "mm/s", "statistic": "peak"},
    "Acceleration, RMS, g": {"unit": "g", "statistic": "rms"},
    "Acceleration, RMS, m/s²": {"unit": "m/s2", "statistic": "rms"},
    "Temperature, °C": {"unit": "degC"},
    "Temperature, °F": {"unit": "degF"},
    **{
        f"Load, {unit}": {"unit": unit, "quantity": "force"}
        for unit in ("kg", "t", "N", "kN", "lb")
    },
    "Torque, N·m": {"unit": "N.m"},
    "Torque, kN·m": {"unit": "kN.m"},
    "Speed, rpm": {"unit": "rpm"},
    "Pressure, bar": {"unit": "bar"},
    "Counts, to be calibrated": {"unit": "count"},
}
_CONNECTED = {
    "mv_per_g": "Accelerometer, by mV/g",
    "mv_per_n": "Force sensor, by mV/N",
    "full_scale_m_s2": "Accelerometer, by full scale",
    "uncalibrated": "Uncalibrated accelerometer",
    "pulse": "Once-per-turn pulse",
    "unused": "Nothing",
}
_SIZES = ("mv_per_g", "mv_per_n", "full_scale_m_s2")


class Register(BaseModel):
    """One decoding that the user picked from the raw registers."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: str
    address: int
    table: RegisterTable
    type: RegisterType
    order: ByteOrder
    scale: float
    meaning: str


class RegisterMap(BaseModel):
    addressing: Addressing
    channels: list[Register] = Field(min_length=1, max_length=64)


def profile_text(registers: RegisterMap) -> str:
    channels: Tables = {}
    for one in registers.channels:
        if one.meaning not in MEANINGS:
            raise InputError(f"say what register {one.address} measures")
        if one.name in channels:
            raise InputError(f"two values are named '{one.name}'; give each its own name")
        channels[one.name] = one.model_dump(exclude={"name", "meaning"}) | MEANINGS[one.meaning]
    body = {
        "format": 1,
        "description": "Made from raw registers on the setup page",
        "protocol": "modbus",
        "modbus": {"addressing": registers.addressing},
    }
    validate(ModbusProfile, body | {"channels": channels}, "Values")
    return tomlkit.dumps(body | {"channels": {name: inline(c) for name, c in channels.items()}})


def catalogue(folder: Folder, in_use: list[str]) -> dict[str, ProfileFile]:
    found = {}
    for name in dict.fromkeys([*shipped_profiles(), *folder.profiles(), *in_use]):
        with suppress(InputError, BadKey):  # not every TOML file is a profile
            file = open_profile(name, folder.root)
            file.build()
            found[name] = file
    return found


def setting_questions(file: ProfileFile) -> list[Question]:
    questions = []
    for name, setting in file.settings.items():
        label = heading(name)
        if _is_connected(file, name):
            questions += [
                Question(Input(name, label, "choice", choices=list(_CONNECTED)), "", _CONNECTED),
                Question(Input(f"{name}.size", f"{label}: mV/g, mV/N or m/s²", optional=True)),
            ]
            if file.body["audio"]["raw"] == "fraction":
                volts = Input(f"{name}.full_scale_v", f"{label}: full scale, V", optional=True)
                questions.append(Question(volts, "Needed with a sensitivity in mV."))
        elif one := _input(name, label, setting):
            questions.append(Question(one, setting.help))
    return questions


def setting_answers(file: ProfileFile, chosen: Tables) -> Answers:
    answers = {}
    for name, setting in file.settings.items():
        value = chosen.get(name, None if setting.required else setting.default)
        if _is_connected(file, name) and isinstance(value, dict):
            way = next((key for key in _SIZES if key in value), "")
            answers[name] = way or value.get("kind", "")
            answers[f"{name}.size"] = as_text(value.get(way, ""))
            answers[f"{name}.full_scale_v"] = as_text(value.get("full_scale_v", ""))
        elif value is not None:
            answers[name] = as_text(value)
    asked = {one.input.name for one in setting_questions(file)}
    return {name: text for name, text in answers.items() if name in asked}


def apply_settings(file: ProfileFile, answers: Answers, device: Tables) -> None:
    """Only what differs from the profile's default is written."""
    chosen = device.get("settings", {})
    inputs = [one.input for one in setting_questions(file)]
    values = parse_form(inputs, setting_answers(file, chosen) | answers)
    for name, setting in file.settings.items():
        if name in values:
            is_input = _is_connected(file, name)
            value = _connected(name, values) if is_input else _typed(setting, values[name])
            if setting.required or value != chosen.get(name, setting.default):
                chosen[name] = value
    put(device, "settings", chosen)


def _is_connected(file: ProfileFile, name: str) -> bool:
    channels = file.body["channels"].values() if file.body["protocol"] == "audio" else ()
    return any(isinstance(one, dict) and one.get("connected") == f"${name}" for one in channels)


def _connected(name: str, values: dict[str, Any]) -> Any:
    if (way := values[name]) not in _SIZES:
        return way
    if values[f"{name}.size"] is None:
        raise InputError(f"{name}: give the sensor's sensitivity, from its data sheet")
    connected = {way: values[f"{name}.size"]}
    if way != "full_scale_m_s2":
        put(connected, "full_scale_v", values.get(f"{name}.full_scale_v"))
    return connected


def _choices(setting: Setting) -> dict[str, Any]:
    choices = [True, False] if isinstance(setting.default, bool) else setting.choices
    return {as_text(choice): choice for choice in choices}


def _input(name: str, label: str, setting: Setting) -> Input | None:
    """None for a setting that a form cannot hold."""
    default = setting.default
    if choices := _choices(setting):
        return Input(name, label, "choice", choices=list(choices))
    if isinstance(default, int | float):
        return Input(name, label, sign="any")
    if isinstance(default, list) and default and all(isinstance(x, int | float) for x in default):
        return Input(name, label, "numbers", sign="any")
    if isinstance(default, str) and default and default.isprintable():
        return Input(name, label, "text")
    return None


def _typed(setting: Setting, value: Any) -> Any:
    if choices := _choices(setting):
        return choices[value]
    return int(value) if isinstance(setting.default, int) and value.is_integer() else value
