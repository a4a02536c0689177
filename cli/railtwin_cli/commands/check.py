"""`railtwin check`."""

from railtwin_cli.options import JsonOption, ScenarioArgument
from railtwin_cli.output import show


def check(scenario: ScenarioArgument, as_json: JsonOption = False) -> None:
    """Validate a scenario, and list every problem with its line."""
    from railtwin_twin.checks import check_scenario

    valid, notes = check_scenario(scenario)
    counts = {"stations": len(valid.stations), "sections": len(valid.sections), "trains": len(valid.trains)}
    text = f"{scenario} is valid: {', '.join(f'{count} {part}' for part, count in counts.items())}"
    show(counts | {"problems": [], "notes": notes}, "\n".join([text, *(f"note: {note}" for note in notes)]), as_json)
