"""Made-up drill rigs, whose rock and bit are known."""

import numpy as np

from analysis.drilling.samples import RigRows
from analysis.drilling.watch import RigWatch

HOUR, STEP_S = 3600, 4


def well(duration_s, rop_m_h, weight_n=200e3, rpm=100, torque_n_m=None, encoder_m=0.01):
    """Each load is a number or a function of the times. The depth is a little jerky, as real ones are."""
    t = np.arange(0.0, duration_s, STEP_S)
    given = (v(t) if callable(v) else v for v in (rop_m_h, weight_n, rpm, torque_n_m))
    rop, weight, speed, torque = (None if v is None else v + 0 * t for v in given)
    noise = np.random.default_rng(0).uniform(0.7, 1.3, len(t))[(t // 60).astype(int)]
    depth_m = np.floor((500 + np.cumsum(rop / HOUR * STEP_S * noise)) / encoder_m) * encoder_m
    return RigRows(t, depth_m, weight_n=weight, speed_rpm=speed, torque_n_m=torque)


def bench(sharpness, rop_m_h=lambda hole, depth_m: 6 if 10 < depth_m < 12 else 50, start_s=0.0):
    """Holes of 20 m in 8 m rods, by default with a hard bed from 10 to 12 m. The depth follows the bit.

    Each rod waits 100 s, and pulling out takes 120 s.
    """
    rows = []
    for hole, sharp in enumerate(sharpness):
        depth_m = 0.0
        for rod_end_m in (8, 16, 20):
            rows += [(depth_m, 0, 0)] * 25
            while depth_m < rod_end_m:
                depth_m = min(rod_end_m, depth_m + sharp * rop_m_h(hole, depth_m) / HOUR * STEP_S)
                rows.append((depth_m, 250e3, 110))
        rows += [(up_m, 0, 30) for up_m in np.linspace(depth_m, 0, 30)]
    depth_m, weight_n, rpm = np.transpose(rows)
    time_s = start_s + STEP_S * np.arange(len(rows), dtype=float)
    return RigRows(time_s, depth_m.round(4), weight_n=weight_n, speed_rpm=rpm)


def watched(rows, settings, batch=10**9, **more):
    """The watch and its news, after all the rows."""
    watch = RigWatch(settings, **more)
    for start in range(0, len(rows), batch):
        watch.feed(rows[start : start + batch])
    watch.finish()
    return watch, watch.take_news()


def _cell(value):
    if isinstance(value, str):
        return value
    return "" if np.isnan(value) else f"{value:.14g}"


def write_csv(path, columns):
    """`columns` maps each heading to its values. NaN is a blank cell."""
    rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
    cells = (map(_cell, row) for row in rows)
    path.write_text("\n".join(map(",".join, [columns, *cells])) + "\n", encoding="utf-8")
    return path


def columns_of(rows):
    return {
        "time (s)": rows.time_s,
        "Depth (m)": rows.depth_m,
        "WOB (kN)": rows.weight_n / 1e3,
        "RPM": rows.speed_rpm,
    }
