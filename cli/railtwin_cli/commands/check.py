"""`railtwin check`."""

from railtwin_cli.options import JsonOption, ScenarioArgument


def check(scenario: ScenarioArgument, as_json: JsonOption = False) -> None:
    """Validate a scenario, and list every problem with its line."""
    from railtwin_twin.checks import check_scenario

    check_scenario(scenario, as_json)
