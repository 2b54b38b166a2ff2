"""Store results in InfluxDB."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from time import monotonic

import urllib3

from services.journal import Entry
from services.outputs.base import Output, OutputError, Refused
from services.outputs.influx_api import TIMEOUT_S, Answer, Database, WriteApi, choose_api
from services.outputs.line_protocol import to_line
from services.outputs.tls import describe_failure

# The status alone misleads: 400 also comes for a wrong org, and 500 has come for a type conflict.
_BAD_POINT = re.compile(
    r"type conflict|column type|(unable to|cannot) parse|parsing failed", re.IGNORECASE
)
# With a status of 500, a partial write is a cluster's trouble instead.
_REFUSED_POINT = re.compile(
    r"partial write|line protocol|retention (policy|period)(?! not)", re.IGNORECASE
)
_LEAST_BATCH, _MOST_BATCH = 50, 10_000
_REMEDIES = {
    200: "this is not InfluxDB's answer; check the URL, and any proxy or login page",
    **dict.fromkeys((301, 302, 307, 308), "redirects are not followed; give the final URL"),
    401: "check the token, or the username and password",
    403: "give this user the right to write",
    404: "check the URL, bucket and org, or create the bucket",
}


class InfluxOutput(Output):
    """Writing a point twice changes nothing, so any batch can be repeated or split."""

    name = "influx"
    batch_size = _MOST_BATCH
    gather_s = 0.5

    def __init__(self, database: Database) -> None:
        self.address = database.config.url
        self._database = database
        self._api: WriteApi | None = None
        self._prepared: dict[str, bytes] = {}

    def connect(self) -> None:
        if self._api is None:
            with self._failing_as_output_error():
                self._api = choose_api(self._database)

    def prepare(self, entries: Sequence[Entry]) -> None:
        self._prepared = {entry.id: to_line(entry.result).encode() for entry in entries}

    def deliver(self, entries: Sequence[Entry]) -> Refused:
        known = self._prepared
        lines = [(e.seq, known.get(e.id) or to_line(e.result).encode()) for e in entries]
        refused: Refused = []
        while lines:
            part, lines, began_s = lines[: self.batch_size], lines[self.batch_size :], monotonic()
            try:
                refused += self.write(part)
            finally:
                self._fit_batch(len(part), monotonic() - began_s)
        return refused

    def write(self, lines: Sequence[tuple[int, bytes]]) -> Refused:
        """Each line comes with a number, by which a refusal names it."""
        with self._failing_as_output_error():
            return self._write(lines) if lines else []

    def close(self) -> None:
        if self._api:
            self._api.close()
        self._api = None

    def _fit_batch(self, count: int, took_s: float) -> None:
        """The timeout is for a whole write, so on a slow link a large one would never get through."""
        if took_s > TIMEOUT_S / 2:
            self.batch_size = max(_LEAST_BATCH, count // 3)
        elif took_s < TIMEOUT_S / 5:
            self.batch_size = min(_MOST_BATCH, max(self.batch_size, 2 * count))

    def _write(self, lines: Sequence[tuple[int, bytes]]) -> Refused:
        assert self._api
        body = b"\n".join(line for _, line in lines)
        answer = self._api.write(body)
        if answer.status == 404 and re.search(r"(database|bucket).*not found", answer.text):
            created = self._api.create_bucket()
            if not 200 <= created.status < 300:
                raise self._error(created, f"'{self._database.config.bucket}' cannot be created: ")
            answer = self._api.write(body)
        # 200 is what a captive portal or another web server says; a write is answered with 204.
        if answer.status == 204:
            return []
        bad_data = (
            answer.status == 413
            or (answer.status in (400, 422, 500) and _BAD_POINT.search(answer.text))
            or (answer.status in (400, 422) and _REFUSED_POINT.search(answer.text))
        )
        if len(lines) > 1 and bad_data:
            half = len(lines) // 2
            return self._write(lines[:half]) + self._write(lines[half:])
        if bad_data:
            return [(lines[0][0], answer.text or "too large")]
        raise self._error(answer)

    def _error(self, answer: Answer, doing: str = "") -> OutputError:
        remedy = _REMEDIES.get(answer.status, "check the server")
        return OutputError(
            f"{self.address}: {doing}{answer.status} {answer.text}; {remedy}", answer.wait_s
        )

    @contextlib.contextmanager
    def _failing_as_output_error(self) -> Iterator[None]:
        try:
            yield
        except OutputError:
            self.close()  # another version may answer next time
            raise
        except (urllib3.exceptions.HTTPError, OSError) as error:
            self.close()
            cause = describe_failure(error)
            raise OutputError(f"{self.address}: {cause}") from error
