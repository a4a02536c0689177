"""Times the timetabler, and measures what choosing the prayer stop saves over stopping at the first room."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import yaml

from railtwin.bundled import bundled
from railtwin.scenario.load import load_scenario
from railtwin.units import clock_text
from railtwin_timetabler.cpsat import solve_with_cpsat
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.search import plan
from railtwin_timetabler.solver_pool import Limits

CASES = Path(__file__).parents[1] / "tests" / "cases"


def hundred_trains(folder: Path) -> Path:
    """One each way every 24 minutes, each with an hour's window, fast and slow in turn so that they must overtake."""
    data = yaml.safe_load(bundled("scenarios")["tehran-mashhad"].read_text("utf-8"))
    unlinked = {"forms": None, "turnaround_min": None}
    patterns = {(train["stock"], train["route"][0]): train | unlinked for train in data["trains"]}
    data["trains"] = [
        patterns[("trainset", "express", "sleeper", "express")[slot % 4], origin]
        | {"id": f"{origin}-{slot}", "depart": [clock_text(hour * 3600 + slot * 1440) for hour in (4, 5)]}
        for slot in range(50)
        for origin in ("Tehran", "Mashhad")
    ]
    (path := folder / "100 trains.yaml").write_text(yaml.safe_dump(data))
    return path


def time_the_command(scenario: Path, limit_s: int, out: str) -> None:
    command = [sys.executable, "-m", "railtwin_cli", "timetable", str(scenario), "--out", out, "--json"]
    started = time.perf_counter()
    summary = json.loads(subprocess.run([*command, f"--time-limit={limit_s}"], capture_output=True, check=True).stdout)
    figures = {key: summary[key] for key in ("status", "objective_min", "bound_min", "gap_percent", "repeatable")}
    print(f"{scenario.stem:16}limit {limit_s} s, took {time.perf_counter() - started:4.1f} s: {figures}", flush=True)


def compare_rules(scenario: Path) -> None:
    problem = formulate(load_scenario(str(scenario)))
    chosen, first = (
        plan(replace(problem, first_room_only=rule), solve_with_cpsat, Limits(60)) for rule in (False, True)
    )
    print(f"{scenario.stem:16}chosen: {chosen}; first room: {first}", flush=True)


if __name__ == "__main__":
    main_lines = [bundled("scenarios")[name] for name in ("tehran-mashhad", "iran-north")]
    with tempfile.TemporaryDirectory() as folder:
        for trains, limit_s in ((16, 10), (20, 30), (30, 40)):
            time_the_command(CASES / f"timetable-{trains}.yaml", limit_s, folder)
        for scenario in (*main_lines, hundred_trains(Path(folder))):
            time_the_command(scenario, 60, folder)
    for scenario in (*(CASES / f"timetable-{trains}.yaml" for trains in (10, 16, 20)), main_lines[0]):
        compare_rules(scenario)
