"""Outputs carry results from the journal to a server."""

from daq.tomlfile import key_error
from services.config.loader import Site
from services.outputs.base import Output


def build_outputs(site: Site) -> list[Output]:
    """Raises InputError if a secret is missing. Nothing is connected yet."""
    outputs: list[Output] = []
    if mqtt := site.config.mqtt:
        from services.outputs.mqtt import MqttOutput

        outputs.append(MqttOutput(mqtt, site.name, site.reveal(mqtt.password, "mqtt", "password")))
    if influx := site.config.influx:
        from services.outputs.influx import InfluxOutput

        token = site.reveal(influx.token, "influx", "token")
        outputs.append(
            InfluxOutput(influx, token, site.reveal(influx.password, "influx", "password"))
        )
    for name, target in site.config.notify.items():
        from services.outputs.notify import NotifyOutput

        try:
            outputs.append(
                NotifyOutput(name, target, site.reveal(target.url, "notify", name, "url") or "")
            )
        except ValueError as error:
            raise key_error(site.path, ["notify", name, "url"], str(error)) from None
    return outputs


__all__ = ["Output", "build_outputs"]
