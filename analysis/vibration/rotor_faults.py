"""Faults that show as lines in the velocity spectrum: the rotor's, gears', blades' and the supply's."""

import math
from collections.abc import Callable, Iterator, Sequence

from analysis.vibration.findings import SEVERITIES, Confidence, Finding, FindingKind, Reading
from analysis.vibration.severity import Boundaries
from analysis.vibration.signature import HALF_ORDERS, Signature
from analysis.vibration.tones import TRUE_SECOND_ORDER, Tone, gear_key

Level = Callable[[Signature], float]

# A line must be this strong, and this much of the whole level, to be worth a finding.
LEAST_MM_S, _LEAST_SHARE = 0.5, 0.35
_NO_TONE = Tone(math.nan, math.nan, math.nan)


def overall(signature: Signature) -> float:
    return signature.overall_mm_s


class Pool:
    """Levels over several channels, as the root of their summed squares."""

    def __init__(self, readings: Sequence[Reading], limits: Boundaries) -> None:
        self.readings, self.limits = readings, limits

    def now(self, level: Level) -> float:
        return _norm([level(one.now) for one in self.readings])

    def before(self, level: Level) -> float:
        return max(1e-9, _norm([level(one.baseline) for one in self.readings if one.baseline]))

    def rise(self, level: Level) -> float:
        """NaN unless every channel has a baseline that shows this level."""
        before = [level(one.baseline) if one.baseline else math.nan for one in self.readings]
        return math.nan if any(map(math.isnan, before)) else self.now(level) / self.before(level)

    def grew(self, level: Level, times: float, least_mm_s: float = LEAST_MM_S) -> bool:
        return self.rise(level) >= times and self.now(level) >= least_mm_s

    def passes(self, level: Level, limit_mm_s: float) -> bool:
        return any(level(one.now) > limit_mm_s for one in self.readings)

    def may_condemn(self, level: Level) -> bool:
        """A baseline of bare noise may be a machine at rest, so it cannot condemn one in zone A."""
        sound = (one.baseline for one in self.readings if one.baseline)
        ran = any(one.speed_found or one.peak_mm_s != 0 for one in sound)
        return ran or self.passes(level, self.limits[0])

    def finding(
        self,
        kind: FindingKind,
        what: str,
        level: Level,
        order: float | None,
        rest: str,
        confidence: Confidence = "medium",
    ) -> Finding:
        """Its severity is the zone that this level would be in by itself."""
        worst = max(self.readings, key=lambda one: _norm([level(one.now)]))
        level_mm_s, rise = level(worst.now), self.rise(level)
        over = f" over {len(self.readings)} channels" if len(self.readings) > 1 else ""
        against = f", and{over} {rise:.1f} times the baseline"
        if math.isnan(rise):
            against = " (no baseline)"
        elif rise > 1000:
            against = ", and was absent from the baseline"
        return Finding(
            kind,
            f"{what} {level_mm_s:.3g} mm/s on {worst.name}{against}. {rest}".strip(),
            SEVERITIES[sum(level_mm_s > limit for limit in self.limits[1:])],
            confidence,
            worst.name,
            worst.hz(order) if order else None,
            order,
        )


def rotor_faults(
    readings: Sequence[Reading], limits: Boundaries, imbalance_rise: float
) -> list[Finding]:
    """Radial channels are pooled: a fault that only turns the orbit changes no pooled level.

    Each rule has a form for a baseline and one for none, and the second always stays in force.
    """
    every = Pool(readings, limits)
    radial = Pool([one for one in readings if one.radial], limits)
    axial = Pool([one for one in readings if not one.radial], limits)
    imbalance = _imbalance(radial, axial, imbalance_rise)
    looseness = _looseness(radial)
    # Imbalance raises its own harmonics, and looseness raises 2× with all the rest.
    misalignment = None if looseness else _misalignment(every, radial, axial, bool(imbalance))
    found = (imbalance, misalignment, looseness, *_tones(readings, limits))
    return [one for one in found if one]


