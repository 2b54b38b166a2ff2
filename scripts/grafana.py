"""Write Grafana's dashboards and alert rules under deploy/grafana."""

import json
from pathlib import Path

from services.core.results.labels import label_and_unit

FOLDER = Path(__file__).parents[1] / "deploy" / "grafana"
SOURCE = {"type": "influxdb", "uid": "rigpulse"}
CHOSEN = '"site" =~ /^$site$/ AND "machine" =~ /^$machine$/ AND $timeFilter'

# Each machine type's panels, as "measurement.field". The first measurement lists its machines.
DASHBOARDS = {
    "Rotating machines": [
        "vibration.velocity_rms_mm_s",
        "imbalance.order1_rms_mm_s",
        "vibration.acceleration_rms_m_s2",
        "bearing_health.health_ratio",
        "vibration.kurtosis",
        "vibration.speed_rpm",
        "temperature.mean_c",
    ],
    "Drill rigs": [
        "drilling.rop_m_h",
        "drilling.depth_m",
        "drilling.weight_kn",
        "drilling.torque_n_m",
        "drilling.specific_energy_mpa",
        "vibration.velocity_rms_mm_s",
        "absorber.attenuation",
        "absorber.load_percent",
    ],
    "Hammers": [
        "hammer.peak_displacement_mm",
        "hammer.frequency_hz",
        "hammer.decay_time_s",
        "hammer.foundation_peak_velocity_mm_s",
        "hammer.peak_force_kn",
        "hammer.leaf_stress_mpa",
    ],
    "Balancing stands": [
        "imbalance.order1_rms_mm_s",
        "imbalance.phase_lag_deg",
        "imbalance.speed_rpm",
        "vibration.velocity_rms_mm_s",
    ],
    "Drives and clutches": [
        "clutch.release_n_m",
        "clutch.stability",
        "torque.peak_n_m",
        "torque.power_kw",
    ],
    "Service": ["storage.backlog", "storage.outage_left_h", "storage.journal_mb", "storage.lost"],
}
# Grafana repeats the sites' own alarms, which know each machine's limits and state.
ALERTS = {
    "Vibration": "vibration_level",
    "Rotor fault": (
        "imbalance|unbalance|misalignment|looseness|bearing|bearing_[a-z]+|gear_mesh|blade_pass"
        "|electrical|near_resonance|changed"
    ),
    "Drill bit": "rop_collapse|rop_decline",
    "Hammer": "frequency_[a-z]+|travel|decay|unsettled|foundation_[a-z]+|leaf_stress",
    "Clutch or overload": "release_low|release_high|no_release|[a-z_]+_overload",
    "Sensor or journal": "offline|[a-z_]+_signal|results_lost|journal_[a-z]+",
}


def target(query, shape="time_series"):
    return {
        "refId": "A",
        "datasource": SOURCE,
        "rawQuery": True,
        "query": query,
        "resultFormat": shape,
    }


