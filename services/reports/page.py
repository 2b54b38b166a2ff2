"""Fill a template. Users' text is escaped, and a page loads nothing from elsewhere."""

import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from services.cli.printing import show
from services.timestamps import rfc3339

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["show"] = show


def render(template: str, **values: Any) -> str:
    made = rfc3339(time.time_ns())[:16].replace("T", " ")
    return _TEMPLATES.get_template(template).render(
        version=version("rigpulse"), made=made, **values
    )
