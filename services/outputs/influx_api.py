"""The two write APIs of InfluxDB, and the choice between them."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

import urllib3

from services.config.outputs import InfluxConfig

TIMEOUT_S = 10.0


@dataclass(frozen=True)
class Answer:
    status: int
    text: str = ""

    @classmethod
    def of(cls, status: int, body: bytes | str | None) -> "Answer":
        text = body.decode(errors="replace") if isinstance(body, bytes) else body or ""
        try:
            parsed = json.loads(text)
            text = str(parsed.get("message") or parsed.get("error") or text)
        except (ValueError, AttributeError):
            pass
        return cls(status, " ".join(text.split())[:400])


class WriteApi(ABC):
    """Its methods raise urllib3's errors when the server cannot be reached."""

    @abstractmethod
    def write(self, lines: bytes) -> Answer: ...

    @abstractmethod
    def create_bucket(self) -> Answer: ...

    @abstractmethod
    def close(self) -> None: ...


def choose_api(config: InfluxConfig, token: str | None, password: str | None) -> WriteApi:
    """influxdb-client for 1.8 and later, and for servers that name no version; else /write."""
    classic = ClassicApi(config, token, password)
    version = classic.version()
    if version and version < (1, 8):
        return classic
    token = token or (f"{config.username}:{password or ''}" if config.username else None)
    return ClientApi(config, token, classic if not version or version < (2, 0) else None)


class ClassicApi(WriteApi):
    """/write and /query, as in InfluxDB 1."""

    def __init__(self, config: InfluxConfig, token: str | None, password: str | None) -> None:
        self._url = config.url
        self._database, _, self._policy = config.bucket.partition("/")
        headers = {"Authorization": f"Token {token}"} if token else {}
        if config.username:
            headers = urllib3.make_headers(
                basic_auth=f"{config.username}:{password or ''}", basic_auth_encoding="utf-8"
            )
        self._pool = urllib3.PoolManager(headers=headers, retries=False, timeout=TIMEOUT_S)

    def version(self) -> tuple[int, int] | None:
        named = self._pool.request("GET", f"{self._url}/ping").headers.get("X-Influxdb-Version", "")
        match = re.match(r"v?(\d+)\.(\d+)", named)
        return (int(match[1]), int(match[2])) if match else None

    def write(self, lines: bytes) -> Answer:
        return self._post("write", lines, db=self._database, rp=self._policy, precision="ns")

    def create_bucket(self) -> Answer:
        name = self._database.replace('"', r"\"")
        return self._post("query", b"", q=f'CREATE DATABASE "{name}"')

    def close(self) -> None:
        self._pool.clear()

    def _post(self, path: str, body: bytes, **query: str) -> Answer:
        response = self._pool.request("POST", f"{self._url}/{path}?{urlencode(query)}", body=body)
        return Answer.of(response.status, response.data)


class ClientApi(WriteApi):
    """/api/v2/write through influxdb-client. InfluxDB 1.8 still makes databases the classic way."""

    def __init__(self, config: InfluxConfig, token: str | None, classic: ClassicApi | None) -> None:
        from influxdb_client import InfluxDBClient
        from influxdb_client.client.write_api import SYNCHRONOUS

        self._bucket = config.bucket
        self._classic = classic
        self._client = InfluxDBClient(
            config.url, token=token or "", org=config.org or "-", timeout=int(1000 * TIMEOUT_S)
        )
        # Synchronous, because the batching writer loses what it holds at exit.
        self._writer = self._client.write_api(write_options=SYNCHRONOUS)

    def write(self, lines: bytes) -> Answer:
        return self._call(
            lambda: self._writer.write(self._bucket, record=lines, write_precision="ns")
        )

    def create_bucket(self) -> Answer:
        if self._classic:
            return self._classic.create_bucket()
        return self._call(
            lambda: self._client.buckets_api().create_bucket(bucket_name=self._bucket)
        )

    def close(self) -> None:
        self._client.close()
        if self._classic:
            self._classic.close()

    @staticmethod
    def _call(request: Callable[[], object]) -> Answer:
        from influxdb_client.client.exceptions import InfluxDBError

        try:
            request()
        except InfluxDBError as error:
            return Answer.of(
                getattr(error, "status", None) or 0, getattr(error, "body", None) or error.message
            )
        return Answer(204)
