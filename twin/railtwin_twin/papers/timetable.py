"""`railtwin reproduce timetable`: the two examples of Yaghini and Mohammadzadeh (2011), in Pyomo with HiGHS."""

import itertools
from typing import Any

from railtwin.scenario.model import Scenario
from railtwin_timetabler.formulation import problem_of
from railtwin_timetabler.highs import solve_with_highs
from railtwin_timetabler.publication import planned_runs
from railtwin_timetabler.search import plan
from railtwin_timetabler.solver_pool import Limits

_STATIONS = [f"S{number}" for number in range(1, 8)]
_TRAINS = {
    "T1": ("10:00", "10:20", ["S4"]),
    "T2": ("10:30", "11:00", ["S3"]),
    "T3": ("11:20", "13:10", ["S5"]),
    "T4": ("11:20", "13:20", ["S2", "S6"]),
}
_PUBLISHED_MIN = {("S3",): 1310, ("S4", "S5", "S6"): 1320}


def _example(rooms: tuple[str, ...]) -> Scenario:
    return Scenario.model_validate(
        {
            "headway_min": 5,
            "prayer": {"windows": [["10:30", "16:20"]], "stop_min": 40},
            "stations": [{"id": name, "tracks": 4, "prayer_room": name in rooms} for name in _STATIONS],
            "sections": [{"from": here, "to": there} for here, there in itertools.pairwise(_STATIONS)],
            "trains": [
                {
                    "id": name,
                    "route": _STATIONS,
                    "depart": window,
                    "run_min": [50] * 6,
                    "stops": dict.fromkeys(stops, 15),
                }
                for name, (*window, stops) in _TRAINS.items()
            ],
        }
    )


def reproduce_timetable() -> tuple[dict[str, Any], str]:
    cases, lines = [], [f"{'prayer rooms':14}{'published, min':>15}{'computed':>10}{'bound':>8}  status   prayer stops"]
    for rooms, published_min in _PUBLISHED_MIN.items():
        problem = problem_of(_example(rooms), None)
        found = plan(problem, solve_with_highs, Limits(600))
        runs = planned_runs(problem, found.schedule)
        stops = [f"{run.train} at {call.at}" for run in runs for call in run.calls if call.prayer]
        cases.append(
            {
                "rooms": rooms,
                "published_min": published_min,
                "objective_min": found.objective_min,
                "bound_min": found.bound_min,
                "status": found.status,
                "prayer_stops": stops,
            }
        )
        figures = f"{published_min:15}{found.objective_min:10g}{found.bound_min:8g}"
        lines.append(f"{', '.join(rooms):14}{figures}  {found.status:9}{', '.join(stops)}")
    return {"cases": cases}, "\n".join(lines)
