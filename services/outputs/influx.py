"""Store results in InfluxDB."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import urllib3

from services.config.outputs import InfluxConfig
from services.journal import Entry
from services.outputs.base import Output, OutputError, Refused
from services.outputs.influx_api import Answer, WriteApi, choose_api
from services.outputs.line_protocol import to_line

# The status alone misleads: 400 also comes for a wrong org, and that is no fault of the data.
_DATA_FAULT = re.compile(
    r"partial write|type conflict|unable to parse|cannot parse|line protocol|retention policy(?! not)",
    re.IGNORECASE,
)
_REMEDIES = {
    401: "check the token, or the username and password",
    403: "give this user the right to write",
    404: "check the URL, bucket and org, or create the bucket",
}


class InfluxOutput(Output):
    """Writing a point twice changes nothing, so any batch can be repeated or split."""

    name = "influx"
    batch_size = 5000
    gather_s = 0.5

    def __init__(self, config: InfluxConfig, token: str | None, password: str | None) -> None:
        self.address = config.url
        self._config = config
        self._token = token
        self._password = password
        self._api: WriteApi | None = None

    def connect(self) -> None:
        if self._api is None:
            with self._failing_as_output_error():
                self._api = choose_api(self._config, self._token, self._password)

    def deliver(self, entries: Sequence[Entry]) -> Refused:
        lines = [(entry.seq, to_line(entry.result).encode()) for entry in entries]
        with self._failing_as_output_error():
            return self._write(lines)

    def close(self) -> None:
        if self._api:
            self._api.close()
        self._api = None

    def _write(self, lines: Sequence[tuple[int, bytes]]) -> Refused:
        assert self._api
        body = b"\n".join(line for _, line in lines)
        answer = self._api.write(body)
        if answer.status == 404 and re.search(r"(database|bucket).*not found", answer.text):
            created = self._api.create_bucket()
            if not 200 <= created.status < 300:
                raise self._error(created, f"'{self._config.bucket}' cannot be created: ")
            answer = self._api.write(body)
        # 200 is what a captive portal or another web server says; a write is answered with 204.
        if answer.status == 204:
            return []
        bad_data = answer.status in (400, 422) and _DATA_FAULT.search(answer.text)
        if len(lines) > 1 and (bad_data or answer.status == 413):
            half = len(lines) // 2
            return self._write(lines[:half]) + self._write(lines[half:])
        if bad_data:
            return [(lines[0][0], answer.text)]
        raise self._error(answer)

    def _error(self, answer: Answer, doing: str = "") -> OutputError:
        remedy = _REMEDIES.get(answer.status, "check the server")
        return OutputError(f"{self.address}: {doing}{answer.status} {answer.text}; {remedy}")

    @contextlib.contextmanager
    def _failing_as_output_error(self) -> Iterator[None]:
        try:
            yield
        except OutputError:
            self.close()  # another version may answer next time
            raise
        except (urllib3.exceptions.HTTPError, OSError) as error:
            self.close()
            cause = getattr(error.__cause__, "strerror", None) or type(error).__name__
            raise OutputError(f"{self.address}: {cause}") from error
