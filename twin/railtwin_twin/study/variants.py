"""What `--variant` says: a name, and keys of the scenario to change or services to leave out."""

from dataclasses import dataclass

from railtwin.errors import InputError
from railtwin.scenario.load import ScenarioFile, load_scenario

BASE = "base"
_OPTIONAL = ("dispatcher", "planner", "timetabler")
_FORM = "[NAME:]KEY=VALUE[,KEY=VALUE], such as signalling=fuzzy or fcfs:without=dispatcher"


@dataclass(frozen=True)
class Variant:
    name: str
    file: ScenarioFile
    without: tuple[str, ...] = ()


def variants_of(scenario: str, texts: list[str]) -> list[Variant]:
    """The scenario as it stands comes first."""
    variants = [Variant(BASE, load_scenario(scenario)), *(_variant(scenario, text) for text in texts)]
    names = [variant.name for variant in variants]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two variants are called '{twice[0]}'")
    return variants


def _variant(scenario: str, text: str) -> Variant:
    name, settings = text.split(":", 1) if ":" in text.partition("=")[0] else (text, text)
    pairs = [tuple(part.strip() for part in setting.split("=", 1)) for setting in settings.split(",")]
    if not name.strip() or not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise InputError(f"the variant '{text}' should look like {_FORM}")
    without = tuple(sorted({value for key, value in pairs if key == "without"}))
    if unknown := [service for service in without if service not in _OPTIONAL]:
        raise InputError(f"variant {name}: a run cannot do without '{unknown[0]}', only {', '.join(_OPTIONAL)}")
    try:
        changes = {key: value for key, value in pairs if key != "without"}
        return Variant(name.strip(), load_scenario(scenario, changes), without)
    except InputError as error:
        raise InputError(*(f"variant {name}: {problem.cause}" for problem in error.problems)) from None
