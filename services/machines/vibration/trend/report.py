"""The report of `rigpulse trend`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.vibration.health import DANGER_RATIO, WARNING_RATIO
from services.core.reports.figures import DANGER, WARNING, data_url, mark, new_figure
from services.core.reports.page import render
from services.machines.vibration.report_words import for_readers
from services.machines.vibration.trend.words import doubts, headline, outcome, some_of, when

_TEMPLATE = Path(__file__).parents[1] / "templates" / "trend.html"
_PLOTS = {
    "health_ratio": "Bearing health ratio, times the baseline",
    "velocity_rms_mm_s": "Velocity, mm/s RMS",
    "order1_rms_mm_s": "1×, mm/s RMS",
}
_MOST_ROWS = 60


def report(all_series: Sequence[Mapping[str, Any]]) -> str:
    sections = [_section(series) for series in all_series]
    return render(_TEMPLATE, sections=sections, when=when, doubts=doubts)


def _section(series: Mapping[str, Any]) -> dict[str, Any]:
    return {
        **series,
        "baseline": Path(series["baseline"]).name,
        "headline": headline(series),
        "outcome": outcome(series),
        "findings": [
            one | {key: for_readers(one[key]) for key in ("evidence", "advice")}
            for one in series["findings"]
        ],
        "plot": _plot(series),
        "rows": some_of(series["records"], _MOST_ROWS),
        "left_out": [Path(one["file"]).name for one in series["left_out"]],
        "notes": [note for note in map(for_readers, series["notes"]) if note],
    }


def _plot(series: Mapping[str, Any]) -> str:
    records, key = series["records"], f"elapsed_{series['unit']}"
    rows = [(record[key], channel) for record in records for channel in record["channels"]]
    shown = [field for field in _PLOTS if any(channel[field] for _, channel in rows)]
    count = max(1, len(shown) + bool(series["findings"]))
    figure, axes = new_figure(count, 1, 1.55 * count + 0.4, sharex=True)
    names = dict.fromkeys(channel["name"] for _, channel in rows)
    for one, field in zip(axes, shown, strict=False):
        for name in names:
            own = [(at, channel[field]) for at, channel in rows if channel["name"] == name]
            one.plot(*zip(*own, strict=True), marker=".", markersize=4, label=name)
        one.set(title=_PLOTS[field], ylim=(0, None))
        if field == "health_ratio":
            one.axhline(WARNING_RATIO, color=WARNING, linewidth=0.8)
            one.axhline(DANGER_RATIO, color=DANGER, linewidth=0.8)
            one.set_ylim(0, max(one.get_ylim()[1], 1.2 * DANGER_RATIO))
        if series["change_began"]:
            mark(one, series["change_began"]["by"][key], "change")
    if shown and len(names) <= 8:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=8)
    for level, finding in enumerate(series["findings"]):
        seen = [r[key] for r in records if any(f["kind"] == finding["kind"] for f in r["findings"])]
        axes[-1].plot(seen, [level] * len(seen), "s", color=WARNING, markersize=4)
        axes[-1].annotate(
            finding["title"], (0.005, level + 0.12), xycoords=("axes fraction", "data")
        )
        axes[-1].set(
            title="Findings", yticks=range(level + 1), yticklabels=[], ylim=(-0.4, level + 0.8)
        )
    axes[-1].set_xlabel(f"{'Hours' if series['unit'] == 'h' else 'Records'} since the first file")
    return data_url(figure)