def _norm(levels: Sequence[float]) -> float:
    return math.hypot(*(level for level in levels if not math.isnan(level)))


def _first(signature: Signature) -> float:
    return signature.orders_mm_s[0]


def _second(signature: Signature) -> float:
    parted = signature.tones.get(TRUE_SECOND_ORDER)
    return parted.rms_mm_s if parted else signature.orders_mm_s[1]


def _imbalance(radial: Pool, axial: Pool, least_rise: float) -> Finding | None:
    if not radial.now(_first):
        return None
    rise, share = radial.rise(_first), radial.now(_first) / radial.now(overall)
    # A small 1× wanders by half or more on a well-balanced machine.
    grew = radial.grew(_first, least_rise) or radial.grew(_first, 2 * least_rise, 0.15)
    if grew and _is_line(radial, share):
        # Other faults lift 1× somewhat too, but lift the rest of the spectrum more.
        added = radial.now(_first) ** 2 - radial.before(_first) ** 2
        of_added = added / max(added, radial.now(overall) ** 2 - radial.before(overall) ** 2)
        if of_added >= (0.5 if rise >= 2 else 0.75):
            told = f"It makes {of_added:.0%} of the added vibration energy."
            if rise < 2:
                told += " The rise is small: measure again first."
                return radial.finding("imbalance", "1× is", _first, 1, told, "low")
            return radial.finding("imbalance", "1× is", _first, 1, told, "high")
    if (
        radial.passes(_first, radial.limits[2])
        and share >= 0.85
        and axial.now(_first) < radial.now(_first)
    ):
        told = f"That is zone D by itself, and {share:.0%} of the level."
        return radial.finding("imbalance", "1× is", _first, 1, told)
    return None


def _is_line(radial: Pool, share: float) -> bool:
    """Whether the rise at 1× is that of a line, on a machine that ran in the baseline too."""
    stands_out = radial.readings[0].now.speed_found or share >= _LEAST_SHARE
    return stands_out and radial.may_condemn(_first)


def _misalignment(every: Pool, radial: Pool, axial: Pool, unbalanced: bool) -> Finding | None:
    ratio = every.now(_second) / max(every.now(_first), 1e-9)
    grew = every.grew(_second, 2) and ratio >= (1 if unbalanced else 0.5)
    plain = every.passes(_second, every.limits[1]) and ratio >= 1
    strong = every.now(_second) >= _LEAST_SHARE * every.now(overall)
    if (grew or plain) and strong and not any(map(second_order_is_shared, every.readings)):
        told = f"It is {ratio:.1f} times 1×."
        return every.finding("misalignment", "2× is", _second, 2, told)
    # A high axial 1× is normal on some machines, so only its rise counts.
    if (
        radial.readings
        and not unbalanced
        and axial.grew(_first, 2, max(LEAST_MM_S, radial.now(_first)))
    ):
        told = "Radial 1× shows no imbalance."
        return axial.finding("misalignment", "Axial 1× is", _first, 1, told, "low")
    return None


def second_order_is_shared(one: Reading) -> bool:
    """Whether two blades, or a supply that the window cannot part from it, lie on 2× too."""
    line_hz, shaft_hz = one.parts.line_hz, one.hz(1)
    on_supply = line_hz and shaft_hz and abs(line_hz / shaft_hz - 1) < 0.1
    return one.parts.blades == 2 or bool(on_supply and "electrical" not in one.now.tones)


