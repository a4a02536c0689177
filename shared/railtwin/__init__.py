"""A digital twin of a railway. docs/python.md describes the names here; every module beneath is private."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railtwin.errors import InputError, JobError
    from railtwin_twin.api.capacity import Capacity, study_capacity
    from railtwin_twin.api.days import Study, study_days
    from railtwin_twin.api.protocols import Cab, Call, Dispatcher, Driver, GiveWay, Hold, Traffic, Train
    from railtwin_twin.api.scenarios import Scenario, load_scenario
    from railtwin_twin.api.simulation import Run, simulate
    from railtwin_twin.api.speed import SpeedProfile, plan_speed
    from railtwin_twin.api.summary import Alarm, Decision, Summary
    from railtwin_twin.api.timetable import Timetable, plan_timetable

    __version__: str

__all__ = [
    "Alarm",
    "Cab",
    "Call",
    "Capacity",
    "Decision",
    "Dispatcher",
    "Driver",
    "GiveWay",
    "Hold",
    "InputError",
    "JobError",
    "Run",
    "Scenario",
    "SpeedProfile",
    "Study",
    "Summary",
    "Timetable",
    "Traffic",
    "Train",
    "load_scenario",
    "plan_speed",
    "plan_timetable",
    "simulate",
    "study_capacity",
    "study_days",
]

_EXPORTS = {
    "railtwin.errors": ("InputError", "JobError"),
    "railtwin_twin.api.capacity": ("Capacity", "study_capacity"),
    "railtwin_twin.api.days": ("Study", "study_days"),
    "railtwin_twin.api.protocols": ("Cab", "Call", "Dispatcher", "Driver", "GiveWay", "Hold", "Traffic", "Train"),
    "railtwin_twin.api.scenarios": ("Scenario", "load_scenario"),
    "railtwin_twin.api.simulation": ("Run", "simulate"),
    "railtwin_twin.api.speed": ("SpeedProfile", "plan_speed"),
    "railtwin_twin.api.summary": ("Alarm", "Decision", "Summary"),
    "railtwin_twin.api.timetable": ("Timetable", "plan_timetable"),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        """Import on first use, since every service and command imports this package."""
        if name == "__version__":
            return _import_module("importlib.metadata").version("railtwin")
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(_import_module(module), name)
        raise AttributeError(f"module 'railtwin' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return list(__all__)
