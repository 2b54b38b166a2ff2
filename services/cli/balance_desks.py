"""The two ways for the terminal to reach a stand: in this process, or through a dashboard."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from getpass import getpass, getuser
from pathlib import Path
from typing import Any, Protocol

import urllib3
from pydantic import TypeAdapter, ValidationError

from daq.errors import InputError, LinkError, suggest
from services.alarms.lifecycle import NotNow
from services.balancing.actions import Action
from services.balancing.stand import BalancingStand
from services.config.loader import load_site
from services.runtime.service import Service


class Desk(Protocol):
    def view(self) -> dict[str, Any]: ...

    def act(self, **action: Any) -> None:
        """Raises InputError if it is refused."""

    def certificate(self, job_id: str) -> str: ...


@contextmanager
def open_desk(where: str, machine: str | None, user: str | None) -> Iterator[Desk]:
    if where.startswith(("http://", "https://")):
        yield _Remote(where, machine, user)
        return
    with Service(load_site(Path(where))) as service:
        yield _Local(service, machine, user or getuser())


def _choose(machines: Sequence[str], wanted: str | None) -> str:
    if not machines:
        raise InputError("no machine here has a tachometer on the device of its sensors; add one")
    if wanted not in machines and (wanted or len(machines) > 1):
        raise InputError(
            f"--machine: name one that can be balanced; {suggest(wanted or '', machines)}"
        )
    return wanted or machines[0]


class _Local:
    def __init__(self, service: Service, machine: str | None, user: str) -> None:
        self._service, self._pipeline, self._user = service, service.pipeline, user
        stands = {
            name: stand
            for name in service.site.config.machines
            for stand in self._pipeline.monitors_of(name, BalancingStand)
        }
        self._stand = stands[_choose(list(stands), machine)]

    def view(self) -> dict[str, Any]:
        with self._pipeline.turn():
            return self._stand.view()

    def act(self, **action: Any) -> None:
        try:
            with self._pipeline.turn() as results:
                results += self._stand.act(
                    TypeAdapter(Action).validate_python(action), self._user, time.time_ns()
                )
        except NotNow as error:
            raise InputError(str(error)) from None
        except ValidationError as error:
            raise InputError(
                f"{error.errors()[0]['loc'][-1]}: {error.errors()[0]['msg']}"
            ) from None

    def certificate(self, job_id: str) -> str:
        from services.reports.certificate import certificate

        with self._pipeline.turn():
            job = self._stand.find(job_id)
        assert job
        return certificate(job, self._service.site.name)


class _Remote:
    def __init__(self, url: str, machine: str | None, user: str | None) -> None:
        login = f"{user}:{getpass()}" if user else None
        self._headers = urllib3.make_headers(basic_auth=login, basic_auth_encoding="utf-8")
        self._url, self._query = url.rstrip("/"), dict[str, str]()
        machines = self._call("overview").json()["machines"]
        names = [
            m["name"] for m in machines if any(p["measurement"] == "balancing" for p in m["points"])
        ]
        self._query = {"machine": _choose(names, machine)}

    def view(self) -> dict[str, Any]:
        return dict(self._call("balancing").json())

    def act(self, **action: Any) -> None:
        self._call("balancing", action)

    def certificate(self, job_id: str) -> str:
        return self._call("balancing/certificate", job=job_id).data.decode()

    def _call(self, path: str, body: Any = None, **query: str) -> urllib3.BaseHTTPResponse:
        from urllib.parse import urlencode

        url = f"{self._url}/api/v1/{path}?{urlencode(self._query | query)}"
        try:
            reply = urllib3.request(
                "POST" if body else "GET",
                url,
                json=body,
                headers=self._headers,
                retries=False,
                timeout=30,
            )
        except urllib3.exceptions.HTTPError:
            raise LinkError(
                f"{self._url} does not answer; start 'rigpulse run', or give the site file"
            ) from None
        if reply.status >= 300:
            is_ours = "json" in reply.headers.get("content-type", "")
            detail = (
                reply.json().get("detail") if is_ours else f"{self._url} is no rigpulse dashboard"
            )
            raise InputError(f"{detail}{' (--user NAME)' if reply.status == 401 else ''}")
        return reply
