"""What the page needs to know once: the track, and each train's way over it."""

from typing import Any

from railtwin.infrastructure.corridors import lines_of
from railtwin.operations.fleet import Fleet
from railtwin.operations.prayer_windows import windows_along

_PRAYERS_AHEAD_S = 2 * 86400


def layout_of(fleet: Fleet) -> dict[str, Any]:
    scenario = fleet.scenario
    departures_s = [train.earliest_departure_s for train in scenario.trains]
    windows = windows_along(scenario, scenario.station_index, min(departures_s), max(departures_s) + _PRAYERS_AHEAD_S)
    journeys = {journey: index for index, journey in enumerate(dict.fromkeys(fleet.journeys))}
    return {
        "name": scenario.name,
        "stations": [
            station.model_dump(include={"id", "name", "track_length_m", "prayer_room"})
            | {"tracks": station.tracks}
            | {"windows": [tuple(window) for window in windows.get(station.id, ())]}
            for station in scenario.stations
        ],
        "sections": [
            section.model_dump(include={"start", "end", "tracks", "blocks"})
            | {"length_m": 1000 * (section.length_km or 0), "signalling": scenario.signalling_of(section)}
            for section in scenario.sections
        ],
        "lines": list(lines_of(journey.route for journey in journeys)),
        "journeys": [{"route": journey.route, "length_m": journey.stock.length_m} for journey in journeys],
        "trains": [
            {"id": name, "journey": journeys[journey]} for name, journey in zip(fleet.ids, fleet.journeys, strict=True)
        ],
    }
