"""An audio input, captured by a child process so that a fault in PortAudio ends only the child."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
import time
from typing import IO, Any

from daq.errors import LinkError, Stopped
from daq.links import audio_capture as capture
from daq.links.base import READ_SLICE_S, Link

_MOST_PACKETS = 100
_OPEN_WITHIN_S = 30.0
_ENDED = b""


class _Child:
    """One run of `audio_capture`. A thread reads it, since Windows cannot wait on a pipe."""

    def __init__(self, *arguments: object) -> None:
        # A launcher may have added to the search path, and an embedded Python ignores PYTHONPATH.
        search_path = json.dumps([str(folder) for folder in sys.path])
        self._process = subprocess.Popen(
            [sys.executable, "-P", capture.__file__, search_path, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the parent, which then ends the child
        )
        # When it is full the child waits, and PortAudio reports the overflow.
        self._messages: queue.Queue[tuple[bytes, bytes]] = queue.Queue(_MOST_PACKETS)
        self._closed = threading.Event()
        self._reader = threading.Thread(target=self._read, args=[self._process.stdout], daemon=True)
        self._reader.start()

    def take(self, timeout_s: float) -> tuple[bytes, bytes] | None:
        """The next message. A failure raises LinkError."""
        try:
            kind, body = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if kind == capture.FAILED:
            raise LinkError(body.decode())
        if kind == _ENDED:
            raise LinkError(
                f"the audio library ended abruptly (status {self._process.wait()}); "
                "check the device's cable and the system's sound set-up"
            )
        return kind, body

    def first_answer(self, stop: threading.Event) -> bytes:
        deadline_s = time.monotonic() + _OPEN_WITHIN_S
        while (message := self.take(READ_SLICE_S)) is None:
            if stop.is_set():
                raise Stopped
            if time.monotonic() > deadline_s:
                raise LinkError("the sound system does not answer; replug the device")
        return message[1]

    def close(self) -> None:
        self._closed.set()
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # it may be stuck in a driver
            self._process.wait(2)
        if self._process.stdin:
            self._process.stdin.close()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while len(header := pipe.read(capture.HEADER.size)) == capture.HEADER.size:
                kind, length = capture.HEADER.unpack(header)
                if len(body := pipe.read(length)) == length:
                    self._put(kind, body)
        self._put(_ENDED, b"")

    def _put(self, kind: bytes, body: bytes) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                return self._messages.put((kind, body), timeout=READ_SLICE_S)


def list_inputs() -> list[dict[str, Any]]:
    """Each one's `name`, number of `inputs` and sound `system`. Raises LinkError."""
    with contextlib.closing(_Child()) as child:
        inputs: list[dict[str, Any]] = json.loads(child.first_answer(threading.Event()))
    return inputs


class AudioLink(Link):
    """Gives whole packets: the child's header, then interleaved int32 samples."""

    # An unplugged device may leave PortAudio waiting for ever.
    reopen_after_silence_s = 3.0

    def __init__(self, wanted: str, sample_rate_hz: int, inputs: int) -> None:
        super().__init__(f"audio '{wanted}'")
        self._arguments = (wanted, sample_rate_hz, inputs)
        self._child: _Child | None = None
        # In full, once it is open.
        self.device_name = ""

    def open(self) -> None:
        try:
            self._child = _Child(*self._arguments)
            self.device_name = self._child.first_answer(self.stop).decode()
        except (LinkError, OSError) as error:
            self.close()
            raise LinkError(f"{self.name}: {error}") from None
        except Stopped:
            self.close()
            raise

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def write(self, data: bytes) -> None:
        raise LinkError(f"{self.name}: an audio input takes no commands")

    def _receive(self, timeout_s: float) -> bytes:
        if self._child is None:
            raise LinkError(f"{self.name}: not open")
        try:
            message = self._child.take(timeout_s)
        except LinkError as error:
            raise LinkError(f"{self.name}: {error}") from None
        if message is None:
            return b""
        kind, samples = message
        return capture.HEADER.pack(kind, len(samples)) + samples
