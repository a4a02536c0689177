"""`railtwin dispatch`."""

from typing import Any, cast

from railtwin_cli.options import JsonOption, ScenarioArgument, Strategy
from railtwin_cli.output import say, show


def dispatch(scenario: ScenarioArgument, strategy: Strategy = Strategy.combined, as_json: JsonOption = False) -> None:
    """Find the cheapest recovery from a scenario's disturbances, on event times alone."""
    from railtwin.infrastructure.place_names import PlaceNames
    from railtwin_twin.dispatching import dispatch_scenario
    from railtwin_twin.settings import Settings

    file = Settings(scenario).load()
    result = dispatch_scenario(file, cast(Any, strategy.value), say)
    lines = [decision["text"] for decision in result["decisions"]]
    for delay in result["delays"]:
        through = f", by way of {', '.join(delay['through'])}" if delay["through"] else ""
        lines.append(f"{delay['train']} is up to {delay['max_delay_s']:.0f} s late: {delay['cause']}{through}")
    lines.append(
        "late departures: {total_delay_s:.0f} s in all, {max_delay_s:.0f} s at most; cost {cost:,.1f}".format(**result)
    )
    show(result, "\n".join(map(PlaceNames(file.scenario).within, lines)), as_json)
