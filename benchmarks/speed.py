"""Times whole runs in one process: the bundled scenarios, and fleets on plain 500 km lines with 5 km blocks."""

import itertools
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

from railtwin.bundled import bundled
from railtwin.runnable import runnable_fleet
from railtwin.runtime.local import run_locally
from railtwin.scenario.load import load_scenario
from railtwin.units import clock_text
from railtwin_atc.core import Atc
from railtwin_monitor.core import Monitor
from railtwin_planner.service import speed_planner
from railtwin_recorder.core import Recorder
from railtwin_timetabler.service import planning_timetabler, unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside


def plain_lines(count: int) -> dict[str, Any]:
    """Each line has a station every 25 km, and 20 trains each way at intervals of six minutes."""
    express = load_scenario("tehran-mashhad").scenario.stock["express"].model_dump(mode="json")
    stations, sections, trains = [], [], []
    for line in range(count):
        names = [f"{line}-{index}" for index in range(21)]
        stations += [{"id": name, "tracks": 4} for name in names]
        sections += [
            {"from": start, "to": end, "length_km": 25, "blocks": 5, "speed_kmh": 160}
            for start, end in itertools.pairwise(names)
        ]
        trains += [
            {"id": f"{route[0]}/{index}", "stock": "express", "route": route, "depart": clock_text(360 * index)}
            for route in (names, names[::-1])
            for index in range(20)
        ]
    return {
        "signalling": "fixed",
        "stock": {"express": express},
        "stations": stations,
        "sections": sections,
        "trains": trains,
    }


def measure(name: str) -> str:
    started = time.perf_counter()
    fleet = runnable_fleet(load_scenario(name))
    recorder, timetabler = (
        Recorder(fleet),
        planning_timetabler if name in bundled("scenarios") else unplanned_timetabler,
    )
    cores = [Atc, Monitor, timetabler, Trains, Wayside, *[speed_planner] * (name in bundled("scenarios"))]
    run_locally(fleet.scenario, [recorder, *(core(fleet) for core in cores)])
    wall_s, summary = time.perf_counter() - started, recorder.results.summary()
    assert summary["arrived"] == summary["trains"]
    assert not summary["alarms"]
    return f"{summary['trains']:5} trains {wall_s:6.1f} s {summary['train_steps'] / wall_s:10,.0f} train-steps a second"


if __name__ == "__main__":
    measure("tehran-metro-1")  # loads the kernels
    for name in bundled("scenarios"):
        print(f"{name:16}{measure(name)}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 25):
            (path := Path(folder) / "lines.yaml").write_text(yaml.safe_dump(plain_lines(count)))
            print(f"{f'{count} × 500 km':16}{measure(str(path))}", flush=True)