def _looseness(radial: Pool) -> Finding | None:
    def is_free(order: int) -> bool:
        """Blades and gears have whole orders of their own."""
        parts = [one.parts for one in radial.readings]
        on_blades = any(own.blades and order % own.blades == 0 for own in parts)
        return not on_blades and all(abs(order - n) > 3 for own in parts for n in own.gear_teeth)

    def lines(signature: Signature) -> dict[float, float]:
        whole = {float(n): signature.orders_mm_s[n - 1] for n in free}
        return {**dict(zip(HALF_ORDERS, signature.half_orders_mm_s, strict=True)), **whole}

    def rattle(signature: Signature) -> float:
        unknown = math.isnan(_first(signature))
        return math.nan if unknown else _norm(list(lines(signature).values()))

    free = [order for order in range(3, 11) if is_free(order)]
    total = radial.now(rattle)
    if not (radial.grew(rattle, 2.5) or radial.passes(rattle, 1.5 * radial.limits[0])):
        return None
    # In a short window, or with no line to follow, broad noise falls on the orders as well.
    if total < 0.4 * radial.now(overall) or not radial.readings[0].now.speed_found:
        return None
    each = [lines(one.now) for one in radial.readings]
    levels = {order: _norm([own[order] for own in each]) for order in each[0]}
    standing = [order for order, level in levels.items() if level >= 0.2 * total]
    halves = sum(order in HALF_ORDERS for order in standing)
    if len(standing) - halves < 4 and halves < 2:
        return None
    told = f"Lines stand at {', '.join(f'{order:g}×' for order in standing)}."
    strongest = max(standing, key=levels.__getitem__)
    return radial.finding("looseness", "Harmonics add up to", rattle, strongest, told)


def _tones(readings: Sequence[Reading], limits: Boundaries) -> Iterator[Finding | None]:
    def having(key: str) -> Pool:
        return Pool([one for one in readings if key in one.now.tones], limits)

    yield _lone_tone(having("blade_pass"), "blade_pass", "Blade pass is")
    yield _lone_tone(having("electrical"), "electrical", "Twice line frequency is")
    all_teeth = dict.fromkeys(teeth for one in readings for teeth in one.parts.gear_teeth)
    yield next(filter(None, (_gear(having(gear_key(n)), n) for n in all_teeth)), None)


def _lone_tone(pool: Pool, kind: FindingKind, what: str) -> Finding | None:
    def level(signature: Signature) -> float:
        return signature.tones.get(kind, _NO_TONE).rms_mm_s

    if not (pool.grew(level, 2) or pool.passes(level, pool.limits[1])):
        return None
    if pool.now(level) < _LEAST_SHARE * pool.now(overall):
        return None
    one = pool.readings[0]
    order = one.now.tones[kind].order
    return pool.finding(
        kind, what, level, order, f"It lies at {one.hz(order):.1f} Hz ({order:.3g}×)."
    )


def _gear(pool: Pool, teeth: int) -> Finding | None:
    """Every gear sings at its mesh. A damaged tooth, or run-out, adds sidebands one order apart."""

    def mesh(signature: Signature) -> float:
        return signature.tones.get(gear_key(teeth), _NO_TONE).rms_mm_s

    def sidebands(signature: Signature) -> float:
        return signature.tones.get(gear_key(teeth), _NO_TONE).sidebands_mm_s

    if not pool.now(mesh):
        return None
    share = pool.now(sidebands) / pool.now(mesh)
    count = max(one.now.tones[gear_key(teeth)].sideband_count for one in pool.readings)
    # Load lifts the mesh and its sidebands alike, so the sidebands must gain on it.
    grew = pool.rise(sidebands) >= 2 * max(1, pool.rise(mesh)) and share >= 0.2 and count >= 2
    plain = math.isnan(pool.rise(sidebands)) and share >= 0.5 and count >= 4
    if grew or plain:
        what = f"Sidebands of the gear mesh at {teeth}× add up to"
        told = f"{count:.0f} of them stand one order apart, with {share:.0%} of the mesh's level."
        return pool.finding("gear_mesh", what, sidebands, teeth, told, "medium" if grew else "low")
    if pool.grew(mesh, 3) or pool.passes(mesh, pool.limits[1]):
        told = "Its sidebands have not gained on it, so rule out a change of load."
        return pool.finding("gear_mesh", f"The gear mesh at {teeth}× is", mesh, teeth, told, "low")
    return None
