"""`railtwin reproduce dispatch`: the network of Moaveni and Shafaati under their four strategies."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from railtwin.bundled import CONFIG
from railtwin.scenario.load import load_scenario
from railtwin.scenario.model import Scenario, Strategy
from railtwin.units import clock_text
from railtwin_dispatcher.reduction import ReducedSystem, main_stations
from railtwin_dispatcher.situation import situation
from railtwin_dispatcher.system import Kind
from railtwin_dispatcher.traffic import Traffic
from railtwin_timetabler.formulation import formulate, problem_of
from railtwin_timetabler.publication import planned_runs
from railtwin_twin.dispatching import outcome, traffic_on_paper

_PUBLISHED_S: dict[Strategy, tuple[int, int]] = {
    "none": (1200, 9300),
    "connections": (600, 5100),
    "speed": (281, 395),
    "combined": (114, 114),
}
_QAZVIN_KARAJ_MIN = (12, 11, 11, 11, 11, 15)
_PUBLISHED_SHARES_S = (-101, -93, -93, -93, -93, -127)


def _share_out_s() -> tuple[float, list[float]]:
    """Folds Qazvin–Karaj into one run. Returns its minutes, and what each part takes of ten saved on it."""
    minutes = list(accumulate(_QAZVIN_KARAJ_MIN, initial=0))
    names = ["Qazvin", *(f"minor {number}" for number in range(1, len(minutes) - 1)), "Karaj"]
    times = [clock_text(60 * minute) for minute in minutes]
    calls = [{"at": name, "arrive": time, "depart": time} for name, time in zip(names, times, strict=True)]
    scenario = Scenario.model_validate(
        {
            "stations": [{"id": name} for name in names],
            "sections": [{"from": here, "to": there} for here, there in pairwise(names)],
            "trains": [{"id": "1", "calls": calls}],
        }
    )
    problem = problem_of(scenario, None)
    traffic = Traffic(scenario, planned_runs(problem, problem.obstacles), [[0.0] * len(_QAZVIN_KARAJ_MIN)])
    whole = situation(traffic)
    reduced = ReducedSystem(whole, ~np.array(main_stations(scenario)))
    runs = reduced.system.arcs["kind"] == Kind.RUN
    shares_s = -reduced.expand(600.0 * runs)[whole.arcs["kind"] == Kind.RUN]
    return reduced.system.arcs["gap_s"][runs].item() / 60, shares_s.round(1).tolist()


def reproduce_dispatch() -> tuple[dict[str, Any], str]:
    file = load_scenario(str(CONFIG / "published" / "max-plus-network.yaml"))
    problem = formulate(file)
    traffic = traffic_on_paper(file.scenario, problem, problem.obstacles)
    results: dict[str, Any] = {}
    lines = ["strategy     published max / total, s    computed         cost"]
    for strategy, (max_s, total_s) in _PUBLISHED_S.items():
        found = results[strategy] = outcome(traffic, strategy) | {
            "published_max_s": max_s,
            "published_total_s": total_s,
        }
        computed = f"{found['max_delay_s']} / {found['total_delay_s']}"
        lines.append(f"{strategy:13}{f'{max_s} / {total_s}':28}{computed:17}{found['cost']:.1f}")
    run_min, shares_s = _share_out_s()
    results["share_out"] = {"run_min": run_min, "shares_s": shares_s, "published_shares_s": _PUBLISHED_SHARES_S}
    lines.append(f"\nQazvin–Karaj folds into a run of {run_min:g} min. Ten minutes less are shared out as, in s:")
    for name, row in (("published", _PUBLISHED_SHARES_S), ("computed", shares_s)):
        lines.append(f"{name:13}{''.join(f'{share_s:6.0f}' for share_s in row)}")
    return results, "\n".join(lines)
