"""The blows in a recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from analysis.impact.detection import ALWAYS_ONE_S, Blow, BlowFinder, suddenness
from analysis.impact.rails import shared_rails
from daq.block import NS_PER_S, Block, Floats
from daq.errors import InputError
from daq.quality import ADVISORY, Quality
from daq.recordings import ReadOptions
from services.core.monitors.windows import WaveformBuffer
from services.core.results.documents import plain
from services.machines.hammer.blows import DECAY_FIELDS, SHOCK_RATE_HZ, measure_blow
from services.machines.hammer.measurements import HAMMER
from services.machines.hammer.monitor import LONGEST_S
from services.machines.vibration.files.selection import Selection, open_acceleration

# With no threshold given, a blow is at least this share of the record's strongest.
_LEAST_SHARE = 0.03
_MOST_REREAD_BYTES = 20_000_000
_LIVE_ONLY = ("blows", "blows_per_min", "leaf_stress_mpa", "air_pressure_change_kpa")


def analyze_blows(
    path: Path,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    scale: float | str | None = None,
    channels: Sequence[str] = (),
    rebound_s: float = 0.25,
    min_blow_m_s2: float | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    no_gravity: bool = False,
    time_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    member: str | None = None,
    spell: Callable[[str], str] = str,
    on_progress: Callable[[str, float], None] = lambda name, done: None,
) -> dict[str, Any]:
    """The document that `rigpulse hammer --json` prints. Raises InputError.

    `channels` names the anvil, then any foundation. `spell` names a reading option in a message.
    """
    if not 0.1 <= rebound_s <= 2:
        raise InputError(f"rebound_s is {rebound_s:g}; give 0.1 to 2 s")
    if min_blow_m_s2 is not None and not min_blow_m_s2 > 0:
        raise InputError(f"min_blow_m_s2 is {min_blow_m_s2:g}; give more than 0")
    selection = Selection(
        unit, scale, channels, with_force=True, from_s=from_s, to_s=to_s, no_gravity=no_gravity
    )
    options = ReadOptions(rate_hz, time_unit, date_order, decimal, sheet, spell, member=member)
    return _analyze(path, selection, options, rebound_s, min_blow_m_s2, on_progress)


def _rails(path: Path, selection: Selection, options: ReadOptions) -> list[float]:
    """Channels that are not analysed show the recorder's range too, so all are read."""
    if path.stat().st_size > _MOST_REREAD_BYTES:
        return []
    try:
        source = open_acceleration(path, replace(selection, channels=()), options)
        extremes: dict[str, tuple[float, int]] = {}
        for block, _ in source.file.blocks(0):
            for channel in source.groups[0].channels.values():
                if (
                    (row := block.row(channel.name)) is not None
                    and block.count
                    and block.sample_rate_hz
                ):
                    sizes = np.nan_to_num(np.abs(block.samples[row]))
                    own = float(sizes.max()), block.time_ns(int(sizes.argmax()))
                    extremes[channel.name] = max(own, extremes.get(channel.name, own))
    except InputError:  # the options fit only the chosen channels
        return []
    return shared_rails(list(extremes.values()))


