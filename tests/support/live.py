"""A running service with one simulated machine, whose level a test sets."""

import json
from contextlib import ExitStack
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

from daq.simulate.devices import Streamer, waveform_frame
from daq.simulate.ports import Running, TcpPort
from services.runtime.service import Service
from services.web.app import dashboard
from tests.support.servers import free_port
from tests.support.sites import frames_profile, link_table, load_site, sine_m_s2, write_site

NAME = '=Насос <img src=x onerror="document.title=1"> №1/2 & Co'


class Api:
    def __init__(self, url):
        self.url = url

    def request(self, path, body=None, headers=None, method=None, **query):
        """The status and the body: JSON where it is JSON."""
        url = f"{self.url}{path if path.startswith('/') else '/api/v1/' + path}?{urlencode(query)}"
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        sent = {"Content-Type": "application/json"} if data else {}
        try:
            reply = urlopen(Request(url, data, sent | (headers or {}), method=method), timeout=30)
        except HTTPError as error:
            reply = error
        with reply:
            self.headers, raw = reply.headers, reply.read()
        is_json = raw and "json" in self.headers.get("content-type", "")
        return reply.status, json.loads(raw) if is_json else raw

    def get(self, path, **query):
        status, body = self.request(path, **query)
        assert status == 200, body
        return body


class LiveSite(Api):
    def __init__(self, folder, extra=""):
        self.level_mm_s, self.sending, self._stack, self._port = 0.5, True, ExitStack(), TcpPort()
        super().__init__(f"http://127.0.0.1:{(port := free_port())}")
        text = f"""
            web.port = {port}
            captures = {{ before_s = 3, after_s = 1 }}
            {extra}
            devices.daq = {{ link = "l", profile = "p.toml", silent_after_s = 1.5 }}
            [machines.'{NAME}']
            group = "I"
            rpm = 2400
            vibration.top.channel = "daq.x"
            alarms.vibration_level = {{ on_delay_s = 0, off_delay_s = 0 }}
            alarms.offline.on_delay_s = 0
        """
        profile = frames_profile(2560, 256, x='scale = 1e-4, unit = "m/s2"')
        self.path = write_site(folder, text + link_table("l", self._port), p=profile)
        self.device = Running(self._port, Streamer(0.1, self._frame))

    def _frame(self, number):
        return (
            waveform_frame(number, sine_m_s2(40, self.level_mm_s, 2560, 0.1)[None] * 1e4)
            if self.sending
            else b""
        )

    def __enter__(self):
        self.device.__enter__()
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self.device.__exit__()

    def start(self):
        self.service = self._stack.enter_context(Service(load_site(self.path)))
        self._stack.enter_context(dashboard(self.service))
        return self

    def stop(self):
        self._stack.close()
