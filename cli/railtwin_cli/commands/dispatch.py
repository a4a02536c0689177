"""`railtwin dispatch`."""

from typing import Any, cast

from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
    Strategy,
)


def dispatch(scenario: ScenarioArgument, strategy: Strategy = Strategy.combined, as_json: JsonOption = False) -> None:
    """Find the cheapest recovery from a scenario's disturbances, on event times alone."""
    from railtwin_twin.dispatching import dispatch_scenario
    from railtwin_twin.settings import Settings

    dispatch_scenario(Settings(scenario).load(), cast(Any, strategy.value), as_json)
