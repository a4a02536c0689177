"""How much longer a train takes in the twin, driven flat out, than in `railtwin plan`: stop to stop on level track.

Each stock runs as it is, and then with its whole service brake as its `driving_brake_ms2`.
"""

import json
import tempfile
from pathlib import Path

from railtwin.bundled import find
from railtwin.operations.runnable import runnable_fleet
from railtwin.physics.line import Line
from railtwin.runtime.local import run_locally
from railtwin.scenario.load import load_scenario
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock_files import read_stock
from railtwin_atc.core import Atc
from railtwin_monitor.core import Monitor
from railtwin_planner.interstation_run import run_over
from railtwin_recorder.core import Recorder
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside

LIMITS_KMH = {"typical-tram": 50, "tehran-metro": 80, "typical-regional": 120, "typical-high-speed": 200}
LENGTHS_KM = (0.5, 1, 2, 5, 10, 30)


def in_the_twin_s(kind: str, length_km: float, speed_kmh: float, own_rate: bool) -> float:
    stock = read_stock(find(kind, "stock")).model_dump(exclude_unset=True)
    if own_rate:
        stock["driving_brake_ms2"] = stock["service_brake_ms2"]
    scenario = {
        "driver": "flat-out",
        "signalling": "fixed",
        "stock": {"train": stock},
        "stations": [{"id": name, "track_length_m": 420} for name in "AB"],
        "sections": [{"from": "A", "to": "B", "length_km": length_km, "speed_kmh": speed_kmh, "blocks": 1}],
        "trains": [{"id": "1", "stock": "train", "route": ["A", "B"], "depart": "06:00"}],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "scenario.yaml").write_text(json.dumps(scenario))
        fleet = runnable_fleet(load_scenario(str(path)))
    recorder = Recorder(fleet)
    cores = [make(fleet) for make in (Atc, Monitor, unplanned_timetabler, Trains, Wayside)]
    run_locally(fleet.scenario, [*cores, recorder])
    start, end = recorder.results.events()
    return float(end[3] - start[5])


def planned_s(kind: str, length_km: float, speed_kmh: float) -> float:
    line = Line.of(Alignment(length_km=length_km, speed_kmh=speed_kmh))
    return run_over(line, read_stock(find(kind, "stock"))).fastest.duration_s


if __name__ == "__main__":
    print("| stock, limit | `driving_brake_ms2` |", " | ".join(f"{km:g} km" for km in LENGTHS_KM), "|")
    for kind, kmh in LIMITS_KMH.items():
        for own_rate in (False, True):
            ratios = [in_the_twin_s(kind, km, kmh, own_rate) / planned_s(kind, km, kmh) for km in LENGTHS_KM]
            cells = [f"`{kind}`, {kmh} km/h", "service brake" if own_rate else "none"]
            print("|", " | ".join([*cells, *(f"{100 * (ratio - 1):.1f} %" for ratio in ratios)]), "|")
