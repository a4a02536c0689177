"""Puts a user's driver in the cab. Train protection checks what it asks for, as it does for any driver."""

from railtwin.units import clock_text
from railtwin_atc.core import CabView
from railtwin_twin.api import arguments
from railtwin_twin.api.protocols import Cab, Driver


class OwnDriver:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def __call__(self, view: CabView) -> float:
        cab = Cab(
            train=view.train,
            time_s=view.time_s,
            head_m=view.head_m,
            speed_ms=view.speed_ms,
            permitted_ms=view.permitted_ms,
            stop_m=view.stop_m,
            next_station=view.next_station,
            next_station_m=view.next_station_m,
            due_s=view.due_s,
            suggested_effort=view.effort,
        )
        try:
            effort = self._driver.drive(cab)
        except Exception as error:
            error.add_note(f"while driving train {view.train} at {clock_text(view.time_s)}")
            raise
        if effort is None:
            return view.effort
        return arguments.number(
            f"the driver's effort for train {view.train} at {clock_text(view.time_s)}", effort, -1, 1
        )
