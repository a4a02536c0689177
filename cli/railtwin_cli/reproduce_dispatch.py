"""`railtwin reproduce dispatch`: the network of Moaveni and Shafaati under their four strategies."""

from typing import Any

from railtwin.bundled import CONFIG
from railtwin.scenario.load import load_scenario
from railtwin_cli.dispatching import outcome, traffic_on_paper
from railtwin_dispatcher.recovery import Strategy
from railtwin_dispatcher.situation import Situation
from railtwin_timetabler.formulation import formulate

_PUBLISHED_S: dict[Strategy, tuple[int, int]] = {
    "none": (1200, 9300),
    "connections": (600, 5100),
    "speed": (281, 395),
    "combined": (114, 114),
}


def reproduce_dispatch() -> tuple[dict[str, Any], str]:
    file = load_scenario(str(CONFIG / "published" / "max-plus-network.yaml"))
    problem = formulate(file)
    situation = Situation(traffic_on_paper(file.scenario, problem, problem.obstacles), file.scenario.disturbances)
    results, lines = {}, ["strategy     published max / total, s    computed         cost"]
    for strategy, (max_s, total_s) in _PUBLISHED_S.items():
        found = results[strategy] = outcome(situation, strategy) | {
            "published_max_s": max_s,
            "published_total_s": total_s,
        }
        computed = f"{found['max_delay_s']} / {found['total_delay_s']}"
        lines.append(f"{strategy:13}{f'{max_s} / {total_s}':28}{computed:17}{found['cost']:.1f}")
    return dict(results.items()), "\n".join(lines)
