"""`railtwin schema`."""


def schema() -> None:
    """Print the JSON Schema of a scenario, for editors."""
    from railtwin.scenario.schema import scenario_schema
    from railtwin_cli.output import show

    show(scenario_schema(), "", as_json=True)