def trend(number, name):
    measurement, field = name.split(".")
    label, unit = label_and_unit(field)
    # A mean would hide the peaks; of an angle or a margin, the highest would mislead.
    pick = "last" if field.endswith(("_deg", "_left_h", "stability", "attenuation")) else "max"
    query = (
        f'SELECT {pick}("{field}") FROM "{measurement}" WHERE {CHOSEN} '
        'AND "quality" =~ /^(good|band_limited)$/ GROUP BY time($__interval), * fill(null)'
    )
    return {
        "id": number + 1,
        "type": "timeseries",
        "title": f"{measurement.capitalize()}: {label}",
        "gridPos": {"x": 12 * (number % 2), "y": 8 * (number // 2), "w": 12, "h": 8},
        "datasource": SOURCE,
        "fieldConfig": {
            "defaults": {
                "unit": f"suffix: {unit}" if unit else "none",
                "custom": {"spanNulls": 30_000},
            }
        },
        "targets": [target(query) | {"alias": "$tag_site / $tag_machine / $tag_point"}],
    }


def dashboard(title, names):
    panels = [trend(number, name) for number, name in enumerate(names)]
    query = (
        'SELECT "site", "machine", "event", "level", "message", "evidence" FROM "alarm" '
        f"WHERE {CHOSEN} ORDER BY time DESC LIMIT 100"
    )
    place = {"x": 0, "y": 4 * len(panels), "w": 24, "h": 10}
    panels.append(
        {
            "id": 100,
            "type": "table",
            "title": "Alarms",
            "gridPos": place,
            "datasource": SOURCE,
            "targets": [target(query, "table")],
        }
    )
    values = f'SHOW TAG VALUES FROM "{names[0].partition(".")[0]}" WITH KEY = '
    queries = {"site": f'{values}"site"', "machine": f'{values}"machine" WHERE "site" =~ /^$site$/'}
    variables = [
        {
            "name": name,
            "type": "query",
            "datasource": SOURCE,
            "query": query,
            "refresh": 1,
            "multi": True,
        }
        for name, query in queries.items()
    ]
    return {
        "uid": f"rigpulse-{slug(title)}",
        "title": title,
        "schemaVersion": 39,
        "refresh": "10s",
        "time": {"from": "now-6h", "to": "now"},
        "templating": {"list": variables},
        "panels": panels,
    }


def rule(title, query, test, limit, span_s, no_data="OK"):
    def expression(name, **model):
        return {"refId": name, "datasourceUid": "__expr__", "model": {"refId": name, **model}}

    return {
        "uid": f"rigpulse-{slug(title)}",
        "title": title,
        "condition": "C",
        "for": "0s",
        "noDataState": no_data,
        "execErrState": "Error",
        "annotations": {
            "summary": f"{title}: see the site's own dashboard for evidence and advice."
        },
        "data": [
            {
                "refId": "A",
                "datasourceUid": "rigpulse",
                "relativeTimeRange": {"from": span_s, "to": 0},
                "model": target(query),
            },
            expression("B", type="reduce", expression="A", reducer="last"),
            expression(
                "C",
                type="threshold",
                expression="B",
                conditions=[{"evaluator": {"type": test, "params": [limit]}}],
            ),
        ],
    }


def alerts():
    standing = 'SELECT last("severity") FROM "alarm" WHERE "point" {} /[.]({})\\z/ GROUP BY *'
    queries = {title: standing.format("=~", names) for title, names in ALERTS.items()}
    # Temperatures, a site's own rules, and any that a later version adds.
    queries["Other alarm"] = standing.format("!~", "|".join(ALERTS.values()))
    rules = [rule(title, query, "gt", 0, 600) for title, query in queries.items()]
    # A site that was heard within a day, and not in the last two spans of five minutes.
    heard = 'SELECT moving_average(count("hub"), 2) AS "recent" FROM "heard" WHERE $timeFilter'
    silent = (
        f'SELECT last("recent") FROM ({heard} GROUP BY time(5m), "site" fill(0)) GROUP BY "site"'
    )
    rules.append(rule("Site silent", silent, "lt", 0.1, 86_400, "NoData"))
    group = {"orgId": 1, "name": "rigpulse", "folder": "rigpulse", "interval": "1m", "rules": rules}
    return {"apiVersion": 1, "groups": [group]}


def slug(title):
    return title.lower().replace(" ", "-")


def render():
    """The text of each file."""
    documents = {
        FOLDER / "dashboards" / f"{slug(title)}.json": dashboard(title, names)
        for title, names in DASHBOARDS.items()
    }
    documents[FOLDER / "provisioning" / "alerting" / "rigpulse.json"] = alerts()
    return {
        path: json.dumps(document, indent=1, ensure_ascii=False) + "\n"
        for path, document in documents.items()
    }


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text, encoding="utf-8")