def _analyze(
    path: Path,
    selection: Selection,
    options: ReadOptions,
    rebound_s: float,
    least_m_s2: float | None,
    on_progress: Callable[[str, float], None],
) -> dict[str, Any]:
    source = open_acceleration(path, selection, options)
    group, notes = source.groups[0], list(source.notes)
    names = list(group.channels)[:2]
    channels = [*(group.channels[name] for name in names), *filter(None, [group.force])]
    buffer = WaveformBuffer([channel.name for channel in channels])

    swings = dict.fromkeys(group.channels, 0.0)

    def stretches(pass_: int) -> Iterator[tuple[Floats, float, float, bool]]:
        """Samples with the anvil whole, their rate and time, and whether they follow the last."""
        whole = False
        for block, done in source.file.blocks(0):
            on_progress(path.name, (pass_ + done) / 2)
            rows = buffer.rows_in(block) if block.device == group.device else None
            if rows is not None and block.sample_rate_hz:
                _require_even(path, block, rows[0])
                for name, channel in group.channels.items():
                    if (row := block.row(channel.name)) is not None:
                        swings[name] = float(np.fmax(swings[name], _swing(block.samples[row])))
                edges = np.flatnonzero(
                    np.diff(np.isfinite(block.samples[rows[0]]), prepend=False, append=False)
                )
                for start, stop in edges.reshape(-1, 2).tolist():
                    follows = whole and block.continuous and start == 0
                    yield (
                        block.samples[rows, start:stop],
                        block.sample_rate_hz,
                        block.time_ns(start) / NS_PER_S,
                        follows,
                    )
                whole = bool(len(edges)) and edges[-1] == block.count

    if least_m_s2 is None:
        strongest = max(
            (
                suddenness(samples[0], rate_hz).max(initial=0)
                for samples, rate_hz, _, _ in stretches(0)
            ),
            default=0,
        )
        least_m_s2 = _LEAST_SHARE * float(strongest)
    rails = _rails(path, selection, options)
    records: list[dict[str, Any]] = []
    finder, began_s, breaks = None, 0.0, -1

    def record(blows: list[Blow], rate_hz: float) -> None:
        for blow in blows:
            if measured := measure_blow(blow, channels, rate_hz, rails):
                empty = dict.fromkeys(key for key in HAMMER.fields if key not in _LIVE_ONLY)
                time_s = began_s + blow.onset / rate_hz
                if records and time_s - records[-1]["time_s"] < ALWAYS_ONE_S:
                    # A gap has cut the shock in two, and its peak may have been in the gap.
                    time_s = records.pop()["time_s"]
                    measured = Quality.GAP, {key: measured[1].get(key) for key in DECAY_FIELDS}
                records.append(
                    {
                        "time_s": time_s,
                        "quality": measured[0],
                        **empty,
                        **measured[1],
                    }
                )

    rate_hz = 0.0
    for samples, rate_hz, time_s, follows in stretches(1):
        if finder is None or not follows:
            record(finder.finish() if finder else [], rate_hz)
            finder, began_s, breaks = (
                BlowFinder(rate_hz, least_m_s2, rebound_s, LONGEST_S),
                time_s,
                breaks + 1,
            )
        record(finder.feed(samples), rate_hz)
    record(finder.finish() if finder else [], rate_hz)
    if breaks > 0:
        notes.append(f"Gaps in the record: {breaks}. Blows there may be missing or cut short.")
    if unused := list(group.channels)[2:]:
        notes.append(f"Left out: {', '.join(unused)}. --channels chooses.")
    if swings[strong := max(swings, key=swings.__getitem__)] > 3 * swings[names[0]]:
        notes.append(
            f"{strong} shakes far more than {names[0]}, which was taken for the anvil. "
            "Name the anvil first with --channels."
        )
    if 0 < rate_hz < SHOCK_RATE_HZ:
        notes.append(
            f"Below {SHOCK_RATE_HZ:.0f} Hz the shock's peak is not seen, and velocity is less sure."
        )
    span_s = records[-1]["time_s"] - records[0]["time_s"] if records else 0
    document = {
        "file": str(path),
        "anvil": names[0],
        "foundation": names[1] if len(names) > 1 else None,
        "force": group.force and group.force.name,
        "count": len(records),
        "blows_per_min": 60 * (len(records) - 1) / span_s if span_s else None,
        "blows": records,
        "notes": notes,
    }
    return plain(document, 7)  # type: ignore[no-any-return]


def _swing(samples: Floats) -> float:
    return float(np.fmax.reduce(samples) - np.fmin.reduce(samples))


def _require_even(path: Path, block: Block, row: int) -> None:
    if block.quality[row] in ADVISORY:
        raise InputError(
            f"{path}: its quality is {block.quality[row]}, so no blow can be timed; record at a fixed rate"
        )
