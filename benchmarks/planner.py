"""Times the planner's two layers, and measures the energy that it saves in a day."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from railtwin_planner.mpc import Mpc
from railtwin_twin.papers.tracking_trial import TrackingTrial

TTOBENCH = Path(os.environ.get("RAILTWIN_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")) / "ttobench"
MS_EETC = {  # time allowed and least energy, as found by Kouzoupis's solver
    "00_var_speed_limit_100": (1610, 342.58),
    "00_var_gradient_minusplus_6": (1480, 383.09),
    "00_var_gradient_plus_10": (1500, 496.83),
    "CH_Fribourg_Bern": (1270, 87.74),
}


def railtwin(*arguments: object) -> dict[str, float]:
    command = [sys.executable, "-m", "railtwin_cli", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def time_plans() -> None:
    for track, (allowed_s, kwh) in MS_EETC.items():
        files = "--track", TTOBENCH / "tracks" / f"{track}.json", "--train", TTOBENCH / "trains/NL_Intercity_VIRM6.json"
        found = railtwin("plan", *files, "--time", allowed_s, "--start-speed", 1, "--end-speed", 1)
        print(
            f"{track:28}{found['energy_kwh']:8.2f} kWh, {found['energy_kwh'] / kwh - 1:+.2%}, in {found['solve_s']} s"
        )


def time_tracking() -> None:
    trial, steps_ms, untimed = TrackingTrial(), [], Mpc.effort
    trial.with_noise(0)  # loads the kernels

    def timed(*arguments: object) -> float | None:
        started = time.perf_counter()
        effort = untimed(*arguments)
        steps_ms.append(1000 * (time.perf_counter() - started))
        return effort

    Mpc.effort = timed
    for seed in range(100):
        trial.with_noise(seed)
    print(
        f"a tracking step: {np.mean(steps_ms):.2f} ms on average and {max(steps_ms):.2f} at worst, of {len(steps_ms)}"
    )


def compare_days() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("tehran-mashhad", "tehran-metro-1"):
            for options in ([], ["--without", "planner"]):
                day = railtwin("run", name, "--out", folder, *options)
                print(
                    name, *options, {key: day[key] for key in ("energy_kwh", "max_delay_s", "total_delay_s", "wall_s")}
                )


if __name__ == "__main__":
    if TTOBENCH.is_dir():
        time_plans()
    time_tracking()
    compare_days()
