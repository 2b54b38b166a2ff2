"""The site file, and the folder beside it that holds its secrets, profiles, versions and log."""

import contextlib
import hashlib
import json
import os
import secrets
import stat
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.textfile import sync_folder

MOST_VERSIONS, MOST_LOG_SHOWN = 30, 100
_STAMP = "%Y%m%dT%H%M%S%fZ"


class Folder:
    def __init__(self, site_file: Path) -> None:
        self.site_file = site_file
        self.root = site_file.parent
        self.own = f"{site_file.stem}.setup"

    def holds(self, name: str) -> bool:
        """Whether a name stays in the site's folder, once every link has been followed."""
        if "\0" in name or name.startswith("~"):
            return False
        real = Path(os.path.realpath(self.root / name))
        return real.is_relative_to(os.path.realpath(self.root))

    def unwritable(self) -> str | None:
        folders = (self.root, Path(os.path.realpath(self.site_file)).parent)
        if all(os.access(folder, os.W_OK) for folder in folders):
            return None
        return (
            f"rigpulse may not write in {self.root.absolute()}; give that folder to the user who "
            "runs it, and under systemd name it in the unit's ReadWritePaths="
        )

    def replace_site_file(self, text: str) -> None:
        """It keeps its rights and its line ends, and stays a link if it is one."""
        path, mode = Path(os.path.realpath(self.site_file)), 0o640
        with self._writing():
            if path.exists():
                mode = stat.S_IMODE(path.stat().st_mode)
                text = text.replace("\n", "\r\n") if b"\r\n" in path.read_bytes() else text
            _write_whole(path, text.encode(), mode)

    def store_secret(self, label: str, secret: str) -> str:
        """Each gets a new file, so that the site file's one rename puts all of a change in force."""
        return self._store(f"secrets/{label}-{secrets.token_hex(6)}", secret.encode())

    def store_profile(self, text: str) -> str:
        """Named by its content and never changed, so that a previous version still finds its own."""
        name = hashlib.sha256(text.encode()).hexdigest()[:10]
        return self._store(f"profiles/{name}.toml", text.encode(), 0o640)

    def sweep_secrets(self, in_use: Collection[str]) -> None:
        used = {os.path.realpath(self.root / name) for name in in_use}
        for path in self._path("secrets").glob("*-" + "[0-9a-f]" * 12):
            if os.path.realpath(path) not in used:
                with contextlib.suppress(OSError):
                    path.unlink()

    def profiles(self) -> list[str]:
        """The user's own, beside the site file or in profiles/."""
        found = [*self.root.glob("*.toml"), *self.root.glob("profiles/*.toml")]
        names = (path.relative_to(self.root).as_posix() for path in found)
        return sorted(name for name in names if name != self.site_file.name and self.holds(name))

    def keep_version(self, raw: bytes) -> None:
        newest = next(iter(self.versions().values()), None)
        if newest is None or newest.read_bytes() != raw:
            self._store(f"versions/{datetime.now(UTC):{_STAMP}}.toml", raw)
        for path in list(self.versions().values())[MOST_VERSIONS:]:
            path.unlink()

    def versions(self) -> dict[str, Path]:
        """By the time at which each was kept, the newest first."""
        found = {}
        for path in sorted(self._path("versions").glob("*.toml"), reverse=True):
            with contextlib.suppress(ValueError):
                kept = datetime.strptime(path.stem, _STAMP).replace(tzinfo=UTC)
                if not path.is_symlink():
                    found[kept.isoformat().replace("+00:00", "Z")] = path
        return found

    def log(self, entry: dict[str, Any]) -> None:
        path = self._path("changes.jsonl")
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        line = json.dumps({"format": 1, "time": now, **entry}, ensure_ascii=False)
        with self._writing():
            path.parent.mkdir(0o750, exist_ok=True)
            with path.open("ab+") as file:
                # A power cut may have left half a line.
                file.seek(max(0, file.tell() - 1))
                torn = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * torn + line.encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())

    def logged(self) -> list[dict[str, Any]]:
        """The newest first."""
        entries, path = [], self._path("changes.jsonl")
        for line in path.read_bytes().splitlines()[-MOST_LOG_SHOWN:] if path.exists() else ():
            with contextlib.suppress(ValueError):
                entries.append(json.loads(line))
        return [entry for entry in reversed(entries) if isinstance(entry, dict)]

    def _path(self, name: str) -> Path:
        if not self.holds(f"{self.own}/{name}"):
            raise InputError(f"{self.own} leads out of the site's folder; remove that link")
        return self.root / self.own / name

    def _store(self, name: str, raw: bytes, mode: int = 0o600) -> str:
        path = self._path(name)
        with self._writing():
            for folder in (path.parent.parent, path.parent):
                folder.mkdir(0o750, exist_ok=True)
                _sync(folder.parent)
            _write_whole(path, raw, mode)
        return f"{self.own}/{name}"

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = self.unwritable() or f"{error.strerror} in {self.root}; check the disk"
            raise InputError(f"nothing was saved: {cause}") from None


def _write_whole(path: Path, raw: bytes, mode: int) -> None:
    """After a power cut the file is the old one or the new one."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(raw)
            file.flush()
            os.fsync(file.fileno())
        partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _sync(path.parent)


def _sync(folder: Path) -> None:
    # The file is in place by now, so a failure here must not be told as 'nothing was saved'.
    with contextlib.suppress(OSError):
        sync_folder(folder)
