"""Tunes the fuzzy controller as `railtwin reproduce atc` tunes the PI: least total variation at a given error."""

from scipy.optimize import differential_evolution

from railtwin_atc.controller import Gains
from railtwin_atc.experiment import fair_pi, overall

BOUNDS = [(0.05, 0.8), (0.1, 1), (0.002, 0.3), (0.002, 0.4), (0.1, 6), (0.05, 4)]


def cost(values: list[float], allowed_ms: float) -> float:
    gains = Gains(*values)
    variation, error_ms = overall(gains)
    excesses = (error_ms - allowed_ms, gains.small_p - gains.big_p, gains.small_i - gains.big_i)
    return variation + 1e4 * sum(max(excess, 0) for excess in excesses)


for allowed_ms in (0.1, 0.14, 0.2, 0.3):
    best = Gains(*differential_evolution(cost, BOUNDS, (allowed_ms,), seed=0, maxiter=60, polish=False).x.tolist())
    saving = 1 - overall(best)[0] / overall(fair_pi(best))[0]
    print(f"error {allowed_ms} m/s: {saving:.0%} less variation than the PI, with {[round(gain, 3) for gain in best]}")
