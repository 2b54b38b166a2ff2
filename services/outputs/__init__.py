"""Outputs carry results from the journal to a server."""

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
    return outputs


__all__ = ["Output", "build_outputs"]
