"""What the user chose for a run, in the form that passes on to service processes."""

from dataclasses import dataclass
from pathlib import Path

from railtwin.scenario.load import ScenarioFile, load_scenario


@dataclass(frozen=True)
class Settings:
    scenario: str
    seed: int | None = None
    signalling: str | None = None
    twin: str = "live"
    speed: float | None = None
    paced: bool = False
    out: Path | None = None
    trace: bool = False
    unplanned: bool = False

    def load(self) -> ScenarioFile:
        return load_scenario(self.scenario, seed=self.seed, signalling=self.signalling)

    def options(self) -> list[str]:
        """The same choices as options of `railtwin service`."""
        given = {key: value for key, value in vars(self).items() if value is not None and value is not False}
        return [f"--{key}" if value is True else f"--{key}={value}" for key, value in given.items()]
