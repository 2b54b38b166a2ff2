import numpy as np
import pytest

from analysis.drilling.signs import BitSettings, BitWatch, RigSample

HOUR = 3600


def drill(duration_s, rop_m_h, weight_n=lambda t: 200e3, rpm=lambda t: 100, **settings):
    """The first time of each sign and level. Depth comes from an encoder with 1 cm steps."""
    watch, depth_m, first = BitWatch(BitSettings(**settings)), 100.0, {}
    noise = np.random.default_rng(0).uniform(0.7, 1.3, duration_s // 60 + 1)
    for t in range(duration_s):
        depth_m += rop_m_h(t) / HOUR * noise[t // 60]
        status = watch.update(RigSample(t, round(depth_m, 2), weight_n(t), rpm(t)))
        for sign in status.signs:
            first.setdefault((sign.kind, sign.level), t)
    return first


def test_steady_drilling_gives_no_sign():
    assert drill(4 * HOUR, lambda t: 20) == {}


def test_a_stop_under_load_is_watched_and_then_condemned():
    first = drill(2 * HOUR, lambda t: 20 * (t < HOUR))
    assert set(first) == {("rop_collapse", "watch"), ("rop_collapse", "replace")}
    assert HOUR < first["rop_collapse", "watch"] < first["rop_collapse", "replace"] < HOUR + 300


@pytest.mark.parametrize("idle", ["weight_n", "rpm"])
def test_a_stop_off_bottom_or_without_rotation_is_no_sign(idle):
    def working(t):
        return not HOUR <= t < 1.5 * HOUR

    full = {"weight_n": 200e3, "rpm": 100}[idle]
    assert drill(2 * HOUR, lambda t: 20 * working(t), **{idle: lambda t: full * working(t)}) == {}


def test_less_weight_is_not_wear():
    def share(t):
        return np.interp(t, [HOUR, 3 * HOUR, 3 * HOUR + 1], [1, 0.5, 0.08])

    assert drill(4 * HOUR, lambda t: 20 * share(t), lambda t: 200e3 * share(t)) == {}


@pytest.mark.parametrize(("uniform", "level"), [(True, "replace"), (False, "watch")])
def test_a_steady_fall_condemns_only_in_uniform_rock(uniform, level):
    first = drill(4 * HOUR, lambda t: np.interp(t, [HOUR, 4 * HOUR], [20, 8]), uniform_rock=uniform)
    assert list(first) == [("rop_decline", level)]


def test_one_step_into_harder_rock_is_no_steady_fall():
    assert drill(5 * HOUR, lambda t: 20 if t < 2 * HOUR else 9, uniform_rock=True) == {}
