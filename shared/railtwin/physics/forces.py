"""The forces on a train, and the motion and energy that follow from them.

`effort` is the share of the available tractive force (up to 1) or service brake force (down to -1).
`slope` is gradient and curve resistance together, as a share of weight.
"""

import math

import numpy as np

from railtwin.arrays import Record, Table, layout
from railtwin.compiled import kernel
from railtwin.physics.braking import style_of
from railtwin.physics.course import row_at, slope_at
from railtwin.scenario.stock import MOST_CURVE_POINTS, Stock
from railtwin.units import GRAVITY_MS2, KMH

STOCK = layout(
    weight_n=float,
    adhesive_n=float,  # the weight on driven axles
    inertia_kg=float,
    length_m=float,
    max_force_n=float,
    power_w=float,
    service_n=float,
    emergency_n=float,
    max_deceleration_ms2=float,
    build_up_s=float,
    closely=bool,  # this and the next three are its `Style`
    jerk_ms3=float,
    firmest_ms2=float,
    intervention_ms2=float,
    brake_percent=float,
    davis_a=float,
    davis_b=float,
    davis_c=float,
    regen_n=float,
    regen_w=float,
    traction_efficiency=float,
    regen_efficiency=float,
    auxiliary_w=float,
    points=int,
    curve_ms=(float, MOST_CURVE_POINTS),
    curve_n=(float, MOST_CURVE_POINTS),
)

_BRAKE_PERCENT_PER_MS2 = 130.0
"""Assumed, for stock that states none: 150 % of brake weight gives about 1.15 m/s² in an emergency."""


def stock_table(kinds: list[Stock]) -> Table:
    table = np.zeros(len(kinds), STOCK)
    for row, stock in zip(table, kinds, strict=True):
        inertia_kg = 1000 * stock.mass_t * stock.rotating_mass
        row["weight_n"] = 1000 * stock.mass_t * GRAVITY_MS2
        row["adhesive_n"] = 1000 * (stock.adhesive_mass_t or stock.mass_t) * GRAVITY_MS2
        row["inertia_kg"] = inertia_kg
        row["length_m"] = stock.length_m
        row["max_force_n"] = 1000 * (stock.max_force_kn or math.inf)
        row["power_w"] = 1000 * (stock.power_kw or math.inf)
        row["service_n"] = inertia_kg * stock.service_brake_ms2
        row["emergency_n"] = inertia_kg * stock.emergency_ms2
        row["max_deceleration_ms2"] = stock.max_deceleration_ms2 or math.inf
        row["build_up_s"] = stock.brake_build_up_s
        row["closely"], row["jerk_ms3"], row["firmest_ms2"], row["intervention_ms2"] = style_of(stock)
        row["brake_percent"] = stock.brake_percent or _BRAKE_PERCENT_PER_MS2 * stock.emergency_ms2
        row["davis_a"], row["davis_b"], row["davis_c"] = stock.davis_n
        row["regen_n"] = 1000 * stock.regen_force_kn if stock.traction == "electric" else 0.0
        row["regen_w"] = 1000 * (stock.regen_power_kw or math.inf)
        row["traction_efficiency"] = stock.traction_efficiency
        row["regen_efficiency"] = stock.regen_efficiency
        row["auxiliary_w"] = 1000 * stock.auxiliary_kw
        row["points"] = points = len(stock.tractive_effort_kn)
        row["curve_ms"][:points] = [kmh * KMH for kmh, _ in stock.tractive_effort_kn]
        row["curve_n"][:points] = [1000 * kn for _, kn in stock.tractive_effort_kn]
    return table


def with_traction(stock: Record, share: float) -> Record:
    """The same stock, with only a share of its tractive force."""
    if share == 1:
        return stock
    weak = np.array([stock], STOCK)
    for field in ("max_force_n", "power_w", "curve_n"):
        weak[field] = weak[field] * share if share else 0.0  # a force without bound is infinite
    weakened: Record = weak[0]
    return weakened


@kernel
def tractive_force_n(stock: Record, speed_ms: float) -> float:
    """The greatest force at the wheel: the curve where there is one, else the lesser of force and power."""
    if stock.points == 0:
        return float(min(stock.max_force_n, stock.power_w / max(speed_ms, 1e-6)))
    low, high = 0, stock.points - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if stock.curve_ms[middle] <= speed_ms:
            low = middle
        else:
            high = middle
    share = (speed_ms - stock.curve_ms[low]) / max(stock.curve_ms[high] - stock.curve_ms[low], 1e-9)
    return float(stock.curve_n[low] + min(max(share, 0.0), 1.0) * (stock.curve_n[high] - stock.curve_n[low]))


@kernel
def resistance_n(stock: Record, slope: float, speed_ms: float) -> float:
    """Davis's running resistance, with gradient and curves."""
    force_n: float = stock.davis_a + (stock.davis_b + stock.davis_c * speed_ms) * speed_ms + stock.weight_n * slope
    return force_n


@kernel
def wheel_force_n(stock: Record, slope: float, speed_ms: float, effort: float, emergency: bool) -> float:
    """Traction is positive and braking negative."""
    force_n: float
    if emergency:
        force_n = -stock.emergency_n
    elif effort >= 0:
        force_n = effort * tractive_force_n(stock, speed_ms)
    else:
        allowed_n = max(stock.inertia_kg * stock.max_deceleration_ms2 - resistance_n(stock, slope, speed_ms), 0.0)
        force_n = max(effort * stock.service_n, -allowed_n)
    return force_n


