"""The child process that talks to PortAudio, which may abort or hang whoever calls it.

Its first argument is the parent's search path for modules, in JSON. With no more it lists the
inputs, and with NAME RATE INPUTS it captures. Each message on its output is a kind (one byte), a
length and a body. It imports nothing of rigpulse, so that it starts quickly.
"""

import json
import os
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any

HEADER = struct.Struct("<cI")
LISTING, OPENED, SAMPLES, AFTER_OVERFLOW, FAILED = b"L", b"O", b"S", b"X", b"F"
_BUFFER_S, _LEAST_PACKET_S = 0.5, 0.05
_INVALID_CHANNEL_COUNT, _INVALID_SAMPLE_RATE = -9998, -9997
_USUAL_RATES_HZ = (8000, 11025, 16000, 22050, 32000, 44100, 48000, 96000)

Send = Callable[[bytes, bytes], None]


class Refusal(Exception):
    """The message names the cause and the remedy."""


def choose(wanted: str, inputs: list[dict[str, Any]]) -> dict[str, Any]:
    """The one input whose name is, or else holds, `wanted`."""
    found = [one for one in inputs if wanted.casefold() in one["name"].casefold()]
    found = [one for one in found if wanted.casefold() == one["name"].casefold()] or found
    # Windows lists a device once for each of its sound systems. This one leaves samples alone.
    found = [one for one in found if "WDM-KS" in one["system"]] or found
    if not found:
        raise Refusal(
            "no audio input has this in its name; plug it in, close any program that uses it, "
            "and see that the user is in the 'audio' group ('rigpulse scan' lists the inputs)"
        )
    if len(found) > 1:
        names = ", ".join(f"'{one['name']}'" for one in found)
        raise Refusal(f"several audio inputs match ({names}); give more of the name")
    return found[0]


def _load_portaudio() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise Refusal("audio needs the sounddevice package: pip install sounddevice") from None
    except OSError:
        raise Refusal(
            "audio needs the PortAudio library; on Debian or Ubuntu: sudo apt install libportaudio2"
        ) from None
    return sounddevice


def _inputs(portaudio: Any) -> list[dict[str, Any]]:
    return [
        {
            "name": device["name"],
            "index": device["index"],
            "inputs": device["max_input_channels"],
            "system": portaudio.query_hostapis(device["hostapi"])["name"],
        }
        for device in portaudio.query_devices()
        if device["max_input_channels"]
    ]


def _refused_rate(portaudio: Any, settings: dict[str, Any], rate_hz: int) -> Refusal:
    taken = []
    for other_hz in _USUAL_RATES_HZ:
        try:
            portaudio.check_input_settings(samplerate=other_hz, **settings)
        except portaudio.PortAudioError:
            continue
        taken.append(str(other_hz))
    choices = " or ".join(taken) or "a rate that its manual lists"
    return Refusal(f"it refuses {rate_hz} samples a second; set sample_rate_hz to {choices}")


def _open(portaudio: Any, device: dict[str, Any], rate_hz: int, inputs: int) -> Any:
    settings = {"device": device["index"], "channels": inputs, "dtype": "int32"}
    try:
        stream = portaudio.RawInputStream(
            samplerate=rate_hz, latency=_BUFFER_S, dither_off=True, **settings
        )
    except portaudio.PortAudioError as error:
        if _INVALID_SAMPLE_RATE in error.args:
            raise _refused_rate(portaudio, settings, rate_hz) from None
        if _INVALID_CHANNEL_COUNT in error.args:
            raise Refusal(
                f"it has {device['inputs']} input, and the profile needs {inputs}; "
                "use a stereo line input"
            ) from None
        raise Refusal(f"{error.args[0]}; close any program that uses it") from None
    # PortAudio settles for a rate that is merely near.
    if abs(stream.samplerate / rate_hz - 1) > 1e-4:
        stream.close()
        raise _refused_rate(portaudio, settings, rate_hz)
    return stream


def _read_packet(stream: Any, rate_hz: int) -> tuple[bytes, bytes]:
    """All that has come. Packets of one size would beat with the card's, and mimic a wrong rate."""
    first, overflowed = stream.read(round(_LEAST_PACKET_S * rate_hz))
    samples = bytes(first)
    if waiting := min(stream.read_available, round(_BUFFER_S * rate_hz)):
        rest, overflowed_since = stream.read(waiting)
        if overflowed_since:
            return AFTER_OVERFLOW, bytes(rest)
        samples += bytes(rest)
    return AFTER_OVERFLOW if overflowed else SAMPLES, samples


def _capture(send: Send, wanted: str, rate_hz: int, inputs: int) -> None:
    portaudio = _load_portaudio()
    device = choose(wanted, _inputs(portaudio))
    stream = _open(portaudio, device, rate_hz, inputs)
    try:
        stream.start()
        send(OPENED, device["name"].encode())
        while True:
            send(*_read_packet(stream, rate_hz))
    except portaudio.PortAudioError as error:
        raise Refusal(f"the input was lost ({error.args[0]}); check its cable") from None


def _end_with_parent(pipe: int) -> None:
    """The parent never writes, so this read ends only when the parent does."""
    os.read(pipe, 1)
    os._exit(0)


def main(search_path: str, *arguments: str) -> None:
    sys.path[:] = json.loads(search_path)
    # What a sound library prints must not get among the samples.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, a library that inspects standard input as it loads would wait behind our read.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=[pipe], daemon=True).start()

    def send(kind: bytes, body: bytes) -> None:
        output.write(HEADER.pack(kind, len(body)) + body)
        output.flush()

    try:
        if arguments:
            _capture(send, arguments[0], *map(int, arguments[1:]))
        else:
            send(LISTING, json.dumps(_inputs(_load_portaudio())).encode())
    except Refusal as refusal:
        send(FAILED, str(refusal).encode())
    except Exception as error:
        send(FAILED, f"{error}; check the system's sound set-up".encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # PortAudio's own clean-up can hang on a device that is gone
