"""Time as users see it."""

from datetime import UTC, datetime, timedelta

NS_PER_MS = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def rfc3339(time_ns: int) -> str:
    moment = _EPOCH + timedelta(milliseconds=time_ns // NS_PER_MS)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
