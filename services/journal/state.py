"""What must survive a restart, as JSON by key."""

import json
from typing import Any


class StateStore:
    """Changes reach the journal with the next results, in the same transaction."""

    def __init__(self, stored: dict[str, str] | None = None) -> None:
        self._stored = stored or {}
        self._changed: dict[str, str | None] = {}

    def get(self, *key: str) -> Any:
        text = self._stored.get(_text(key))
        return None if text is None else json.loads(text)

    def under(self, *prefix: str) -> dict[tuple[str, ...], Any]:
        """Everything whose key begins so, by the rest of its key."""
        start = _text(prefix)[:-1] + ","
        keys = (tuple(json.loads(text)) for text in self._stored if text.startswith(start))
        return {key[len(prefix) :]: self.get(*key) for key in keys}

    def put(self, value: Any, *key: str) -> None:
        """None removes the key."""
        name = _text(key)
        if value is None:
            self._stored.pop(name, None)
        else:
            self._stored[name] = json.dumps(value, ensure_ascii=False, allow_nan=False)
        self._changed[name] = self._stored.get(name)

    def take_changes(self) -> dict[str, str | None]:
        changed, self._changed = self._changed, {}
        return changed


def _text(key: tuple[str, ...]) -> str:
    return json.dumps(key, ensure_ascii=False)
