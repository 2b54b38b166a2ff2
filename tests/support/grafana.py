"""The shipped Grafana queries, with their variables filled in as Grafana would."""

import json
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "deploy" / "grafana"


def filled(query):
    values = {
        "$timeFilter": "time > now() - 1h",
        "$__interval": "10s",
        "$site": "demo",
        "$machine": ".+",
    }
    for name, value in values.items():
        query = query.replace(name, value)
    return query


def dashboard_queries():
    for path in sorted((FOLDER / "dashboards").glob("*.json")):
        dashboard = json.loads(path.read_text(encoding="utf-8"))
        yield from (filled(variable["query"]) for variable in dashboard["templating"]["list"])
        yield from (filled(panel["targets"][0]["query"]) for panel in dashboard["panels"])


def alert_queries():
    (group,) = json.loads((FOLDER / "provisioning/alerting/rigpulse.json").read_text())["groups"]
    return {rule["title"]: filled(rule["data"][0]["model"]["query"]) for rule in group["rules"]}
