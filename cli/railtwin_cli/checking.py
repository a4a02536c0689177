"""`railtwin check`, and the same checks before a run."""

from collections.abc import Iterator

from railtwin.fleet import Fleet
from railtwin.runnable import runnable_fleet
from railtwin.scenario.load import ScenarioFile, load_scenario
from railtwin.scenario.model import Scenario
from railtwin_cli.output import say, show
from railtwin_cli.settings import Settings
from railtwin_recorder.files import prepare_folder
from railtwin_recorder.influx import InfluxSettings


def check_scenario(name: str, as_json: bool) -> None:
    file = load_scenario(name)
    scenario = file.scenario
    if scenario.stock:
        runnable_fleet(file)
    notes = list(_notes(scenario)) if scenario.stock else ["it has no stock, so `run` and `up` cannot use it"]
    counts = {"stations": len(scenario.stations), "sections": len(scenario.sections), "trains": len(scenario.trains)}
    text = f"{name} is valid: {', '.join(f'{count} {part}' for part, count in counts.items())}"
    show(counts | {"problems": [], "notes": notes}, "\n".join([text, *(f"note: {note}" for note in notes)]), as_json)


def prepare_run(settings: Settings) -> tuple[ScenarioFile, Fleet]:
    """Refuse bad input before any process starts."""
    file = settings.load()
    fleet = runnable_fleet(file)
    InfluxSettings.from_environment()
    if settings.out:
        prepare_folder(settings.out)
    for note in _notes(file.scenario):
        say(f"note: {note}")
    return file, fleet


def _notes(scenario: Scenario) -> Iterator[str]:
    """What the scenario asks for that a run does not do."""
    if scenario.signalling != "fixed":
        yield f"{scenario.signalling} signalling is not available; trains run under fixed block, which is stricter"
    if scenario.prayer:
        yield "prayer stops are not planned; trains stop only where `stops` or `calls` say"
