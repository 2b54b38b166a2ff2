"""Write a commented site file to start from."""

import json
import re
from contextlib import suppress
from pathlib import Path

from daq.errors import InputError, suggest
from daq.textfile import write_new

# A wheel carries the checkout's config/ beside this file.
_PACKED = Path(__file__).with_name("examples")
_EXAMPLES = _PACKED if _PACKED.is_dir() else Path(__file__).parents[2] / "config"
_SHORT_NAMES = {"stand": "balancing-stand", "rig": "drill-rig"}
_FIRST_LINK = "[links."


def examples() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def audio_profile(name: str) -> str:
    """The profile that an audio input's name, or a part of it, suggests."""
    if re.search("333D|633A|digiducer", name, re.IGNORECASE):
        return "digiducer"
    return "icp-usb" if re.search("485B|SDC0", name, re.IGNORECASE) else "sound-card"


def write_site(kind: str, path: Path, port: str | None, audio: str | None = None) -> None:
    """A file that exists is never overwritten."""
    kind = _SHORT_NAMES.get(kind, kind)
    if kind not in examples():
        raise InputError(f"no machine type '{kind}'; {suggest(kind, examples())}")
    if port and audio:
        raise InputError("--serial and --audio each name the sensor's link; give one of them")
    text = (_EXAMPLES / f"{kind}.toml").read_text(encoding="utf-8")
    if audio:
        text = _with_value(_with_sensor(text, kind, audio_profile(audio)), "audio", audio)
    elif port:
        if re.search(r"(?m)^audio = ", text):
            text = _with_sensor(text, kind, "arduino-adxl345")
        text = _with_value(text, "serial", port)
    with suppress(OSError):  # the next line says why the file cannot be made
        path.parent.mkdir(parents=True, exist_ok=True)
    write_new(path, text)


def _with_sensor(text: str, kind: str, profile: str) -> str:
    """A file in other-sensors/ replaces the example's first line, and all from its first link on."""
    if f'profile = "{profile}"' in text:
        return text
    other = _EXAMPLES / "other-sensors" / f"{kind}.{profile}.toml"
    if not other.exists():
        raise InputError(
            f"there is no {kind} example for the profile {profile}; leave out --audio, or name "
            "another input (docs/guides/what-to-buy.md says which sensor does which job)"
        )
    title, _, tables = other.read_text(encoding="utf-8").partition("\n")
    return title + text[text.index("\n") : text.index(_FIRST_LINK)] + tables


def _with_value(text: str, key: str, value: str) -> str:
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return re.sub(rf'(?m)^{key} = "[^"]*"', lambda _: line, text, count=1)
