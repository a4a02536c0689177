"""`railtwin reproduce planner`: the metro train of Mostofinia, Sandidzadeh and Shamaghdari (2025), on level track.

Their gradients and limits were published only as pictures, so their absolute energies cannot be compared.
"""

from typing import Any

import numpy as np

from railtwin.bundled import find
from railtwin.physics.line import Line
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock_files import read_stock
from railtwin_planner.interstation_run import run_over
from railtwin_planner.optimiser import Optimiser
from railtwin_twin.papers.tracking_trial import LENGTH_M, LIMIT_KMH, TrackingTrial

_ACCELERATE_COAST_BRAKE_MJ = {81.77: 98.9, 90.0: 64.2, 100.0: 46.5}
_PUBLISHED_SAVING_PERCENT = 5.4
_PUBLISHED_EXTRA_PERCENT = 13.9
_SEEDS = 100


def _level_track() -> list[dict[str, float]]:
    # The paper minimises traction work, so nothing is regenerated here.
    stock = read_stock(find("tehran-metro", "stock")).model_copy(update={"regen_force_kn": 0})
    interstation, optimiser = (
        run_over(Line.of(Alignment(length_km=LENGTH_M / 1000, speed_kmh=LIMIT_KMH)), stock),
        Optimiser(),
    )
    rows = []
    for allowed_s, reference_mj in _ACCELERATE_COAST_BRAKE_MJ.items():
        best, steady = optimiser.within(interstation, allowed_s).drive, interstation.steady(allowed_s)
        rows.append(
            {
                "time_s": round(best.duration_s, 2),
                "reference_mj": reference_mj,
                "traction_mj": round(best.traction_j / 1e6, 2),
                "steady_mj": round(steady.traction_j / 1e6, 2),
                "saving_percent": round(100 * (1 - best.traction_j / steady.traction_j), 1),
            }
        )
    return rows


def _tracking() -> dict[str, Any]:
    trial = TrackingTrial()
    calm, lost = trial.run(lambda _: 0.0), trial.with_traction_lost()
    noisy = [trial.with_noise(seed) for seed in range(_SEEDS)]
    return {
        "undisturbed_mj": round(calm.traction_j / 1e6, 2),
        "on_time_and_mark_percent": 100
        * sum(abs(r.late_s) <= 0.5 and abs(r.off_mark_m) <= 0.3 for r in noisy)
        / _SEEDS,
        "extra_traction_percent": round(100 * (float(np.mean([r.traction_j for r in noisy])) / calm.traction_j - 1), 1),
        "extra_net_percent": round(100 * (float(np.mean([r.net_j for r in noisy])) / calm.net_j - 1), 1),
        "published_extra_percent": _PUBLISHED_EXTRA_PERCENT,
        "late_after_lost_traction_s": round(lost.late_s, 2),
        "runs_over_the_limit": sum(run.over_limit for run in (calm, lost, *noisy)),
    }


def reproduce_planner() -> tuple[dict[str, Any], str]:
    level, tracking = _level_track(), _tracking()
    lines = ["time, s  reference, MJ  optimised  steady speed  saving"]
    lines += [
        "{time_s:7.2f}{reference_mj:15.1f}{traction_mj:11.2f}{steady_mj:14.2f}{saving_percent:7.1f} %".format(**r)
        for r in level
    ]
    lines += [
        "The reference is accelerate, coast and brake, in steps of 1 m.",
        f"Published saving at 81.77 s, on the real gradients: {_PUBLISHED_SAVING_PERCENT} %.",
        "",
        "The MPC in the twin, at 90 s: {undisturbed_mj} MJ undisturbed.".format(**tracking),
        f"With ±0.2 noise on the effort, over {_SEEDS} seeds:",
        "  {on_time_and_mark_percent:g} % arrive within 0.5 s and stop within 0.3 m".format(**tracking),
        "  {extra_traction_percent} % more traction work (published: {published_extra_percent} %)".format(**tracking),
        "With no traction from 100 to 200 m: {late_after_lost_traction_s} s late.".format(**tracking),
        "Runs over the limit: {runs_over_the_limit}.".format(**tracking),
    ]
    result = {"level_track": level, "published_saving_percent": _PUBLISHED_SAVING_PERCENT, "tracking": tracking}
    return result, "\n".join(lines)
