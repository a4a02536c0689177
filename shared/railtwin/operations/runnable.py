"""What a scenario needs, beyond consistency, before trains can run on it."""

import numpy as np

from railtwin.infrastructure.network import rearmost_stretches
from railtwin.operations.fleet import Fleet, Journey
from railtwin.physics.braking import LEAST_DECELERATION_MS2, service_deceleration_ms2
from railtwin.scenario.checks import Findings
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import LEAST_STRETCH_M, Scenario


def runnable_fleet(file: ScenarioFile) -> Fleet:
    file.refuse(missing_parts(file.scenario))
    fleet = Fleet(file.scenario)
    file.refuse(_impossible_journeys(fleet))
    return fleet


def missing_parts(scenario: Scenario) -> Findings:
    if not scenario.sections:
        yield ("sections",), "a run needs 'sections'"
    if not scenario.stock:
        yield ("stock",), "a run needs 'stock'"
        return
    for kind, stock in scenario.stock.items():
        if stock.length_m < 1:
            yield ("stock", kind, "length_m"), f"stock {kind}: a run needs a length_m of at least 1"
    for index, train in enumerate(scenario.trains):
        if train.stock is None:
            yield ("trains", index), f"train {train.id}: a run needs its 'stock'"
    for index, section in enumerate(scenario.sections):
        missing = [key for key in ("length_km", "speed_kmh") if getattr(section, key) is None]
        open_m = scenario.open_line_m(section)
        if missing:
            yield ("sections", index), f"section {section.label}: a run needs its {' and '.join(missing)}"
        elif open_m < LEAST_STRETCH_M * section.blocks:
            cause = (
                f"section {section.label}: its stations' tracks leave {max(open_m, 0):.0f} m of open line for "
                f"{section.blocks} block(s), and a block needs {LEAST_STRETCH_M:g} m; "
                "check length_km and track_length_m"
            )
            yield ("sections", index, "length_km"), cause


def _impossible_journeys(fleet: Fleet) -> Findings:
    seen: set[Journey] = set()
    for row, journey in enumerate(fleet.journeys):
        if journey in seen:
            continue
        seen.add(journey)
        key, train = ("trains", row), f"train {fleet.ids[row]}"
        weak = service_deceleration_ms2(journey.course, journey.stock) < LEAST_DECELERATION_MS2
        if weak.any():
            steepest = journey.course[np.argmin(journey.course["least_rise"])]
            place = fleet.place_name(row, steepest["start_m"])
            yield key, f"{train}: its service brake cannot hold it on {-1000 * steepest['least_rise']:.0f} ‰ in {place}"
        if (station := _meets_own_tail(fleet, journey)) is not None:
            yield key, f"{train}: it is too long to turn back at '{station}', where it would meet its own tail"


def _meets_own_tail(fleet: Fleet, journey: Journey) -> str | None:
    if len(set(journey.route)) == len(journey.route):
        return None
    stretches, names = journey.stretches, fleet.network.place_names
    for head, rear in enumerate(rearmost_stretches(stretches, journey.stock.length_m)[:-1]):
        entering = names[stretches["place"][head + 1]]
        behind = {names[place] for place in stretches["place"][rear:head]} - {names[stretches["place"][head]]}
        if entering in behind:
            return journey.route[int(stretches["call"][head])]
    return None