@kernel
def acceleration_ms2(stock: Record, slope: float, speed_ms: float, force_n: float) -> float:
    rate_ms2: float = (force_n - resistance_n(stock, slope, speed_ms)) / stock.inertia_kg
    return rate_ms2


@kernel
def effort_for(stock: Record, course: Table, head_m: float, speed_ms: float, rate_ms2: float, step_s: float) -> float:
    """The effort that comes nearest to an acceleration over the next step."""
    midway_ms = max(speed_ms + rate_ms2 * step_s / 2, 0.0)
    slope = slope_at(course, head_m + speed_ms * step_s / 2)
    force_n = stock.inertia_kg * rate_ms2 + resistance_n(stock, slope, midway_ms)
    effort: float = force_n / (max(tractive_force_n(stock, midway_ms), 1.0) if force_n >= 0 else stock.service_n)
    return min(max(effort, -1.0), 1.0)


@kernel
def adhesion_over_step(course: Table, head_m: float, speed_ms: float, step_s: float) -> float:
    adhesion: float = course[row_at(course, head_m + speed_ms * step_s / 2)].adhesion
    return adhesion


@kernel
def effort_before_slip(stock: Record, adhesion: float, speed_ms: float) -> float:
    """The greatest effort that the driven wheels can put on the rail."""
    if math.isinf(adhesion):
        return 1.0
    return float(min(adhesion * stock.adhesive_n / max(tractive_force_n(stock, speed_ms), 1.0), 1.0))


@kernel
def build_up_n(stock: Record, applied_n: float, effort: float, emergency: bool, step_s: float) -> tuple[float, float]:
    """The brake's mean force over a step that begins with `applied_n`, and its force at the end.

    It rises evenly, from nothing to full in the build-up time, and is released at once.
    """
    full_n = stock.emergency_n if emergency else stock.service_n
    asked_n = full_n if emergency else max(-effort, 0.0) * full_n
    if stock.build_up_s == 0 or asked_n <= applied_n:
        return asked_n, asked_n
    rising_s = (asked_n - applied_n) / full_n * stock.build_up_s
    if rising_s <= step_s:
        return asked_n - (asked_n - applied_n) * rising_s / step_s / 2, asked_n
    gain_n = full_n * step_s / stock.build_up_s
    return applied_n + gain_n / 2, applied_n + gain_n


@kernel
def advance(
    stock: Record, course: Table, head_m: float, speed_ms: float, effort: float, emergency: bool, step_s: float
) -> tuple[float, float, float]:
    """As `advance_within`, for a train that gets all the force that it asks for."""
    return advance_within(stock, course, head_m, speed_ms, effort, emergency, step_s, math.inf, math.inf)


@kernel
def advance_within(
    stock: Record,
    course: Table,
    head_m: float,
    speed_ms: float,
    effort: float,
    emergency: bool,
    step_s: float,
    most_traction_n: float,
    most_brake_n: float,
) -> tuple[float, float, float]:
    """Head, speed and wheel force after a step, by the midpoint rule. A train that stops never rolls back."""
    slope = slope_at(course, head_m + speed_ms * step_s / 2)
    force_n = min(max(wheel_force_n(stock, slope, speed_ms, effort, emergency), -most_brake_n), most_traction_n)
    midway_ms = max(speed_ms + acceleration_ms2(stock, slope, speed_ms, force_n) * step_s / 2, 0.0)
    force_n = min(max(wheel_force_n(stock, slope, midway_ms, effort, emergency), -most_brake_n), most_traction_n)
    rate_ms2 = acceleration_ms2(stock, slope, midway_ms, force_n)
    after_ms = speed_ms + rate_ms2 * step_s
    if after_ms < 0:
        return head_m - speed_ms * speed_ms / (2 * rate_ms2), 0.0, force_n
    return head_m + (speed_ms + after_ms) / 2 * step_s, after_ms, force_n


@kernel
def energy_j(stock: Record, force_n: float, speed_ms: float, distance_m: float) -> tuple[float, float, float]:
    """Traction work at the wheel, energy drawn from the supply or the engine, and energy returned to it.

    The electric brake takes as much of a service application as it can, and friction takes the rest.
    """
    if force_n >= 0:
        return force_n * distance_m, force_n * distance_m / stock.traction_efficiency, 0.0
    electric_n = min(-force_n, stock.regen_n, stock.regen_w / max(speed_ms, 1e-6))
    return 0.0, 0.0, electric_n * distance_m * stock.regen_efficiency


@kernel
def speed_after_ms(stock: Record, slope: float, speed_ms: float, effort: float, distance_m: float) -> float:
    """The speed a distance further on, or back where the distance is negative. Exact from standstill."""
    squared = speed_ms * speed_ms
    rate_ms2 = acceleration_ms2(stock, slope, speed_ms, wheel_force_n(stock, slope, speed_ms, effort, False))
    midway_ms = math.sqrt(max(squared + rate_ms2 * distance_m, 0.0))
    rate_ms2 = acceleration_ms2(stock, slope, midway_ms, wheel_force_n(stock, slope, midway_ms, effort, False))
    return math.sqrt(max(squared + 2 * rate_ms2 * distance_m, 0.0))
