"""Where the field recordings are."""

import json
import os
import sys
from pathlib import Path


def folder():
    path = Path(
        os.environ.get("RIGPULSE_FIELD_DATA", Path(__file__).parents[2] / "shared" / "data")
    )
    if not path.is_dir():
        sys.exit(f"no field recordings in {path}; set RIGPULSE_FIELD_DATA")
    return path


def vibration_entries(prefix):
    root = folder() / "vibration"
    recordings = json.loads((root / "manifest.json").read_text())["recordings"]
    return [
        entry | {"path": root / entry["file"]}
        for entry in recordings
        if entry["file"].startswith(prefix)
    ]
